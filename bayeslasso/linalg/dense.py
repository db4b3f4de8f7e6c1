"""Triangular factors and column norms, in NumPy and LAPACK alone."""

import math

import numpy as np
from scipy.linalg import blas, lapack

from bayeslasso.arrays import Array
from bayeslasso.linalg.implicit import Implicit, Matrix


def compress(rows: Array) -> Array:
    """Return rows with the same cross-products, and no more rows than columns."""
    return triangular_factor(rows) if rows.shape[0] >= rows.shape[1] else rows


def triangular_factor(rows: Array) -> Array:
    """Return the upper triangular R of rows = QR.

    The Cholesky factor of the cross-products is several times faster, but squares the condition number. It is kept
    only when that leaves at least eight digits.
    """
    height, width = rows.shape
    if height == 0:
        return rows
    if height > width:
        R, failed = lapack.dpotrf(blas.dsyrk(1.0, rows, trans=1), overwrite_a=True)
        if not failed and reciprocal_condition(R) > 1e-4:
            return np.asarray(R)
    packed = lapack.dgeqrt(min(16, height, width), rows)[0]
    return np.asfortranarray(np.triu(packed[:width]))


def reciprocal_condition(R: Array) -> float:
    """Estimate 1/condition of a square upper triangle, after scaling its columns to unit length."""
    norms = np.sqrt(squared_norms(R))
    return float(lapack.dtrcon(R / (norms + 1e-300))[0]) if math.isfinite(norms @ norms) else 0.0


def squared_norms(columns: Matrix) -> Array:
    """Return the sum of squares of each column."""
    if isinstance(columns, Implicit):
        return columns.squared_norms()
    if columns.size < 4096 or columns.flags.f_contiguous:
        return np.asarray(np.vecdot(columns.T, columns.T))
    return np.asarray(np.einsum("ij,ij->j", columns, columns))


def parallel_columns(X: Matrix) -> list[int]:
    """Return the positions of the columns that are a multiple of another. With under three rows, too many would be."""
    if len(X) < 3:
        return []
    # Parallel columns have the same shadow on any direction, so only neighbours in that order need comparing.
    norms = np.sqrt(squared_norms(X)) + 1e-300
    shadow = np.abs(np.sin(np.arange(1.0, len(X) + 1) ** 2) @ X) / norms
    order = shadow.argsort()[np.count_nonzero(shadow == 0) :]
    found: set[int] = set()
    for k in np.flatnonzero(shadow[order[1:]] - shadow[order[:-1]] < 1e-7):
        i, j = order[k], order[k + 1]
        if math.isclose(abs(X[:, i] @ X[:, j]), norms[i] * norms[j], rel_tol=1e-12):
            found.update((int(i), int(j)))
    return sorted(found)


def mean_eigenvalue(X: Array) -> float:
    """Return the mean of the eigenvalues of X'X that its shape allows to be non-zero, or 1 if there are none."""
    return float(squared_norms(X).sum()) / max(min(X.shape), 1) or 1.0
