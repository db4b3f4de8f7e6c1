"""A square root S of C = (X'X + W)⁻¹, for kernels: SS' = C. It takes a standard normal to the ridge's."""

import math
from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np
from numba import uint64

from bayeslasso.arrays import Array
from bayeslasso.compiled import by_class, inner
from bayeslasso.linalg.foreign import LOWER, NO, dsyrk
from bayeslasso.linalg.squares import Squares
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


class Root(Protocol):
    """One form of S, with room for its factors."""

    def factorise(self, w: Array) -> float:
        """Find S for these precisions, and return ln det S."""

    def colour(self, x: Array) -> None:
        """Overwrite x with Sx."""

    def colour_transposed(self, x: Array) -> None:
        """Overwrite x with S'x."""

    def whiten(self, x: Array) -> None:
        """Overwrite x with S⁻¹x."""


factorise, whiten = by_class(Root.factorise), by_class(Root.whiten)
colour, colour_transposed = by_class(Root.colour), by_class(Root.colour_transposed)


class Triangular(NamedTuple):
    """S = U⁻¹, where U'U = [X y]'[X y] + diag(w, 2b₀). So U's last column holds U·m and then √(2b).

    ``matrix`` is the padded Gram matrix of [X y], or, when ``qr`` scratch space is given, its transposed triangle.
    """

    matrix: Array
    qr: Array | None
    U: Array

    def factorise(self, w: Array) -> float:
        _factor(self.matrix, self.qr, w, self.U)
        return -log_diagonal(self.U, len(w))

    def colour(self, x: Array) -> None:
        back_substitute(self.U, x)

    def colour_transposed(self, x: Array) -> None:
        forward_substitute(self.U, x)

    def whiten(self, x: Array) -> None:
        for j in range(len(x)):
            x[j] = row_dot(self.U, j, j, x)


@inner
def _factor(matrix: Array, qr: Array | None, w: Array, U: Array) -> None:
    """Factorise by the method that ``qr`` selects. Only that method is compiled."""
    if qr is None:
        cholesky(matrix, w, U)
    if qr is not None:
        factor_triangle(matrix, w, U, qr)


class FewRows(NamedTuple):
    """With A = DX', D = diag(``sd``) and U'U = I + A'A, S = D(I − AU⁻¹(U' + I)⁻¹A'). ``V`` is U + I."""

    columns: Array
    U: Array
    V: Array
    A: Array
    sd: Array
    scratch: Array

    def factorise(self, w: Array) -> float:
        columns, U, V, A, sd, scratch = self
        rows, log_det = len(scratch), 0.0
        for j in range(len(w)):
            sd[j], column, scaled = 1.0 / math.sqrt(w[j]), columns[j], A[j]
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

    def colour(self, x: Array) -> None:
        _gather(self, x)
        forward_substitute(self.V, self.scratch)
        back_substitute(self.U, self.scratch)
        for j in range(len(x)):
            x[j] = self.sd[j] * (x[j] - dot(self.scratch, self.A[j]))

    def colour_transposed(self, x: Array) -> None:
        for j in range(len(x)):
            x[j] *= self.sd[j]
        _gather(self, x)
        forward_substitute(self.U, self.scratch)
        back_substitute(self.V, self.scratch)
        for j in range(len(x)):
            x[j] -= dot(self.scratch, self.A[j])

    def whiten(self, x: Array) -> None:
        """S⁻¹ is (I + A(U + I)⁻¹A')D⁻¹."""
        for j in range(len(x)):
            x[j] /= self.sd[j]
        _gather(self, x)
        back_substitute(self.V, self.scratch)
        for j in range(len(x)):
            x[j] += dot(self.scratch, self.A[j])


def roots_of(squares: Squares, *, by_qr: bool, few_rows: bool = False) -> Callable[[], Root]:
    """Return a function that makes room for a root. What they only read, the roots share."""
    size, rows = squares.size + 1, len(squares.rows)
    if few_rows:
        columns = squares.X.T.copy("C")
        return lambda: FewRows(columns, padded(rows), padded(rows), 0 * columns, np.zeros(size - 1), np.zeros(rows))
    matrix = squares.triangle.T.copy("C") if by_qr else padded(size, squares.gram.T)
    return lambda: Triangular(matrix, np.zeros((4, size, size)) if by_qr else None, padded(size))


@inner
def _gather(root: FewRows, x: Array) -> None:
    total = root.scratch
    for i in range(len(total)):
        total[i] = 0.0
    for j in range(len(x)):
        share, column = x[j], root.A[j]
        for i in range(len(total)):
            total[i] += share * column[i]
