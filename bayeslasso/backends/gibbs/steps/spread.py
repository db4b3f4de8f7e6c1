"""The step that moves the noise's sd. Given the residuals, that is one more regression, with a chain of its own."""

from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from bayeslasso.arrays import Array
from bayeslasso.backends.gibbs.position import Position
from bayeslasso.backends.gibbs.sweep import take_turns
from bayeslasso.backends.gibbs.targets.corrected import Corrected
from bayeslasso.backends.gibbs.targets.serial import unwhiten
from bayeslasso.families.functions import exp


class MoveSpread(NamedTuple):
    """Hand the residuals to that chain, have it make one sweep, and take back the rows' sizes.

    ``size`` has them before the spread. ``links`` and ``left`` are the surrogate's. The rest are ``Chain.arguments``.
    It leaves the target's sums stale, and so comes last.
    """

    size: Array
    links: Array
    left: Array
    steps: Any
    order: Array
    tallies: Array
    shared: Any
    trace: Any

    def move(self, rng: Generator, tally: np.record, at: Position, target: Corrected, room: Any) -> None:
        other, aimed = self.shared[0], self.shared[1]
        ours, theirs, phi = target.rows.table, aimed.rows.table, at.scalars.phi
        unwhiten(target.here.errors, self.links, self.left, theirs[0])
        for i in range(len(self.size)):
            theirs[0, i], theirs[1, i] = ours[0, i] - ours[3, i] + ours[4, i] * theirs[0, i], phi * self.size[i]
        other.scalars.family_shape = at.scalars.family_shape
        take_turns(rng, 1, self.steps, self.order, self.tallies, self.shared, self.trace)
        for i in range(len(self.size)):
            ours[1, i] = self.size[i] * exp(-2.0 * (theirs[3, i] - theirs[4, i] * aimed.here.errors[i]))
