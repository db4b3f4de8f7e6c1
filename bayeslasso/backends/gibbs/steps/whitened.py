"""The steps that move all of β under a surrogate, in the white coordinates of ``hamiltonian``."""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from bayeslasso.arrays import Array
from bayeslasso.backends.bridge import log_global
from bayeslasso.backends.gibbs.position import Position
from bayeslasso.backends.gibbs.steps.hamiltonian import White, centre, locate, place, trajectory
from bayeslasso.backends.gibbs.steps.scales import penalty
from bayeslasso.backends.gibbs.tally import propose, steer
from bayeslasso.backends.gibbs.targets.corrected import Corrected, decide, log_rest, weigh
from bayeslasso.backends.gibbs.targets.gaussian import refresh
from bayeslasso.linalg.columns import Columns
from bayeslasso.linalg.roots import Root, factorise
from bayeslasso.linalg.triangles import copy, dot
from bayeslasso.priors.conditionals import Conditionals

NOW = np.dtype((np.record, [("count", int), ("log_det", float), ("moved", bool)]))


class Roots(NamedTuple):
    """The root is ``other`` once s has ``moved``.

    ``members`` has the ``count`` coefficients, and ``now`` the fields of ``NOW``.
    """

    data: Columns
    root: Root
    other: Root
    white: White
    members: Array
    scratch: Array
    now: np.record


class Refresh(NamedTuple):
    """Have the target compute its sums from scratch."""

    def move(self, rng: Generator, tally: np.record, at: Position, target: Corrected, room: Roots) -> None:
        refresh(target, room.data, room.members)


class Whiten(NamedTuple):
    """Find the root and ξ for the steps that follow."""

    def move(self, rng: Generator, tally: np.record, at: Position, target: Corrected, room: Roots) -> None:
        room.now.log_det, room.now.moved = factorise(room.root, at.w), False
        locate(room.data.cross, target.here, at.scalars.phi, room.root, room.members, room.white)


class WhiteScale(NamedTuple):
    """Take a Metropolis step in ln s with ξ and the local η fixed. Under the surrogate, that integrates β out.

    Where φ is ``free``, it moves as its conditional mean does under the surrogate.
    """

    slab: Conditionals
    free: bool

    def move(self, rng: Generator, tally: np.record, at: Position, target: Corrected, room: Roots) -> None:
        if target.warming:
            return
        c, w, proposed, z, size = target.constants, at.w, room.scratch, room.white.z, len(at.w)
        phi = old = at.scalars.phi
        ratio, total, shape = propose(rng, tally), dot(room.data.y, room.data.y), at.scalars.family_shape
        for j in range(size):
            proposed[j] = w[j] * ratio**2 if j < c.p else w[j]
        gain, before = (
            factorise(room.other, proposed) - room.now.log_det,
            total - dot(z[:size], z),
        )
        copy(z, room.white.velocity)
        centre(room.data.cross, room.other, room.members, z)
        if self.free and c.p == size:
            phi *= (2.0 * c.b0 + abs(before)) / (2.0 * c.b0 + abs(total - dot(z[:size], z)))
            gain += (c.a0 - 0.5 * len(at.gamma)) * math.log(phi / old) - c.b0 * (phi - old)
            gain += log_rest(target.rows, phi, shape) - log_rest(target.rows, old, shape)
        place(target.trial, phi, room.other, room.members, room.white)
        weigh(room.data, target, room.members, phi)
        gain += log_global(self.slab, at.s[0] * ratio) - log_global(self.slab, at.s[0]) + c.p * math.log(ratio)
        gain += 0.5 * (old * penalty(at.beta, w) - phi * penalty(target.trial.beta, proposed))
        gain += target.trial.sums.fit - target.here.sums.fit
        room.now.moved = decide(rng, target.here, target.trial, room.members, gain, False)
        steer(tally, room.now.moved)
        if room.now.moved:
            at.s[0], at.scalars.phi = at.s[0] * ratio, phi
            copy(proposed, w)
        else:
            copy(room.white.velocity, z)


class Hamiltonian(NamedTuple):
    """Move β and γ along one trajectory."""

    def move(self, rng: Generator, tally: np.record, at: Position, target: Corrected, room: Roots) -> None:
        root = room.other if room.now.moved else room.root
        trajectory(rng, tally, room.data, target, root, room.members, room.white)
