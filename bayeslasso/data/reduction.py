"""All that a linear model needs of its rows, in a form that can be merged."""

from dataclasses import dataclass

import numpy as np

from bayeslasso.arrays import Array, Record
from bayeslasso.linalg.dense import compress, triangular_factor


@dataclass(frozen=True, eq=False)
class Reduction(Record):
    """The weighted rows of Z = [X y], held as their mean and a factor F with F'F = Σ w (z − mean)(z − mean)'.

    F is upper triangular and square, unless there are too few rows for that.
    """

    n: float
    rows: int
    mean: Array
    factor: Array
    low: Array
    high: Array

    @classmethod
    def of(cls, Z: Array, weights: Array | None = None) -> "Reduction":
        """Reduce the rows of ``Z``. Rows of weight zero do not count."""
        if weights is not None and not weights.all():
            Z, weights = Z[weights > 0], weights[weights > 0]
        rows, width = Z.shape
        if rows == 0:
            return cls(0.0, 0, np.zeros(width), np.zeros((0, width)), np.full(width, np.inf), np.full(width, -np.inf))
        n = float(rows if weights is None else weights.sum())
        low, high = Z.min(axis=0), Z.max(axis=0)
        mean = np.where(low == high, low, (Z.sum(axis=0) if weights is None else weights @ Z) / n)
        centred = np.subtract(Z, mean, order="F")
        if weights is not None:
            centred *= np.sqrt(weights)[:, None]
        if rows > width:
            return cls(n, rows, mean, triangular_factor(centred), low, high)
        # Centring left the rows orthogonal to u. The reflection that takes u to the first axis empties the first row.
        u = np.full(rows, n**-0.5) if weights is None else np.sqrt(weights / n)
        factor = np.multiply(u[1:, None], centred[0] / -(1 + u[0]), order="F")
        factor += centred[1:]
        return cls(n, rows, mean, factor, low, high)

    def merge(self, other: "Reduction") -> "Reduction":
        """Return the reduction of both sets of rows."""
        if not (self.rows and other.rows):
            return self if self.rows else other
        n = self.n + other.n
        gap = other.mean - self.mean
        stack = np.vstack([self.factor, other.factor, np.sqrt(self.n * other.n / n) * gap])
        low, high = np.minimum(self.low, other.low), np.maximum(self.high, other.high)
        return Reduction(n, self.rows + other.rows, self.mean + gap * (other.n / n), compress(stack), low, high)

    def take(self, columns: Array) -> "Reduction":
        """Return the reduction of these columns of Z. The index −1 stands for a new column of zeros."""

        def pick(values: Array) -> Array:
            return np.where(columns >= 0, values[..., columns], 0.0)

        factor = compress(pick(self.factor))
        return Reduction(self.n, self.rows, pick(self.mean), factor, pick(self.low), pick(self.high))
