"""Products of a sparse matrix that have a dense result. SciPy's are ten times slower."""

from typing import TYPE_CHECKING

import numpy as np
from numba import uint64

from bayeslasso.arrays import Array
from bayeslasso.compiled import kernel
from bayeslasso.linalg.simd import LANES, less, load, store

if TYPE_CHECKING:
    from scipy.sparse import sparray

_WIDTH = 4 * LANES


def sparse_gram(values: Array, columns: Array, starts: Array, width: int) -> Array:
    """Return S'S, for compressed rows whose columns are in order."""
    gram = np.zeros((width, width))
    _add_upper(values, columns.astype(np.uint32), starts.astype(np.uint64), gram)
    gram += np.triu(gram, 1).T
    return gram


@kernel
def _add_upper(values: Array, columns: Array, starts: Array, gram: Array) -> None:
    for row in range(len(starts) - 1):
        for i in range(starts[row], starts[row + 1]):
            value, line = values[i], gram[columns[i]]
            for j in range(uint64(i), starts[row + 1]):
                line[columns[j]] += value * values[j]


class Strips:
    """A sparse matrix, written out in strips of columns that each stay in the cache while every row multiplies it."""

    def __init__(self, matrix: "sparray") -> None:
        cells, (self._height, self._count) = matrix.tocoo(), matrix.shape
        self._negated = np.zeros((-(-self._count // _WIDTH) * self._height, _WIDTH))
        self._negated[cells.col // _WIDTH * self._height + cells.row, cells.col % _WIDTH] = -cells.data

    def after(self, rows: "sparray") -> Array:
        """Return rows @ matrix, for compressed rows."""
        assert rows.shape[1] == self._height
        out = np.zeros((rows.shape[0], len(self._negated) // self._height * _WIDTH))
        _subtract(rows.data, rows.indices.astype(np.int64), rows.indptr.astype(np.int64), self._negated, out)
        return out[:, : self._count]


@kernel
def _subtract(values: Array, columns: Array, starts: Array, strips: Array, out: Array) -> None:
    height = len(strips) * _WIDTH // out.shape[1]
    for first in range(0, out.shape[1], _WIDTH):
        for row in range(len(out)):
            a, b = load(out, row, first), load(out, row, first + LANES)
            c, d = load(out, row, first + 2 * LANES), load(out, row, first + 3 * LANES)
            for i in range(starts[row], starts[row + 1]):
                value, line = values[i], first // _WIDTH * height + columns[i]
                a, b = less(a, value, load(strips, line, 0)), less(b, value, load(strips, line, LANES))
                c, d = less(c, value, load(strips, line, 2 * LANES)), less(d, value, load(strips, line, 3 * LANES))
            store(out, row, first, a)
            store(out, row, first + LANES, b)
            store(out, row, first + 2 * LANES, c)
            store(out, row, first + 3 * LANES, d)
