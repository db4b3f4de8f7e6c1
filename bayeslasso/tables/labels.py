"""Reading a column of text labels."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection

import numpy as np

from bayeslasso.errors import listing, warn
from bayeslasso.tables.cells import ABSENT, MISSING, Column, distinct
from bayeslasso.tables.names import fold, tidy

_EMPTY = "(empty)"
# Letter case is the meaning of a short code or a genotype: A and a, mM and MM, AaBb and aabb.
_CODE = re.compile(r"(?i)(?!no$)[\W\d]*([^\W\d][\W\d]*){1,2}|(([a-z])[/|]?\3\3?\W?)+")


def read_labels(column: Column, known: Collection[str] = (), *, asked: bool = False, drop: bool = False) -> np.ndarray:
    """Return the labels. Words that differ only in case or spacing take the known, or else the commonest, spelling.

    Labels that were ``asked`` for stay as written, NA among them. So does an empty one, unless that is to ``drop``.
    """
    texts, codes = distinct(column.cells)
    missing = {text for text in MISSING if (text or _EMPTY) not in known}
    if not asked and all(re.fullmatch(r"-?\d*[.,]?\d+", text) for text in texts if text not in ABSENT):
        missing = ABSENT  # as among numbers that are not labels
    if asked and not known:
        numbered = all(re.fullmatch(r"-?[\d.,]+", text) for text in texts if text not in MISSING)
        missing = (missing if numbered else {""}) if drop else set()
        if kept := [text or _EMPTY for text in texts if text in MISSING and text not in missing]:
            warn(f"Column {column.name!r}: {listing(kept)} is read as a level, not as missing, as --categorical asks.")
    labels = {text: tidy(text) or _EMPTY for text in texts if text not in missing}
    groups: dict[str, Counter[str]] = defaultdict(Counter)
    counts = [(labels[text], int(n)) for text, n in zip(texts, np.bincount(codes), strict=True) if text in labels]
    for label, count in [*counts, *((level, len(codes) + 1) for level in known)]:
        groups[fold(label).removesuffix(".")][label] += count
    if clashes := [group for group in groups.values() if len(group) > 1 and not set(group) <= set(known)]:
        cased = [group for group in clashes if len(set(map(str.lower, group))) < len(group)]
        coded = [group for group in cased if _CODE.fullmatch(min(group))]
        apart = bool(coded or asked) and not (known and all(len(set(group) & set(known)) == 1 for group in clashes))
        warn(
            f"Column {column.name!r} has labels that differ only in letter case, spacing or a last full stop, such as "
            f"{listing((coded or clashes)[0])}. They are {'kept apart' if apart else 'read as one'}."
            + ("" if asked or apart else " --categorical keeps them apart.")
        )
        usual = {label: group.most_common(1)[0][0] for group in clashes for label in group if not apart}
        labels = {text: usual.get(label, label) for text, label in labels.items()}
    return np.array([labels.get(text, np.nan) for text in texts], dtype=object)[codes]
