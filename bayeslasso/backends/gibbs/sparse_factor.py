"""The evidence for adding or dropping any candidate column, kept up to date as the active set A changes.

With LL' = X_A'X_A + W, Z = L⁻¹X_A'X and z = L⁻¹X_A'y, each candidate has S = x'x − Z'Z and Q = x'y − Z'z, and the
residual is r = 2b₀ + y'y − z'z. Only this triangular factor is ever updated, so collinear columns cost no digits.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import uint64

from bayeslasso.arrays import Array
from bayeslasso.compiled import inlined, inner
from bayeslasso.linalg.columns import Columns, product
from bayeslasso.linalg.triangles import dot

_REMEMBERED = 2**17  # inner products, where X'X would be too large


class Factor(NamedTuple):
    """``members`` are the candidates' columns, and ``order`` the active ones' places among them. ``r`` is a cell.

    ``gram`` is X'X. If it is empty, the inner products that were last used are ``remembered`` for their ``pairs``.
    """

    members: Array
    order: Array
    L: Array
    Z: Array
    z: Array
    S: Array
    Q: Array
    r: Array
    scratch: Array
    gram: Array
    pairs: Array
    remembered: Array


def new_factor(candidates: int, most: int, gram: Array) -> Factor:
    """Return room for ``most`` active columns."""
    places = np.zeros(candidates, dtype=int), np.zeros(most, dtype=int)
    triangles = np.zeros((most, most + 1)), np.zeros((most, candidates)), np.zeros(most)
    vectors = np.zeros(candidates), np.zeros(candidates), np.zeros(1), np.zeros(most)
    room = 0 if len(gram) else _REMEMBERED
    return Factor(*places, *triangles, *vectors, gram, np.full(room, -1), np.zeros(room))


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
    if len(f.gram):
        products = f.gram[column]
        for t in range(count):
            row[t] = products[uint64(f.members[t])]
    else:
        for t in range(count):
            pair, slot = column * len(f.members) + f.members[t], (column * 40_503 + f.members[t]) % _REMEMBERED
            if f.pairs[slot] != pair:
                f.pairs[slot], f.remembered[slot] = pair, product(data, column, f.members[t])
            row[t] = f.remembered[slot]
    shares = f.L[k]
    for i in range(k):
        shares[i] = f.Z[i, place]
    for i in range(0, k - 3, 4):  # four rows at a time, since storing is what takes the time
        a, b, c, d = shares[i], shares[i + 1], shares[i + 2], shares[i + 3]
        first, second, third, fourth = f.Z[i], f.Z[i + 1], f.Z[i + 2], f.Z[i + 3]
        for t in range(count):
            row[t] -= a * first[t] + b * second[t] + c * third[t] + d * fourth[t]
    for i in range(k - k % 4, k):
        a, first = shares[i], f.Z[i]
        for t in range(count):
            row[t] -= a * first[t]
    f.L[k, k] = pivot = math.sqrt(max(f.S[place], 0.0) + w)
    f.z[k] = z = f.Q[place] / pivot
    f.order[k] = place
    f.r[0] = max(f.r[0] - z * z, data.floor)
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


@inlined
def gain(f: Factor, place: int, w: float, a: float) -> float:
    """Return the log Bayes factor for adding a member: √(w/(w + S)) · (1 − Q²/((w + S) r))^(−a)."""
    total = w + max(f.S[place], 0.0)
    return 0.5 * math.log(w / total) - a * math.log1p(-min(f.Q[place] ** 2 / (total * f.r[0]), 1.0 - 1e-15))


@inlined
def gain_is_below(f: Factor, place: int, level: float, a: float) -> bool:
    """Say, without a logarithm, that ``gain`` is below a level whatever w is. Most candidates go no further."""
    signal = f.Q[place] ** 2
    rest = f.S[place] * f.r[0] - signal
    return rest > 0 and a * signal < level * rest


@inner
def rough_gains(f: Factor, count: int, w: float, a: float, out: Array) -> None:
    """Multiply ``out`` by each member's Bayes factor, roughly and up to a constant. With no logarithm it vectorises."""
    S, Q, r, most = f.S, f.Q, f.r[0], 0.0
    for t in range(count):
        most = max(most, Q[t] * Q[t] / ((w + max(S[t], 0.0)) * r) if out[t] > 0 else 0.0)
    least = max(1.0 - most, 1e-15)
    for t in range(count):
        total = w + max(S[t], 0.0)
        excess = (most - Q[t] * Q[t] / (total * r)) / least
        out[t] *= math.sqrt(w / total) * (1.0 / min(1.0 + max(excess, 0.0) * a / 32.0, 1e6)) ** 32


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
