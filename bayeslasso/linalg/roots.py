"""A square root S of C = (X'X + W)⁻¹, for kernels: SS' = C. It takes a standard normal to the ridge's."""

import math
from typing import NamedTuple

import numpy as np
from numba import uint64

from bayeslasso.arrays import Array
from bayeslasso.compiled import inner
from bayeslasso.linalg.lapack import LOWER, NO, dsyrk
from bayeslasso.linalg.triangles import (
    back_substitute,
    cholesky,
    dot,
    factor_triangle,
    forward_substitute,
    log_diagonal,
    padded,
    row_dot,
)


class Root(NamedTuple):
    """If A is empty, U'U = X'X + W and S = U⁻¹.

    With few rows, A = DX' with D = diag(``sd``), U'U = I + A'A, and S = D(I − AU⁻¹(U' + I)⁻¹A'). ``V`` is U + I.
    """

    U: Array
    V: Array
    A: Array
    sd: Array
    scratch: Array


def new_root(size: int, rows: int = 0) -> Root:
    """Return room for ``size`` coefficients, in the second form if their ``rows`` are given."""
    width = size if rows else 0
    return Root(padded(rows or size + 1), padded(rows), np.zeros((width, rows)), np.zeros(width), np.zeros(rows))


@inner
def factorise(matrix: Array, qr: Array, w: Array, root: Root) -> float:
    """Return ln det S. ``matrix`` is the padded Gram matrix of [X y], or X' if there are few rows.

    With room in ``qr``, it is the transposed triangular factor of [X y].
    """
    U, V, A, sd, scratch = root.U, root.V, root.A, root.sd, root.scratch
    if len(A) == 0:
        if len(qr):
            factor_triangle(matrix, w, U, qr)
        else:
            cholesky(matrix, w, U)
        return -log_diagonal(U, len(w))
    rows, log_det = len(scratch), 0.0
    for j in range(len(w)):
        sd[j], column, scaled = 1.0 / math.sqrt(w[j]), matrix[j], A[j]
        log_det += math.log(sd[j])
        for i in range(rows):
            scaled[i] = sd[j] * column[i]
    for i in range(len(V)):
        for k in range(V.shape[1]):
            V[i, k] = i == k
    dsyrk((LOWER, NO, rows, len(w), 1.0, A, rows, 1.0, V, V.shape[1]))
    cholesky(V, w[:0], U)
    for i in range(rows):
        for k in range(uint64(i), uint64(rows + 1 if rows < V.shape[1] else rows)):
            V[i, k] = U[i, k]
        V[i, i] += 1.0
    return log_det - log_diagonal(U, rows)


@inner
def colour(root: Root, x: Array) -> None:
    """Overwrite x with Sx."""
    if len(root.A) == 0:
        back_substitute(root.U, x)
        return
    _gather(root, x)
    forward_substitute(root.V, root.scratch)
    back_substitute(root.U, root.scratch)
    for j in range(len(x)):
        x[j] = root.sd[j] * (x[j] - dot(root.scratch, root.A[j]))


@inner
def colour_transposed(root: Root, x: Array) -> None:
    """Overwrite x with S'x."""
    if len(root.A) == 0:
        forward_substitute(root.U, x)
        return
    for j in range(len(x)):
        x[j] *= root.sd[j]
    _gather(root, x)
    forward_substitute(root.U, root.scratch)
    back_substitute(root.V, root.scratch)
    for j in range(len(x)):
        x[j] -= dot(root.scratch, root.A[j])


@inner
def whiten(root: Root, x: Array) -> None:
    """Overwrite x with S⁻¹x, which with few rows is (I + A(U + I)⁻¹A')D⁻¹x."""
    if len(root.A) == 0:
        for j in range(len(x)):
            x[j] = row_dot(root.U, j, j, x)
        return
    for j in range(len(x)):
        x[j] /= root.sd[j]
    _gather(root, x)
    back_substitute(root.V, root.scratch)
    for j in range(len(x)):
        x[j] += dot(root.scratch, root.A[j])


@inner
def _gather(root: Root, x: Array) -> None:
    total = root.scratch
    for i in range(len(total)):
        total[i] = 0.0
    for j in range(len(x)):
        share, column = x[j], root.A[j]
        for i in range(len(total)):
            total[i] += share * column[i]
