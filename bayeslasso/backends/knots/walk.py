"""A Metropolis walk over sets of knots, which visits each in proportion to its prior times its evidence.

The prior, in which every constant below has its place:

- k knots have probability ∝ DECAYᵏ. They fall anywhere, but mostly in a window of unknown ends, since a curve that
  bends in one place tends to bend nearby.
- Each knot's τ is exponential, as in the lasso, but with a rate of its own that is exponential with mean λ. So
  p(τ | λ) = λ/(1 + λτ)², whose heavy tail lets one sharp feature stand beside gentle ones. λ ~ Ga(G0, h₀).
- g bounds the size of the curve, as τ bounds its roughness: g/n ~ InvGamma(½, SIZE). Without it a narrow peak pays
  for all the enormous curves that its knots could have made.
"""

import math
from typing import NamedTuple

from numba import int64  # a bare 0 is a type of its own, for which callees would be compiled again
from numpy.random import Generator

from bayeslasso.arrays import Array
from bayeslasso.backends.knots.factors import (
    Active,
    accept,
    gain,
    last_gain,
    log_evidence,
    move_to_end,
    rebuild,
    residual,
    try_knot,
)
from bayeslasso.compiled import inner, kernel

DECAY = 0.9
BACKGROUND = 0.1  # the share of knots that ignore the window
G0 = 0.1
SIZE = 0.25
BURN, KEPT, MOVES = 30, 120, 40  # rounds, rounds, and moves of a knot in each round


class Visits(NamedTuple):
    """A row for each kept round. Inactive knots are 0 in ``tau``, ``mean`` and ``noise``, a N(0, C) draw."""

    tau: Array
    mean: Array
    noise: Array
    g: Array
    residual: Array
    log_evidence: Array


@kernel
def walk(rng: Generator, s: Active, k: int, lam: float, n: float, a: float, h0: float, out: Visits) -> None:
    """Walk from the first k of ``s.knots``, and fill ``out``."""
    g, window = n, (int64(0), len(s.gram) - 2)
    rebuild(s, k, g)
    for step in range(-BURN, len(out.g)):
        for move in range(MOVES):
            k = _move_knot(rng, s, k, lam, g, window, a)
            if move % 4 == 0:
                window = _move_window(rng, s, k, window)
                lam = _move_lam(rng, s, k, lam, h0) if move % 8 == 0 else lam

        # In turn: scale every τ with 1/λ, or change g. Either needs a fresh factor, which also clears rounding.
        jump = math.exp(1.5 * rng.standard_normal())
        scale, new_g = (jump, g) if step % 2 else (1.0, g * jump)
        odds = -log_evidence(s, k, a) - G0 * math.log(scale) - h0 * lam * (1.0 / scale - 1.0)
        odds -= 0.5 * math.log(new_g / g) + SIZE * n * (1.0 / new_g - 1.0 / g)
        _scale_taus(s, k, scale)
        rebuild(s, k, new_g)
        if odds + log_evidence(s, k, a) > -rng.standard_exponential():
            lam, g = lam / scale, new_g
        else:
            _scale_taus(s, k, 1.0 / scale)
            rebuild(s, k, g)
        if step >= 0:
            out.g[step], out.residual[step], out.log_evidence[step] = g, residual(s, k), log_evidence(s, k, a)
            _record(rng, s, k, out.tau[step], out.mean[step], out.noise[step])


@kernel
def eliminate(s: Active, k: int, g: float, a: float, levels: Array) -> None:
    """Drop the knot that the evidence misses least, until none is left.

    Afterwards the first j of ``s.knots`` are the set of size j, and ``levels[j]`` is its log evidence.
    """
    rebuild(s, k, g)
    levels[k] = log_evidence(s, k, a)
    for size in range(k, 0, -1):
        least, weakest = math.inf, 0
        for slot in range(size):  # a full turn, which leaves the order as it was
            move_to_end(s, size, int64(0))
            value = last_gain(s, size, a)
            if value < least:
                least, weakest = value, slot
        move_to_end(s, size, weakest)
        levels[size - 1] = log_evidence(s, size - 1, a)


@inner
def _move_knot(rng: Generator, s: Active, k: int, lam: float, g: float, window: tuple[int, int], a: float) -> int:
    """Try to add a knot, or to drop, shift or rescale one. Returns the new number of knots."""
    count, kind = len(s.gram) - 1, rng.random()
    if k == (len(s.knots) if kind < 0.25 else 0):
        return k
    if kind < 0.25:  # τ comes from its prior, and the prior on sets cancels the proposal's odds but for DECAY
        slot, level, tau = k, -math.log(DECAY), math.expm1(rng.standard_exponential()) / lam
        knot = int(rng.random() * count)
        while _is_active(s, k, knot):
            knot = int(rng.random() * count)
    else:
        move_to_end(s, k, int(rng.random() * k))
        slot = k - 1
        knot, tau = s.knots[slot], s.taus[slot]
        level = last_gain(s, k, a) + _log_place(knot, window, count)
        if kind < 0.5:
            return slot if -level - math.log(DECAY) > -rng.standard_exponential() else k
        if kind < 0.85:
            reach = 1 + int(0.25 * count * rng.random() ** 4)
            knot += reach if rng.random() < 0.5 else -reach
            if not 0 <= knot < count or _is_active(s, k, knot):
                return k
        else:
            level += _log_tau(lam * tau)
            tau *= math.exp(2.0 * rng.standard_normal())
            level -= _log_tau(lam * tau)
    try_knot(s, slot, knot, tau, g)
    new = gain(s.trial[1, slot] / s.trial[0, slot], s.trial[0, -1], residual(s, slot), a)
    if new + _log_place(knot, window, count) - level > -rng.standard_exponential():
        accept(s, slot, knot, tau)
        return slot + 1
    return k


@inner
def _move_window(rng: Generator, s: Active, k: int, window: tuple[int, int]) -> tuple[int, int]:
    count = len(s.gram) - 1
    fixed, end = window[int(rng.random() * 2)], int(rng.random() * count)
    new = min(fixed, end), max(fixed, end)
    odds = 1.0
    for i in range(k):
        odds *= _place(s.knots[i], new, count) / _place(s.knots[i], window, count)
    return new if odds > rng.random() else window


@inner
def _move_lam(rng: Generator, s: Active, k: int, lam: float, h0: float) -> float:
    new = lam * math.exp(3.5 * rng.standard_normal() / math.sqrt(k + 0.5))
    odds = G0 * math.log(new / lam) - h0 * (new - lam)
    for i in range(k):
        odds += _log_tau(new * s.taus[i]) - _log_tau(lam * s.taus[i])
    return new if odds > -rng.standard_exponential() else lam


@inner
def _log_tau(t: float) -> float:
    """Return the log prior density of ln τ, at t = λτ."""
    return math.log(t / (1.0 + t) ** 2)


@inner
def _place(knot: int, window: tuple[int, int], count: int) -> float:
    """Return the prior density of a knot's place, relative to an even spread."""
    return BACKGROUND + (window[0] <= knot <= window[1]) * (1.0 - BACKGROUND) * count / (window[1] - window[0] + 1)


@inner
def _log_place(knot: int, window: tuple[int, int], count: int) -> float:
    return math.log(_place(knot, window, count))


@inner
def _is_active(s: Active, k: int, knot: int) -> bool:
    found = False
    for i in range(k):
        found |= s.knots[i] == knot
    return found


@inner
def _scale_taus(s: Active, k: int, scale: float) -> None:
    for i in range(k):
        s.taus[i] *= scale


@inner
def _record(rng: Generator, s: Active, k: int, tau: Array, mean: Array, noise: Array) -> None:
    L = s.factors[0]
    for i in range(k - 1, -1, -1):
        centre, spread = L[-1, i], rng.standard_normal()
        for j in range(i + 1, k):
            centre -= L[j, i] * mean[s.knots[j]]
            spread -= L[j, i] * noise[s.knots[j]]
        tau[s.knots[i]], mean[s.knots[i]], noise[s.knots[i]] = s.taus[i], centre / L[i, i], spread / L[i, i]
