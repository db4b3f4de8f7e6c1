"""A least-squares problem, and the square forms of it that solvers ask for."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bayeslasso.arrays import Array, Record, is_sparse
from bayeslasso.linalg.dense import reciprocal_condition, triangular_factor
from bayeslasso.linalg.implicit import Implicit, Matrix
from bayeslasso.resources import blocks, require_memory


@dataclass(frozen=True, eq=False)
class Squares(Record):
    """2b₀ + ‖y − Xβ‖², where ``rows`` = [X y] has no more rows than columns, and is upper triangular if square."""

    rows: Matrix
    b0: float

    @property
    def X(self) -> Matrix:
        """The reduced design."""
        return self.rows[:, :-1]

    @property
    def y(self) -> Array:
        """The reduced response."""
        return self.rows[:, -1]

    @property
    def size(self) -> int:
        """The number of coefficients."""
        return int(self.rows.shape[1] - 1)

    @property
    def wide(self) -> bool:
        """Whether there are at least as many coefficients as rows."""
        return bool(self.rows.shape[0] <= self.size)

    def residual_squares(self, beta: Matrix) -> Array:
        """Return ‖y − Xβ‖² for draws along the leading axes, or in the rows of a sparse matrix."""
        if not is_sparse(beta):
            return np.asarray(np.square(self.y - beta @ self.X.T).sum(axis=-1))
        used, y, parts = np.unique(beta.indices), self.y[:, None], []
        X, beta = Implicit.of(self.rows).compact(used), beta[:, used]
        for draws in blocks(beta.shape[0], len(y) + len(used)):
            parts.append(np.square(y - X @ beta[draws].toarray().T).sum(axis=0))
        return np.concatenate(parts)

    @cached_property
    def triangle(self) -> Array:
        """The square upper triangle R with R'R = ``gram``."""
        if not self.wide and self.b0 == 0:
            return self.rows
        self._require_square()
        R = np.zeros((self.size + 1, self.size + 1), order="F")
        R[: len(self.rows)] = triangular_factor(self.rows) if self.wide else self.rows
        R[-1, -1] = math.hypot(R[-1, -1], math.sqrt(2 * self.b0))
        R.setflags(write=False)
        return R

    @cached_property
    def gram(self) -> Array:
        """[X y]'[X y], with 2·b0 added to y'y, since the two always appear together."""
        self._require_square()
        gram = (self.rows.T @ self.rows).T
        gram[-1, -1] += 2 * self.b0
        gram.setflags(write=False)
        return gram

    @cached_property
    def needs_qr(self) -> bool:
        """Whether ``gram`` would lose too many digits, to collinear columns or to a nearly exact fit."""
        if self.wide or isinstance(self.rows, Implicit):
            return True
        return bool(self.y[-1] ** 2 < 1e-4 * (self.y @ self.y)) or reciprocal_condition(self.rows) < 1e-5

    def _require_square(self) -> None:
        what = f"A {self.size:,} × {self.size:,} matrix and its factors"
        dual = ', or Gibbs with scan="auto"' * (self.size > 2 * len(self.rows))  # which then works on the rows
        require_memory(4.0 * self.size**2, what, f"Use fewer columns{dual}.")
