"""All that a linear model needs of its rows, in a form that can be merged."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import linalg
from scipy.linalg import lapack

from bayeslasso.arrays import Array, Record, written_out
from bayeslasso.linalg.dense import compress, triangular_factor
from bayeslasso.linalg.implicit import Implicit, Matrix, weighted

_RANK = 1e-11  # the share of its squared norm below which what is left of a column is rounding


@dataclass(frozen=True, eq=False)
class Reduction(Record):
    """The rows of Z = [X y], held as their weighted mean and a factor F with F'F = Σ m (z − mean)(z − mean)'.

    A row's mass m is its count w times its precision ω in ``unit``, the mean precision. So Σ m = Σ w = n, whatever the
    scale of ω. F is upper triangular and square, unless there are too few rows for that, or it is ``implicit``.
    """

    n: float
    rows: int
    mean: Array
    factor: Matrix
    low: Array
    high: Array
    unit: float = 1.0
    log_precision: float = 0.0
    """Σ w ln ω."""

    @classmethod
    def of(
        cls, Z: Matrix, weights: Array | None = None, precision: Array | None = None, *, implicit: bool = False
    ) -> "Reduction":
        """Reduce the rows of ``Z``. Rows of weight zero do not count."""
        if weights is not None and not weights.all():
            used = weights > 0
            return cls.of(Z[used], weights[used], None if precision is None else precision[used], implicit=implicit)
        rows, width = Z.shape
        if rows == 0:
            return cls(0.0, 0, np.zeros(width), np.zeros((0, width)), np.full(width, np.inf), np.full(width, -np.inf))
        n, mass, unit, log_precision = float(rows if weights is None else weights.sum()), weights, 1.0, 0.0
        if precision is not None:
            unit, log_precision = mean_precision(precision, weights), n * np.average(np.log(precision), weights=weights)
            mass = precision / unit * (1.0 if weights is None else weights)
        low, high = written_out(Z.min(axis=0)).ravel(), written_out(Z.max(axis=0)).ravel()
        mean = np.where(low == high, low, (Z.sum(axis=0) if mass is None else mass @ Z) / n)
        u = np.full(rows, n**-0.5) if mass is None else np.sqrt(mass / n)
        factor = _implicit_factor(Z, mass, u) if implicit else _explicit_factor(Z, mean, mass, u)
        return cls(n, rows, mean, factor, low, high, unit, float(log_precision))

    @property
    def log_jacobian(self) -> float:
        """What the precisions add to the log-likelihood: Σ w ln(ω/unit)/2."""
        return 0.5 * (self.log_precision - self.n * math.log(self.unit))

    def merge(self, other: Self) -> Self:
        """Return the reduction of both sets of rows."""
        if not (self.rows and other.rows):
            return self if self.rows else other
        n, gap = self.n + other.n, other.mean - self.mean
        unit = mean_precision(np.array([self.unit, other.unit]), np.array([self.n, other.n]))
        left, right = self.unit / unit, other.unit / unit
        between = math.sqrt(self.n * left * other.n * right / n) * gap
        factor = self._pooled(left, right, other.factor, between)
        mean, logs = self.mean + gap * (other.n * right / n), self.log_precision + other.log_precision
        low, high = np.minimum(self.low, other.low), np.maximum(self.high, other.high)
        return type(self)(n, self.rows + other.rows, mean, factor, low, high, unit, logs)

    def shifted(self, origin: Array) -> Self:
        """Return the reduction of Z + origin."""
        return replace(self, mean=self.mean + origin, low=self.low + origin, high=self.high + origin)

    def take(self, columns: Array) -> "Reduction":
        """Return the reduction of these columns of Z. The index −1 stands for a new column of zeros."""

        def pick(values: Array) -> Array:
            return np.where(columns >= 0, values[..., columns], 0.0)

        factor = compress(pick(self.factor))
        return replace(self, mean=pick(self.mean), factor=factor, low=pick(self.low), high=pick(self.high))

    def _pooled(self, left: float, right: float, other: Array, between: Array) -> Array:
        return compress(np.vstack([math.sqrt(left) * self.factor, math.sqrt(right) * other, between]))


class Scatter(Reduction):
    """The same, but ``factor`` holds F'F. For a sparse Z that is far cheaper to make and merge, at half the digits."""

    @classmethod
    def of_sparse(cls, Z: Matrix, weights: Array | None, precision: Array | None) -> Self:
        """Sum the products of compressed columns."""
        found = Reduction.of(Z, weights, precision, implicit=True)
        squares = found.factor.settled(last=True).gram() if found.rows else np.zeros((Z.shape[1],) * 2)
        return cls(**vars(replace(found, factor=squares)))

    def reduction(self) -> Reduction:
        """Factorise, with as many rows as the rank. y keeps its own residual, however small."""
        norms = np.sqrt(np.maximum(self.factor.diagonal()[:-1], 0)) * (self.low < self.high)[:-1]
        inverse = np.divide(1, norms, out=np.zeros(len(norms)), where=norms > 0)
        R, pivots, rank, _ = lapack.dpstrf(self.factor[:-1, :-1] * inverse * inverse[:, None], tol=_RANK)
        R, order, factor = np.triu(R[:rank]), pivots - 1, np.zeros((rank + 1, len(self.mean)), order="F")
        factor[:rank, order] = R * norms[order]
        fitted = linalg.solve_triangular(R[:, :rank], (self.factor[:-1, -1] * inverse)[order[:rank]], trans="T")
        factor[:, -1] = np.append(fitted, math.sqrt(max(self.factor[-1, -1] - fitted @ fitted, 0)))
        return Reduction(**vars(replace(self, factor=factor)))

    def _pooled(self, left: float, right: float, other: Array, between: Array) -> Array:
        return np.asarray(left * self.factor + right * other + np.outer(between, between))


def _explicit_factor(Z: Array, mean: Array, mass: Array | None, u: Array) -> Array:
    centred = np.subtract(Z, mean, order="F")
    if mass is not None:
        centred *= np.sqrt(mass)[:, None]
    if len(Z) > len(mean):
        return triangular_factor(centred)
    # Centring left the rows orthogonal to u. The reflection that takes u to the first axis empties row 0.
    factor = np.multiply(u[1:, None], centred[0] / -(1 + u[0]), order="F")
    factor += centred[1:]
    return factor


def _implicit_factor(Z: Matrix, mass: Array | None, u: Array) -> Implicit:
    """Centre by projecting u out. Z is copied only if its rows have masses."""
    return Implicit.of(Z if mass is None else weighted(Z, np.sqrt(mass))).without(u[:, None])


def mean_precision(precision: Array, weights: Array | None) -> float:
    """Return the mean precision of the observations, without overflow."""
    largest = precision.max()
    return float(largest * np.average(precision / largest, weights=weights))
