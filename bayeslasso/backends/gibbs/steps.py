"""A chain's state, and the one-dimensional updates that the scans share, in the terms of ``priors.conditionals``."""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from bayeslasso.arrays import Array
from bayeslasso.backends.bridge import log_global
from bayeslasso.compiled import inner
from bayeslasso.priors.conditionals import Conditionals, update_gamma

PHI_RELAXATION = 0.65  # see update_gamma; as with ADLER, any stronger would slow the tails
# Adler's over-relaxation of β: a standardised draw z becomes ADLER·z + FRESH·N(0, 1), which leaves N(0, 1) as it is.
# It cancels the memory that τ carries from one sweep to the next. Stronger, and the tails would mix more slowly.
ADLER = -0.45
FRESH = math.sqrt(1 - ADLER**2)
SCALARS = np.dtype((np.record, [("phi", float), ("s", float), ("step", float), ("heading", float), ("sweeps", int)]))


class State(NamedTuple):
    """What a sweep changes. ``now`` has the fields of ``SCALARS``."""

    beta: Array
    w: Array
    now: np.record
    scratch: Array


class Trace(NamedTuple):
    """Room for a chain's draws."""

    beta: Array
    phi: Array
    s: Array


class Constants(NamedTuple):
    """The problem's scalars, and the schedule: ``tune`` sweeps, then a draw kept after every ``thin``."""

    n: float
    p: int
    a0: float
    b0: float
    prior: Conditionals
    normal_variance: float
    tune: int
    thin: int


@inner
def set_normal_precisions(w: Array, phi: float, c: Constants) -> None:
    """Write the normal priors, which do not scale with φ, in the form N(0, 1/(φw))."""
    for j in range(c.p, len(w)):
        w[j] = 1.0 / (c.normal_variance * phi)


@inner
def penalty(beta: Array, w: Array) -> float:
    """Return β'Wβ."""
    total = 0.0
    for j in range(len(beta)):
        total += w[j] * beta[j] * beta[j]
    return total


@inner
def update_phi(rng: Generator, phi: float, squares: float, c: Constants, relaxation: float) -> float:
    """Update φ given β and τ, where ``squares`` = 2b₀ + ‖y − Xβ‖² + β'Wβ over the penalised coefficients."""
    return update_gamma(rng, phi, c.a0 + 0.5 * (c.n + c.p), 0.5 * squares, 0.0, relaxation)


@inner
def rescale(rng: Generator, state: State, phi: float, cross: float, square: float, c: Constants) -> float:
    """Try β → rβ and s → s/|r| with η fixed, which leaves β's prior as it was. Returns r, or 1 if refused.

    The likelihood is exp(φ(r·cross − r²·square/2)), and serves as the proposal. This frees s when the signal is weak.
    When it is strong r would be near 1, and the move is skipped by a test that does not depend on r.
    Every coefficient must be penalised.
    """
    if c.p == 0 or not phi * cross * cross < 50.0 * square:
        return 1.0
    r, s = cross / square + rng.standard_normal() / math.sqrt(phi * square), state.now.s
    gain = log_global(c.prior, s / abs(r)) - log_global(c.prior, s) - math.log(abs(r))
    if not gain > -rng.standard_exponential():
        return 1.0
    state.now.s = s / abs(r)
    for j in range(c.p):
        state.beta[j] *= r
        state.w[j] /= r * r
    return r


@inner
def log_marginal(s: float, half_log_det: float, rate: float, phi: float, collapsed: bool, c: Constants) -> float:
    """Return ln p(ln s | η, y) up to a constant, with β integrated out, and φ too if ``collapsed``.

    With K = I + X diag(τ) X', ``half_log_det`` is ln|K|/2 and ``rate`` is b₀ + y'K⁻¹y/2.
    """
    fit = (c.a0 + 0.5 * c.n) * math.log(rate) if collapsed else phi * rate
    return log_global(c.prior, s) - half_log_det - fit


@inner
def propose(rng: Generator, now: np.record) -> float:
    """Return a factor by which to try changing s. With a heading of ±1 and not 0, it goes that way until refused.

    That is the guided walk of Gustafson (1998), which crosses a long ridge faster than a random walk does.
    """
    normal = rng.standard_normal()
    return math.exp(now.step * (now.heading * abs(normal) if now.heading else normal))


@inner
def adapt(now: np.record, accepted: bool, tune: int) -> None:
    """Turn round after a refusal. While tuning, steer the step towards the best rate of acceptance for the walk."""
    now.heading *= 1.0 if accepted else -1.0
    if now.sweeps < tune:
        change = (accepted - (0.6 if now.heading else 0.44)) / math.sqrt(now.sweeps + 4.0)
        now.step = min(now.step * math.exp(change), 3.0)


@inner
def record(state: State, c: Constants, out: Trace) -> None:
    """Count a sweep, and keep its state if the schedule says so."""
    state.now.sweeps += 1
    after = state.now.sweeps - c.tune
    if after > 0 and after % c.thin == 0:
        row = after // c.thin - 1
        for j in range(len(state.beta)):
            out.beta[row, j] = state.beta[j]
        out.phi[row], out.s[row] = state.now.phi, state.now.s
