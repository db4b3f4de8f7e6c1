"""A matrix that is held as a product. A smooth has hundreds of columns, but only four numbers of a row's own."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from bayeslasso.arrays import Array, written_out

_RUN = 96  # neighbouring columns, which come from nearly the same local ones


@dataclass(frozen=True, eq=False)
class Composed:
    """M = local · expansion, which are both SciPy's compressed columns."""

    local: Any
    expansion: Any

    __array_ufunc__ = None  # so that NumPy leaves array @ M to this class

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of rows and columns."""
        return self.local.shape[0], self.expansion.shape[1]

    @property
    def size(self) -> int:
        """How many numbers are held."""
        return int(self.local.size + self.expansion.size)

    def __getitem__(self, key: tuple[slice, slice | Array]) -> "Composed":
        return Composed(self.local, self.expansion[key])

    def __matmul__(self, right: Array) -> Array:
        return np.asarray(self.local @ (self.expansion @ right))

    def __rmatmul__(self, left: Array) -> Array:
        return np.asarray(left @ self.local @ self.expansion)

    def beside(self, columns: Array) -> "Composed":
        """Return M with more columns after its own."""
        from scipy import sparse

        local = sparse.hstack([self.local, sparse.csc_array(columns)], format="csc")
        return Composed(local, sparse.block_diag([self.expansion, sparse.eye_array(columns.shape[1])], format="csc"))

    def toarray(self) -> Array:
        """Return M itself."""
        return np.asarray(self.local @ written_out(self.expansion))

    def squared_norms(self) -> Array:
        """Return the sum of squares of each column."""
        each = [(own * (self._products[rows][:, rows] @ own)).sum(axis=0) for _, rows, own in self._runs]
        return np.concatenate([np.zeros(0), *each])

    def gram(self) -> Array:
        """Return M'M."""
        half, gram = np.empty((self.shape[1], len(self._products))), np.empty((self.shape[1],) * 2)
        for columns, rows, own in self._runs:
            np.matmul(own.T, self._products[rows], out=half[columns])
        half = np.ascontiguousarray(half.T)
        for columns, rows, own in self._runs:
            np.matmul(own.T, half[rows], out=gram[columns])
        return gram

    @cached_property
    def _products(self) -> Array:
        from bayeslasso.linalg.products import sparse_gram

        held = self.local.tocsr()
        return sparse_gram(held.data, held.indices, held.indptr, held.shape[1])

    @cached_property
    def _runs(self) -> list[tuple[slice, Array, Array]]:
        """The expansion as dense pieces, each with its columns and its rows."""
        runs = []
        for start in range(0, self.shape[1], _RUN):
            own = self.expansion[:, start : start + _RUN].toarray()
            runs.append((slice(start, start + _RUN), rows := np.flatnonzero(own.any(axis=1)), own[rows]))
        return runs
