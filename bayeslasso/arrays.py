"""The array type used in annotations, and read-only records of arrays."""

import math
from collections.abc import Iterable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
LOG_2PI = math.log(2 * math.pi)


def is_sparse(matrix: object) -> bool:
    """Say whether it is one of SciPy's sparse matrices, without importing them."""
    return hasattr(matrix, "tocsc")


def written_out(matrix: Any) -> Array:
    """Return a sparse or implicit matrix as an array, and an array as it is."""
    return matrix if isinstance(matrix, np.ndarray) else np.asarray(matrix.toarray())


class Record:
    """Base of frozen dataclasses whose arrays are read-only too."""

    def __post_init__(self) -> None:
        for value in vars(self).values():
            if isinstance(value, np.ndarray):
                value.setflags(write=False)

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update(state)
        Record.__post_init__(self)


def scrambled_levels(count: int) -> Array:
    """Return even steps in (0, 1), in a scrambled order: less Monte Carlo error than uniforms, and always the same."""
    return np.asarray((np.argsort(np.argsort(np.arange(count) * (5**0.5 - 1) / 2 % 1)) + 0.5) / count)


def quantiles(draws: Array, levels: Iterable[float]) -> list[Array]:
    """Return NumPy's default quantiles along the first axis, several times as fast as it does."""
    parted, found = draws.T.copy(), []
    for level in levels:
        below, share = divmod(level * (len(draws) - 1), 1)
        parted.partition(int(below))
        low, high = parted[..., int(below)], parted[..., min(int(below) + 1, len(draws) - 1) :].min(axis=-1)
        found.append(np.asarray(low + share * (high - low)))
    return found
