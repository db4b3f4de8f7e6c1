"""Random effects integrated out of a Gaussian likelihood, at fixed covariances, in time linear in the levels.

Write u = Lv, so that v is N(0, I/φ), and W = √ω ZL. For any columns M, let B = (W'W + I)⁻¹W'M. Then a model in the
columns [M − WB; −B], which have one more row for each effect, is the model in M with v integrated out. What is left of
v is δ, its distance from its conditional mean. That is a change of variables whatever B is, so no error in B biases.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from bayeslasso.arrays import Array
from bayeslasso.linalg.implicit import Matrix
from bayeslasso.model.likelihood import Likelihood
from bayeslasso.resources import require_memory

_TOLERANCE, _MOST_STEPS = 1e-9, 500


class Collapsed:
    """``rows`` are such columns for X and the target, and ``F`` for the flat-prior ones. ``roots`` has each L."""

    def __init__(self, rows: Likelihood, whitened: Callable[[Matrix], Matrix], target: Array, theta: Array) -> None:
        self.groups, self.roots = rows.groups, rows.groups.roots(theta)
        cells = (len(target) + self.groups.effects) * (rows.X.shape[1] + 1 + rows.F.shape[1])
        require_memory(6.0 * cells, "The columns, with a row for each random effect,", "Use fewer columns or knots.")
        self._colour = self.groups.repeated(self.roots)
        self.W = whitened(rows.Z @ self._colour).tocsr()
        columns = whitened(np.column_stack([rows.X, target - rows.offset, rows.F]))
        B = self._solve(self.W.T @ columns)
        columns = np.vstack([columns - self.W @ B, -B])
        self._slopes = np.hsplit(B, [size := rows.X.shape[1], size + 1])
        self.rows, self.F = np.asfortranarray(columns[:, : size + 1]), columns[:, size + 1 :].copy()

    def effects(self, beta: Matrix, alpha: Array, delta: Array) -> Array:
        """Return u, for draws in the rows of these."""
        return np.asarray((self._colour @ (self._mean(beta, alpha) + delta).T).T)

    def delta(self, beta: Array, alpha: Array, effects: Array) -> Array:
        """Return δ for one draw."""
        whiten = self.groups.repeated([np.linalg.inv(own) for own in self.roots])
        return np.asarray(whiten @ effects - self._mean(beta, alpha))

    @cached_property
    def products(self) -> Matrix:
        """W'W."""
        return (self.W.T @ self.W).tocsr()

    @cached_property
    def squares(self) -> list[Array]:
        """Its diagonal blocks: for each grouping, a square for each level."""
        found, start = [], 0
        for levels, width in ((own.levels, own.width) for own in self.groups):
            cells = start + np.arange(levels * width).reshape(levels, width, 1) + np.zeros(width, dtype=int)
            found.append(self.products[cells.ravel(), cells.mT.ravel()].reshape(cells.shape))
            start += levels * width
        return found

    def _mean(self, beta: Matrix, alpha: Array) -> Array:
        of_beta, of_target, of_alpha = self._slopes
        return np.asarray(of_target[:, 0] - beta @ of_beta.T - alpha @ of_alpha.T)

    def _solve(self, right: Array) -> Array:
        """By conjugate gradients, with each level solved by itself in between. One grouping needs one step."""
        from scipy.sparse import linalg

        inverses = [np.linalg.inv(own + np.eye(own.shape[-1])) for own in self.squares]
        edges, unit = np.cumsum([own[..., 0].size for own in inverses]), np.abs(right).max(axis=0) + 1e-300

        def times(x: Array) -> Array:
            return np.asarray(x + (self.products @ x.reshape(right.shape)).ravel())

        def by_level(x: Array) -> Array:
            parts = zip(inverses, np.split(x.reshape(right.shape), edges), strict=False)
            return np.concatenate([(own @ part.reshape(*own.shape[:2], -1)).ravel() for own, part in parts])

        A, M = (linalg.LinearOperator((right.size, right.size), own, dtype=float) for own in (times, by_level))
        found = linalg.cg(A, (right / unit).ravel(), rtol=_TOLERANCE, maxiter=_MOST_STEPS, M=M)[0]
        return np.asarray(found.reshape(right.shape) * unit)
