"""The axes on which the search runs: x itself, and x with its widest gaps narrowed.

A cubic that bends on a stretch 1/s of the range is s³ times as large at the far end, so the Gram matrix of truncated
powers needs s⁶ of precision, and one λ cannot suit knots on both scales. Narrowing the gaps removes both troubles. The
new axis is linear in x on every piece, so that a curve on it is still a cubic in x on every piece.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from bayeslasso.arrays import Array
from bayeslasso.data.axis import Axis
from bayeslasso.errors import InputError

_TOLERANCE = 0.01  # how closely a few straight parts must follow the narrowed axis


@dataclass(frozen=True)
class Grid:
    """The pieces' ``edges`` in u, their ``places`` on the axis, and the inner edges at which the axis ``bends``."""

    edges: Array
    places: Array
    bends: Array

    @property
    def bent(self) -> bool:
        """Whether the axis is other than u itself."""
        return len(self.bends) > 0


def to_unit(axis: Axis, x: Array) -> Array:
    """Map sorted x to u on [0, 1]. Refuse x of which that rounds a good share of the distinct values into one."""
    distinct = np.unique(x)
    _, first, merged = np.unique((distinct - axis.low) / axis.span, return_index=True, return_counts=True)
    if (most := merged.max()) > max(len(distinct) / 10, 4):
        raise InputError(
            f"{most:,} values of x near {distinct[first[merged.argmax()]]:g} cannot be told apart, in 16 digits, on an "
            f"axis from {axis.low:g} to {axis.high:g}. Drop the far values, which may be codes for missing, or round x."
        )
    return (x - axis.low) / axis.span


def grids(distinct: Array, count: int) -> Iterator[Grid]:
    """Yield ``count`` candidates on u itself, and then on axes that spread its distinct values ever more evenly."""
    yield _grid(distinct, distinct[[0, -1]], np.array([0.0, 1.0]), count)
    gaps = np.diff(distinct)
    for parts in sorted({min(20, len(gaps)), max(len(gaps) // 4, min(20, len(gaps))), len(gaps)}):
        # Cut every gap down to the largest size that is at most 1/parts of the length which is then left.
        others = np.cumsum(np.sort(gaps))[::-1][:parts]
        narrowed = np.append(0.0, np.cumsum(np.minimum(gaps, (others / np.arange(parts, 0, -1)).min())))
        narrowed /= narrowed[-1]
        if len(corners := _corners(distinct, narrowed)) > 2:
            yield _grid(distinct, distinct[corners], narrowed[corners], count)


def _corners(u: Array, v: Array) -> list[int]:
    """Return the points of a polyline that stays near v, adding the worst missed in turn (Douglas and Peucker)."""
    corners = [0, len(u) - 1]
    while (missed := np.abs(np.interp(u, u[corners], v[corners]) - v)).max() > _TOLERANCE:
        corners = sorted([*corners, int(missed.argmax())])
    return corners


def _grid(distinct: Array, corners: Array, heights: Array, count: int) -> Grid:
    v = np.interp(distinct, corners, heights)
    # Half by quantile and half evenly, so that neither a crowded nor a sparse stretch goes without candidates.
    spread = np.interp(np.linspace(0, 2, count + 2), v + np.linspace(0, 1, len(v)), distinct)
    edges = np.union1d(spread, corners)
    return Grid(edges, np.interp(edges, corners, heights), np.searchsorted(edges[1:-1], corners[1:-1]))
