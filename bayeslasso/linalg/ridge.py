"""The Gaussian linear algebra of a problem at fixed prior precisions w: C = (X'X + diag w)⁻¹ and m = CX'y."""

from abc import ABC, abstractmethod

import numpy as np
from scipy.linalg import blas, lapack

from bayeslasso.arrays import Array
from bayeslasso.linalg.dense import squared_norms, triangular_factor
from bayeslasso.linalg.factor import invert
from bayeslasso.linalg.squares import Squares


class Ridge(ABC):
    """One factorisation, and what follows from it."""

    mean: Array
    variance: Array
    """The diagonal of C."""
    leverage: Array
    """1 − wⱼCⱼⱼ: the share of each coefficient that the data determine."""
    rate: float
    """b0 + (‖y − Xm‖² + m'Wm)/2."""
    log_det: float
    """ln|C|."""

    @abstractmethod
    def solve(self, vector: Array) -> Array:
        """Return C @ vector."""

    @abstractmethod
    def quadratic(self, rows: Array) -> Array:
        """Return x'Cx for each row x."""

    @abstractmethod
    def draw(self, count: int, rng: np.random.Generator) -> Array:
        """Return ``count`` rows drawn from N(0, C)."""


def ridge(problem: Squares, w: Array) -> Ridge:
    """Factorise in the smaller dimension."""
    return _Dual(problem, w) if problem.wide else _Primal(problem, w)


def ridge_flops(problem: Squares) -> float:
    """Return roughly what one call of ``ridge`` costs."""
    return 2.0 * len(problem.rows) ** 2 * problem.size if problem.wide else problem.size**3 / 1.5


class _Primal(Ridge):
    """Factorise [X y]'[X y] + diag(w, 0) = U'U. The inverse of U holds a root of C, then m, then the residual."""

    def __init__(self, problem: Squares, w: Array) -> None:
        size = len(w)
        inverse, vectors = np.zeros((size + 1, size + 1)), np.zeros((3, size))
        vectors[0] = w
        matrix = problem.triangle if problem.needs_qr else problem.gram
        self.rate, self.log_det = invert(matrix.T, problem.needs_qr, inverse, vectors)
        self.leverage, self.mean, self.variance = vectors
        self._root = inverse.T[:-1, :-1]

    def solve(self, vector: Array) -> Array:
        return np.asarray(self._root @ (vector @ self._root))

    def quadratic(self, rows: Array) -> Array:
        return squared_norms((rows @ self._root).T)

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        return np.asarray(rng.standard_normal((count, len(self.mean))) @ self._root.T)


class _Dual(Ridge):
    """With D = W^(−½) and I + XD²X' = U'U, put B = U⁻ᵀXD. Then C = D(I − B'B)D, and nothing is p×p."""

    def __init__(self, problem: Squares, w: Array) -> None:
        self._sd = w**-0.5
        B = problem.X * self._sd
        K = blas.dsyrk(1.0, B)
        K[np.diag_indices_from(K)] += 1
        diagonal = K.diagonal().copy()
        U, failed = lapack.dpotrf(K, overwrite_a=True)
        if failed or (U.diagonal() ** 2 < 1e-8 * diagonal).any():
            U = triangular_factor(np.vstack([B.T, np.eye(len(B))]))
        self._inverse = lapack.dtrtri(U)[0]
        self._B = blas.dtrmm(1.0, self._inverse, B, trans_a=True, overwrite_b=True)
        z = problem.y @ self._inverse
        self.rate = problem.b0 + 0.5 * float(z @ z)
        self.log_det = -float(np.log(w).sum() + np.log(np.square(U.diagonal())).sum())
        self.mean = (z @ self._B) * self._sd
        self.leverage = squared_norms(self._B)
        self.variance = (1 - self.leverage) / w
        if (pinned := np.flatnonzero(self.leverage > 1 - 1e-6)).size:
            units = np.zeros((len(pinned), len(w)))
            units[np.arange(len(pinned)), pinned] = 1
            self.variance[pinned] = self.quadratic(units)

    def solve(self, vector: Array) -> Array:
        scaled = vector * self._sd
        return np.asarray((scaled - (self._B @ scaled) @ self._B) * self._sd)

    def quadratic(self, rows: Array) -> Array:
        # I − B'B = (I − B'B)² + B'U⁻ᵀU⁻¹B. As sums of squares, variances stay positive where the data pin them.
        scaled = rows * self._sd
        seen = scaled @ self._B.T
        scaled -= seen @ self._B
        return squared_norms(scaled.T) + squared_norms(self._inverse @ seen.T)

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        # Bhattacharya, Chakraborty and Mallick (2016): draw from the prior, then correct by the data.
        prior = rng.standard_normal((count, len(self.mean)))
        noise = rng.standard_normal((count, len(self._B)))
        prior -= (prior @ self._B.T + noise @ self._inverse) @ self._B
        prior *= self._sd
        return prior
