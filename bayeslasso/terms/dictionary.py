"""A smooth that chooses its own knots: a line, and many small splines, of which a sparse prior keeps a few."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import ClassVar, Self

import numpy as np
import pandas as pd

from bayeslasso.arrays import Array, Record
from bayeslasso.data.axis import Axis
from bayeslasso.linalg.implicit import Matrix
from bayeslasso.terms.base import Term
from bayeslasso.terms.pieces import ORDER, b_splines, local_powers, place_edges

KINDS = ("line", "trends", "kinks", "broad", "medium", "narrow", "fine", "jumps")
"""Each kind has its own λ and its own number of splines, so that a curve can be gentle here and sharp there."""
_LINE, _TRENDS, _KINKS, _BROAD, *_, _JUMPS = range(len(KINDS))
_CHANCES = (0.0, 0.6, 0.1, 0.25, 0.25, 0.25, 0.25, 0.1)  # that a curve uses each kind, before the data are seen
_BANDS = (0.2, 0.1, 0.05)  # the spacings of knots, as shares of the grid, that divide broad from medium, and so on
_MOST_KNOTS, _ALL_KNOTS, _LEAST_KNOTS = 120, 160, 8  # of one smooth, and of all together


@dataclass(frozen=True, eq=False)
class Dictionary(Record, Term):
    """Each column is a B-spline with a row of ``knots``, one of ``degrees``, and one of ``kinds``.

    The line's coefficient is its slope. If it is ``straight``, the line is not penalised.
    """

    axis: Axis
    edges: Array
    knots: Array
    degrees: Array
    kinds: Array
    straight: bool = False

    expands: ClassVar[bool] = True

    @classmethod
    def on(
        cls, axis: Axis, distinct: Array, n: float, degree: int | None, knots: int | None = None, *, smooths: int = 1
    ) -> Self:
        """Return the splines of one degree, or else cubics, kinks and jumps, for n rows with these values of x.

        By default the candidate ``knots`` are fewer beside other ``smooths``, which claim the same rows and time.
        """
        knots = knots or int(max(min(_MOST_KNOTS, _ALL_KNOTS / smooths, n / (4 * smooths - 3)), _LEAST_KNOTS))
        edges = place_edges(distinct, knots + 1)
        count, (kinds, degrees, places) = len(edges) - 1, _patterns(len(edges) - 1, degree)
        quarter = max(count // 4, 1)  # beyond its ends, the grid goes on as it is spaced in their quarters
        below, above = (edges[quarter] - edges[0]) / quarter, (edges[-1] - edges[-1 - quarter]) / quarter
        positions = np.interp(places, np.arange(count + 1), edges) + below * np.minimum(places, 0)
        return cls(axis, edges, positions + above * np.maximum(places - count, 0), degrees, kinds)

    @property
    def sources(self) -> tuple[str, ...]:
        return (self.axis.name,)

    @cached_property
    def names(self) -> tuple[str, ...]:
        name = self.axis.name
        return tuple(f"{name}: {KINDS[kind]} {j}" if kind else name for j, kind in enumerate(self.kinds.tolist()))

    @property
    def predictors(self) -> tuple[str, ...]:
        return self.sources

    @property
    def polynomial(self) -> int:
        return int(self.straight)

    @property
    def blocks(self) -> list[str]:
        return [f"{self.axis.name}: {KINDS[kind]}" if kind else "" for kind in self.kinds.tolist()]

    @property
    def chances(self) -> Array:
        """The prior probability that each column's block is used."""
        return np.array(_CHANCES)[self.kinds]

    @property
    def curved(self) -> Array:
        return np.asarray(self.kinds != _LINE)

    @cached_property
    def scales(self) -> Array:
        """Their sds over the pieces, rather than the rows: a spline that few rows see must not be huge."""
        middles = 0.5 ** np.arange(ORDER) @ self.expansion.reshape(-1, ORDER, len(self.kinds))
        return np.asarray(np.vstack([middles, self.rows(self.edges[[0, -1], None])]).std(axis=0))

    @cached_property
    def expansion(self) -> Array:
        """What ``local`` must multiply to give the design rows."""
        return b_splines(self.edges, self.knots, self.degrees) * np.where(self.curved, 1, self.axis.span)

    def read(self, frame: pd.DataFrame, out: Array) -> None:
        out[:, 0] = self.axis.new_points(frame[self.axis.name])

    def local(self, predictors: Array) -> Matrix:
        """Return four numbers for each row, from which all its columns follow."""
        return local_powers(self.edges, predictors[:, 0])

    def rows(self, predictors: Array) -> Array:
        """Past an end the broad splines go straight on. The others stay level: their slope says little of that."""
        rows, ends = np.asarray(self.local(predictors) @ self.expansion), np.clip(predictors, *self.edges[[0, -1]])
        if (outside := np.flatnonzero(predictors != ends)).size:
            rows[outside] += self.slopes(predictors[outside]) * (predictors - ends)[outside]
        return rows

    def slopes(self, predictors: Array) -> Array:
        inside = (self.edges[0] <= predictors) & (predictors <= self.edges[-1])
        slopes = local_powers(self.edges, predictors[:, 0], slopes=True) @ self.expansion
        return np.asarray(slopes * (inside | (self.kinds <= _BROAD)))

    def keeping(self, mask: Array) -> Self:
        return replace(self, knots=self.knots[mask], degrees=self.degrees[mask], kinds=self.kinds[mask])

    def knots_used(self) -> Array:
        """Return whether each column has a knot at each inner edge."""
        return np.asarray((self.knots[:, :, None] == self.edges[1:-1]).any(axis=1))


@cache
def _patterns(count: int, degree: int | None) -> tuple[Array, Array, Array]:
    """Return the kinds, the degrees, and the knots as numbers of edges, for a grid of ``count`` pieces."""
    kinds, places = zip(*_splines(count, degree), strict=True)
    padded = np.array([[*own, *own[-1:] * (ORDER + 1 - len(own))] for own in places], dtype=float)
    return np.array(kinds), np.array([len(own) - 2 for own in places]), padded


def _splines(count: int, degree: int | None) -> Iterator[tuple[int, list[float]]]:
    """Bumps and ramps come in widths that rise by √2, at places a third of their knots' spacing apart."""
    yield _LINE, [0, count, np.inf]
    if count < 2:
        return
    d = degree or 3
    yield from [(_TRENDS, [0.0, 0, count, count]), (_TRENDS, [0, 0, count, count, np.inf])][: min(d, count) - 1]
    for edge in range(1, count) if degree in (None, 1) else ():
        yield from ((_KINKS, [0, edge, np.inf]), (_KINKS, [edge, count, np.inf]))
    for spacing in np.unique(np.round(2 ** (np.arange(20) / 2)).astype(int))[count // 100 :][::-1].tolist():
        step, kind = max(round(spacing / 3), 1), _BROAD + sum(spacing < band * count for band in _BANDS)
        # A bump may be centred beyond an end, by a quarter of its width.
        for width, widest, beyond, tail in ((spacing * (d + 1), 3, 0.25, []), (spacing * d, 1.5, 0, [np.inf])):
            for start in range((count - width) // 2 % step - step * (width // step + 1), count, step):
                if width <= widest * count and abs(start + (width - count) / 2) <= count / 2 + beyond * width:
                    yield kind, [*range(start, start + width + 1, spacing), *tail]
    for edge in range(1, count) if degree is None else ():
        yield _JUMPS, [edge, np.inf]
