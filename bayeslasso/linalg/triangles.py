"""In-place linear algebra for the kernels. Triangles are upper and row-major, in the leading block of a ``padded``.

Loops count from zero or in unsigned integers: a possibly negative index would stop them from vectorising.
"""

import math

import numpy as np
from numba import uint64

from bayeslasso.arrays import Array
from bayeslasso.compiled import inner
from bayeslasso.linalg.factor import add_diagonal_by_qr
from bayeslasso.linalg.simd import LANES, less, load, store, times


def padded(size: int, matrix: Array | None = None) -> Array:
    """Return room for a size × size matrix, continued by the identity so that ``cholesky`` needs no edge cases.

    Rows start on a cache line and are an odd number of lines long, so that a column does not crowd one cache set.
    """
    rows, width = -(-size // 4) * 4, (-(-size // LANES) | 1) * LANES
    buffer = np.zeros(rows * width + LANES)
    start = -buffer.ctypes.data // 8 % LANES
    room = buffer[start : start + rows * width].reshape(rows, width)
    room[range(size, rows), range(size, rows)] = 1
    if matrix is not None:
        room[:size, :size] = matrix
    return room


@inner
def dot(a: Array, b: Array) -> float:
    """Return Σ aᵢbᵢ over the length of ``a``."""
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


@inner
def copy(source: Array, target: Array) -> None:
    """Copy one C-contiguous array over another."""
    for i in range(source.size):
        target.flat[i] = source.flat[i]


@inner
def cholesky(A: Array, w: Array, U: Array) -> None:
    """Set U'U = A + diag(w, 0, …), where U may be A. If that is not positive definite, U gets NaN.

    Four rows by eight columns stay in registers while the rows above are subtracted. At these sizes that is three to
    five times as fast as LAPACK. What lies below U's diagonal is meaningless.
    """
    end, count = (len(U) + LANES - 1) // LANES * LANES, len(w)
    r0 = r1 = r2 = r3 = u01 = u02 = u03 = u12 = u13 = u23 = d0 = d1 = d2 = d3 = 0.0
    for i in range(0, len(U), 4):
        i0, i1, i2, i3 = uint64(i), uint64(i + 1), uint64(i + 2), uint64(i + 3)
        for j in range(i - i % LANES, end, LANES):
            a0, a1, a2, a3 = load(A, i0, j), load(A, i1, j), load(A, i2, j), load(A, i3, j)
            for k in range(i):
                above = load(U, k, j)
                a0, a1 = less(a0, U[k, i0], above), less(a1, U[k, i1], above)
                a2, a3 = less(a2, U[k, i2], above), less(a3, U[k, i3], above)
            if j <= i:  # the tile on the diagonal: factorise its 4 × 4 block
                store(U, i0, j, a0), store(U, i1, j, a1), store(U, i2, j, a2), store(U, i3, j, a3)
                d0 = U[i0, i0] + (w[i0] if i < count else 0.0)
                r0 = 1.0 / math.sqrt(d0)
                u01, u02, u03 = U[i0, i1] * r0, U[i0, i2] * r0, U[i0, i3] * r0
                d1 = U[i1, i1] + (w[i1] if i + 1 < count else 0.0) - u01 * u01
                r1 = 1.0 / math.sqrt(d1)
                u12, u13 = (U[i1, i2] - u01 * u02) * r1, (U[i1, i3] - u01 * u03) * r1
                d2 = U[i2, i2] + (w[i2] if i + 2 < count else 0.0) - u02 * u02 - u12 * u12
                r2 = 1.0 / math.sqrt(d2)
                u23 = (U[i2, i3] - u02 * u03 - u12 * u13) * r2
                d3 = U[i3, i3] + (w[i3] if i + 3 < count else 0.0) - u03 * u03 - u13 * u13 - u23 * u23
                r3 = 1.0 / math.sqrt(d3)
            a0 = times(r0, a0)
            a1 = times(r1, less(a1, u01, a0))
            a2 = times(r2, less(less(a2, u02, a0), u12, a1))
            a3 = times(r3, less(less(less(a3, u03, a0), u13, a1), u23, a2))
            store(U, i0, j, a0), store(U, i1, j, a1), store(U, i2, j, a2), store(U, i3, j, a3)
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
def row_dot(U: Array, i: int, first: int, x: Array) -> float:
    """Return Σ Uᵢⱼxⱼ from j = ``first`` to the end of x."""
    total = 0.0
    for j in range(uint64(first), uint64(len(x))):
        total += U[uint64(i), j] * x[j]
    return total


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
    """Return Σ ln|Uᵢᵢ| over the first ``count`` rows."""
    total = 0.0
    for i in range(count):
        total += math.log(abs(U[i, i]))
    return total
