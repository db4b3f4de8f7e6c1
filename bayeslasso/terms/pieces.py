"""Piecewise cubics on a grid: where its edges go, and B-splines written piece by piece. t runs from 0 to 1 on each."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bayeslasso.arrays import Array

if TYPE_CHECKING:
    from scipy.sparse import csr_array

ORDER = 4  # coefficients on each piece
_SKETCH = 20_000  # distinct values
_LEAST_PARTS = 20  # no gap counts for more than one part in so many of the range
_NODES = (np.arange(ORDER) + 0.5) / ORDER


def sketch(values: Array) -> Array:
    """Return the distinct values, or else their ends and a sample that does not depend on how they were chunked."""
    distinct = np.unique(values + 0.0)
    if len(distinct) <= _SKETCH + 2:
        return distinct
    sample = 1 + np.argpartition(pd.util.hash_array(distinct[1:-1]), _SKETCH)[:_SKETCH]
    return distinct[np.r_[0, np.sort(sample), -1]]


def place_edges(distinct: Array, pieces: int) -> Array:
    """Place edges half by quantile and half evenly, so that neither a crowded nor a sparse stretch goes without."""
    if len(distinct) <= pieces + 1:
        return distinct
    # Cut every gap down to the largest size that is at most one part of the length which is then left.
    gaps, parts = np.diff(distinct), min(_LEAST_PARTS, len(distinct) - 1)
    widest = (np.cumsum(np.sort(gaps))[::-1][:parts] / np.arange(parts, 0, -1)).min()
    place = np.append(0.0, np.cumsum(np.minimum(gaps, widest)))
    place = place / place[-1] + np.linspace(0, 1, len(place))
    edges = np.interp(np.linspace(0, 2, pieces + 1), place, distinct)
    # An edge that only rounding keeps from a value of x must not let rounding decide on which side that falls.
    nearest = np.round(np.interp(edges, distinct, np.arange(len(distinct)))).astype(int)
    beside = np.minimum(np.append(gaps, np.inf), np.append(np.inf, gaps))[nearest]
    return np.unique(np.where(np.abs(edges - distinct[nearest]) < 1e-4 * beside, distinct[nearest], edges))


def positions(edges: Array, places: Array) -> Array:
    """Return x at these numbers of edges. Beyond its ends, the grid goes on as it is spaced in their quarters."""
    count = len(edges) - 1
    quarter = max(count // 4, 1)
    below, above = (edges[quarter] - edges[0]) / quarter, (edges[-1] - edges[-1 - quarter]) / quarter
    inside = np.interp(places, np.arange(count + 1), edges)
    return np.asarray(inside + below * np.minimum(places, 0) + above * np.maximum(places - count, 0))


def along(edges: Array, count: int) -> Array:
    """Return points from end to end, as many in each piece as in any other."""
    return np.asarray(np.interp(np.linspace(0, len(edges) - 1, count), np.arange(len(edges)), edges))


def locate(edges: Array, x: Array) -> tuple[Array, Array]:
    """Return the piece of each point and its t there. The outer pieces go on for ever."""
    piece = np.searchsorted(edges[1:-1], x, side="right")
    return piece, (x - edges[piece]) / np.diff(edges)[piece]


def powers(t: Array, widths: Array | None = None) -> Array:
    """Return 1, t, t² and t³ in a row for each point; or their slopes in x, given the ``widths`` of their pieces."""
    values = np.vander(t, ORDER, increasing=True)
    return values if widths is None else np.roll(values, 1, axis=1) * np.arange(ORDER) / widths[:, None]


def local_powers(edges: Array, x: Array, *, slopes: bool = False) -> "csr_array":
    """Return those in the columns of each point's piece. Two more have how far it is below and above the grid."""
    from scipy.sparse import csr_array

    (piece, t), width = locate(edges, x), ORDER * (len(edges) - 1)
    beyond = x - np.clip(x, edges[0], edges[-1])
    values = powers(np.clip(t, 0, 1), np.diff(edges)[piece] if slopes else None)
    values = np.column_stack([values * (beyond == 0)[:, None], beyond != 0] if slopes else [values, beyond])
    columns = np.column_stack([ORDER * piece[:, None] + np.arange(ORDER), width + (beyond > 0)])
    rows = csr_array((values.ravel(), columns.ravel(), (ORDER + 1) * np.arange(len(x) + 1)), (len(x), width + 2))
    rows.eliminate_zeros()
    return rows


def b_splines(edges: Array, knots: Array, degrees: Array) -> Array:
    """Return a B-spline for each row of ``knots``, as its coefficients of the ``powers`` on each piece.

    One of degree d has d + 2 knots, at edges or beyond them. If the last is infinite, it rises to 1 and stays there.
    """
    out, to_powers = np.zeros((len(edges) - 1, ORDER, len(knots))), np.linalg.inv(np.vander(_NODES, increasing=True))
    for degree in np.unique(degrees):
        which = np.flatnonzero(degrees == degree)
        own, starts = knots[which, : degree + 2], edges[:-1, None]
        rises = np.isinf(own[:, -1])
        out[:, 0, which] = rises & (starts >= own[:, -2])
        piece, atom = ((starts >= own[:, 0]) & (starts < np.where(rises, own[:, -2], own[:, -1]))).nonzero()
        at = np.minimum((own[atom].T - edges[piece]) / np.diff(edges)[piece], 1e100)[..., None]
        values = 1.0 * ((at[:-1] <= _NODES) & (at[1:] > _NODES))
        for d in range(1, degree + 1):  # Cox and de Boor's recursion
            share = (_NODES - at[:-d]) / np.maximum(at[d:] - at[:-d], 1e-100)
            values = share[:-1] * values[:-1] + (1 - share[1:]) * values[1:]
        out[piece, :, which[atom]] = values[0] @ to_powers.T
    return out.reshape(ORDER * len(out), len(knots))


def full_basis(edges: Array, degree: int) -> Array:
    """Return that for all the B-splines of one degree with a knot at every edge."""
    places = np.arange(-degree, len(edges) - 1)[:, None] + np.arange(degree + 2)
    return b_splines(edges, positions(edges, places), np.full(len(places), degree))
