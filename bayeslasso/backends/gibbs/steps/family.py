"""The steps that only a family other than the Gaussian needs. They see the first ``count`` of a room's ``members``."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from bayeslasso.arrays import Array
from bayeslasso.backends.bridge import like, log_global
from bayeslasso.backends.gibbs.position import Position
from bayeslasso.backends.gibbs.steps.scales import set_phi
from bayeslasso.backends.gibbs.tally import propose, steer
from bayeslasso.backends.gibbs.targets.corrected import Corrected, decide, log_kernels, log_rest, weigh
from bayeslasso.priors.conditionals import Conditionals

_EDGE = 1e-12


class Stretch(NamedTuple):
    """Try β → rβ, α → rα, w → w/r² and s → s/r. Where the classes are nearly separate, the posterior lies on such rays.

    ``constants`` has a row of the slab's for each block.
    """

    slab: Conditionals
    constants: Array

    def move(self, rng: Generator, tally: np.record, at: Position, target: Corrected, room: Any) -> None:
        here, trial, origin, members = target.here, target.trial, target.rows.origin, room.members[: room.now.count]
        r, gain, moved = propose(rng, tally), 0.0, False
        for b in range(len(at.s)):
            if at.sizes[b]:
                slab, moved = like(self.slab, self.constants[b]), True
                gain += log_global(slab, at.s[b] / r) - log_global(slab, at.s[b])
        if target.warming or not moved:
            return
        for j in members:
            trial.beta[j] = r * here.beta[j]
        for k in range(len(origin)):
            trial.gamma[k] = r * (here.gamma[k] + origin[k]) - origin[k]
        weigh(room.data, target, members, at.scalars.phi)
        gain += len(origin) * math.log(r) + trial.sums.fit - here.sums.fit
        accepted = decide(rng, here, trial, members, gain, False)
        steer(tally, accepted)
        if accepted:
            for j in members:
                at.w[j] /= r * r
            for b in range(len(at.s)):
                at.s[b] /= r if at.sizes[b] else 1.0


class FamilyWalk(NamedTuple):
    """Take a Metropolis step given η: in ln φ if ``in_phi``, and otherwise in ln(shape − ``least``).

    A shape that has a ``most`` is a correlation. It walks in its log odds, and φ follows so that what is new in each
    step keeps its variance, which the data know far better.
    """

    in_phi: bool
    least: float
    most: float

    def move(self, rng: Generator, tally: np.record, at: Position, target: Corrected, room: Any) -> None:
        c, here, phi, shape = target.constants, target.here, at.scalars.phi, at.scalars.family_shape
        ratio, gain = propose(rng, tally), -here.sums.fit - log_rest(target.rows, phi, shape)
        if not self.in_phi and self.most < math.inf:
            old, odds = shape, ratio * (shape - self.least) / (self.most - shape)
            shape = min(self.least + (self.most - self.least) * odds / (1.0 + odds), self.most - _EDGE)
            gain += math.log((self.most - shape) / (self.most - old))
            ratio = (1.0 - shape * shape) / (1.0 - old * old)
        elif not self.in_phi:
            shape, ratio = self.least + (shape - self.least) * ratio, 1.0
        if ratio != 1.0:
            gain += c.a0 * math.log(ratio) - phi * (ratio - 1.0) * c.b0
            for j in room.members[: room.now.count]:
                if j < c.p and at.switches[j]:
                    gain += 0.5 * (math.log(ratio) - phi * (ratio - 1.0) * at.w[j] * at.beta[j] ** 2)
            phi *= ratio
        fit = log_kernels(target.rows, here.errors, phi, shape, target.trial.pull)
        gain += fit + log_rest(target.rows, phi, shape)
        accepted = shape > self.least and gain > -rng.standard_exponential()
        steer(tally, accepted)
        if accepted:
            at.scalars.family_shape, here.sums.fit = shape, fit
            set_phi(at, c, phi)
