"""The cross-products of a sparse matrix's columns, summed into a dense square. SciPy's product is ten times slower."""

import numpy as np
from numba import uint64

from bayeslasso.arrays import Array
from bayeslasso.compiled import kernel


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
