"""The terms in two variables: which products each has, and their prior."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from bayeslasso.arrays import Array
from bayeslasso.errors import InputError
from bayeslasso.terms import gentle
from bayeslasso.terms.base import Term
from bayeslasso.terms.columns import Factor
from bayeslasso.terms.cycle import Cycle
from bayeslasso.terms.dictionary import Dictionary
from bayeslasso.terms.spline import Spline
from bayeslasso.terms.tensor import Margin, Tensor

# The sum of two columns' ranks up to which their product is in each band.
CURVE, SURFACE, PAIR = (9, 25), (9, 13), (6,)
MOST_PAIRED = 12  # levels of a factor
_MOST_LEVELS, _MOST_PAIRS = 50, 1500
_MOST_COLUMNS = 1500  # of all a factor's departures, and of all the pairs
_WIDEST_PAIR = 24


class Side(NamedTuple):
    """A margin whose columns have an sd near ``unit``. A line or a dummy has the rank 1, and the frequency 0."""

    margin: Margin
    ranks: Array
    frequencies: Array
    unit: float = 1.0

    @classmethod
    def of(cls, term: Term, tally: pd.Series, edges: tuple[int, ...], degree: int | None = None) -> Self:
        """Return a term's, for bands with these ``edges``. ``tally`` has the weight of each value or level."""
        if isinstance(term, Factor):
            term = term.keeping(np.array([False, True])) if len(term.coded) == len(term.levels) == 2 else term
            shares, ones = tally.reindex(term.coded, fill_value=0).to_numpy() / tally.sum(), np.ones(len(term.coded))
            return cls(Margin(term, shares), ones, 0 * ones)
        x, shares = tally.index.to_numpy(dtype=float), tally.to_numpy() / tally.sum()
        if isinstance(term, Cycle):
            term = replace(term, sds=np.ones(len(term.sds))).keeping(2 * np.abs(term.orders) < edges[-1])
            ranks = 2 * np.abs(term.orders)
        elif isinstance(term, Spline):
            term = Dictionary.of_waves(term.axis, x, edges[-1] - 1, degree)
            ranks = 1 + np.arange(len(term.bands))
        else:
            centre = x[0] + shares @ (x - x[0])
            margin = Margin(term, np.array([centre]), (float(x[0]), float(x[-1])))
            return cls(margin, np.ones(1), np.zeros(1), float(np.sqrt(shares @ (x - centre) ** 2)) or 1.0)
        return cls(Margin(term, shares @ term.rows(x[:, None])), ranks, np.maximum(ranks - 0.5, 1))

    @property
    def uncentred(self) -> Self:
        """The same line, measured from zero."""
        (centre,) = self.margin.centres
        return self._replace(margin=replace(self.margin, centres=np.zeros(1)), unit=math.hypot(self.unit, centre))


def named(a: Side, b: Side, edges: tuple[int, ...], n: float) -> Tensor:
    """Return the term that a formula asks for, at even odds."""
    return _tensor(a, b, edges, gentle.most_waves(n), 1.0)


def departures(curve: Side, factor: Factor, tally: pd.Series) -> Iterator[Tensor]:
    """Yield each of L levels' departure from a shared curve, at odds of 1 to L. Two levels have one difference."""
    count, n, written = len(factor.levels), float(tally.sum()), f"s({curve.margin.term.sources[0]}, by={factor.label})"
    if count < 2:
        raise InputError(f"{written} needs two levels or more, but {factor.source!r} has only {factor.levels[0]!r}.")
    if count > _MOST_LEVELS:
        raise InputError(
            f"{written} would give each of {count:,} levels a curve, and the limit is {_MOST_LEVELS}. Group its labels."
        )
    if count == 2:
        yield named(curve, Side.of(factor, tally, CURVE), CURVE, n)
        return
    for k, level in enumerate(factor.levels):
        dummy, rows = factor.keeping(np.arange(count) == k), float(tally.get(level, 0))
        most = min(gentle.most_waves(rows), _MOST_COLUMNS // count)
        own = _tensor(curve, Side(Margin(dummy, np.zeros(1)), np.ones(1), np.zeros(1)), CURVE, most, 1 / count)
        sizes = tuple(size * math.sqrt(max(rows, 1) / n) for size in own.sizes)
        yield replace(own, name=f"{own.name}[{level}]", sizes=sizes)


def pairs(sides: list[Side], taken: set[frozenset[str]], columns: dict[str, set[str]], n: float) -> Iterator[Tensor]:
    """Yield each of P pairs at odds of 1 to P, unless it is ``taken``, or both read one of their input ``columns``."""
    if (count := math.comb(len(sides), 2)) > _MOST_PAIRS:
        raise InputError(
            f"interactions=True would try {count:,} pairs of {len(sides):,} terms, and the limit is {_MOST_PAIRS:,}. "
            "Keep the terms that matter, or name the pairs, as in s(a, b)."
        )
    wanted = []
    for a, b in combinations(sides, 2):
        first, second = a.margin.term, b.margin.term
        apart = columns[first.sources[0]].isdisjoint(columns[second.sources[0]])
        wanted += [(a, b)] * (apart and frozenset([first.label, second.label]) not in taken)
    for a, b in wanted:
        most = min(gentle.most_waves(n), _WIDEST_PAIR, _MOST_COLUMNS // len(wanted))
        yield replace(_tensor(a, b, PAIR, most, 1 / len(wanted)), implied=True)


def _tensor(a: Side, b: Side, edges: tuple[int, ...], most: int, odds: float) -> Tensor:
    """Take the products of the lowest ranks, until a further rank would make more than ``most``."""
    ranks = np.add.outer(a.ranks, b.ranks).ravel()
    within = np.searchsorted(np.sort(ranks), ranks, side="right") <= most
    chosen = np.flatnonzero((within & (ranks <= edges[-1])) | (ranks == ranks.min()))
    chosen = chosen[np.argsort(ranks[chosen], kind="stable")]
    bands = np.searchsorted(edges, ranks[chosen])
    power = 3.0 if a.frequencies.any() and b.frequencies.any() else 2.0
    sds = np.maximum(np.hypot.outer(a.frequencies, b.frequencies).ravel()[chosen], 1) ** -power
    sds /= np.array([sds[bands == band].max() for band in bands]) * a.unit * b.unit
    chances = tuple(odds / (1 + odds) * chance / gentle.CHANCES[0] for chance in gentle.CHANCES)
    own = tuple(chosen.tolist()), tuple(sds.tolist()), tuple(bands.tolist())
    return Tensor(f"{a.margin.term.label}:{b.margin.term.label}", (a.margin, b.margin), *own, chances, gentle.SIZES)
