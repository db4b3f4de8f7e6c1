"""The evidence for adding or dropping any candidate column, kept up to date as the active set A changes.

With LL' = X_A'X_A + W, Z = L⁻¹X_A'X and z = L⁻¹X_A'y, each candidate has S = x'x − Z'Z and Q = x'y − Z'z, and the
residual is r = 2b₀ + y'y − z'z. Only this triangular factor is ever updated, so collinear columns cost no digits.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numba import uint64

from bayeslasso.arrays import Array
from bayeslasso.compiled import inlined, inner
from bayeslasso.linalg.columns import RESOLUTION, Columns, product
from bayeslasso.linalg.foreign import pointee
from bayeslasso.linalg.nested import lay_out
from bayeslasso.linalg.simd import LANES, less, load, store, times
from bayeslasso.linalg.triangles import aligned, copy, dot, eliminate

_REMEMBERED = 2**17  # inner products, where X'X would be too large
_STRIP = 4 * LANES  # columns of Z that stay in registers. Its rows are continued by zeros to a multiple of that
_LEAST_GAP = 1e-6  # of x'x; a smaller w − S has lost too many digits


class Factor(NamedTuple):
    """``members`` are the candidates' columns, and ``order`` the active ones' places among them. ``r`` is a cell.

    ``gram`` is X'X. If it is empty, the inner products that were last used are ``remembered`` for their ``pairs``.
    Among the columns whose ``common`` part u is not zero, X'X is a diagonal less uu'. ``ones`` makes a sum a ``dot``.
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
    ones: Array
    gram: Array
    pairs: Array
    remembered: Array
    common: Array


def new_factor(candidates: int, most: int, gram: Array, common: Array) -> Factor:
    """Return room for ``most`` active columns."""
    places = np.zeros(candidates, dtype=int), np.zeros(most, dtype=int)
    triangles = np.zeros((most, most + 1)), aligned(most, candidates + _STRIP), np.zeros(most)
    vectors = np.zeros(candidates), np.zeros(candidates), np.zeros(1), np.zeros(most), np.ones(candidates)
    room = 0 if len(gram) else _REMEMBERED
    return Factor(*places, *triangles, *vectors, gram, np.full(room, -1), np.zeros(room), common)


def common_part(gram: Array, columns: Array) -> Array:
    """Return u for these columns, or zeros if they have none. A factor's dummies share only their centring."""
    own, u = gram[np.ix_(columns, columns)], np.zeros(len(gram))
    if len(own) > 2 and own[0, 1] * own[0, 2] * own[1, 2] < 0:
        first = math.sqrt(-own[0, 1] * own[0, 2] / own[1, 2])
        found = np.append(first, -own[0, 1:] / first)
        if np.abs(np.triu(own + np.outer(found, found), 1)).max() < RESOLUTION * own.diagonal().min():
            u[columns] = found
    return u


@inlined
def clear(data: Columns, f: Factor, count: int) -> None:
    """Start afresh for the first ``count`` members, with no active column."""
    f.r[0] = data.floor + dot(data.y, data.y)
    for t in range(count):
        f.S[t], f.Q[t] = data.squares[f.members[t]], data.cross[f.members[t]]


@inlined
def products(data: Columns, f: Factor, column: int, others: Array, out: Array) -> None:
    """Set ``out`` to a column's inner products with the others."""
    if len(f.gram):
        row = f.gram[column]
        for t in range(len(others)):
            out[t] = row[uint64(others[t])]
    else:
        for t in range(len(others)):
            pair, slot = column * len(f.members) + others[t], (column * 40_503 + others[t]) % _REMEMBERED
            if f.pairs[slot] != pair:
                f.pairs[slot], f.remembered[slot] = pair, product(data, column, others[t])
            out[t] = f.remembered[slot]


@inner
def cross_products(parts: Any, size: int, lead: int, rows: int, w: Array) -> None:
    """Make so many rows of a nest's first level, from ``size`` of its columns. ``parts`` points to (data, f, nest)."""
    data, f, nest = pointee(parts)
    U, columns = lay_out(nest, 0, lead, size, rows), nest.columns[0, :size]
    for i in range(min(rows, size)):
        products(data, f, columns[i], columns[i:], U[i, i:])
        U[i, size], nest.reals[i] = data.cross[columns[i]], w[columns[i]]
    if rows > size:
        U[size, size] = data.floor + dot(data.y, data.y)
    done = 0
    while done < lead and f.common[columns[done]]:
        done += 1
    _eliminate_dummies(U, f.common, columns[: done // 4 * 4], nest.reals, nest.sums[: size + 1])
    eliminate(U, nest.reals[:lead], U, lead, size + 1, done // 4 * 4)


@inner
def _eliminate_dummies(U: Array, common: Array, columns: Array, w: Array, sums: Array) -> None:
    """Factorise the first rows, in one pass each. Among them row k is −tₖu, so the ``sums`` of tₖ times it serve."""
    for j in range(len(sums) if len(columns) else 0):
        sums[j] = 0.0
    squares = 1.0
    for i in range(len(columns)):
        u, row = common[columns[i]], U[i]
        row[i] = pivot = math.sqrt(row[i] + w[i] + u * sums[i])
        t = u * squares / pivot
        squares += t * t
        for j in range(uint64(i + 1), uint64(len(sums))):
            row[j] = (row[j] + u * sums[j]) * (1.0 / pivot)
            sums[j] += t * row[j]


@inner
def begin_with(parts: Any, count: int, k: int, w: Array) -> None:
    """Make the k members after the first ``count`` the first active columns, at once. They must never be dropped."""
    data, f, nest = pointee(parts)
    for t in range(k + count):
        nest.columns[0, t] = f.members[count + t if t < k else t - k]
    cross_products(parts, k + count, k, k, w)
    U = lay_out(nest, 0, k, k + count, k)
    for i in range(k):
        row, source, f.order[i], f.z[i] = f.Z[i], U[i, k:], count + i, U[i, k + count]
        for j in range(i + 1):
            f.L[i, j] = U[j, i]
        copy(source[:count], row)
        _pad(row, count)
        _explain(f, i, count, 1.0)
    f.r[0] = max(f.r[0], data.floor)


@inlined
def _pad(row: Array, count: int) -> None:
    for t in range(_STRIP):
        row[uint64(count + t)] = 0.0


@inlined
def _explain(f: Factor, i: int, count: int, sign: float) -> None:
    """Take what a row of Z explains from S, Q and r, or give it back."""
    row, z = f.Z[i], sign * f.z[i]
    f.r[0] -= z * f.z[i]
    for t in range(count):
        f.S[t] -= sign * row[t] * row[t]
        f.Q[t] -= row[t] * z


@inlined
def add(data: Columns, f: Factor, count: int, k: int, place: int, w: float) -> None:
    """Make a member the active column after the first k, in O(k·count)."""
    Z, shares = f.Z, f.L[k]
    products(data, f, f.members[place], f.members[:count], Z[k])
    _pad(Z[k], count)
    for i in range(k):
        shares[i] = Z[i, place]
    shares[k] = math.sqrt(max(f.S[place], 0.0) + w)
    f.order[k], f.z[k], scale = place, f.Q[place] / shares[k], 1.0 / shares[k]
    for t in range(0, count, _STRIP):
        u, v, x = t + LANES, t + 2 * LANES, t + 3 * LANES
        a, b, c, d = load(Z, k, t), load(Z, k, u), load(Z, k, v), load(Z, k, x)
        for i in range(k):
            a, b = less(a, shares[i], load(Z, i, t)), less(b, shares[i], load(Z, i, u))
            c, d = less(c, shares[i], load(Z, i, v)), less(d, shares[i], load(Z, i, x))
        store(Z, k, t, times(scale, a)), store(Z, k, u, times(scale, b))
        store(Z, k, v, times(scale, c)), store(Z, k, x, times(scale, d))
    _explain(f, k, count, 1.0)
    f.r[0] = max(f.r[0], data.floor)


@inlined
def drop(f: Factor, count: int, k: int, slot: int) -> None:
    """Remove one of k active columns. Givens rotations restore the triangle, and leave its part in Z's last row."""
    L, Z = f.L, f.Z
    for i in range(uint64(slot), uint64(k - 1)):
        f.order[i] = f.order[i + uint64(1)]
        copy(L[i + uint64(1), : i + uint64(2)], L[i])
    for i in range(uint64(slot), uint64(k - 1)):
        h = i + uint64(1)
        scale = 1.0 / math.sqrt(L[i, i] ** 2 + L[i, h] ** 2)
        cos, sin = L[i, i] * scale, L[i, h] * scale
        for j in range(i, uint64(k - 1)):
            L[j, i], L[j, h] = cos * L[j, i] + sin * L[j, h], cos * L[j, h] - sin * L[j, i]
        f.z[i], f.z[h] = cos * f.z[i] + sin * f.z[h], cos * f.z[h] - sin * f.z[i]
        for t in range(0, count, LANES):
            first, second = load(Z, i, t), load(Z, h, t)
            store(Z, i, t, less(times(cos, first), -sin, second))
            store(Z, h, t, less(times(cos, second), sin, first))
    _explain(f, k - 1, count, -1.0)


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


@inlined
def rough_gains(f: Factor, first: int, w: float, a: float, out: Array) -> float:
    """Multiply ``out`` by the Bayes factors of the members from ``first`` on, and return its sum.

    They are rough, and up to a constant. With no logarithm it vectorises.
    """
    S, Q, bits = f.S[first:], f.Q[first:], np.int64(0)
    for t in range(len(out)):  # positive numbers are in the order of their bits, and only integers' maxima vectorise
        bits = max(bits, np.float64(Q[t] * Q[t] / (w + max(S[t], 0.0)) if out[t] > 0 else 0.0).view(np.int64))
    most = np.int64(bits).view(np.float64)
    steepness = a / 32.0 / max(f.r[0] - most, 1e-15 * f.r[0])
    for t in range(len(out)):
        inverse = 1.0 / (w + max(S[t], 0.0))
        excess = max(most - Q[t] * Q[t] * inverse, 0.0)
        out[t] *= math.sqrt(w * inverse) * (1.0 / min(1.0 + excess * steepness, 1e6)) ** 32
    return dot(out, f.ones)


@inlined
def worth(data: Columns, f: Factor, k: int, place: int, w: float, a: float) -> float:
    """Return the log Bayes factor for keeping an active member: √(wΣ) · (1 + μ²/(Σr))^a, with β's mean and variance.

    Those are Q/w and (w − S)/w² (Tipping and Faul 2003). Where w is so small that they cancel, they come from L.
    """
    mean, variance = f.Q[place] / w, (w - f.S[place]) / w / w
    if w - f.S[place] < _LEAST_GAP * data.squares[f.members[place]]:
        slot = slot_of(f.order, place)
        variance = _inverse_column(f, k, slot)
        mean = dot(f.scratch[slot:k], f.z[slot:])
    return 0.5 * math.log(w * variance) + a * math.log1p(mean * mean / (variance * f.r[0]))


@inlined
def shift(f: Factor, k: int, slot: int, step: float, beta: Array) -> None:
    """Add to β ``step`` times a column of the covariance (LL')⁻¹, over its diagonal entry."""
    x, variance = f.scratch, _inverse_column(f, k, slot)
    for i in range(slot):
        x[i] = 0.0
    for i in range(k - 1, -1, -1):
        value, line = x[i] / f.L[i, i], f.L[i]
        beta[f.members[f.order[i]]] += step * value / variance
        for j in range(i):
            x[j] -= value * line[j]


@inlined
def _inverse_column(f: Factor, k: int, slot: int) -> float:
    """Put a column of L⁻¹ in the scratch space, from its diagonal down, and return its sum of squares."""
    x, squares = f.scratch, 0.0
    for i in range(slot, k):
        x[i] = ((i == slot) - dot(x[slot:i], f.L[i, slot:])) / f.L[i, i]
        squares += x[i] * x[i]
    return squares


@inlined
def slot_of(order: Array, place: int) -> int:
    """Return where an active member is in the order."""
    slot = 0
    while order[slot] != place:
        slot += 1
    return slot
