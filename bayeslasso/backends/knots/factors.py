"""The evidence of a set of knots, kept up to date as the set changes.

On the active knots β ~ N(0, P⁻¹/φ), with P = diag(1/τ) + X'X/g. With β and φ integrated out, the log evidence is
ln|P|/2 − ln|P + X'X|/2 − a ln(y'y − z'z) up to a constant, where z = L⁻¹X'y and LL' = P + X'X.

``factors`` holds two lower Cholesky factors, of P + X'X and of P, and the last row of the first holds z. Only the last
knot of a factor is ever changed, so that a change costs O(k²) for k knots.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import uint64

from bayeslasso.arrays import Array
from bayeslasso.compiled import inner

_MOST_SIGNAL = 1e13  # τ‖x‖² is cut off here, where rounding in X'X would swamp 1/τ


class Active(NamedTuple):
    """The candidates' Gram matrix, with y last; the active knots and their τ; the factors; and a trial row for each."""

    gram: Array
    knots: Array
    taus: Array
    factors: Array
    trial: Array


@inner
def try_knot(s: Active, k: int, knot: int, tau: float, g: float) -> None:
    """Compute the rows that ``knot`` would add after the first k, and its z."""
    column, L, P, row, prior = s.gram[knot], s.factors[0], s.factors[1], s.trial[0], s.trial[1]
    square, prior_square, cross = column[knot] * (1.0 + 1.0 / g), column[knot] / g, column[-1]
    for i in range(k):
        prior_total = column[s.knots[i]] / g
        total = column[s.knots[i]] + prior_total
        for j in range(i):
            total -= L[i, j] * row[j]
            prior_total -= P[i, j] * prior[j]
        row[i], prior[i] = total / L[i, i], prior_total / P[i, i]
        square -= row[i] ** 2
        prior_square -= prior[i] ** 2
        cross -= row[i] * L[-1, i]
    prior_square = max(prior_square, 0.0)
    row[k], prior[k] = math.sqrt(max(square, prior_square) + 1.0 / tau), math.sqrt(prior_square + 1.0 / tau)
    row[-1] = cross / row[k] if tau * column[knot] < _MOST_SIGNAL else math.inf


@inner
def gain(occam: float, z: float, remaining: float, a: float) -> float:
    """Return what a last knot adds to the log evidence. ``occam`` is the ratio of its pivots in the two factors."""
    return math.log(occam) - a * math.log(1.0 - z * z / remaining) if z * z < remaining else -math.inf


@inner
def accept(s: Active, k: int, knot: int, tau: float) -> None:
    """Make the tried knot the one after the first k."""
    for j in range(k + 1):
        s.factors[0, k, j], s.factors[1, k, j] = s.trial[0, j], s.trial[1, j]
    s.factors[0, -1, k], s.knots[k], s.taus[k] = s.trial[0, -1], knot, tau


@inner
def residual(s: Active, k: int) -> float:
    """Return y'y − z'z over the first k knots."""
    total = s.gram[-1, -1]
    for j in range(k):
        total -= s.factors[0, -1, j] ** 2
    return total


@inner
def move_to_end(s: Active, k: int, slot: int) -> None:
    """Swap a knot with each later one in turn, restoring the triangles by Givens rotations."""
    for i in range(slot, k - 1):
        s.knots[i], s.knots[i + 1], s.taus[i], s.taus[i + 1] = s.knots[i + 1], s.knots[i], s.taus[i + 1], s.taus[i]
        for L in (s.factors[0], s.factors[1]):
            L[i, i + 1] = 0.0
            for j in range(i + 2):
                L[i, j], L[i + 1, j] = L[i + 1, j], L[i, j]
            length = math.sqrt(L[i, i] ** 2 + L[i, i + 1] ** 2)
            cos, sin = L[i, i] / length, L[i, i + 1] / length
            for r in range(uint64(i), uint64(k)):
                L[r, i], L[r, i + 1] = cos * L[r, i] + sin * L[r, i + 1], sin * L[r, i] - cos * L[r, i + 1]
            L[-1, i], L[-1, i + 1] = cos * L[-1, i] + sin * L[-1, i + 1], sin * L[-1, i] - cos * L[-1, i + 1]


@inner
def rebuild(s: Active, k: int, g: float) -> None:
    """Factorise afresh."""
    for i in range(k):
        try_knot(s, i, s.knots[i], s.taus[i], g)
        accept(s, i, s.knots[i], s.taus[i])


@inner
def last_gain(s: Active, k: int, a: float) -> float:
    """Return what the last of k knots adds to the log evidence."""
    i = k - 1
    return gain(s.factors[1, i, i] / s.factors[0, i, i], s.factors[0, -1, i], residual(s, i), a)


@inner
def log_evidence(s: Active, k: int, a: float) -> float:
    """Return the log evidence of the first k knots, up to the constant."""
    remaining = residual(s, k)
    level = -a * math.log(remaining) if remaining > 0 else -math.inf
    for i in range(k):
        level += math.log(s.factors[1, i, i] / s.factors[0, i, i])
    return level


def activate(gram: Array, knots: Array, taus: Array, capacity: int) -> Active:
    """Return the workspace for up to ``capacity`` knots, with these first. ``rebuild`` fills its factors."""
    spare = capacity - len(knots)
    factors, trial = np.zeros((2, capacity + 1, capacity)), np.zeros((2, capacity + 1))
    return Active(gram, np.append(knots, np.zeros(spare, dtype=int)), np.append(taus, np.zeros(spare)), factors, trial)
