"""The evidence for adding or dropping any candidate column, kept up to date as the active set A changes.

With LL' = X_A'X_A + W, Z = L⁻¹X_A'X and z = L⁻¹X_A'y, each candidate has S = x'x − Z'Z and Q = x'y − Z'z, and the
residual is r = 2b₀ + y'y − z'z. Only this triangular factor is ever updated, so collinear columns cost no digits.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import uint64

from bayeslasso.arrays import Array
from bayeslasso.compiled import inner
from bayeslasso.linalg.triangles import dot


class Columns(NamedTuple):
    """The problem's X', y, each x'x and x'y, and 2b₀. ``gram`` is X'X, or empty if that would be too large."""

    X: Array
    y: Array
    gram: Array
    squares: Array
    cross: Array
    floor: float


class Factor(NamedTuple):
    """``members`` are the candidates' columns, and ``order`` the active ones' places among them. ``r`` is a cell."""

    members: Array
    order: Array
    L: Array
    Z: Array
    z: Array
    S: Array
    Q: Array
    r: Array
    scratch: Array


def new_factor(candidates: int, most: int) -> Factor:
    """Return room for ``most`` active columns."""
    places = np.zeros(candidates, dtype=int), np.zeros(most, dtype=int)
    triangles = np.zeros((most, most + 1)), np.zeros((most, candidates)), np.zeros(most)
    return Factor(*places, *triangles, np.zeros(candidates), np.zeros(candidates), np.zeros(1), np.zeros(most))


@inner
def rebuild(data: Columns, f: Factor, count: int, w: Array) -> int:
    """Factorise afresh for the first ``count`` members, of which those with a w are active. Returns their number."""
    f.r[0], k = data.floor + dot(data.y, data.y), 0
    for t in range(count):
        f.S[t], f.Q[t] = data.squares[f.members[t]], data.cross[f.members[t]]
    for t in range(count):
        if w[f.members[t]] > 0:
            add(data, f, count, k, t, w[f.members[t]])
            k += 1
    return k


@inner
def add(data: Columns, f: Factor, count: int, k: int, place: int, w: float) -> None:
    """Make a member the active column after the first k, in O(k·count)."""
    column, row = f.members[place], f.Z[k]
    for t in range(count):
        other = uint64(f.members[t])
        row[t] = data.gram[column, other] if len(data.gram) else dot(data.X[column], data.X[other])
    for i in range(k):
        above = f.Z[i]
        f.L[k, i] = share = above[place]
        for t in range(count):
            row[t] -= share * above[t]
    f.L[k, k] = pivot = math.sqrt(max(f.S[place], 0.0) + w)
    f.z[k] = z = f.Q[place] / pivot
    f.order[k] = place
    f.r[0] -= z * z
    for t in range(count):
        row[t] /= pivot
        f.S[t] -= row[t] * row[t]
        f.Q[t] -= row[t] * z


@inner
def drop(f: Factor, count: int, k: int, slot: int) -> None:
    """Remove one of k active columns. Givens rotations restore the triangle, and leave its part in Z's last row."""
    for i in range(slot, k - 1):
        f.order[i] = f.order[i + 1]
        for j in range(i + 2):
            f.L[i, j] = f.L[i + 1, j]
    for i in range(slot, k - 1):
        length = math.sqrt(f.L[i, i] ** 2 + f.L[i, i + 1] ** 2)
        cos, sin, first, second = f.L[i, i] / length, f.L[i, i + 1] / length, f.Z[i], f.Z[i + 1]
        for j in range(i, k - 1):
            f.L[j, i], f.L[j, i + 1] = cos * f.L[j, i] + sin * f.L[j, i + 1], cos * f.L[j, i + 1] - sin * f.L[j, i]
        f.z[i], f.z[i + 1] = cos * f.z[i] + sin * f.z[i + 1], cos * f.z[i + 1] - sin * f.z[i]
        for t in range(count):
            first[t], second[t] = cos * first[t] + sin * second[t], cos * second[t] - sin * first[t]
    row, z = f.Z[k - 1], f.z[k - 1]
    f.r[0] += z * z
    for t in range(count):
        f.S[t] += row[t] * row[t]
        f.Q[t] += row[t] * z


@inner
def gain(f: Factor, place: int, w: float, a: float) -> float:
    """Return the log Bayes factor for adding a member: √(w/(w + S)) · (1 − Q²/((w + S) r))^(−a)."""
    total = w + max(f.S[place], 0.0)
    return 0.5 * math.log(w / total) - a * math.log1p(-min(f.Q[place] ** 2 / (total * f.r[0]), 1.0 - 1e-15))


@inner
def gain_is_below(f: Factor, place: int, level: float, a: float) -> bool:
    """Say, without a logarithm, that ``gain`` is below a level whatever w is. Most candidates go no further."""
    signal = f.Q[place] ** 2
    rest = f.S[place] * f.r[0] - signal
    return rest > 0 and a * signal < level * rest


@inner
def worth(f: Factor, k: int, slot: int, w: float, a: float) -> float:
    """Return the log Bayes factor for keeping an active column: √(wΣ) · (1 + μ²/(Σr))^a, with β's mean and variance."""
    variance = mean = 0.0
    for i in range(slot, k):
        value = 1.0 if i == slot else 0.0
        for j in range(uint64(slot), uint64(i)):
            value -= f.L[i, j] * f.scratch[j]
        f.scratch[i] = value = value / f.L[i, i]
        variance += value * value
        mean += value * f.z[i]
    return 0.5 * math.log(w * variance) + a * math.log1p(mean * mean / (variance * f.r[0]))
