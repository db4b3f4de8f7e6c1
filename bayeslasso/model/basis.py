"""The truncated power basis, and where its knots go."""

from typing import Any

import numpy as np

from bayeslasso.arrays import Array
from bayeslasso.data.axis import Axis
from bayeslasso.errors import require_choice, require_count, warn
from bayeslasso.model.base import Observations

PLACEMENTS = ("quantile", "uniform")


def truncated_powers(x: Array, origin: float, knots: Array, degree: int, *, derivative: bool = False) -> Array:
    """Return the columns (x − origin)¹ … (x − origin)ᵈ and max(0, x − κ)ᵈ for each knot κ, or their slopes."""
    out = np.empty((len(x), degree + len(knots)), order="F")
    powers = np.arange(1, degree + 1)
    out[:, :degree] = (x - origin)[:, None] ** (powers - derivative) * (powers if derivative else 1)
    gap = np.maximum(x - knots[:, None], 0).T
    out[:, degree:] = (gap > 0) * degree if derivative else gap
    for _ in range(degree - 1):
        out[:, degree:] *= gap
    return out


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
