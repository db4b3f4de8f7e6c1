"""Pairs of correlated columns that explain much together and little alone. A search by single columns misses them."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bayeslasso.arrays import Array, written_out
from bayeslasso.linalg.implicit import Matrix

_BITS, _WINDOW = 64, 2
_MOST_UNLIKE = 14  # bits; a correlation of 0.9 differs in 9, and a smaller one hides little
_MOST_CHECKED, _MOST_PAIRS = 64, 16


class Pairs(NamedTuple):
    """A row for each pair: its ``columns``, and their least-squares ``effects`` on the residual."""

    columns: Array
    effects: Array


class Neighbours:
    """Which of the ``eligible`` columns are nearly parallel, found in O(np) by hashing (Charikar 2002).

    A column's code is the signs of its shadows on random directions. Parallel columns have nearly the same code, so
    they lie side by side in most orders of its bits.
    """

    def __init__(self, X: Matrix, eligible: Array) -> None:
        self._X, self._eligible = X, eligible

    def cancelling(self, X: Matrix, slopes: Array, squares: Array, variance: float) -> Pairs:
        """Return the pairs in which the second column adds more than the best of as many idle ones would.

        X may have other weights on its rows by now. ``slopes`` is X'r for a residual r of this ``variance``, and
        ``squares`` each x'x.
        """
        (pairs, rough), z = self._found, slopes / np.sqrt(squares * variance + 1e-300)
        least = 2 * math.log(len(z) + 1) + 4
        added = _added(z[pairs], rough)
        pairs = pairs[np.argsort(-added, kind="stable")[: min(np.count_nonzero(added > least / 2), _MOST_CHECKED)]]
        if not len(pairs):
            return Pairs(pairs, np.zeros((0, 2)))
        first, second = (written_out(X[:, own]) / np.sqrt(squares[own]) for own in pairs.T)
        rho = np.vecdot(first.T, second.T)
        added = _added(z[pairs], rho)
        best = np.argsort(-added, kind="stable")[: min(np.count_nonzero(added > least), _MOST_PAIRS)]
        pairs, rho = pairs[best], rho[best, None]
        return Pairs(pairs, (z[pairs] - rho * z[pairs[:, ::-1]]) / (1 - rho**2) * np.sqrt(variance / squares[pairs]))

    @cached_property
    def _found(self) -> tuple[Array, Array]:
        """The pairs, and the correlations of their shadows."""
        columns = np.flatnonzero(self._eligible)
        shadows = (np.random.default_rng(0).standard_normal((_BITS, len(self._X))) @ self._X).T[columns]
        codes = np.packbits(shadows > 0, axis=1).copy("C").view(np.uint64)[:, 0]
        turns, found = np.arange(2, _BITS, 4, dtype=np.uint64)[:, None], []
        turned = (codes << turns) | (codes >> (np.uint64(_BITS) - turns))
        order = np.argsort(np.minimum(turned, ~turned))  # a column and its negative are alike
        for gap in range(1, _WINDOW + 1):
            unlike = np.bitwise_count(codes[order[:, :-gap]] ^ codes[order[:, gap:]])
            near = (unlike <= _MOST_UNLIKE) | (unlike >= _BITS - _MOST_UNLIKE)
            first, second = order[:, :-gap][near], order[:, gap:][near]
            found.append(np.minimum(first, second) * len(columns) + np.maximum(first, second))
        first, second = np.divmod(np.unique(np.concatenate(found)), max(len(columns), 1))
        shadows /= np.linalg.norm(shadows, axis=1, keepdims=True) + 1e-300
        return columns[np.column_stack([first, second])], np.vecdot(shadows[first], shadows[second])


def _added(z: Array, rho: Array) -> Array:
    """Return the χ² of each pair, less that of its better column. Twins add nothing."""
    left, (first, second) = 1 - rho**2, z.T
    both = np.divide((first - rho * second) ** 2, left, out=np.zeros(len(z)), where=left > 1e-9) + second**2
    return np.asarray(both - np.square(z).max(axis=1))
