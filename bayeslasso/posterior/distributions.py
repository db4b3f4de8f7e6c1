"""One-dimensional posterior distributions, many at a time. Each class holds a row of them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
from scipy import special

from bayeslasso.arrays import Array, quantiles
from bayeslasso.linalg.dense import squared_norms


class Marginals(Protocol):
    """A row of distributions."""

    @property
    def mean(self) -> Array:
        """The means."""

    @property
    def sd(self) -> Array:
        """The standard deviations."""

    def quantile(self, level: float) -> Array:
        """Return each distribution's quantile."""

    def cdf(self, points: Array) -> Array:
        """Return each distribution's probability of being at most its own point."""


@dataclass(frozen=True)
class Empirical:
    """Draws, as (draw, variable)."""

    draws: Array

    @cached_property
    def mean(self) -> Array:
        return np.asarray(self.draws.mean(axis=0))

    @cached_property
    def sd(self) -> Array:
        gaps = self.draws - self.mean
        unit = np.maximum(gaps.max(axis=0), -gaps[0]) + 1e-300  # φ can be near 1e±200, whose square is out of range
        gaps /= unit
        return np.asarray(unit * np.sqrt(squared_norms(gaps) / max(len(gaps) - 1, 1)))

    def cdf(self, points: Array) -> Array:
        return np.asarray((self.draws <= points).mean(axis=0))

    def quantile(self, level: float) -> Array:
        return quantiles(self.draws, [level])[0]


@dataclass(frozen=True)
class MostlyZero:
    """Draws of which only the non-zero ``values`` are held, sorted by ``variable`` and then by value.

    Each variable has ``total`` draws. If that counts only those held, these are its distribution given inclusion.
    """

    variable: Array
    values: Array
    total: Array

    @cached_property
    def mean(self) -> Array:
        return np.asarray(self._sum(self.values) / np.maximum(self.total, 1))

    @cached_property
    def sd(self) -> Array:
        squares = self._sum((self.values - self.mean[self.variable]) ** 2) + self._zeros * self.mean**2
        return np.asarray(np.sqrt(squares / np.maximum(self.total - 1, 1)))

    def cdf(self, points: Array) -> Array:
        below = self._sum(self.values <= points[self.variable]) + self._zeros * (points >= 0)
        return np.asarray(np.where(self.total > 0, below / np.maximum(self.total, 1), points >= 0))

    def quantile(self, level: float) -> Array:
        rank = level * np.maximum(self.total - 1, 0)
        low, high = self._ranked(np.floor(rank)), self._ranked(np.ceil(rank))
        return np.asarray(low + (high - low) * (rank - np.floor(rank)))

    @cached_property
    def _zeros(self) -> Array:
        return np.asarray(self.total - self._sum(None))

    def _sum(self, values: Array | None) -> Array:
        return np.bincount(self.variable, values, len(self.total))

    def _ranked(self, rank: Array) -> Array:
        negative, first = self._sum(self.values < 0), np.searchsorted(self.variable, np.arange(len(self.total)))
        held = (self.total > 0) & ((rank < negative) | (rank >= negative + self._zeros))
        place = first + rank - self._zeros * (rank >= negative)
        return np.asarray(np.append(self.values, 0.0)[np.where(held, place, -1).astype(int)])


@dataclass(frozen=True)
class StudentMixture:
    """Σₖ weightₖ t(dfₖ, locationₖ, scaleₖ), with arrays of (component, variable). A scale of 0 is a point mass."""

    weight: Array
    location: Array
    scale: Array
    df: Array

    @cached_property
    def mean(self) -> Array:
        return np.asarray(self.weight @ self.location)

    @cached_property
    def sd(self) -> Array:
        with np.errstate(divide="ignore", invalid="ignore"):
            variance = np.where(self.scale > 0, self.scale**2 / np.maximum(1 - 2 / self.df, 0), 0)
        return np.asarray(np.sqrt(self.weight @ (variance + (self.location - self.mean) ** 2)))

    def cdf(self, points: Array) -> Array:
        return self._cdf(points, slice(None))

    def quantile(self, level: float) -> Array:
        return _mixture_quantile(self._cdf, self.location + self.scale * special.stdtrit(self.df, level), level)

    def _cdf(self, points: Array, which: Array | slice) -> Array:
        gap, scale = points - self.location[:, which], self.scale[:, which]
        z = np.divide(gap, scale, out=np.where(gap >= 0, np.inf, -np.inf), where=scale > 0)
        return np.asarray(self.weight @ special.stdtr(np.broadcast_to(self.df, self.scale.shape)[:, which], z))


@dataclass(frozen=True)
class Spiked:
    """Each variable follows its one Student-t in ``slab`` with probability ``inclusion``, and is otherwise zero."""

    inclusion: Array
    slab: StudentMixture

    @property
    def mean(self) -> Array:
        return np.asarray(self.inclusion * self.slab.mean)

    @property
    def sd(self) -> Array:
        variance = np.where(self.inclusion > 0, self.slab.sd**2 + (1 - self.inclusion) * self.slab.mean**2, 0)
        return np.asarray(np.sqrt(self.inclusion * variance))

    def cdf(self, points: Array) -> Array:
        return np.asarray(self.inclusion * self.slab.cdf(points) + (1 - self.inclusion) * (points >= 0))

    def quantile(self, level: float) -> Array:
        slab, out = self.slab, np.zeros(len(self.inclusion))
        negative = self.inclusion * slab.cdf(out)
        for side, tail, mass in ((1, level, negative), (-1, 1 - level, self.inclusion - negative)):
            k = np.flatnonzero(tail <= mass)
            out[k] = slab.location[0, k] + side * slab.scale[0, k] * special.stdtrit(slab.df, tail / self.inclusion[k])
        return out


@dataclass(frozen=True)
class GammaMixture:
    """One variable, Σₖ weightₖ Ga(shapeₖ, rateₖ)."""

    weight: Array
    shape: Array
    rate: Array

    @property
    def mean(self) -> Array:
        return np.array([self.weight @ (self.shape / self.rate)])

    @property
    def sd(self) -> Array:
        ratio = self.shape / self.rate / self.mean
        return np.asarray(self.mean * np.sqrt(self.weight @ (ratio**2 / self.shape + (ratio - 1) ** 2)))

    def cdf(self, points: Array, which: Array | None = None) -> Array:
        return np.asarray(
            self.weight @ special.gammainc(self.shape[:, None], self.rate[:, None] * np.maximum(points, 0))
        )

    def quantile(self, level: float) -> Array:
        return _mixture_quantile(self.cdf, (special.gammaincinv(self.shape, level) / self.rate)[:, None], level)


@dataclass(frozen=True)
class LogGrid:
    """One positive variable whose density is known on an even grid in its logarithm."""

    weight: Array
    nodes: Array

    @property
    def mean(self) -> Array:
        return np.array([self.weight @ self.nodes])

    @property
    def sd(self) -> Array:
        return np.asarray(self.mean * np.sqrt(self.weight @ (self.nodes / self.mean - 1) ** 2))

    def cdf(self, points: Array) -> Array:
        return np.asarray(np.interp(np.log(np.maximum(points, 1e-300)), *self._table))

    def quantile(self, level: float | Array) -> Array:
        return np.atleast_1d(np.exp(np.interp(level, *self._table[::-1])))

    def log_density(self, points: Array) -> Array:
        """Return the log density of the variable itself."""
        grid, cumulative = self._table
        cell = np.clip(np.searchsorted(grid, np.log(points)), 1, len(grid) - 1)
        return np.asarray(np.log((cumulative[cell] - cumulative[cell - 1]) / (grid[1] - grid[0]) / points))

    @cached_property
    def _table(self) -> tuple[Array, Array]:
        """A fine grid and the distribution function on it, from a cubic spline through the log density."""
        from scipy.interpolate import CubicSpline

        coarse = np.log(self.nodes)
        margin = (coarse[1] - coarse[0]) / 2
        grid = np.linspace(coarse[0] - margin, coarse[-1] + margin, 32 * len(coarse) + 1)
        density = np.exp(CubicSpline(coarse, np.log(self.weight + 1e-300))((grid[1:] + grid[:-1]) / 2))
        return grid, np.append(0, np.cumsum(density) / density.sum())


@dataclass(frozen=True)
class Joined:
    """Several rows of distributions, end to end; or those of them that are ``taken``, in that order."""

    parts: tuple[Marginals, ...]
    taken: Array | None = None

    @cached_property
    def mean(self) -> Array:
        return self._joined([part.mean for part in self.parts])

    @cached_property
    def sd(self) -> Array:
        return self._joined([part.sd for part in self.parts])

    def cdf(self, points: Array) -> Array:
        ends = np.cumsum([len(part.mean) for part in self.parts])
        (every := np.zeros(ends[-1]))[slice(None) if self.taken is None else self.taken] = points
        return self._joined([part.cdf(own) for part, own in zip(self.parts, np.split(every, ends[:-1]), strict=True)])

    def quantile(self, level: float) -> Array:
        return self._joined([part.quantile(level) for part in self.parts])

    def _joined(self, pieces: list[Array]) -> Array:
        return np.concatenate(pieces)[slice(None) if self.taken is None else self.taken]


def _mixture_quantile(cdf: Callable[[Array, Array], Array], own: Array, level: float) -> Array:
    """Invert a mixture's distribution function. The answer lies among its components' own quantiles."""
    low, high = own.min(axis=0), own.max(axis=0)
    if (which := np.flatnonzero(high - low > 1e-13 * np.abs(high))).size:
        from scipy.optimize.elementwise import find_root

        def excess(share: Array, k: Array) -> Array:
            return np.asarray(cdf(low[k] + share * (high[k] - low[k]), k) - level)

        share = find_root(excess, (-0.01, 1.01), args=(which,), tolerances={"xatol": 1e-12, "fatol": 1e-12}).x
        low[which] += np.nan_to_num(share, nan=0.5) * (high - low)[which]
    return np.asarray(low)
