"""A regression spline in the truncated power basis, and where its knots go."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from bayeslasso.arrays import Array
from bayeslasso.data.axis import Axis
from bayeslasso.data.observations import Observations
from bayeslasso.errors import InputError, require_choice, require_count, warn
from bayeslasso.terms.spline import Spline

DEGREES = (1, 2, 3)
PLACEMENTS = ("quantile", "uniform")


@dataclass(frozen=True, eq=False)
class Smooth(Spline):
    """The columns (x − min x)¹ … (x − min x)ᵈ, and max(0, x − κ)ᵈ for each knot κ. The prior sees x on [0, 1]."""

    degree: int
    knots: Array
    tagged: bool = False
    """Whether the knots' names begin with x's, as they must beside other smooths."""

    @cached_property
    def names(self) -> tuple[str, ...]:
        powers = (f"{self.axis.name}^{power}" for power in range(2, self.degree + 1))
        tag = f"{self.axis.name}: " * self.tagged
        return (self.axis.name, *powers, *(f"{tag}knot {label}" for label in self.axis.labels(self.knots)))

    @property
    def polynomial(self) -> int:
        return self.degree

    @property
    def scales(self) -> Array:
        return np.asarray(self.axis.span ** np.minimum(np.arange(1.0, len(self.names) + 1), self.degree))

    @property
    def curved(self) -> Array:
        return np.arange(len(self.names)) > 0

    def along(self, count: int) -> Array:
        return np.linspace(self.axis.low, self.axis.high, count)

    def rows(self, predictors: Array) -> Array:
        return self._powers(predictors[:, 0], derivative=False)

    def slopes(self, predictors: Array) -> Array:
        return self._powers(predictors[:, 0], derivative=True)

    def keeping(self, mask: Array) -> Self:
        return replace(self, knots=self.knots[mask[self.degree :]])

    def _powers(self, x: Array, *, derivative: bool) -> Array:
        degree, powers = self.degree, np.arange(1, self.degree + 1)
        out = np.empty((len(x), degree + len(self.knots)), order="F")
        out[:, :degree] = (x - self.axis.low)[:, None] ** (powers - derivative) * (powers if derivative else 1)
        gap = np.maximum(x - self.knots[:, None], 0).T
        out[:, degree:] = (gap > 0) * degree if derivative else gap
        for _ in range(degree - 1):
            out[:, degree:] *= gap
        return out


def require_degree(degree: object) -> None:
    """Refuse a degree other than 1, 2 or 3."""
    if isinstance(degree, bool) or degree not in DEGREES:
        raise InputError(f"degree must be 1, 2 or 3, not {degree!r}.")


def place_knots(axis: Axis, data: Observations, degree: int, knots: Any, placement: str) -> tuple[Array, int]:
    """Return the knots that the data can support, and how many were asked for."""
    require_choice("placement", placement, PLACEMENTS)
    x, weights = data.X[:, 0], data.weights
    if weights is not None:
        x, weights = x[weights > 0], weights[weights > 0]
    distinct = np.unique(x)
    room = max(len(distinct) - degree - 1, 0)
    if np.ndim(knots) == 0 and not hasattr(knots, "to_pandas"):
        require_count("knots (a count; give positions as a list)", knots, least=0)
        asked, count = int(knots), min(int(knots), room)
        levels = np.arange(1, count + 1) / (count + 1)
        positions = axis.low + axis.span * levels if placement == "uniform" else _quantiles(x, weights, levels)
    else:
        positions = np.sort(axis.numbers(knots, "knots"))
        asked = len(positions)
    slack = 1e-9 * axis.span
    positions = positions[(positions > axis.low + slack) & (positions < axis.high - slack)]
    positions = positions[np.diff(positions, prepend=-np.inf) > slack]
    # Knots that have only the first x below them, or only the last above, all give the same column.
    first, last = positions <= distinct[1] + slack, positions >= distinct[-2] - slack
    positions = positions[~np.append(first[1:], False)[: len(first)] & ~np.append(False, last[:-1])[: len(last)]]
    if len(positions) > room:
        positions = positions[((np.arange(room) + 0.5) * len(positions) / max(room, 1)).astype(int)]
    return positions, asked


def crowding(distinct: Array) -> float:
    """Return how many times closer together than the average some run of these sorted values lies."""
    step = min(max(len(distinct) // 100, 8), len(distinct) // 2)
    average = (distinct[-1] - distinct[0]) * step / (len(distinct) - 1)
    return float(average / max((distinct[step:] - distinct[:-step]).min(), 1e-100 * average))


def report_crowding(data: Observations, *, fixed_scale: bool) -> None:
    """Warn if one λ cannot suit all the knots. A prior that is ``fixed_scale``, as the paper's is, fails sooner."""
    if (ratio := crowding(np.unique(data.X[data.used, 0]))) > (100 if fixed_scale else 1000):
        warn(
            f"Some values of x lie {ratio:.2g} times closer together than the average, so this spline may be flat "
            "there whatever y does. Drop the far values, transform x, or use the default search of select_knots."
        )


def report_reduced_knots(kept: int, asked: int) -> None:
    """Warn if ``place_knots`` gave fewer knots than were asked for."""
    if kept < asked:
        warn(
            f"The knots were reduced from {asked} to {kept}. The others coincide, lie at or beyond the ends of x, or "
            "are more than the distinct values of x can support."
        )


def _quantiles(x: Array, weights: Array | None, levels: Array) -> Array:
    """Return NumPy's default quantiles, of the rows repeated as often as their weights say."""
    if weights is None:
        return np.asarray(np.quantile(x, levels))
    order = np.argsort(x)
    x, reach = x[order], np.cumsum(weights[order])
    rank = levels * max(reach[-1] - 1, 0)
    below, above = (x[np.minimum(np.searchsorted(reach, np.floor(rank) + k, "right"), len(x) - 1)] for k in (0, 1))
    return np.asarray(below + (above - below) * (rank - np.floor(rank)))
