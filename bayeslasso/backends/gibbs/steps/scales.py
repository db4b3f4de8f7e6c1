"""The steps in φ and in the scales of one block without selection, given the coefficients.

They read what the step before them left in ``room.sums``, which has the fields of ``SUMS``.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from bayeslasso.arrays import Array
from bayeslasso.backends.bridge import draw_global, draw_locals, log_global, update_scales
from bayeslasso.backends.gibbs.position import Position
from bayeslasso.backends.gibbs.tally import count
from bayeslasso.backends.gibbs.targets.gaussian import Constants, Target
from bayeslasso.compiled import inner
from bayeslasso.priors.conditionals import Conditionals, Conjugate, update_gamma

PHI_RELAXATION = 0.65  # see update_gamma; any stronger would slow the tails
_FIELDS = [("cross", float), ("square", float), ("squares", float), ("ratio", float), ("factored", int)]
SUMS = np.dtype((np.record, _FIELDS))
"""β'X'y, ‖Xβ‖², and 2b₀ + ‖y − Xβ‖²; the ratio by which β was since rescaled; and which factor is up to date."""


@inner
def penalty(beta: Array, w: Array) -> float:
    """Return β'Wβ."""
    total = 0.0
    for j in range(len(beta)):
        total += w[j] * beta[j] * beta[j]
    return total


@inner
def set_phi(at: Position, c: Constants, phi: float) -> None:
    """Set φ, and write the normal priors, which do not scale with it, in the form N(0, 1/(φw))."""
    at.scalars.phi = phi
    for j in range(c.p, len(at.w)):
        at.w[j] = 1.0 / (c.normal_variance * phi)


@inner
def log_evidence(c: Constants, size: int, half_log_det: float, rate: float, phi: float) -> float:
    """Return ln p(y | w) up to a constant, with β integrated out, and φ too if all ``size`` of β are penalised.

    With K = I + X diag(τ) X', ``half_log_det`` is ln|K|/2 and ``rate`` is b₀ + y'K⁻¹y/2.
    """
    return -half_log_det - (c.power * math.log(rate) if c.p == size else phi * rate)


class Precision(NamedTuple):
    """Update φ given β and w."""

    relaxation: float

    def move(self, rng: Generator, tally: np.record, at: Position, target: Target, room: Any) -> None:
        c, old = target.constants, at.scalars.phi
        rate = 0.5 * (room.sums.squares + penalty(at.beta[: c.p], at.w))
        set_phi(at, c, update_gamma(rng, old, c.power + 0.5 * c.p, rate, 0.0, self.relaxation))
        count(tally, at.scalars.phi != old)


class Rescale(NamedTuple):
    """Try β → rβ and s → s/|r| with the local η fixed, which leaves β's prior as it was. All of β must be penalised.

    The likelihood is exp(φ(r·cross − r²·square/2)), and serves as the proposal. This frees s when the signal is weak.
    When it is strong r would be near 1, and the move is skipped by a test that does not depend on r.
    """

    slab: Conditionals

    def move(self, rng: Generator, tally: np.record, at: Position, target: Target, room: Any) -> None:
        cross, square, phi, s = room.sums.cross, room.sums.square, at.scalars.phi, at.s[0]
        if not phi * cross * cross < 50.0 * square:
            return
        r = cross / square + rng.standard_normal() / math.sqrt(phi * square)
        gain = log_global(self.slab, s / abs(r)) - log_global(self.slab, s) - math.log(abs(r))
        accepted = gain > -rng.standard_exponential()
        count(tally, accepted)
        if accepted:
            at.s[0], room.sums.ratio = s / abs(r), r
            for j in range(len(at.beta)):
                at.beta[j] *= r
                at.w[j] /= r * r


class Scales(NamedTuple):
    """Have the slab update s and w."""

    slab: Conditionals

    def move(self, rng: Generator, tally: np.record, at: Position, target: Target, room: Any) -> None:
        p, old = target.constants.p, at.s[0]
        at.s[0] = update_scales(self.slab, rng, at.beta[:p], at.w[:p], at.scalars.phi, old, room.scratch)
        count(tally, at.s[0] != old)


class LocalScales(NamedTuple):
    """Draw w from its full conditional."""

    slab: Conjugate

    def move(self, rng: Generator, tally: np.record, at: Position, target: Target, room: Any) -> None:
        draw_locals(self.slab, rng, at.beta[: target.constants.p], at.w, at.scalars.phi, at.s[0], room.scratch)
        count(tally, True)


class GlobalScale(NamedTuple):
    """Draw s from its full conditional."""

    slab: Conjugate

    def move(self, rng: Generator, tally: np.record, at: Position, target: Target, room: Any) -> None:
        at.s[0] = draw_global(self.slab, rng, at.w[: target.constants.p])
        count(tally, True)
