"""The scan for a prior with exact zeros. A coefficient is active when its w = 1/τ is positive.

Each sweep works on candidates: the active columns, and each other with its probability of a ``visit``. Dividing a
candidate's prior odds by that probability leaves the posterior exact, and makes a sweep's cost nearly free of p.

Small sets move with β and φ integrated out, which correlation does not slow. Large ones move a coefficient at a time,
which costs far less. Each kind refuses to leave its own range of sizes, and the ranges overlap.
"""

import math
from typing import NamedTuple

from numpy.random import Generator

from bayeslasso.arrays import Array
from bayeslasso.backends.bridge import log_global, update_scales
from bayeslasso.backends.gibbs.family_state import STRETCH, Rows, confirm, keep, refresh, stretch, update_scalars
from bayeslasso.backends.gibbs.sparse_factor import Factor
from bayeslasso.backends.gibbs.sparse_family import Exact, leap_active
from bayeslasso.backends.gibbs.sparse_moves import move_small_set
from bayeslasso.backends.gibbs.sparse_state import Rules, SparseState, fresh_w, prior_odds, resolvable, switch
from bayeslasso.backends.gibbs.steps import propose
from bayeslasso.compiled import inner, kernel
from bayeslasso.linalg.columns import Columns, against, reset, subtract, sum_of_squares
from bayeslasso.linalg.triangles import copy
from bayeslasso.priors.lasso import LassoConditionals
from bayeslasso.priors.sets import Sets
from bayeslasso.references import by_address

PASSES = 8  # over a large set, in a sweep
OVERLAP = 0.75  # a set of at least this share of the most that is small counts as large too


class SparseTrace(NamedTuple):
    """The non-zero ``values`` of some draws, end to end, and their ``columns``; and each draw's φ, s and size."""

    values: Array
    columns: Array
    phi: Array
    s: Array
    size: Array


@kernel
def sparse(
    rng: Generator,
    sweeps: int,
    thin: int,
    data: Columns,
    rules: Rules,
    state: SparseState,
    f: Factor,
    out: SparseTrace,
    exact: Exact | None,
) -> int:
    """Sweep, keeping one draw in ``thin``, until the next might not fit in ``out``. Returns the values written."""
    return _sweep(
        rng, sweeps, thin, by_address(data), by_address(rules), by_address(state), by_address(f), out, by_address(exact)
    )


@inner
def _sweep(
    rng: Generator,
    sweeps: int,
    thin: int,
    data: Columns,
    rules: Rules,
    state: SparseState,
    f: Factor,
    out: SparseTrace,
    exact: Exact | None,
) -> int:
    written = 0
    for _ in range(sweeps):
        count, k = _choose_candidates(rng, rules, state, f)
        if exact is not None:
            refresh(data, exact.rows, f.members[:count])
        if k <= rules.most:
            k = move_small_set(rng, data, rules, state, f, count, exact)
            _update_scales(rng, data, rules.sets, state, f, count, exact)
        if k >= OVERLAP * rules.most and len(state.beta) > rules.most:
            reset(data, state.residual)
            for j in f.members[:count]:
                subtract(data, j, state.beta[j], state.residual)
            for _ in range(PASSES if exact is None else 1):
                k = _pass(rng, data, rules, state, f, count, k, exact)
                _update_scales(rng, data, rules.sets, state, f, count, exact)
        if exact is not None:
            state.now.phi = _update_family(rng, data, rules.sets, exact.rows, state, f.members[:count], k)
            keep(exact.rows, min(state.now.sweeps // thin, len(exact.rows.kept) - 1))
        state.now.sweeps += 1
        if state.now.sweeps % thin == 0:
            row = state.now.sweeps // thin - 1
            out.phi[row], out.size[row] = state.now.phi, k
            copy(state.s, out.s[row])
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
            state.block[count] = rules.sets.block[j]
            count, k = count + 1, k + (state.w[j] > 0)
            if due:  # a geometric wait is the same as a toss in every sweep
                state.due[j] += 1 + (int(rng.standard_exponential() * rules.wait[j]) if rules.wait[j] else 0)
    return count, k


@inner
def _update_scales(
    rng: Generator, data: Columns, sets: Sets, state: SparseState, f: Factor, count: int, exact: Exact | None
) -> None:
    """Give each block's active coefficients to the lasso's own update of s and w."""
    beta, w, ends, end = state.packed[0], state.packed[1], state.ends, 0
    for b in range(len(ends)):
        ends[b], end = end, end + state.sizes[b]
    for t in range(count):
        j, b = f.members[t], state.block[t]
        if exact is not None:
            state.beta[j] = exact.rows.here.beta[j]
        if state.w[j] > 0:
            beta[ends[b]], w[ends[b]] = state.beta[j], state.w[j]
            ends[b] += 1
    for b in range(len(ends)):
        stop, ends[b] = ends[b], ends[b] - state.sizes[b]
        prior, start = LassoConditionals(sets.g0, sets.h0[b]), ends[b]
        state.s[b] = update_scales(
            prior, rng, beta[start:stop], w[start:stop], state.now.phi, state.s[b], state.packed[2]
        )
    for t in range(count):
        j, b = f.members[t], state.block[t]
        if state.w[j] > 0:
            state.w[j] = resolvable(data, j, w[ends[b]])
            ends[b] += 1


@inner
def _update_family(
    rng: Generator, data: Columns, sets: Sets, rows: Rows, state: SparseState, members: Array, k: int
) -> float:
    """Stretch all the coefficients together, and update the family's scalars. Returns φ."""
    if k and rows.walks[STRETCH].step and rows.now.exact:
        r, gain = propose(rng, rows.walks[STRETCH]), 0.0
        for b in range(len(state.s)):
            prior = LassoConditionals(sets.g0, sets.h0[b])
            gain += log_global(prior, state.s[b] / r) - log_global(prior, state.s[b]) if state.sizes[b] else 0.0
        if stretch(rng, data, rows, members, state.w, r, gain):
            for b in range(len(state.s)):
                state.s[b] /= r if state.sizes[b] else 1.0
    penalty = 0.0
    for j in members:
        state.beta[j] = rows.here.beta[j]
        penalty += state.w[j] * state.beta[j] ** 2
    update_scalars(rng, rows, k, penalty)
    return float(rows.now.phi)


@inner
def _pass(
    rng: Generator, data: Columns, rules: Rules, state: SparseState, f: Factor, count: int, k: int, exact: Exact | None
) -> int:
    """Try to add or drop each candidate with only its own β integrated out, and draw that β; then draw φ, or γ."""
    phi, penalty, sets = state.now.phi, 0.0, rules.sets
    for t in range(count):
        j, b = f.members[t], state.block[t]
        old, was = state.beta[j], state.w[j] > 0
        w, active = state.w[j] if was else fresh_w(rng, data, j, state.s[b]), was
        pull, variance = against(data, j, state.residual) + data.squares[j] * old, 1.0 / (w + data.squares[j])
        if not (sets.whole[b] or (was and k - 1 < OVERLAP * rules.most)):
            odds = 0.5 * (math.log(w * variance) + phi * pull * pull * variance) + state.boost[t]
            odds += prior_odds(sets, state, b, was)
            active = was != ((-odds if was else odds) > -rng.standard_exponential())
        new = pull * variance + math.sqrt(variance / phi) * rng.standard_normal() if active else 0.0
        if exact is not None and new != old:
            exact.rows.trial.beta[j] = new
            if not confirm(rng, data, exact.rows, f.members[t : t + 1], True):
                continue
        if active != was:
            switch(sets, state, j, w if active else 0.0)
            k += 1 if active else -1
        state.beta[j] = new
        subtract(data, j, new - old, state.residual)
        penalty += w * new**2
    if exact is not None:
        leap_active(rng, data, exact, f, 0)
        return k
    squares = sum_of_squares(data, state.residual) + penalty
    state.now.phi = 2.0 * rng.standard_gamma(rules.a + 0.5 * k) / squares
    return k
