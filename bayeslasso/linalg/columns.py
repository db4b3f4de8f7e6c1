"""A problem's columns as kernels read them one at a time, whether they are dense, sparse, composed or implicit.

A residual holds y − (source part)β in its first rows, and then its coordinates on the basis that is projected out.
If the source is ``Composed``, a tail follows with a cell for each local column, which is zero at rest. ``subtract``
then writes to the tail and ``settle`` passes it on to the rows, and ``against`` reads what ``gather`` put there.
"""

from typing import NamedTuple

import numpy as np
from numba import uint64

from bayeslasso.arrays import Array, is_sparse
from bayeslasso.compiled import inlined
from bayeslasso.linalg.composed import Composed
from bayeslasso.linalg.implicit import Implicit
from bayeslasso.linalg.squares import Squares
from bayeslasso.linalg.triangles import dot

RESOLUTION = 1e-12  # the least share of y'y that a residual found by subtraction can be


class Local(NamedTuple):
    """A composed source's local columns, compressed. Any other has none."""

    entries: Array
    rows: Array
    edges: Array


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
    local: Local


def columns_of(problem: Squares) -> Columns:
    """Return the problem's columns, without copying them."""
    X, y = Implicit.of(problem.rows)[:, :-1], np.array(problem.y)
    source, tail, local = X.source, 0, Local(np.zeros(0), np.zeros(0, np.uint32), np.zeros(1, np.uint64))
    if isinstance(source, Composed):
        local = Local(source.local.data, source.local.indices.astype(np.uint32), source.local.indptr.astype(np.uint64))
        source, tail = source.expansion, len(y) + X.shares.shape[1]
    if is_sparse(source):
        entries, rows, edges = source.data, (tail + source.indices).astype(np.uint32), source.indptr
    else:
        entries, rows, edges = source.ravel("F"), np.zeros(0, np.uint32), len(X) * np.arange(source.shape[1] + 1)
    entries = entries.view()
    entries.setflags(write=False)  # as it is when it needs no copy, so that one compilation serves
    places = edges[X.columns].astype(np.uint64), edges[X.columns + 1].astype(np.uint64)
    floor = max(2.0 * problem.b0, RESOLUTION * float(y @ y))
    own = X.scale.copy(), X.shares.copy("C"), y, X.squared_norms(), y @ X
    return Columns(entries, rows, *places, *own, floor, local)


def new_residual(data: Columns) -> Array:
    """Return the residual of β = 0."""
    return np.append(data.y, np.zeros(data.shares.shape[1] + len(data.local.edges) - 1))


@inlined
def residual_of(data: Columns, members: Array, beta: Array, residual: Array) -> None:
    """Make it the residual of a β that is zero outside ``members``."""
    for i in range(len(residual)):
        residual[i] = data.y[i] if i < len(data.y) else 0.0
    for j in members:
        subtract(data, j, beta[j], residual)
    settle(data, residual)


@inlined
def settle(data: Columns, residual: Array) -> None:
    """Pass what has been subtracted on to the rows."""
    entries, rows, edges = data.local.entries, data.local.rows, data.local.edges
    tail = residual[len(data.y) + data.shares.shape[1] :]
    for c in range(len(tail)):
        step = tail[c]
        if step != 0:
            for i in range(edges[c], edges[c + 1]):
                residual[rows[i]] += step * entries[i]
            tail[c] = 0.0


@inlined
def gather(data: Columns, members: Array, residual: Array) -> None:
    """Make ready for ``against`` with these columns. With none, it puts the tail at rest again."""
    entries, rows, edges = data.local.entries, data.local.rows, data.local.edges
    tail = residual[len(data.y) + data.shares.shape[1] :]
    for c in range(len(tail)):
        tail[c] = 0.0
    for j in members[: len(members) if len(tail) else 0]:
        for i in range(data.start[j], data.stop[j]):
            residual[data.rows[i]] = 1.0
    for c in range(len(tail)):
        if tail[c]:
            total = 0.0
            for i in range(edges[c], edges[c + 1]):
                total += entries[i] * residual[rows[i]]
            tail[c] = total


@inlined
def against(data: Columns, j: int, residual: Array) -> float:
    """Return x'r."""
    total = 0.0
    if len(data.rows):
        for i in range(data.start[j], data.stop[j]):
            total += data.entries[i] * residual[data.rows[i]]
    else:
        total = dot(data.entries[data.start[j] : data.stop[j]], residual)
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
    """Return the inner product of two columns that are not composed."""
    total, i, j = 0.0, data.start[a], data.start[b]
    if len(data.rows):
        while i < data.stop[a] and j < data.stop[b]:
            first, second = data.rows[i], data.rows[j]
            total += data.entries[i] * data.entries[j] * (first == second)
            i, j = i + uint64(first <= second), j + uint64(second <= first)
    else:
        total = dot(data.entries[i : data.stop[a]], data.entries[j:])
    return total * data.scale[a] * data.scale[b] - dot(data.shares[a], data.shares[b])
