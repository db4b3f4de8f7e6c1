"""The compiled core of the p×p ridge. Matrices are column-major, passed as their row-major transposes."""

import math

import numpy as np

from bayeslasso.arrays import Array
from bayeslasso.compiled import inner, kernel
from bayeslasso.linalg.foreign import NO, UPPER, dpotrf, dtpqrt, dtrtri


@inner
def add_diagonal_by_qr(R: Array, w: Array, scratch: Array) -> None:
    """Overwrite the triangle R with U, where U'U = R'R + diag(w, 0). No digits are lost to squaring."""
    size, block, bottom = len(R), min(len(R), 8), scratch[0]
    for j in range(size):
        for i in range(j + 1):
            bottom[j, i] = 0.0
        if j < len(w):
            bottom[j, j] = math.sqrt(w[j])
    dtpqrt((size, size, size, block, R, size, bottom, size, scratch[1], block, scratch[2], 0))


@kernel
def invert(matrix: Array, by_qr: bool, U: Array, vectors: Array) -> tuple[float, float]:
    """Factorise gram + diag(w, 0) = U'U, from the triangular factor if ``by_qr``, and leave U⁻¹ in the zeroed U.

    ``vectors`` comes with w above two rows of zeros, and leaves with the leverages, m and the diagonal of C.
    Returns b and ln|C|.
    """
    w, size = vectors[0], len(U)
    for j in range(size):
        for i in range(j + 1):
            U[j, i] = matrix[j, i]
    if by_qr:
        add_diagonal_by_qr(U, w, np.empty((3, size, size)))
    else:
        for j in range(size - 1):
            U[j, j] += w[j]
        dpotrf((UPPER, size, U, size, 0))
    residual, log_det = U[-1, -1], 0.0
    dtrtri((UPPER, NO, size, U, size, 0))
    for j in range(size - 1):
        log_det += 2.0 * math.log(abs(U[j, j]))
        vectors[1, j] = -residual * U[-1, j]
        for i in range(j + 1):
            vectors[2, i] += U[j, i] ** 2
    for j in range(size - 1):
        w[j] = 1.0 - w[j] * vectors[2, j]
    return 0.5 * residual**2, log_det
