"""Matching the names that people type to the names in a file."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from bayeslasso.errors import InputError, listing, suggestion
from bayeslasso.tables.cells import SURE_POINT
from bayeslasso.tables.options import ReadOptions

# Invisible marks, and the apostrophe that keeps a spreadsheet from running a text as a formula.
_NO_PART = re.compile(r"[\0\u00ad\u200b\u200e\u200f\u2060\ufeff]|^'(?=\s*[=+\-@])")


def tidy(text: str) -> str:
    """Return a name or label with single spaces, composed accents and no invisible marks."""
    return " ".join(unicodedata.normalize("NFC", _NO_PART.sub("", text)).split()).replace(SURE_POINT, ".")


def fold(text: str) -> str:
    """Return the key that spellings share if they differ only in case, spacing or Unicode form."""
    return "".join(unicodedata.normalize("NFKC", tidy(text)).casefold().split())


def _locate(names: list[str], wanted: Iterable[str], advice: str = "") -> list[int]:
    """Return the position of each wanted name: the exact match, or else the only forgiving one."""
    exact, folded, positions = defaultdict(list), defaultdict(list), []
    for position, name in enumerate(names):
        exact[name].append(position)
        folded[fold(name)].append(position)
    for name in map(str, wanted):
        if not (found := exact.get(name) or exact.get(tidy(name)) or folded.get(fold(name))):
            known = f"{suggestion(name, names)} The columns are {listing(names, 20)}.{advice}"
            raise InputError(f"There is no column {name!r}.{known}")
        if len(found) > 1:
            matches = [names[position] for position in found]
            remedy = "Rename all but one." if len(set(matches)) == 1 else "Give the exact spelling."
            raise InputError(f"The name {name!r} is ambiguous: it matches the columns {listing(matches)}. {remedy}")
        positions.append(found[0])
    return positions


def find_column(frame_or_names: Iterable[object], name: str) -> str:
    """Return the column that ``name`` means, ignoring letter case and spacing if nothing matches exactly."""
    names = [str(item) for item in frame_or_names]
    return names[_locate(names, [name])[0]]


@dataclass(frozen=True)
class Request:
    """The arguments of `read_table`."""

    options: ReadOptions
    columns: Sequence[str] | None
    require: Sequence[str]
    drop: Sequence[str]
    levels: Mapping[str, Sequence[str]]
    named: Sequence[str]
    optional: Sequence[str]

    @property
    def wanted(self) -> list[str]:
        """The names that the file must have."""
        return list(dict.fromkeys([*self.require, *self.named, *(self.columns or [])]))

    def resolve(self, names: list[str], advice: str = "") -> tuple[dict[str, int], dict[str, Sequence[str] | None]]:
        """Return each result column's position among the names, and the known levels of those that hold labels.

        None stands for labels that are to be read exactly as written.
        """
        required = _locate(names, self.wanted, advice)
        # Dropping a repeated name drops every column that has it.
        unique = list(dict.fromkeys(names))
        dropped = {unique[j] for j in _locate(unique, self.drop)}
        if both := [names[j] for j in required if names[j] in dropped]:
            raise InputError(f"The column {listing(both)} is needed, so --drop cannot remove it.")
        if self.columns is not None:
            keys = set(map(fold, names)) if self.optional else set()
            asked = [*self.columns, *(name for name in self.optional if fold(name) in keys)]
            chosen = dict(zip(asked, _locate(names, asked), strict=True))
        else:
            if repeated := [name for name, count in Counter(names).items() if count > 1 and name not in dropped]:
                raise InputError(f"Duplicate column names: {listing(repeated)}. Rename them, or give --drop.")
            chosen = {name: j for j, name in enumerate(names) if name not in dropped}
            if not chosen:
                raise InputError("--drop leaves no columns.")
        if shared := [names[j] for j, count in Counter(chosen.values()).items() if count > 1]:
            raise InputError(f"Several of the names {listing(chosen)} match the one column {shared[0]!r}.")
        asked_for = [*self.levels.items(), *((name, None) for name in self.options.categorical)]
        labels = dict(zip(_locate(names, [name for name, _ in asked_for]), (own for _, own in asked_for), strict=True))
        return chosen, {name: labels[j] for name, j in chosen.items() if j in labels}

    def unused(self, names: list[str], chosen: Mapping[str, int]) -> Iterator[int]:
        """Yield the position of each column that is neither chosen nor dropped, and has a name of its own."""
        counts = Counter(map(fold, [*names, *self.drop]))
        yield from (j for j, name in enumerate(names) if counts[fold(name)] == 1 and j not in chosen.values())
