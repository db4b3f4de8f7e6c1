"""A smooth that chooses its own knots: a line, some waves, and many small splines, of which a prior keeps a few."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from typing import Self

import numpy as np

from bayeslasso.arrays import Array
from bayeslasso.data.axis import Axis
from bayeslasso.linalg.implicit import Matrix
from bayeslasso.terms import gentle
from bayeslasso.terms.pieces import ORDER, along, b_splines, full_basis, local_powers, place_edges, positions, powers
from bayeslasso.terms.spline import Spline

KINDS = ("line", "trends", "kinks", "broad", "medium", "narrow", "fine", "jumps")
"""Each kind has its own λ and its own number of splines, so that a curve can be gentle here and sharp there."""
_LINE, _TRENDS, _KINKS, _BROAD, *_, _JUMPS = range(len(KINDS))
_CHANCES = (0.0, 0.6, 0.1, 0.2, 0.25, 0.2, 0.2, 0.1)  # that a lone curve uses each kind, before the data are seen
_DECAY = 0.85  # of each further spline's probability
_CROWDING = 0.6  # the power of the number of smooths that divides that
_BANDS = (0.2, 0.1, 0.05)  # the spacings of knots, as shares of the grid, that divide broad from medium, and so on
_MOST_KNOTS = 120  # of all the smooths together
_LEAST_KNOTS = (8, 16)  # of each: one for every thousand rows, within these
_LEAST_PIECES = 12  # of a grid for waves alone


@dataclass(frozen=True, eq=False)
class Dictionary(Spline):
    """The first columns are B-splines, each with a row of ``knots``, one of ``degrees``, and one of ``kinds``.

    The others are ``waves``, which have coefficients on all the grid's B-splines of one degree, and are in ``bands``.
    The line's coefficient is its slope. If it is ``straight``, the line is not penalised.
    """

    edges: Array
    knots: Array
    degrees: Array
    kinds: Array
    straight: bool = False
    waves: Array = field(default_factory=lambda: np.zeros((0, 0)))
    bands: Array = field(default_factory=lambda: np.zeros(0, dtype=int))

    @classmethod
    def on(
        cls, axis: Axis, distinct: Array, n: float, degree: int | None, knots: int | None = None, *, smooths: int = 1
    ) -> Self:
        """Return the splines of one degree, or else cubics, kinks and jumps, for n rows with these values of x.

        By default the candidate ``knots`` are fewer beside other ``smooths``, which claim the same rows and time.
        """
        usual = int(max(min(_MOST_KNOTS / smooths, n / (4 * smooths - 3)), np.clip(n / 1000, *_LEAST_KNOTS)))
        pieces = 1 + (usual if knots is None else knots)
        edges = place_edges(distinct, pieces * -(-(usual + 1) // pieces))  # few knots leave the waves as they are
        grid = edges[np.unique(np.linspace(0, len(edges) - 1, pieces + 1).round().astype(int))]
        kinds, degrees, places = _patterns(len(grid) - 1, degree)
        splines = cls(axis, edges, positions(grid, places), degrees, kinds)
        if len(edges) < 3:
            return splines
        waves, bands = gentle.waves_of(len(edges) - 1 + (degree or 3), gentle.most_waves(n))
        return replace(splines, waves=waves, bands=bands)

    @classmethod
    def of_waves(cls, axis: Axis, distinct: Array, most: int, degree: int | None) -> Self:
        """Return only waves, all of about one size, which stay level past the ends."""
        edges, none = place_edges(distinct, max(most + 2, _LEAST_PIECES)), np.zeros(0, dtype=int)
        waves = gentle.waves_of(max(len(edges) - 1 + (degree or 3), 3), min(most, len(distinct) - 1))[0]
        waves, bands = waves / np.sqrt(np.square(waves).mean(axis=0)), np.ones(waves.shape[1], dtype=int)
        return cls(axis, edges, np.zeros((0, ORDER + 1)), none, none, False, waves, bands)

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(f"{block} {j}" if block else self.axis.name for j, block in enumerate(self.blocks))

    @property
    def polynomial(self) -> int:
        return int(self.straight)

    @property
    def blocks(self) -> list[str]:
        labels = [f"{self.axis.name}: {kind}" for kind in (*KINDS, *gentle.BANDS)]
        return [labels[kind] if kind else "" for kind in np.append(self.kinds, len(KINDS) + self.bands).tolist()]

    def expected(self, smooths: int) -> Array:
        """Beside other smooths a spline costs more. They share the rows, and could else fit them in many ways."""
        crowd = np.where(self.kinds > _TRENDS, smooths, 1)
        splines = np.array(_CHANCES)[self.kinds] / crowd, _DECAY / crowd**_CROWDING, 0 * crowd
        return np.hstack([splines, gentle.expected(self.bands, smooths)])

    @property
    def candidates(self) -> tuple[Array, Array]:
        used = (self.knots[:, :, None] == self.edges[1:-1]).any(axis=1)
        offered = used.any(axis=0)
        return self.edges[1:-1][offered], np.pad(used[:, offered], ((0, len(self.bands)), (0, 0)))

    @property
    def curved(self) -> Array:
        return np.append(self.kinds != _LINE, np.ones(len(self.bands), dtype=bool))

    @cached_property
    def scales(self) -> Array:
        """The splines' sds over the pieces, rather than the rows: one that few rows see must not be huge."""
        middles = 0.5 ** np.arange(ORDER) @ self.expansion[:-2].reshape(-1, ORDER, len(self.names))
        sds = np.vstack([middles, self.rows(self.edges[[0, -1], None])]).std(axis=0)
        return np.append(sds[: len(self.kinds)], np.ones(len(self.bands)))

    @cached_property
    def expansion(self) -> Array:
        """Past an end the broad columns go straight on. The others stay level: their slope says little of that."""
        pieces = b_splines(self.edges, self.knots, self.degrees) * np.where(self.kinds, 1, self.axis.span)
        if self.bands.size:
            pieces = np.hstack([pieces, full_basis(self.edges, len(self.waves) + 1 - len(self.edges)) @ self.waves])
        ends = powers(np.arange(2.0), np.diff(self.edges)[[0, -1]])
        broad = np.append(self.kinds <= _BROAD, self.bands == 0)
        return np.vstack([pieces, ends[0] @ pieces[:ORDER] * broad, ends[1] @ pieces[-ORDER:] * broad])

    def along(self, count: int) -> Array:
        return along(self.edges, count)

    def local(self, predictors: Array) -> Matrix:
        return local_powers(self.edges, predictors[:, 0])

    def rows(self, predictors: Array) -> Array:
        return np.asarray(self.local(predictors) @ self.expansion)

    def slopes(self, predictors: Array) -> Array:
        return np.asarray(local_powers(self.edges, predictors[:, 0], slopes=True) @ self.expansion)

    def keeping(self, mask: Array) -> Self:
        own, wavy = np.split(mask, [len(self.kinds)])
        splines = replace(self, knots=self.knots[own], degrees=self.degrees[own], kinds=self.kinds[own])
        return replace(splines, waves=self.waves[:, wavy], bands=self.bands[wavy])

    def probes(self, count: int) -> Array:
        return self.rows(self.along(count)[:, None])

    def with_free_line(self) -> Self:
        return replace(self, straight=True)


@cache
def _patterns(count: int, degree: int | None) -> tuple[Array, Array, Array]:
    """Return the kinds, the degrees, and the knots as numbers of edges, for a grid of ``count`` pieces."""
    kinds, places = zip(*_splines(count, degree), strict=True)
    padded = np.array([[*own, *own[-1:] * (ORDER + 1 - len(own))] for own in places], dtype=float)
    return np.array(kinds), np.array([len(own) - 2 for own in places]), padded


def _splines(count: int, degree: int | None) -> Iterator[tuple[int, list[float]]]:
    """Bumps and ramps come in widths that rise by √2, at places half their knots' spacing apart."""
    yield _LINE, [0, count, np.inf]
    if count < 2:
        return
    d = degree or 3
    yield from [(_TRENDS, [0.0, 0, count, count]), (_TRENDS, [0, 0, count, count, np.inf])][: min(d, count) - 1]
    for edge in range(1, count) if degree in (None, 1) else ():
        yield from ((_KINKS, [0, edge, np.inf]), (_KINKS, [edge, count, np.inf]))
    for spacing in np.unique(np.round(2 ** (np.arange(20) / 2)).astype(int))[count // 100 :][::-1].tolist():
        step, kind = max(round(spacing / 2), 1), _BROAD + sum(spacing < band * count for band in _BANDS)
        # A bump may be centred beyond an end, by a quarter of its width.
        for width, widest, beyond, tail in ((spacing * (d + 1), 3, 0.25, []), (spacing * d, 1.5, 0, [np.inf])):
            for start in range((count - width) // 2 % step - step * (width // step + 1), count, step):
                if width <= widest * count and abs(start + (width - count) / 2) <= count / 2 + beyond * width:
                    yield kind, [*range(start, start + width + 1, spacing), *tail]
    for edge in range(1, count) if degree is None else ():
        yield _JUMPS, [edge, np.inf]
