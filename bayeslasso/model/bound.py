"""How far out a log odds or a log mean can go before the prior holds it back.

Separable classes need some bound, and it must not touch what the data determine. So it follows a likelihood fit,
less that fit's standard errors. Those are vast on the rows that are separated, which therefore do not move it.
"""

import math

import numpy as np

from bayeslasso.arrays import Array, written_out
from bayeslasso.families.rowwise import RowWise
from bayeslasso.linalg.dense import squared_norms
from bayeslasso.linalg.implicit import Matrix, weighted_squares

LEAST_BOUND = 20.0  # beyond this, one row cannot tell η from infinity
_MARGIN = 5  # the bound over the largest |η| that the data determine
_MOST_COLUMNS, _MOST_STEPS = 256, 40
_RIDGE = 1e-13  # of the largest weighted sum of squares, so that repeated columns can be solved for


def bound_for(family: RowWise, X: Matrix, F: Array, y: Array, offset: Array, size: Array, counts: Array) -> float:
    """Fit F and ever more columns of X, doubling them with the most significant, and take the farthest of the fits."""
    (eta, phi, shape), farthest, chosen = family.start(y, size, counts, offset), 0.0, np.arange(0)
    while True:
        Z = np.hstack([F, written_out(X[:, chosen])])
        Z /= np.maximum(np.abs(Z).max(axis=0), 1e-300)
        for step in range(_MOST_STEPS):
            weight = counts * family.weight(y, size, eta, phi, shape) + 1e-300
            score = counts * family.score(y, size, eta, phi, shape)
            scaled = np.sqrt(weight)[:, None] * Z
            values, vectors = np.linalg.eigh(scaled.T @ scaled)
            root = vectors / np.sqrt(np.abs(values) + _RIDGE * values.max(initial=1.0))
            move = offset + Z @ (root @ ((weight * (eta - offset) + score) @ Z @ root)) - eta
            if ended := weight @ move**2 < 1e-5:
                break
            if step or len(chosen):  # the first goes from each row's own mean, which no coefficients give
                before = family.log_kernel(y, size, eta, phi, shape)
                for _ in range(_MOST_STEPS):
                    if counts @ (family.log_kernel(y, size, eta + move, phi, shape) - before) > -1e-9 * weight.sum():
                        break
                    move /= 2
            eta = eta + move
        white = Z @ root
        if ended:
            farthest = max(farthest, float((np.abs(eta) - np.sqrt(squared_norms(white.T))).max()))
        more = _significant(X, white, weight, score)[: max(len(chosen), 1)]
        if not len(more) or len(chosen) + len(more) > min(_MOST_COLUMNS, len(y) - F.shape[1]):
            return max(_MARGIN * farthest, LEAST_BOUND)
        chosen = np.append(chosen, more)


def _significant(X: Matrix, white: Array, weight: Array, score: Array) -> Array:
    """Return the columns whose score test beats the best of as many idle ones, the strongest first."""
    whole = weighted_squares(X, weight)
    left = whole - np.square((weight * white.T) @ X).sum(axis=0)
    z2 = np.divide((score @ X) ** 2, left, out=np.zeros(len(left)), where=left > 1e-8 * whole)
    return np.argsort(-z2, kind="stable")[: np.count_nonzero(z2 > 2 * math.log(len(z2) + 1))]
