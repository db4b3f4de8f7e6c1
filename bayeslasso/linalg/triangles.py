"""In-place linear algebra for the kernels. Triangles are upper and row-major, in the leading block of a ``padded``.

Loops count from zero or in unsigned integers: a possibly negative index would stop them from vectorising.
"""

import math

import numpy as np
from numba import uint64

from bayeslasso.arrays import Array
from bayeslasso.compiled import inlined, inner
from bayeslasso.linalg.factor import add_diagonal_by_qr
from bayeslasso.linalg.simd import LANES, fma, last, less, load, store, summed, times


def aligned(rows: int, least: int) -> Array:
    """Return zeros in rows of at ``least`` this length.

    They start on a cache line and are an odd number of lines long, so that a column does not crowd one cache set.
    """
    width = (-(-least // LANES) | 1) * LANES
    buffer = np.zeros(rows * width + LANES)
    start = -buffer.ctypes.data // 8 % LANES
    return buffer[start : start + rows * width].reshape(rows, width)


def padded(size: int, matrix: Array | None = None) -> Array:
    """Return room for a size × size matrix, continued by the identity so that ``cholesky`` needs no edge cases."""
    room = aligned(-(-size // 4) * 4, size)
    for i in range(size, len(room)):
        room[i, i] = 1
    if matrix is not None:
        room[:size, :size] = matrix
    return room


@inlined
def row_dot(U: Array, i: int, first: int, x: Array) -> float:
    """Return Σ Uᵢⱼxⱼ from j = ``first`` to the end of x. A vector is taken as row 0."""
    count, end = len(x) - first, len(x) - LANES
    if count < LANES:
        row, total = U[i] if U.ndim == 2 else U, 0.0
        for j in range(uint64(first), uint64(len(x))):
            total = fma(row[j], x[j], total)
        return total
    lanes = last((count - 1) % LANES + 1, times(load(U, i, end), load(x, 0, end)))
    other = last(0, lanes)  # zeros
    for k in range(first, end, LANES):  # two sums in turn, so that neither waits for its own last term
        lanes, other = other, fma(load(U, i, k), load(x, 0, k), lanes)
    return summed(less(lanes, -1.0, other))


@inner
def dot(a: Array, b: Array) -> float:
    """Return Σ aᵢbᵢ over the length of ``a``."""
    return row_dot(b, 0, 0, a)


@inner
def copy(source: Array, target: Array) -> None:
    """Copy one C-contiguous array over another."""
    for i in range(source.size):
        target.flat[i] = source.flat[i]


@inner
def cholesky(A: Array, w: Array, U: Array) -> None:
    """Set U'U = A + diag(w, 0, …), where U may be A. If that is not positive definite, U gets NaN."""
    eliminate(A, w, U, len(U), len(U), 0)


@inner
def eliminate(A: Array, w: Array, U: Array, pivots: int, width: int, done: int) -> None:
    """Factorise so many rows, over ``width`` columns, and leave the Schur complement in the rest of U.

    The first rows may be ``done`` already, in a multiple of four.

    Four rows by eight columns stay in registers while the rows above are subtracted. At these sizes that is three to
    five times as fast as LAPACK. What lies below U's diagonal is meaningless.
    """
    end, count = (width + LANES - 1) // LANES * LANES, len(w)
    r0 = r1 = r2 = r3 = u01 = u02 = u03 = u12 = u13 = u23 = d0 = d1 = d2 = d3 = 0.0
    for i in range(done, len(U), 4):
        i0, i1, i2, i3, left = uint64(i), uint64(i + 1), uint64(i + 2), uint64(i + 3), pivots - i
        for j in range(i - i % LANES, end, LANES):
            a0, a1, a2, a3 = load(A, i0, j), load(A, i1, j), load(A, i2, j), load(A, i3, j)
            for k in range(min(i, pivots)):
                above = load(U, k, j)
                a0, a1 = less(a0, U[k, i0], above), less(a1, U[k, i1], above)
                a2, a3 = less(a2, U[k, i2], above), less(a3, U[k, i3], above)
            if j <= i and left > 0:  # the tile on the diagonal: factorise its 4 × 4 block, as far as it has pivots
                store(U, i0, j, a0), store(U, i1, j, a1), store(U, i2, j, a2), store(U, i3, j, a3)
                d0 = U[i0, i0] + (w[i0] if i < count else 0.0)
                r0 = 1.0 / math.sqrt(d0)
                u01, u02, u03 = U[i0, i1] * r0, U[i0, i2] * r0, U[i0, i3] * r0
                d1 = U[i1, i1] + (w[i1] if i + 1 < count else 0.0) - u01 * u01
                r1 = 1.0 / math.sqrt(d1) if left > 1 else 1.0
                u12, u13 = (U[i1, i2] - u01 * u02) * r1, (U[i1, i3] - u01 * u03) * r1
                u12, u13 = (u12, u13) if left > 1 else (0.0, 0.0)
                d2 = U[i2, i2] + (w[i2] if i + 2 < count else 0.0) - u02 * u02 - u12 * u12
                r2 = 1.0 / math.sqrt(d2) if left > 2 else 1.0
                u23 = (U[i2, i3] - u02 * u03 - u12 * u13) * r2 if left > 2 else 0.0
                d3 = U[i3, i3] + (w[i3] if i + 3 < count else 0.0) - u03 * u03 - u13 * u13 - u23 * u23
                r3 = 1.0 / math.sqrt(d3) if left > 3 else 1.0
            if left > 0:
                a0 = times(r0, a0)
                a1 = times(r1, less(a1, u01, a0))
                a2 = times(r2, less(less(a2, u02, a0), u12, a1))
                a3 = times(r3, less(less(less(a3, u03, a0), u13, a1), u23, a2))
            store(U, i0, j, a0), store(U, i1, j, a1), store(U, i2, j, a2), store(U, i3, j, a3)
        if left > 0:
            U[i0, i0], U[i1, i1], U[i2, i2], U[i3, i3] = d0 * r0, d1 * r1, d2 * r2, d3 * r3


@inner
def factor_triangle(transposed: Array, w: Array, U: Array, scratch: Array) -> None:
    """Set U'U = R'R + diag(w, 0) by QR, where ``transposed`` is R'."""
    top = scratch[3]
    copy(transposed, top)
    add_diagonal_by_qr(top, w, scratch)
    for i in range(len(top)):
        for j in range(uint64(i), uint64(len(top))):
            U[i, j] = top[j, i]


@inner
def back_substitute(U: Array, x: Array) -> None:
    """Overwrite x with U⁻¹x. Each row first takes all but the newest x, so that it need not wait for the last row."""
    newest = 0.0
    for i in range(len(x) - 1, -1, -1):
        row = uint64(i)
        newest = (x[row] - row_dot(U, i, i + 2, x) - U[row, uint64(i + 1)] * newest) / U[row, row]
        x[row] = newest


@inner
def forward_substitute(U: Array, x: Array) -> None:
    """Overwrite x with U⁻ᵀx."""
    for i in range(len(x)):
        x[i] = value = x[i] / U[i, i]
        for j in range(uint64(i + 1), uint64(len(x))):
            x[j] -= U[i, j] * value


@inner
def log_diagonal(U: Array, count: int) -> float:
    """Return Σ ln|Uᵢᵢ| over the first ``count`` rows, with few logarithms."""
    total, product = 0.0, 1.0
    for i in range(count):
        product *= abs(U[i, i])
        if not 1e-100 < product < 1e100:
            total, product = total + math.log(product), 1.0
    return total + math.log(product)
