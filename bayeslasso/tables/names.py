"""Matching the names that people type to the names in a file."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable

from bayeslasso.errors import InputError, listing, suggestion

_INVISIBLE = re.compile("[\u00ad\u200b\u200e\u200f\u2060\ufeff]")
_FORMULA_GUARD = re.compile(r"^'(?=[=+\-@])")


def tidy(text: str) -> str:
    """Return a name or label with single spaces, composed accents and no invisible marks."""
    text = " ".join(unicodedata.normalize("NFC", _INVISIBLE.sub("", text)).split())
    return _FORMULA_GUARD.sub("", text)


def fold(text: str) -> str:
    """Return the key that spellings share if they differ only in case, spacing or Unicode form."""
    return "".join(unicodedata.normalize("NFKC", tidy(text)).casefold().split())


def locate(names: Iterable[str], wanted: Iterable[str]) -> list[int]:
    """Return the position of each wanted name: the exact match, or else the only forgiving one."""
    names = list(names)
    exact: dict[str, list[int]] = defaultdict(list)
    folded: dict[str, list[int]] = defaultdict(list)
    for position, name in enumerate(names):
        exact[name].append(position)
        folded[fold(name)].append(position)
    positions = []
    for name in map(str, wanted):
        found = exact.get(name) or exact.get(tidy(name)) or folded.get(fold(name))
        if not found:
            raise InputError(
                f"There is no column {name!r}.{suggestion(name, names)} The columns are {listing(names, 20)}."
            )
        if len(found) > 1:
            matches = [names[position] for position in found]
            remedy = "Rename all but one." if len(set(matches)) == 1 else "Give the exact spelling."
            raise InputError(f"The name {name!r} is ambiguous: it matches the columns {listing(matches)}. {remedy}")
        positions.append(found[0])
    return positions


def find_column(frame_or_names: Iterable[object], name: str) -> str:
    """Return the column that ``name`` means, ignoring letter case and spacing if nothing matches exactly."""
    names = [str(item) for item in frame_or_names]
    return names[locate(names, [name])[0]]
