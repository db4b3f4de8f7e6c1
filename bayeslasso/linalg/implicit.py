"""A centred and scaled matrix that is never formed, so that a sparse one stays sparse and a large one is not copied."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self, TypeAlias

import numpy as np

from bayeslasso.arrays import Array, Record, is_sparse, written_out
from bayeslasso.linalg.composed import Composed
from bayeslasso.resources import blocks, require_memory

Matrix: TypeAlias = Any
"""An array, one of SciPy's sparse ones, a ``Composed`` or an ``Implicit``. All have a shape, columns and products."""

_LEAST_LEFT = 1e-4  # of a column's squared norm, after the projection


@dataclass(frozen=True, eq=False)
class Implicit(Record):
    """M = source[:, columns] · diag(scale) − basis · shares', where the basis is orthonormal, and basis'M = 0."""

    source: Matrix
    columns: Array
    scale: Array
    basis: Array
    shares: Array

    __array_ufunc__ = None  # so that NumPy leaves array @ M to this class

    @classmethod
    def of(cls, source: Matrix) -> Self:
        """Return a column-major or compressed-column matrix as it is."""
        if isinstance(source, cls):
            return source
        height, width = source.shape
        return cls(source, np.arange(width), np.ones(width), np.zeros((height, 0)), np.zeros((width, 0)))

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of rows and columns."""
        return len(self.basis), len(self.columns)

    @property
    def size(self) -> int:
        """How many numbers are held."""
        return int(self.source.size)

    def __len__(self) -> int:
        return len(self.basis)

    def __getitem__(self, key: tuple[slice, int | slice | Array]) -> Matrix:
        """Return M[:, which]. A single column is written out."""
        if isinstance(which := key[1], int | np.integer):
            return self[:, np.array([which])].toarray()[:, 0]
        return replace(self, columns=self.columns[which], scale=self.scale[which], shares=self.shares[which])

    def __matmul__(self, right: Array) -> Array:
        spread = np.zeros((self.source.shape[1], *right.shape[1:]))
        spread[self.columns] = (right.T * self.scale).T
        return np.asarray(self.source @ spread - self.basis @ (self.shares.T @ right))

    def __rmatmul__(self, left: Array) -> Array:
        return np.asarray((left @ self.source)[..., self.columns] * self.scale - left @ self.basis @ self.shares.T)

    def compact(self, which: Array) -> Self:
        """Return M[:, which] with a source of its own, so that its products cost nothing for the other columns."""
        part = self[:, which]
        return replace(
            self,
            source=self.source[:, part.columns],
            columns=np.arange(len(which)),
            scale=part.scale,
            shares=part.shares,
        )

    def times(self, factors: Array) -> Self:
        """Return M · diag(factors)."""
        return replace(self, scale=self.scale * factors, shares=self.shares * factors[:, None])

    def without(self, basis: Array) -> Self:
        """Project out more orthonormal directions, which are orthogonal to those that are out already."""
        return replace(self, basis=np.hstack([self.basis, basis]), shares=np.hstack([self.shares, (basis.T @ self).T]))

    def settled(self, *, last: bool = False) -> Self:
        """Return M with a source of its own for each column that would lose digits to the projection.

        The ``last``, which is y, as a rule needs none, since it is written out before use.
        """
        if not (far := np.flatnonzero(self._norms[1][: None if last else -1])).size:
            return self
        added, width = self[:, far].toarray(), self.source.shape[1]
        source = side_by_side([self.source, added])
        columns, scale, shares = self.columns.copy(), self.scale.copy(), self.shares.copy()
        columns[far], scale[far], shares[far] = width + np.arange(len(far)), 1, 0
        return replace(self, source=source, columns=columns, scale=scale, shares=shares)

    def squared_norms(self) -> Array:
        """Return the sum of squares of each column."""
        squares, far = self._norms[0].copy(), np.flatnonzero(self._norms[1])
        for part in blocks(len(far), len(self)):
            squares[far[part]] = np.square(self[:, far[part]].toarray()).sum(axis=0)
        return squares

    def gram(self) -> Array:
        """Return M'M."""
        if is_sparse(self.source):
            from bayeslasso.linalg.products import sparse_gram

            held = self.source[:, self.columns].tocsr()
            gram = sparse_gram(held.data * self.scale[held.indices], held.indices, held.indptr, len(self.columns))
        elif isinstance(self.source, Composed):
            gram = Composed(self.source.local, (self.source.expansion[:, self.columns] * self.scale).tocsc()).gram()
        else:
            held = self.toarray()
            return np.ascontiguousarray(held.T @ held)
        for rows in blocks(len(gram) * bool(self.shares.size), len(gram)):
            gram[rows] -= self.shares[rows] @ self.shares.T
        return gram

    def toarray(self) -> Array:
        """Return M itself."""
        require_memory(3.0 * len(self) * len(self.columns), "The columns, written out", "Use fewer of them.")
        held = np.multiply(written_out(self.source[:, self.columns]), self.scale, order="F")
        return np.subtract(held, (self.shares @ self.basis.T).T, out=held) if self.shares.size else held

    @cached_property
    def _norms(self) -> tuple[Array, Array]:
        """The squared norms by subtraction, and whether that has cost too many of their digits."""
        raw = weighted_squares(self.source)[self.columns] * self.scale**2
        squares = raw - np.square(self.shares).sum(axis=1)
        return squares, squares < _LEAST_LEFT * raw


def weighted(matrix: Matrix, root: Array, links: Array | None = None) -> Matrix:
    """Return it with each row multiplied by a number. ``links`` then take row i to (rᵢ − link rᵢ₋₁)/√(1 − link²)."""
    if isinstance(matrix, Composed):
        return Composed(weighted(matrix.local, root, links), matrix.expansion)
    if links is not None:
        from scipy.sparse import diags_array

        scale = (1 - links**2) ** -0.5
        found = diags_array([root * scale, -root[:-1] * (links * scale)[1:]], offsets=[0, -1]) @ matrix
        return found.tocsc().sorted_indices() if is_sparse(found) else np.asfortranarray(found)
    return (
        matrix.multiply(root[:, None]).tocsc() if is_sparse(matrix) else np.multiply(matrix, root[:, None], order="F")
    )


def weighted_squares(matrix: Matrix, weight: Array | None = None) -> Array:
    """Return the sum of squares of each column, in which each row may have a weight."""
    if isinstance(matrix, np.ndarray):
        return np.vecdot(matrix.T, matrix.T) if weight is None else np.einsum("i,ij,ij->j", weight, matrix, matrix)
    matrix = matrix if weight is None else weighted(matrix, np.sqrt(weight))
    return np.asarray(matrix.multiply(matrix).sum(axis=0) if is_sparse(matrix) else matrix.squared_norms())


def side_by_side(parts: list[Matrix]) -> Matrix:
    """Join columns into a column-major array, or into compressed columns if any part is sparse.

    Only the first can be ``Composed``, and then so is the whole.
    """
    if isinstance(parts[0], Composed):
        return parts[0].beside(np.hstack(parts[1:]))
    if not any(map(is_sparse, parts)):
        return np.vstack([part.T for part in parts]).T
    from scipy import sparse

    joined = sparse.hstack([sparse.csc_array(part, dtype=float) for part in parts], format="csc")
    joined.sum_duplicates()
    return joined
