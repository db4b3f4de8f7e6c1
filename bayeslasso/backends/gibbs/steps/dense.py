"""The steps that work on all of β at once, from a p×p factor."""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from bayeslasso.arrays import Array
from bayeslasso.backends.bridge import log_global
from bayeslasso.backends.gibbs.position import Position
from bayeslasso.backends.gibbs.steps.jumps import jump_in_turn
from bayeslasso.backends.gibbs.steps.scales import PHI_RELAXATION, log_evidence, penalty
from bayeslasso.backends.gibbs.tally import count, propose, steer
from bayeslasso.backends.gibbs.targets.gaussian import Target
from bayeslasso.linalg.foreign import LOWER, dpotri
from bayeslasso.linalg.roots import Triangular, factorise
from bayeslasso.linalg.triangles import back_substitute, copy, row_dot
from bayeslasso.priors.conditionals import Conditionals, Spiked, update_gamma

# Adler's over-relaxation of β: a standardised draw z becomes ADLER·z + FRESH·N(0, 1), which leaves N(0, 1) as it is.
# It cancels the memory that τ carries from one sweep to the next. Stronger, and the tails would mix more slowly.
ADLER = -0.45
FRESH = math.sqrt(1 - ADLER**2)


class Factors(NamedTuple):
    """``sums.factored`` is 1 or 2 when a step that integrated β out has left its factor in ``root`` or in ``other``."""

    root: Triangular
    other: Triangular
    scratch: Array
    sums: np.record


class Coefficients(NamedTuple):
    """Draw β given φ and w.

    Unless it is ``plain``, φ is first drawn with β integrated out, where all of β is penalised. And both are
    over-relaxed, where their last values still stand.
    """

    plain: bool

    def move(self, rng: Generator, tally: np.record, at: Position, target: Target, room: Factors) -> None:
        beta, c, sums, size = at.beta, target.constants, room.sums, len(at.beta)
        U, relaxed = room.other.U if sums.factored == 2 else room.root.U, not (self.plain or sums.factored)
        if not sums.factored:
            factorise(room.root, at.w)
        phi = old = at.scalars.phi
        if c.p == size and not self.plain:
            phi = update_gamma(rng, old, c.power, 0.5 * U[size, size] ** 2, 0.0, PHI_RELAXATION * relaxed)
        sd, carried = (FRESH if relaxed else 1.0) / math.sqrt(phi), ADLER * math.sqrt(old / phi)
        cross, square, squares = 0.0, 0.0, U[size, size] ** 2
        for j in range(size):
            noise = sd * rng.standard_normal()
            if relaxed:
                noise += carried * (row_dot(U, j, j, beta) - U[j, size])
            beta[j] = U[j, size] + noise
            cross += beta[j] * U[j, size]
            square += beta[j] * beta[j]
            squares += noise * noise
        back_substitute(U, beta)
        held = penalty(beta, at.w)
        sums.cross, sums.square = cross, square - held if square - held > 1e-6 * square else 0.0
        at.scalars.phi, sums.squares, sums.factored = phi, squares - held, 0
        count(tally, True)


class CollapsedScale(NamedTuple):
    """Take a Metropolis step in ln s, with the local η fixed and β integrated out."""

    slab: Conditionals

    def move(self, rng: Generator, tally: np.record, at: Position, target: Target, room: Factors) -> None:
        w, proposed, c, size = at.w, room.scratch, target.constants, len(at.w)
        ratio, gain = propose(rng, tally), 0.0
        for j in range(size):
            proposed[j] = w[j] * ratio**2 if j < c.p else w[j]
        for sign, s, precisions, root in ((-1.0, at.s[0], w, room.root), (1.0, at.s[0] * ratio, proposed, room.other)):
            half_log_det = -factorise(root, precisions) - c.p * math.log(s)
            rate = 0.5 * root.U[size, size] ** 2
            gain += sign * (log_global(self.slab, s) + log_evidence(c, size, half_log_det, rate, at.scalars.phi))
        accepted = gain > -rng.standard_exponential()
        steer(tally, accepted)
        if accepted:
            at.s[0] *= ratio
            copy(proposed, w)
        room.sums.factored = 1 + accepted


class Jumps(NamedTuple):
    """Update each local scale with β integrated out."""

    slab: Spiked

    def move(self, rng: Generator, tally: np.record, at: Position, target: Target, room: Factors) -> None:
        U, mean, size = room.root.U, room.scratch, len(at.w)
        factorise(room.root, at.w)
        for j in range(size):
            mean[j] = U[j, size]
        back_substitute(U, mean)
        dpotri((LOWER, size, U, U.shape[1], 0))
        jump_in_turn(rng, tally, self.slab, at, at.w[: target.constants.p], U, mean, False)
