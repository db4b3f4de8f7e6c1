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


def along(edges: Array, count: int) -> Array:
    """Return points from end to end, as many in each piece as in any other."""
    return np.asarray(np.interp(np.linspace(0, len(edges) - 1, count), np.arange(len(edges)), edges))


def locate(edges: Array, x: Array) -> tuple[Array, Array]:
    """Return the piece of each point and its t there. The outer pieces go on for ever."""
    piece = np.searchsorted(edges[1:-1], x, side="right")
    return piece, (x - edges[piece]) / np.diff(edges)[piece]


def local_powers(edges: Array, x: Array, *, slopes: bool = False) -> "csr_array":
    """Return 1, t, t² and t³ in the columns of each point's piece, or their slopes. Points beyond an end go there."""
    from scipy.sparse import csr_array

    piece, t = locate(edges, x)
    powers = np.vander(np.clip(t, 0, 1), ORDER, increasing=True)
    if slopes:
        powers = np.roll(powers, 1, axis=1) * np.arange(ORDER) / np.diff(edges)[piece, None]
    columns = (ORDER * piece[:, None] + np.arange(ORDER)).ravel()
    return csr_array((powers.ravel(), columns, ORDER * np.arange(len(x) + 1)), (len(x), ORDER * (len(edges) - 1)))


def b_splines(edges: Array, knots: Array, degrees: Array) -> Array:
    """Return what ``local_powers`` must multiply to give a B-spline for each row of ``knots``.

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
    return out.reshape(-1, len(knots))
