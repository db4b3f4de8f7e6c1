"""The step that lets two groupings trade an effect, as a school and its classes can, or raters and what they rate.

Among levels that are linked by their rows, adding c to one grouping's effects and taking it from the other's changes
no η. Only the prior tells c, and it is normal. So the two sds move with every c integrated out, and then c is drawn.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from bayeslasso.arrays import Array
from bayeslasso.backends.gibbs.position import Position
from bayeslasso.backends.gibbs.steps.levels import Here, Levels, commit, set_roots, times, width_of
from bayeslasso.backends.gibbs.steps.slices import log_density, redraw
from bayeslasso.backends.gibbs.tally import count
from bayeslasso.backends.gibbs.targets.corrected import Corrected
from bayeslasso.compiled import inlined, inner
from bayeslasso.linalg.foreign import pointee, pointer_to


class _Pair(NamedTuple):
    """The law of a pair's θ. It leaves each c's ``precision`` over φ, and that times its mean in ``pull``."""

    sides: Array
    linked: Array
    precision: Array
    pull: Array

    def log_density(self, here: Here) -> float:
        for c in range(len(self.pull)):
            self.precision[c] = self.pull[c] = 0.0
        total, phi = _add(self, here, 0) + _add(self, here, 1), pointee(here)[1].scalars.phi
        for c in range(len(self.pull)):
            total += 0.5 * (phi * self.pull[c] ** 2 / self.precision[c] - math.log(self.precision[c]))
        return total


class Slide(NamedTuple):
    """Each pair's ``sides`` are two groupings, each with the place of the column that they share.

    It has so many ``sets`` of levels, and ``linked`` has the set of each level, at its first effect.
    """

    levels: Levels
    sides: Array
    sets: Array
    linked: Array
    room: Array

    def move(self, rng: Generator, tally: np.record, at: Position, target: Corrected, room: Any) -> None:
        here, shapes, errors = pointer_to((self.levels, at, target)), target.rows.effects.shapes, target.here.errors
        for k in range(len(self.sets)):
            law = _Pair(self.sides[k], self.linked[k], self.room[0, : self.sets[k]], self.room[1, : self.sets[k]])
            now = log_density(law, here)
            for side in range(2):
                g, column = law.sides[side, 0], law.sides[side, 1]
                now = redraw(law, here, rng, at.groups, shapes[g, 3] + column, width_of(shapes[g, 1]), now)
            for c in range(len(law.pull)):
                noise = rng.standard_normal() * math.sqrt(law.precision[c] / at.scalars.phi)
                law.pull[c] = (law.pull[c] + noise) / law.precision[c]
            for side in range(2):
                g, column = law.sides[side, 0], law.sides[side, 1]
                for first in range(shapes[g, 0], shapes[g, 0] + shapes[g, 1] * shapes[g, 2], shapes[g, 2]):
                    for a in range(shapes[g, 2]):
                        step = (1 - 2 * side) * law.pull[law.linked[first]] * self.levels.whiten[g, a, column]
                        self.levels.moved[first + a] = step - errors[self.levels.level.shape[1] + first + a]
                commit(here, g)
            count(tally, True)


@inner
def _add(law: _Pair, here: Here, side: int) -> float:
    """Add one side's terms in c, and return its log prior at c = 0."""
    width = pointee(here)[2].rows.effects.shapes[law.sides[side, 0], 2]
    return _add_by(law, here, side, 1) if width == 1 else _add_by(law, here, side, width)


@inlined
def _add_by(law: _Pair, here: Here, side: int, width: int) -> float:
    own, at, target = pointee(here)
    g, column, shapes, errors = law.sides[side, 0], law.sides[side, 1], target.rows.effects.shapes, target.here.errors
    start, levels, inverse, along = shapes[g, 0], shapes[g, 1], own.small[2], own.small[4, 0]
    total = set_roots(here, g)
    for a in range(width):
        along[a] = (1 - 2 * side) * times(inverse, width, a, own.whiten[g, :, column], 0)
        total += levels * math.log(inverse[a, a])
    for first in range(start, start + levels * width, width):
        for a in range(width):
            white = times(inverse, width, a, errors, own.level.shape[1] + first)  # which is minus the level's own
            law.precision[law.linked[first]] += along[a] * along[a]
            law.pull[law.linked[first]] += along[a] * white
            total -= 0.5 * at.scalars.phi * white * white
    return total
