"""The scan for a prior with exact zeros. A coefficient is active when its w = 1/τ is positive.

Each sweep works on candidates: the active columns, and each other with its probability of a ``visit``. Dividing a
candidate's prior odds by that probability leaves the posterior exact, and makes a sweep's cost nearly free of p.

Small sets move with β and φ integrated out, which correlation does not slow. Large ones move a coefficient at a time,
which costs far less. Each kind refuses to leave its own range of sizes, and the ranges overlap.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from bayeslasso.arrays import Array
from bayeslasso.backends.bridge import update_scales
from bayeslasso.backends.gibbs.sparse_factor import Factor, add, drop, gain, gain_is_below, rebuild, rough_gains, worth
from bayeslasso.compiled import inner, kernel
from bayeslasso.linalg.columns import Columns, against, reset, subtract, sum_of_squares
from bayeslasso.linalg.triangles import copy
from bayeslasso.priors.conditionals import Conditionals

PLACES = 4  # active columns whose place is drawn again in a sweep
PASSES = 8  # over a large set, in a sweep
OVERLAP = 0.75  # a set of at least this share of the most that is small counts as large too


class Rules(NamedTuple):
    """``odds[k]`` are the log prior odds of one more beside k. Sets of at most ``most`` are small."""

    a: float
    """a₀ + n/2."""
    prior: Conditionals
    odds: Array
    most: int
    rarity: Array
    """One over each column's probability of a visit."""
    boost: Array
    """Its logarithm."""
    wait: Array
    """−1/ln(1 − visit)."""

    def visit_with(self, chances: Array) -> None:
        """Set each column's probability of a visit."""
        with np.errstate(divide="ignore"):
            self.rarity[:], self.boost[:], self.wait[:] = 1 / chances, -np.log(chances), -1 / np.log1p(-chances)


class SparseState(NamedTuple):
    """``now`` has the fields of ``steps.SCALARS``. ``due`` is the sweep of each column's next visit.

    ``boost`` and ``rarity`` are the rules' for each candidate. The rest is scratch.
    """

    beta: Array
    w: Array
    now: np.record
    due: Array
    boost: Array
    rarity: Array
    residual: Array
    packed: Array


class SparseTrace(NamedTuple):
    """The non-zero ``values`` of some draws, end to end, and their ``columns``; and each draw's φ, s and size."""

    values: Array
    columns: Array
    phi: Array
    s: Array
    size: Array


@kernel
def sparse(
    rng: Generator, sweeps: int, thin: int, data: Columns, rules: Rules, state: SparseState, f: Factor, out: SparseTrace
) -> int:
    """Sweep, keeping one draw in ``thin``, until the next might not fit in ``out``. Returns the values written."""
    written = 0
    for _ in range(sweeps):
        count, k = _choose_candidates(rng, rules, state, f)
        if k <= rules.most:
            k = _flip_each(rng, data, rules, state, f, count)
            for _ in range(min(k, PLACES)):
                _move_one(rng, data, rules, state, f, count, k)
            _draw_block(rng, rules, state, f, k)
            _update_scales(rng, rules, state, f, count)
        if k >= OVERLAP * rules.most and len(state.beta) > rules.most:
            _set_residual(data, state, f, count)
            for _ in range(PASSES):
                k = _pass(rng, data, rules, state, f, count, k)
                _update_scales(rng, rules, state, f, count)
        state.now.sweeps += 1
        if state.now.sweeps % thin == 0:
            row = state.now.sweeps // thin - 1
            out.phi[row], out.s[row], out.size[row] = state.now.phi, state.now.s, k
            for j in f.members[:count]:
                if state.w[j] > 0:
                    out.values[written], out.columns[written] = state.beta[j], j
                    written += 1
            if written + len(state.beta) > len(out.values):
                break
    return written


@inner
def _choose_candidates(rng: Generator, rules: Rules, state: SparseState, f: Factor) -> tuple[int, int]:
    """Returns their number, and that of the active ones."""
    count = k = 0
    for j in range(len(state.w)):
        due = state.due[j] == state.now.sweeps
        if due or state.w[j] > 0:
            f.members[count], state.boost[count], state.rarity[count] = j, rules.boost[j], rules.rarity[j]
            count, k = count + 1, k + (state.w[j] > 0)
            if due:  # a geometric wait is the same as a toss in every sweep
                state.due[j] += 1 + (int(rng.standard_exponential() * rules.wait[j]) if rules.wait[j] else 0)
    return count, k


@inner
def _fresh_w(rng: Generator, s: float) -> float:
    """Draw 1/τ from the lasso's prior."""
    return 0.5 * s * s / rng.standard_exponential()


@inner
def _flip_each(rng: Generator, data: Columns, rules: Rules, state: SparseState, f: Factor, count: int) -> int:
    """Try to add or drop each candidate, by Metropolis. Returns the new size."""
    k = rebuild(data, f, count, state.w)
    for t in range(count):
        j, level = f.members[t], -rng.standard_exponential()
        if state.w[j] > 0:
            slot = 0
            while f.order[slot] != t:
                slot += 1
            if -worth(f, k, slot, state.w[j], rules.a) - rules.odds[k - 1] - state.boost[t] > level:
                drop(f, count, k, slot)
                state.w[j], state.beta[j], k = 0.0, 0.0, k - 1
        elif k < rules.most and not gain_is_below(f, t, level - rules.odds[k] - state.boost[t], rules.a):
            w = _fresh_w(rng, state.now.s)
            if gain(f, t, w, rules.a) + rules.odds[k] + state.boost[t] > level:
                add(data, f, count, k, t, w)
                state.w[j], k = w, k + 1
    return k


@inner
def _move_one(rng: Generator, data: Columns, rules: Rules, state: SparseState, f: Factor, count: int, k: int) -> None:
    """Drop an active column, and draw its place among all the candidates. This is the way between correlated ones."""
    slot = int(rng.random() * k)
    old, chance = f.order[slot], state.packed[0]
    w, state.w[f.members[old]], state.beta[f.members[old]] = state.w[f.members[old]], 0.0, 0.0
    drop(f, count, k, slot)
    copy(state.rarity[:count], chance)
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
        odds = gain(f, new, w, rules.a) + state.boost[new] - gain(f, old, w, rules.a) - state.boost[old]
        if not (chance[new] > 0 and odds + math.log(chance[old] / chance[new]) > -rng.standard_exponential()):
            new = old
    add(data, f, count, k - 1, new, w)
    state.w[f.members[new]] = w


@inner
def _draw_block(rng: Generator, rules: Rules, state: SparseState, f: Factor, k: int) -> None:
    """Draw φ, and then the active coefficients together."""
    state.now.phi = 2.0 * rng.standard_gamma(rules.a) / f.r[0]
    for i in range(k):
        f.scratch[i] = f.z[i] + rng.standard_normal() / math.sqrt(state.now.phi)
    for i in range(k - 1, -1, -1):
        state.beta[f.members[f.order[i]]] = value = f.scratch[i] / f.L[i, i]
        for j in range(i):
            f.scratch[j] -= value * f.L[i, j]


@inner
def _update_scales(rng: Generator, rules: Rules, state: SparseState, f: Factor, count: int) -> None:
    """Give the active coefficients to the lasso's own update of s and w."""
    beta, w, k = state.packed[0], state.packed[1], 0
    for j in f.members[:count]:
        if state.w[j] > 0:
            beta[k], w[k], k = state.beta[j], state.w[j], k + 1
    state.now.s = update_scales(rules.prior, rng, beta[:k], w[:k], state.now.phi, state.now.s, state.packed[2])
    k = 0
    for j in f.members[:count]:
        if state.w[j] > 0:
            state.w[j], k = w[k], k + 1


@inner
def _set_residual(data: Columns, state: SparseState, f: Factor, count: int) -> None:
    reset(data, state.residual)
    for j in f.members[:count]:
        subtract(data, j, state.beta[j], state.residual)


@inner
def _pass(rng: Generator, data: Columns, rules: Rules, state: SparseState, f: Factor, count: int, k: int) -> int:
    """Try to add or drop each candidate with only its own β integrated out, and draw that β; then draw φ."""
    phi, penalty = state.now.phi, 0.0
    for t in range(count):
        j = f.members[t]
        old, active = state.beta[j], state.w[j] > 0
        w = state.w[j] if active else _fresh_w(rng, state.now.s)
        pull, variance = against(data, j, state.residual) + data.squares[j] * old, 1.0 / (w + data.squares[j])
        odds = 0.5 * (math.log(w * variance) + phi * pull * pull * variance) + rules.odds[k - active] + state.boost[t]
        if (-odds if active else odds) > -rng.standard_exponential() and not (active and k - 1 < OVERLAP * rules.most):
            active, k = not active, k - 1 if active else k + 1
        state.w[j] = w if active else 0.0
        state.beta[j] = pull * variance + math.sqrt(variance / phi) * rng.standard_normal() if active else 0.0
        subtract(data, j, state.beta[j] - old, state.residual)
        penalty += w * state.beta[j] ** 2
    squares = sum_of_squares(data, state.residual) + penalty
    state.now.phi = 2.0 * rng.standard_gamma(rules.a + 0.5 * k) / squares
    return k
