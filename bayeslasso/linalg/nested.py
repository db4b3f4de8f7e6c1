"""Schur complements, one inside another: the cross-products of some columns and y, with the others eliminated.

A level is a square over its ``columns`` and then y. Its leading columns are eliminated, with their prior precisions,
and the next level is made from what trails them.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import uint64

from bayeslasso.arrays import Array
from bayeslasso.compiled import inner, viewing
from bayeslasso.linalg.simd import LANES
from bayeslasso.linalg.triangles import eliminate, log_diagonal, row_dot


class Nest(NamedTuple):
    """A row of ``levels`` has where a level starts in ``cells``, and its numbers of leading and of all columns.

    ``change`` is zero for each of the problem's columns, but during ``follow``. The rest is scratch.
    """

    cells: Array
    levels: Array
    columns: Array
    change: Array
    places: Array
    reals: Array
    sums: Array


def new_nest(sizes: list[int], count: int, rows: int | None = None) -> Nest:
    """Return room for levels of at most these sizes, among ``count`` columns. One alone may need only some ``rows``."""
    cells = np.zeros(sum(((size if rows is None else rows) + 4) * (size + 2 * LANES) for size in sizes) + LANES)
    levels, columns = np.zeros((len(sizes) + 1, 3), dtype=int), np.zeros((len(sizes), max(sizes)), dtype=int)
    scratch = np.zeros(max(sizes) + 1, dtype=np.uint64), *np.zeros((2, max(sizes) + 1))
    return Nest(cells[-cells.ctypes.data // 8 % LANES :], levels, columns, np.zeros(count), *scratch)


@viewing
def lay_out(nest: Nest, level: int, lead: int, size: int, rows: int) -> Array:
    """Make a level of so many columns, and return the first ``rows`` of its square. See ``padded``."""
    start, height, width = nest.levels[level, 0], (rows + 3) // 4 * 4, ((size + LANES) // LANES | 1) * LANES
    nest.levels[level, 1], nest.levels[level, 2], nest.levels[level + 1, 0] = lead, size, start + height * width
    return nest.cells[start : start + height * width].reshape((height, width))


@viewing
def _square(nest: Nest, level: int) -> tuple[Array, int, int]:
    start, lead, size = nest.levels[level, 0], nest.levels[level, 1], nest.levels[level, 2]
    width = ((size + LANES) // LANES | 1) * LANES
    return nest.cells[start : start + (size + 4) // 4 * 4 * width].reshape(((size + 4) // 4 * 4, width)), lead, size


@viewing
def trailing(nest: Nest, level: int) -> tuple[Array, float]:
    """Return the columns that a level has not eliminated, and what is left of y'y."""
    U, lead, size = _square(nest, level)
    return nest.columns[level, lead:size], U[size, size]


@inner
def narrow(nest: Nest, level: int, start: int, stop: int, active: Array, w: Array) -> None:
    """Make a level that keeps these of the last one's trailing columns, and eliminates the active ones of the rest."""
    (A, first, last), columns, places, lead = _square(nest, level - 1), nest.columns[level], nest.places, 0
    for t in range(first, last):
        j = nest.columns[level - 1, t]
        if active[j] and not first + start <= t < first + stop:
            places[lead], columns[lead], nest.reals[lead], lead = t, j, w[j], lead + 1
    size = lead + stop - start
    for i in range(lead, size):
        places[i], columns[i] = first + start + i - lead, nest.columns[level - 1, first + start + i - lead]
    U, places[size] = lay_out(nest, level, lead, size, size + 1), last
    for i in range(size + 1):
        row, source, place = U[i], A[places[i]], places[i]
        for k in range(uint64(i), uint64(lead)):
            row[k] = source[places[k]]
        if place > places[lead] and i < lead:  # only the upper triangle is held
            for k in range(uint64(lead), uint64(size)):
                row[k] = A[places[k], place]
        else:
            kept = source[first + start :]
            for k in range(uint64(max(i, lead)), uint64(size)):
                row[k] = kept[k - uint64(lead)]
        row[size] = source[last]
    eliminate(U, nest.reals[:lead], U, lead, size + 1, 0)


@inner
def evidence(nest: Nest, level: int, w: Array, r: float, a: float) -> float:
    """Return the log Bayes factor for a level's trailing columns, as ``active.gain`` does for one.

    The next level becomes their factor U, with z beside it.
    """
    (A, lead, _), size, explained, total, product = _square(nest, level), len(w), 0.0, 0.0, 1.0
    U = lay_out(nest, level + 1, size, size, size + 1)
    for i in range(size):
        row, source = U[i], A[lead + i, lead:]
        for k in range(uint64(i), uint64(size + 1)):
            row[k] = source[k]
    eliminate(U[: (size + 3) // 4 * 4], w, U[: (size + 3) // 4 * 4], size, size + 1, 0)
    for i in range(size):
        explained, product = explained + U[i, size] ** 2, product * w[i]
        if not 1e-100 < product < 1e100:
            total, product = total + math.log(product), 1.0
    half_log_det = log_diagonal(U, size) - 0.5 * (total + math.log(product))
    return -half_log_det - a * math.log1p(-min(explained / r, 1.0 - 1e-15))


@inner
def whiten(nest: Nest, level: int, beta: Array, white: Array) -> None:
    """Set ``white`` to Uβ − z, for the columns of the last ``evidence``."""
    (U, size, _), columns = _square(nest, level + 1), trailing(nest, level)[0]
    for i in range(size):
        white[i] = beta[columns[i]]
    for i in range(size):
        white[i] = row_dot(U, i, i, white) - U[i, size]


@inner
def unwhiten(nest: Nest, level: int, white: Array) -> None:
    """Overwrite it with β again."""
    U, size, _ = _square(nest, level + 1)
    for i in range(size - 1, -1, -1):
        white[i] = (white[i] + U[i, size] - row_dot(U, i, i + 1, white)) / U[i, i]


@inner
def follow(nest: Nest, level: int) -> None:
    """Given the ``change`` in a level's trailing columns, add that in the others' conditional mean."""
    for own in range(level, -1, -1):
        (U, lead, size), columns = _square(nest, own), nest.columns[own]
        x = nest.reals[:size]
        for i in range(lead, size):
            x[i] = nest.change[columns[i]]
        for i in range(lead - 1, -1, -1):
            nest.change[columns[i]] = x[i] = -row_dot(U, i, i + 1, x) / U[i, i]
