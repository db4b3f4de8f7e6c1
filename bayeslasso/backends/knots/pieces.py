"""Piecewise cubics between candidate knots: the data's moments on each piece, and splines written piece by piece.

After ``Moments.of``, nothing here depends on the number of rows. x is on [0, 1], and t runs from 0 to 1 on each piece.
"""

import math
from dataclasses import dataclass

import numpy as np

from bayeslasso.arrays import Array
from bayeslasso.posterior.band import ORDER, locate

_POWERS = np.arange(ORDER)


@dataclass(frozen=True)
class Moments:
    """Σ w tᵃ⁺ᵇ as (piece, a, b), Σ w tᵃy as (piece, a), Σ w y², Σ w and the largest |y|."""

    edges: Array
    tt: Array
    ty: Array
    yy: float
    n: float
    reach: float

    @classmethod
    def of(cls, edges: Array, u: Array, y: Array, weights: Array) -> "Moments":
        """Sum over the rows."""
        piece, t = locate(edges, u)
        term, tt, ty = weights.copy(), [], []
        for power in range(2 * ORDER - 1):
            tt.append(np.bincount(piece, term, len(edges) - 1))
            if power < ORDER:
                ty.append(np.bincount(piece, term * y, len(edges) - 1))
            term *= t
        hankel = np.transpose(tt)[:, _POWERS[:, None] + _POWERS]
        return cls(edges, hankel, np.transpose(ty), float(weights @ y**2), float(weights.sum()), float(np.abs(y).max()))

    def inner(self, left: Array, right: Array) -> Array:
        """Return the weighted sums of products of two sets of piecewise cubics, each (piece, a, function)."""
        return np.asarray(_flat(left).T @ _flat(self.tt @ right))

    def with_y(self, functions: Array) -> Array:
        """Return the weighted sum of each function times y."""
        return np.asarray(self.ty.ravel() @ _flat(functions))

    def misfit(self, curve: Array) -> float:
        """Return the weighted sum of squares of y about one piecewise cubic, given as (piece, a)."""
        return float(self.yy + np.einsum("ia,iab,ib", curve, self.tt, curve) - 2 * np.vdot(curve, self.ty))


def shifted_powers(edges: Array, centres: Array, degree: int) -> Array:
    """Return (u − centre)ᵈ for each centre, as (piece, a, centre)."""
    gap, width = edges[:-1, None] - centres, np.diff(edges)[:, None]
    out, power = np.zeros((len(gap), ORDER, len(centres))), np.ones_like(gap)
    for a in range(degree, -1, -1):
        out[:, a] = math.comb(degree, a) * width**a * power
        power = power * gap
    return out


@dataclass(frozen=True)
class Dictionary:
    """One degree's candidate knots, with the polynomial of that degree and the line in x projected out."""

    degree: int
    polynomial: Array
    """An orthonormal basis of the polynomials, as (piece, a, function)."""
    knots: Array
    gram: Array
    """The cross-products of the knots' columns and, last, y."""

    @classmethod
    def of(cls, moments: Moments, degree: int, edges: Array) -> "Dictionary":
        """Build the truncated powers on an axis that has the pieces' edges at these places."""
        middle = edges[len(edges) // 2 : len(edges) // 2 + 1]
        polynomial = np.concatenate([shifted_powers(edges, middle, d) for d in range(degree + 1)], axis=2)
        if not np.array_equal(edges, moments.edges):  # on any axis, a line in x needs no knots
            line = shifted_powers(moments.edges, moments.edges[[len(edges) // 2]], 1)
            polynomial = np.concatenate([polynomial, line], axis=2)
        for _ in range(2):  # a second pass repairs what rounding left of the first
            values, vectors = np.linalg.eigh(moments.inner(polynomial, polynomial))
            polynomial = polynomial @ (vectors / np.sqrt(np.maximum(values, 1e-15 * values[-1])))
        # (u − κ)ᵈ to the right of κ, and its negative to the left, differ by a polynomial. The side on which it is
        # smaller loses fewer digits to the projection.
        right = np.arange(len(edges) - 1)[:, None] > np.arange(len(edges) - 2)
        knots = shifted_powers(edges, edges[1:-1], degree) * (right * 1.0 - (edges[1:-1] < 0.5))[:, None]
        knots -= (_flat(polynomial) @ moments.inner(polynomial, knots)).reshape(knots.shape)
        gram = np.empty((knots.shape[2] + 1,) * 2)
        gram[:-1, :-1] = moments.inner(knots, knots)
        gram[-1, :-1] = gram[:-1, -1] = moments.with_y(knots)
        gram[-1, -1] = max(moments.yy - np.square(moments.with_y(polynomial)).sum(), 0)
        return cls(degree, polynomial, knots, gram)

    def curves(self, coefficients: Array) -> Array:
        """Return the sums of knots with these (curve, knot) coefficients, as (piece, a, curve)."""
        return np.asarray((_flat(self.knots) @ coefficients.T).reshape(len(self.knots), ORDER, -1))


def _flat(functions: Array) -> Array:
    return functions.reshape(len(functions) * ORDER, -1)
