"""Reading a column of text labels."""

from collections import defaultdict

import numpy as np

from bayeslasso.errors import listing, warn
from bayeslasso.tables.column import Column
from bayeslasso.tables.grid import distinct
from bayeslasso.tables.names import fold, tidy


def read_labels(column: Column, *, merge: bool) -> np.ndarray:
    """Return the labels. With ``merge``, those that differ only in case or spacing take the commonest spelling."""
    texts, codes = distinct(column.cells)
    labels = [tidy(text) for text in texts]
    counts: dict[str, dict[str, int]] = defaultdict(dict)
    for label, count in zip(labels, np.bincount(codes).tolist(), strict=True):
        spellings = counts[_key(label)]
        spellings[label] = spellings.get(label, 0) + count
    clashes = [spellings for spellings in counts.values() if len(spellings) > 1]
    if clashes:
        outcome = "read as one; --categorical keeps them apart" if merge else "kept apart, as --categorical asks"
        warn(
            f"Column {column.name!r} has labels that differ only in letter case, spacing or a last full stop, such as "
            f"{listing(clashes[0])}. They are {outcome}."
        )
    if clashes and merge:
        usual = {label: max(spellings, key=spellings.__getitem__) for spellings in clashes for label in spellings}
        labels = [usual.get(label, label) for label in labels]
    return np.array(labels, dtype=object)[codes]


def _key(label: str) -> str:
    return fold(label).removesuffix(".")
