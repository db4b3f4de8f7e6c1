"""A problem's columns as kernels read them one at a time, whether they are dense, sparse or implicit.

A residual holds y − (source part)β in its first rows, and then its coordinates on the basis that is projected out.
"""

from typing import NamedTuple

import numpy as np
from numba import uint64

from bayeslasso.arrays import Array, is_sparse
from bayeslasso.compiled import inlined
from bayeslasso.linalg.implicit import Implicit
from bayeslasso.linalg.squares import Squares
from bayeslasso.linalg.triangles import dot

RESOLUTION = 1e-12  # the least share of y'y that a residual found by subtraction can be


class Columns(NamedTuple):
    """Column j has the ``entries`` from ``start[j]`` to ``stop[j]``, in their ``rows`` if there are any.

    ``scale`` and ``shares`` are an ``Implicit``'s. ``squares`` and ``cross`` are each x'x and x'y, and ``floor`` 2b₀.
    """

    entries: Array
    rows: Array
    start: Array
    stop: Array
    scale: Array
    shares: Array
    y: Array
    squares: Array
    cross: Array
    floor: float


def columns_of(problem: Squares) -> Columns:
    """Return the problem's columns, without copying them."""
    X, y = Implicit.of(problem.rows)[:, :-1], np.array(problem.y)
    if is_sparse(X.source):
        entries, rows, edges = X.source.data, X.source.indices.astype(np.uint32), X.source.indptr
    else:
        entries, rows, edges = X.source.ravel("F"), np.zeros(0, np.uint32), len(X) * np.arange(X.source.shape[1] + 1)
    entries = entries.view()
    entries.setflags(write=False)  # as it is when it needs no copy, so that one compilation serves
    places = edges[X.columns].astype(np.uint64), edges[X.columns + 1].astype(np.uint64)
    floor = max(2.0 * problem.b0, RESOLUTION * float(y @ y))
    return Columns(entries, rows, *places, X.scale.copy(), X.shares.copy("C"), y, X.squared_norms(), y @ X, floor)


def new_residual(data: Columns) -> Array:
    """Return the residual of β = 0."""
    return np.append(data.y, np.zeros(data.shares.shape[1]))


@inlined
def reset(data: Columns, residual: Array) -> None:
    """Make it the residual of β = 0."""
    for i in range(len(residual)):
        residual[i] = data.y[i] if i < len(data.y) else 0.0


@inlined
def against(data: Columns, j: int, residual: Array) -> float:
    """Return x'r."""
    total = 0.0
    if len(data.rows):
        for i in range(data.start[j], data.stop[j]):
            total += data.entries[i] * residual[data.rows[i]]
    else:
        for i in range(uint64(len(data.y))):
            total += data.entries[data.start[j] + i] * residual[i]
    total *= data.scale[j]
    for i in range(data.shares.shape[1]):
        total -= data.shares[j, i] * residual[len(data.y) + i]
    return total


@inlined
def subtract(data: Columns, j: int, step: float, residual: Array) -> None:
    """Take ``step`` times a column from the residual."""
    if step == 0:
        return
    scaled, start = step * data.scale[j], data.start[j]
    if len(data.rows):
        for i in range(start, data.stop[j]):
            residual[data.rows[i]] -= scaled * data.entries[i]
    else:
        for i in range(uint64(len(data.y))):
            residual[i] -= scaled * data.entries[start + i]
    for i in range(data.shares.shape[1]):
        residual[len(data.y) + i] -= step * data.shares[j, i]


@inlined
def sum_of_squares(data: Columns, residual: Array) -> float:
    """Return 2b₀ + r'r."""
    own, projected = residual[: len(data.y)], residual[len(data.y) :]
    return data.floor + max(dot(own, own) - dot(projected, projected), 0.0)


@inlined
def product(data: Columns, a: int, b: int) -> float:
    """Return the inner product of two columns."""
    total, i, j = 0.0, data.start[a], data.start[b]
    if len(data.rows):
        while i < data.stop[a] and j < data.stop[b]:
            first, second = data.rows[i], data.rows[j]
            total += data.entries[i] * data.entries[j] * (first == second)
            i, j = i + uint64(first <= second), j + uint64(second <= first)
    else:
        for row in range(uint64(len(data.y))):
            total += data.entries[i + row] * data.entries[j + row]
    return total * data.scale[a] * data.scale[b] - dot(data.shares[a], data.shares[b])
