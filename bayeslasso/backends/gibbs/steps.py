"""The one-dimensional updates that the scans share. Throughout, w = 1/τ and s = √(2λ)."""

import math
from typing import NamedTuple

from numpy.random import Generator

from bayeslasso.arrays import Array
from bayeslasso.compiled import inner
from bayeslasso.priors import lasso

PHI, S, STEP, SWEEPS = range(4)  # the slots of a chain's scalars; STEP is the scale of its proposals for ln s
S_REFLECTION, PHI_REFLECTION = 0.55, 0.3  # the shares of sweeps in which they are over-relaxed
# Adler's over-relaxation of β: a standardised draw z becomes ADLER·z + FRESH·N(0, 1), which leaves N(0, 1) as it is.
# It cancels the memory that τ carries from one sweep to the next. Stronger, and the tails would mix more slowly.
ADLER = -0.45
FRESH = math.sqrt(1 - ADLER**2)

scaled_tau = inner(lasso.scaled_tau)


class Constants(NamedTuple):
    """The problem's scalars, and the schedule: ``tune`` sweeps, then a draw kept after every ``thin``."""

    n: float
    p: int
    a0: float
    b0: float
    g0: float
    h0: float
    normal_variance: float
    tune: int
    thin: int


@inner
def draw_precisions(rng: Generator, beta: Array, w: Array, phi: float, s: float, p: int, scratch: Array) -> None:
    """Draw each w from its inverse Gaussian conditional. The random numbers come first, so that the rest vectorises."""
    for j in range(p):
        w[j], scratch[j] = rng.standard_normal(), rng.random()
    rate = s * math.sqrt(phi)
    for j in range(p):
        w[j] = s * s / scaled_tau(rate * abs(beta[j]), w[j], scratch[j])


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
def update_gamma(rng: Generator, x: float, k: float, B: float, h: float, reflection: float) -> float:
    """Update x > 0, whose density is x^(k−1) exp(−Bx − hx²/2).

    With probability ``reflection``, reflect √x about its mode with a Metropolis correction, which cancels the memory
    that the other parameters carry. Otherwise draw exactly, by rejection from a gamma.
    """
    if k > 1.5 and rng.random() < reflection:
        mode = 2.0 * (k - 0.5) / (B + math.sqrt(B * B + 4.0 * h * (k - 0.5)))
        mirror = 2.0 * math.sqrt(mode) - math.sqrt(x)
        new = mirror * mirror
        gain = (k - 0.5) * math.log(new / x) - (new - x) * (B + 0.5 * h * (new + x))
        return new if mirror > 0 and gain > -rng.standard_exponential() else x
    if h == 0.0:
        return rng.standard_gamma(k) / B
    touch = 2.0 * k / (B + math.sqrt(B * B + 4.0 * h * k))
    while True:
        new = rng.standard_gamma(k) * touch / k
        if not 0.5 * h * (new - touch) ** 2 > rng.standard_exponential():
            return new


@inner
def update_phi(rng: Generator, phi: float, squares: float, c: Constants, reflection: float) -> float:
    """Update φ given β and τ, where ``squares`` = 2b₀ + ‖y − Xβ‖² + β'Wβ over the penalised coefficients."""
    return update_gamma(rng, phi, c.a0 + 0.5 * (c.n + c.p), 0.5 * squares, 0.0, reflection)


@inner
def update_s(rng: Generator, beta: Array, phi: float, s: float, c: Constants) -> float:
    """Update s with τ integrated out, from s^(p+2g₀−1) exp(−s√φ‖β‖₁ − h₀s²/2)."""
    norm = 0.0
    for j in range(c.p):
        norm += abs(beta[j])
    return update_gamma(rng, s, c.p + 2.0 * c.g0, norm * math.sqrt(phi), c.h0, S_REFLECTION)


@inner
def rescale(rng: Generator, beta: Array, phi: float, s: float, cross: float, square: float, c: Constants) -> float:
    """Try β → rβ and s → s/|r|, which leaves the Laplace prior as it was. Returns r, or 1 if refused.

    The likelihood is exp(φ(r·cross − r²·square/2)), and serves as the proposal. This frees λ when the signal is weak.
    When it is strong r would be near 1, and the move is skipped by a test that does not depend on r.
    """
    if c.p == 0 or not phi * cross * cross < 50.0 * square:
        return 1.0
    r = cross / square + rng.standard_normal() / math.sqrt(phi * square)
    gain = (len(beta) - c.p - 2.0 * c.g0 - 1.0) * math.log(abs(r)) - 0.5 * c.h0 * s * s * (1.0 / (r * r) - 1.0)
    if not gain > -rng.standard_exponential():
        return 1.0
    for j in range(len(beta)):
        beta[j] *= r
    return r


@inner
def log_marginal(s: float, half_log_det: float, rate: float, phi: float, collapsed: bool, c: Constants) -> float:
    """Return ln p(ln s | η, y) up to a constant, for η = s²τ, with β integrated out, and φ too if ``collapsed``.

    With K = I + X diag(τ) X', ``half_log_det`` is ln|K|/2 and ``rate`` is b₀ + y'K⁻¹y/2.
    """
    fit = (c.a0 + 0.5 * c.n) * math.log(rate) if collapsed else phi * rate
    return 2.0 * c.g0 * math.log(s) - 0.5 * c.h0 * s * s - half_log_det - fit


@inner
def adapt(scalars: Array, accepted: bool, c: Constants) -> None:
    """While tuning, steer the proposals for ln s towards 44% acceptance."""
    if scalars[SWEEPS] < c.tune:
        change = (accepted - 0.44) / math.sqrt(scalars[SWEEPS] + 4.0)
        scalars[STEP] = min(scalars[STEP] * math.exp(change), 3.0)


@inner
def record(beta: Array, scalars: Array, c: Constants, out: tuple[Array, Array, Array]) -> None:
    """Count a sweep, and keep its state if the schedule says so."""
    scalars[SWEEPS] += 1
    after = int(scalars[SWEEPS]) - c.tune
    if after > 0 and after % c.thin == 0:
        row = after // c.thin - 1
        for j in range(len(beta)):
            out[0][row, j] = beta[j]
        out[1][row], out[2][row] = scalars[PHI], 0.5 * scalars[S] ** 2
