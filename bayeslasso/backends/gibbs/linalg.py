"""In-place linear algebra for the kernels. Triangles are upper and row-major, which LAPACK sees as lower.

Loops count from zero or in unsigned integers: a possibly negative index would stop them from vectorising.
"""

import math

from numba import uint64

from bayeslasso.arrays import Array
from bayeslasso.backends.gibbs.lapack import LOWER, dpotrf, dtpqrt
from bayeslasso.compiled import inner

QR_BLOCK = 8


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
def cholesky(U: Array) -> bool:
    """Overwrite the upper triangle with its Cholesky factor, and say whether it was positive definite."""
    size = len(U)
    return bool(dpotrf((LOWER, size, U, size, 0)) == 0)


@inner
def factor_gram(gram: Array, w: Array, U: Array) -> None:
    """Set U'U = gram + diag(w, 0)."""
    copy(gram, U)
    for j in range(len(w)):
        U[j, j] += w[j]
    if not cholesky(U):
        U[-1, -1] = math.nan


@inner
def factor_triangle(transposed: Array, w: Array, U: Array, scratch: Array) -> None:
    """Set U'U = R'R + diag(w, 0) by QR, where ``transposed`` is R', so that no digits are lost to squaring."""
    size = len(U)
    top, bottom, reflectors, work = scratch[0], scratch[1], scratch[2], scratch[3]
    copy(transposed, top)
    for j in range(size):
        for i in range(j + 1):
            bottom[j, i] = 0.0
        if j < len(w):
            bottom[j, j] = math.sqrt(w[j])
    block = min(QR_BLOCK, size)
    dtpqrt((size, size, size, block, top, size, bottom, size, reflectors, block, work, 0))
    for i in range(size):
        for j in range(uint64(i), uint64(size)):
            U[i, j] = top[j, i]


@inner
def back_substitute(U: Array, x: Array) -> None:
    """Overwrite x with U⁻¹x, using the leading block of U."""
    size = len(x)
    for i in range(size - 1, -1, -1):
        total = x[i]
        for j in range(uint64(i + 1), uint64(size)):
            total -= U[i, j] * x[j]
        x[i] = total / U[i, i]


@inner
def forward_substitute(U: Array, x: Array) -> None:
    """Overwrite x with U⁻ᵀx."""
    size = len(x)
    for i in range(size):
        x[i] = value = x[i] / U[i, i]
        for j in range(uint64(i + 1), uint64(size)):
            x[j] -= U[i, j] * value


@inner
def log_diagonal(U: Array, count: int) -> float:
    """Return Σ ln|Uᵢᵢ| over the first ``count`` rows."""
    total = 0.0
    for i in range(count):
        total += math.log(abs(U[i, i]))
    return total
