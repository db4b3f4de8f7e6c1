"""The terms of a linear model: numbers as they are, dates as days, and labels as dummies."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress, product, zip_longest
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayeslasso.arrays import Array
from bayeslasso.data.dates import as_times, from_days, is_date, is_iso_text, to_days, zone_of
from bayeslasso.data.inputs import require_finite, row_name, to_numbers
from bayeslasso.errors import InputError, listing, suggestion, warn
from bayeslasso.terms.base import Given, Term

MOST_LEVELS = 5000
_RARE = 0.5  # of the other levels' average share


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
    def separated(self) -> tuple[Term, ...]:
        return tuple(Numbers((name,)) for name in self.columns)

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

    def values(self, x: Array) -> ArrayLike:
        return from_days(x, self.zone)

    def keeping(self, mask: Array) -> Self:
        return self


@dataclass(frozen=True)
class Factor(Term):
    """Labels, with a dummy for each of the ``levels`` that is ``coded``.

    Where another term reads the same column as numbers, this one is ``wrapped``, and is called C(source).
    """

    source: str
    levels: tuple[str, ...]
    coded: tuple[str, ...]
    wrapped: bool = False

    @classmethod
    def full(cls, source: str, levels: tuple[str, ...]) -> Self:
        """Return the factor with a dummy for every level."""
        factor = cls(source, levels, levels)
        if len(levels) > MOST_LEVELS:
            raise factor.refusal()
        return factor

    @property
    def label(self) -> str:
        return f"C({self.source})" if self.wrapped else self.source

    @property
    def sources(self) -> tuple[str, ...]:
        return (self.source,)

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(f"{self.source}[{level}]" for level in self.coded)

    @cached_property
    def dummies(self) -> tuple[str, ...]:
        """The name of every level's dummy, whether or not it is coded."""
        return replace(self, coded=self.levels).names

    def read(self, frame: pd.DataFrame, out: Array) -> None:
        (codes, seen), known = self.labels(frame), set(self.levels)
        out[:], place = 0, {level: j for j, level in enumerate(self.coded)}
        for code, level in enumerate(seen):
            if level not in known:
                where = row_name(frame.index, int(np.argmax(codes == code)))
                raise InputError(
                    f"Column {self.source!r} has the level {level!r} in {where}, which the model has not seen. "
                    f"Its levels are {listing(self.levels)}.{suggestion(level, known)}"
                )
            if level in place:
                out[codes == code, place[level]] = 1

    def labels(self, frame: pd.DataFrame) -> tuple[Array, list[str]]:
        """Return each row's place among the labels in these rows, and those labels.

        A number is also the only level that spells it, such as "01" or "1.0" from a file.
        """
        column, known = frame[self.source], set(self.levels)
        require_finite(np.where(column.isna(), np.nan, 0.0), f"Column {self.source!r}", column.index)
        codes, seen = pd.factorize(column)
        spelt = (own if isinstance(own, str) or label(own) in known else self._spelt.get(own, own) for own in seen)
        return codes, list(map(label, spelt))

    def grid(self, count: int, low: Array, high: Array) -> tuple[ArrayLike, Array]:
        return self.levels, 1.0 * np.equal.outer(self.levels, self.coded)

    def places(self, predictors: Array) -> Array:
        """Levels without a dummy cannot be told apart, and all lie at the first of them."""
        other = next((k for k, level in enumerate(self.levels) if level not in self.coded), 0)
        return np.asarray(other + predictors @ (pd.Index(self.levels).get_indexer(self.coded) - other))

    def as_given(self, columns: Array, intercept: int) -> Given:
        """The dummy of a lone baseline is what the others leave of the intercept."""
        given = super().as_given(columns, intercept)
        if len(self.coded) == len(self.levels) - 1:
            baseline = replace(self, coded=tuple({*self.levels} - {*self.coded}))
            given[frozenset(baseline.names)] = dict.fromkeys(columns, -1.0) | {intercept: 1.0}
        return given

    def keeping(self, mask: Array) -> Self:
        return replace(self, coded=tuple(compress(self.coded, mask)))

    def report_rare_baseline(self, shares: Array) -> None:
        """Warn if dummies with these means are measured from a rare level, whose own effect would show in them all."""
        if 1 < len(self.coded) < len(self.levels) and (share := 1 - shares.sum()) < _RARE * shares.mean():
            warn(
                f"The baseline of {self.source!r} is its rare level {self.levels[0]!r} ({share:.1%} of the data). "
                "If that level alone differs, all the others will seem to. Make the column a pandas categorical "
                "whose first level is a common one, or rename the levels so that one sorts first."
            )

    @cached_property
    def _spelt(self) -> dict[object, str]:
        numbers = pd.to_numeric(pd.Series(self.levels), errors="coerce").dropna().drop_duplicates(keep=False)
        return {number: self.levels[k] for k, number in zip(numbers.index, numbers, strict=True)}

    def refusal(self) -> InputError:
        """Return the error for a factor with too many levels."""
        dates = is_iso_text(pd.Series(self.levels[:1]))
        return InputError(
            f"Column {self.source!r} has {len(self.levels):,} different labels, so it looks like an identifier, not a "
            f"predictor. Drop it, or {'make it dates with pandas.to_datetime' if dates else 'group its labels'}."
        )


@dataclass(frozen=True)
class Product(Term):
    """An interaction: those that are ``chosen`` of the products of one column from each of its ``parts``.

    A part is measured from its entry in ``centres``, if it has one.
    """

    parts: tuple[Term, ...]
    chosen: tuple[int, ...]
    centres: tuple[float | None, ...] = ()

    @classmethod
    def full(cls, parts: tuple[Term, ...], centres: tuple[float | None, ...]) -> Self:
        """Return the interaction with every product."""
        return cls(parts, tuple(range(math.prod(len(part.names) for part in parts))), centres)

    @property
    def label(self) -> str:
        return ":".join(part.label for part in self.parts)

    @property
    def sources(self) -> tuple[str, ...]:
        return tuple(part.sources[0] for part in self.parts)

    @property
    def components(self) -> tuple[Term, ...]:
        return self.parts

    @property
    def columns(self) -> list[tuple[str, ...]]:
        """For each of its columns, the names of those that it multiplies."""
        every = list(product(*(part.names for part in self.parts)))
        return [every[j] for j in self.chosen]

    @property
    def cells(self) -> list[str]:
        """For each of its columns, the levels of its factors."""
        every = list(product(*(own.coded for own in self.parts if isinstance(own, Factor))))
        return [", ".join(every[j]) for j in self.chosen]

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(map(":".join, self.columns))

    def read(self, frame: pd.DataFrame, out: Array) -> None:
        out[:], sizes = 1, [len(part.names) for part in self.parts]
        for part, columns, centre in zip_longest(self.parts, np.unravel_index(self.chosen, sizes), self.centres):
            part.read(frame, own := np.empty((len(frame), len(part.names))))
            try:
                with np.errstate(over="raise", invalid="ignore"):
                    out *= own[:, columns] - (centre or 0)
            except FloatingPointError:
                raise InputError(f"The product {self.label} overflows. Change the units of its columns.") from None

    def rates(self, frame: pd.DataFrame, component: Term) -> Array:
        others = [part != component for part in self.parts]
        rest = replace(self, parts=tuple(compress(self.parts, others)), centres=tuple(compress(self.centres, others)))
        rest.read(frame, out := np.empty((len(frame), len(self.names))))
        require_finite(out.sum(axis=1), f"The product {self.label}", frame.index)
        return out

    def as_given(self, columns: Array, intercept: int) -> Given:
        return {frozenset(names): {j: 1.0, intercept: 0.0} for names, j in zip(self.columns, columns, strict=True)}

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
