"""The terms of a linear model: numbers as they are, dates as days, and labels as dummies."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress, product
from typing import Self

import numpy as np
import pandas as pd

from bayeslasso.arrays import Array
from bayeslasso.data.dates import as_times, is_date, is_iso_text, to_days, zone_of
from bayeslasso.data.inputs import require_finite, row_name, to_numbers
from bayeslasso.errors import InputError, listing, suggestion
from bayeslasso.terms.base import Term

MOST_LEVELS = 5000


@dataclass(frozen=True)
class Numbers(Term):
    """Numeric columns. Neighbours share one term, so that 50,000 of them cost one step."""

    columns: tuple[str, ...]

    @property
    def sources(self) -> tuple[str, ...]:
        return self.columns

    @property
    def names(self) -> tuple[str, ...]:
        return self.columns

    @property
    def blocks(self) -> list[str]:
        return [""] * len(self.columns)

    def read(self, frame: pd.DataFrame, out: Array) -> None:
        block = frame[list(self.columns)]
        if all(dtype.kind in "biuf" for dtype in block.dtypes):
            out[:] = block.to_numpy(dtype=float, na_value=np.nan)
        else:
            for j, name in enumerate(self.columns):
                out[:, j] = to_numbers(block[name], f"Column {name!r}")

    def keeping(self, mask: Array) -> Self:
        return replace(self, columns=tuple(compress(self.columns, mask)))


@dataclass(frozen=True)
class Dates(Term):
    """Dates or times, in days since 1970."""

    source: str
    zone: str | None

    @property
    def sources(self) -> tuple[str, ...]:
        return (self.source,)

    @property
    def names(self) -> tuple[str, ...]:
        return (self.source,)

    def read(self, frame: pd.DataFrame, out: Array) -> None:
        out[:, 0] = to_days(frame[self.source], self.zone, f"Column {self.source!r}")

    def keeping(self, mask: Array) -> Self:
        return self


@dataclass(frozen=True)
class Factor(Term):
    """Labels, with a dummy for each of the ``levels`` that is ``coded``."""

    source: str
    levels: tuple[str, ...]
    coded: tuple[str, ...]

    @classmethod
    def full(cls, source: str, levels: tuple[str, ...]) -> Self:
        """Return the factor with a dummy for every level."""
        factor = cls(source, levels, levels)
        if len(levels) > MOST_LEVELS:
            raise factor.refusal()
        return factor

    @property
    def sources(self) -> tuple[str, ...]:
        return (self.source,)

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(f"{self.source}[{level}]" for level in self.coded)

    def read(self, frame: pd.DataFrame, out: Array) -> None:
        column = frame[self.source]
        require_finite(np.where(column.isna(), np.nan, 0.0), f"Column {self.source!r}", column.index)
        codes, seen = pd.factorize(column)
        known, place = set(self.levels), {level: j for j, level in enumerate(self.coded)}
        out[:] = 0
        for code, level in enumerate(map(label, seen)):
            if level not in known:
                where = row_name(column.index, int(np.argmax(codes == code)))
                raise InputError(
                    f"Column {self.source!r} has the level {level!r} in {where}, which the model has not seen. "
                    f"Its levels are {listing(self.levels)}.{suggestion(level, known)}"
                )
            if level in place:
                out[codes == code, place[level]] = 1

    def keeping(self, mask: Array) -> Self:
        return replace(self, coded=tuple(compress(self.coded, mask)))

    def refusal(self) -> InputError:
        """Return the error for a factor with too many levels."""
        dates = is_iso_text(pd.Series(self.levels[:1]))
        return InputError(
            f"Column {self.source!r} has {len(self.levels):,} different labels, so it looks like an identifier, not a "
            f"predictor. Drop it, or {'make it dates with pandas.to_datetime' if dates else 'group its labels'}."
        )


@dataclass(frozen=True)
class Product(Term):
    """An interaction: those that are ``chosen`` of the products of one column from each of its ``parts``."""

    parts: tuple[Term, ...]
    chosen: tuple[int, ...]

    @classmethod
    def full(cls, parts: tuple[Term, ...]) -> Self:
        """Return the interaction with every product."""
        return cls(parts, tuple(range(math.prod(len(part.names) for part in parts))))

    @property
    def sources(self) -> tuple[str, ...]:
        return tuple(part.sources[0] for part in self.parts)

    @cached_property
    def names(self) -> tuple[str, ...]:
        every = list(product(*(part.names for part in self.parts)))
        return tuple(":".join(every[j]) for j in self.chosen)

    def read(self, frame: pd.DataFrame, out: Array) -> None:
        out[:], sizes = 1, [len(part.names) for part in self.parts]
        for part, columns in zip(self.parts, np.unravel_index(self.chosen, sizes), strict=True):
            part.read(frame, own := np.empty((len(frame), len(part.names))))
            out *= own[:, columns]

    def keeping(self, mask: Array) -> Self:
        return replace(self, chosen=tuple(compress(self.chosen, mask)))


def learn_term(column: pd.Series, *, whole: bool) -> Dates | Factor | None:
    """Return the term for a column that is not of a numeric type, or None if it is mostly numbers all the same.

    A stray word among numbers is a fault, not a level. ISO text is dates if it has offsets, or if the column is
    ``whole`` and has too many values for a factor.
    """
    source = str(column.name)
    if isinstance(column.dtype, pd.CategoricalDtype):
        return Factor.full(source, tuple(map(label, column.cat.remove_unused_categories().cat.categories)))
    if column.dtype == object and not all(map(pd.api.types.is_scalar, column)):
        raise InputError(f"Column {source!r} holds lists or other containers. Give one value in each cell.")
    many = whole and is_iso_text(column) and too_many_levels(column.nunique(), len(column))
    if many or is_date(column) or is_iso_text(column, zoned=True):
        return Dates(source, zone_of(as_times(column, f"Column {source!r}")))
    counts = column.value_counts()
    numeric = pd.to_numeric(pd.Series(counts.index, dtype=object), errors="coerce").notna().to_numpy()
    if 2 * counts[numeric].sum() >= counts.sum():
        return None
    return Factor.full(source, tuple(sorted(set(map(label, counts.index)))))


def too_many_levels(levels: int, rows: int) -> bool:
    """Say whether labels name the rows more than they group them."""
    return levels == rows > 3 or levels > min(max(20, rows / 2), MOST_LEVELS)


def label(value: object) -> str:
    """Return a level as text. 1.0 is the level 1."""
    return str(int(value)) if isinstance(value, float) and value.is_integer() else str(value)
