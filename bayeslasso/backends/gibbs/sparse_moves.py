"""The moves of a small set, with β and φ integrated out."""

import math

from numba import uint64
from numpy.random import Generator

from bayeslasso.backends.gibbs.family_state import confirm
from bayeslasso.backends.gibbs.sparse_factor import Factor, add, drop, gain, gain_is_below, rebuild, rough_gains, worth
from bayeslasso.backends.gibbs.sparse_family import Exact, introduce, leap_active, withdraw
from bayeslasso.backends.gibbs.sparse_state import Rules, SparseState, fresh_w, prior_odds, switch
from bayeslasso.compiled import inlined, inner
from bayeslasso.linalg.columns import Columns

_LEAST_PLACES = 4


@inner
def move_small_set(
    rng: Generator, data: Columns, rules: Rules, state: SparseState, f: Factor, count: int, exact: Exact | None
) -> int:
    """Change the set, and then draw φ and β. Returns the new size."""
    k = rebuild(data, f, count, state.w)
    if exact is not None:
        f.r[0] = 2.0 * rules.a / state.now.phi
    k = _flip_each(rng, data, rules, state, f, count, k, exact)
    for _ in range(max(min(k, _LEAST_PLACES), int(rules.places * k))):
        _move_one(rng, data, rules, state, f, count, k, exact)
    if exact is not None:
        leap_active(rng, data, exact, f, k)
        return k
    state.now.phi = 2.0 * rng.standard_gamma(rules.a) / f.r[0]
    for i in range(k):
        f.scratch[i] = f.z[i] + rng.standard_normal() / math.sqrt(state.now.phi)
    for i in range(k - 1, -1, -1):
        state.beta[f.members[f.order[i]]] = value = f.scratch[i] / f.L[i, i]
        for j in range(i):
            f.scratch[j] -= value * f.L[i, j]
    return k


@inner
def _flip_each(
    rng: Generator, data: Columns, rules: Rules, state: SparseState, f: Factor, count: int, k: int, exact: Exact | None
) -> int:
    """Try to add or drop each candidate, by Metropolis. Returns the new size."""
    sets = rules.sets
    for t in range(count):
        j, b = f.members[t], state.block[t]
        if sets.whole[b]:
            if t == 0 or state.block[t - 1] != b:
                k = _flip_block(rng, data, rules, state, f, count, k, t, exact)
            continue
        level, odds = -rng.standard_exponential(), prior_odds(sets, state, b, state.w[j] > 0) + state.boost[t]
        if state.w[j] > 0:
            slot = _slot(f, t)
            if -worth(f, k, slot, state.w[j], rules.a) - odds > level:
                if exact is not None:
                    withdraw(f, k, slot, exact.rows.trial.beta)
                    if not confirm(rng, data, exact.rows, f.members[:count], True):
                        continue
                drop(f, count, k, slot)
                switch(sets, state, j, 0.0)
                k -= 1
        elif k < rules.most and not gain_is_below(f, t, level - odds, rules.a):
            w = fresh_w(rng, data, j, state.s[b])
            if gain(f, t, w, rules.a) + odds > level:
                add(data, f, count, k, t, w)
                if exact is not None:
                    introduce(rng, f, k + 1, state.now.phi, exact.rows.trial.beta)
                    if not confirm(rng, data, exact.rows, f.members[:count], True):
                        drop(f, count, k + 1, k)
                        continue
                switch(sets, state, j, w)
                k += 1
    return k


@inner
def _flip_block(
    rng: Generator,
    data: Columns,
    rules: Rules,
    state: SparseState,
    f: Factor,
    count: int,
    k: int,
    start: int,
    exact: Exact | None,
) -> int:
    """Try to add or drop the whole block whose candidates begin at ``start``. Its evidence is found by adding it."""
    sets, b, w = rules.sets, state.block[start], state.packed[0]
    size, active = sets.first[b + 1] - sets.first[b] - 1, state.sizes[b] > 0
    odds = sets.logs[sets.first[b] + size] - sets.logs[sets.first[b]]
    if odds == math.inf or (not active and k + size > rules.most):
        return k
    for t in range(start + size - 1, start - 1, -1):
        w[t] = state.w[f.members[t]] if active else fresh_w(rng, data, f.members[t], state.s[b])
        if active:
            if exact is not None:
                withdraw(f, k, _slot(f, t), exact.rows.trial.beta)
            drop(f, count, k, _slot(f, t))
            k -= 1
    for t in range(start, start + size):
        odds += gain(f, t, w[t], rules.a)
        add(data, f, count, k, t, w[t])
        k += 1
        if exact is not None and not active:
            introduce(rng, f, k, state.now.phi, exact.rows.trial.beta)
    flips = (-odds if active else odds) > -rng.standard_exponential()
    if exact is not None:
        flips = confirm(rng, data, exact.rows, f.members[:count], flips)
    for t in range(start, start + size):
        if flips:
            switch(sets, state, f.members[t], 0.0 if active else w[t])
        if flips == active:
            drop(f, count, k, k - 1)
            k -= 1
    return k


@inner
def _move_one(
    rng: Generator, data: Columns, rules: Rules, state: SparseState, f: Factor, count: int, k: int, exact: Exact | None
) -> None:
    """Drop an active column, and draw its place among all the candidates. This is the way between correlated ones."""
    slot, sets, chance, by_block = int(rng.random() * k), rules.sets, state.packed[0], state.packed[1]
    old = f.order[slot]
    if sets.whole[state.block[old]]:
        return
    w = state.w[f.members[old]]
    if exact is not None:
        withdraw(f, k, slot, exact.rows.trial.beta)
    drop(f, count, k, slot)
    switch(sets, state, f.members[old], 0.0)
    top = -math.inf
    for b in range(len(state.s)):
        by_block[b] = _log_weight(rules, state, b, w)
        top = max(top, by_block[b])
    for b in range(len(state.s)):
        by_block[b] = math.exp(max(by_block[b] - top, -200.0)) if by_block[b] > -math.inf else 0.0
    for t in range(count):
        chance[t] = state.rarity[t] * by_block[uint64(state.block[t])]
    for i in range(k - 1):
        chance[f.order[i]] = 0.0
    rough_gains(f, count, w, rules.a, chance)
    total = 0.0
    for t in range(count):
        total += chance[t]
    new, left = 0, total * rng.random() - chance[0]
    while left >= 0 and new < count - 1:
        new += 1
        left -= chance[new]
    if new != old:
        odds = math.log(chance[old] / chance[new]) if chance[new] > 0 else -math.inf
        for t, sign in ((new, 1.0), (old, -1.0)):
            odds += sign * (gain(f, t, w, rules.a) + state.boost[t] + _log_weight(rules, state, state.block[t], w))
        new = new if odds > -rng.standard_exponential() else old
    add(data, f, count, k - 1, new, w)
    if exact is not None:
        introduce(rng, f, k, state.now.phi, exact.rows.trial.beta)
        if not confirm(rng, data, exact.rows, f.members[:count], new != old) and new != old:
            drop(f, count, k, k - 1)
            add(data, f, count, k - 1, old, w)
            new = old
    switch(sets, state, f.members[new], w)


@inlined
def _log_weight(rules: Rules, state: SparseState, b: int, w: float) -> float:
    """Return the log prior of one more column in block b, with this w."""
    if rules.sets.whole[b] or rules.sets.first[b] + state.sizes[b] + 1 == rules.sets.first[b + 1]:
        return -math.inf
    lam = 0.5 * state.s[b] ** 2
    return prior_odds(rules.sets, state, b, False) + math.log(lam) - lam / w


@inlined
def _slot(f: Factor, place: int) -> int:
    slot = 0
    while f.order[slot] != place:
        slot += 1
    return slot
