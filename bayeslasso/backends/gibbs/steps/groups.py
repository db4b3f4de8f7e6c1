"""The step that moves each grouping in turn: its θ with its effects integrated out, and then the effects.

Given all else, the surrogate makes each level's effects normal and independent. In the coordinates ξ that make them
standard, holding ξ while θ moves integrates them out. So no funnel forms, whether the data or the prior decides.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from bayeslasso.arrays import Array
from bayeslasso.backends.gibbs.position import Position
from bayeslasso.backends.gibbs.steps.levels import Here, Levels, commit, errors_at, set_roots, times, width_of
from bayeslasso.backends.gibbs.steps.slices import log_density, redraw
from bayeslasso.backends.gibbs.tally import count
from bayeslasso.backends.gibbs.targets.corrected import Corrected, row_kernels
from bayeslasso.compiled import inlined, inner
from bayeslasso.linalg.foreign import pointee, pointer_to

_WALKS, _STRIDE = 0.25, 1.5  # the share of proposals that walk, which can leave a tail that the surrogate lacks


class _Grouping(NamedTuple):
    """The law of one's θ. ``squares`` are its levels' blocks of W'W. ``cross`` and ``xi`` have a row for each level.

    Unless the surrogate is ``exact``, each level's excess goes in ``gains``, at its first effect.
    """

    g: int
    exact: bool
    squares: Array
    cross: Array
    xi: Array
    gains: Array

    def log_density(self, here: Here) -> float:
        total = set_roots(here, self.g) + _place(self, here, False)
        return total if self.exact else total + _excess(self, here)


class MoveGroups(NamedTuple):
    """``squares`` has a row for each effect. ``room`` has three numbers for each, and ``gains`` two."""

    levels: Levels
    exact: bool
    squares: Array
    room: Array
    gains: Array

    def move(self, rng: Generator, tally: np.record, at: Position, target: Corrected, room: Any) -> None:
        here, shapes = pointer_to((self.levels, at, target)), target.rows.effects.shapes
        for g in range(len(shapes)):
            law = _Grouping(g, self.exact or target.warming, self.squares, self.room[0], self.room[1], self.gains[0])
            _gather(law, here)
            set_roots(here, g)
            _place(law, here, True)
            now = log_density(law, here)
            for k in range(shapes[g, 3], shapes[g + 1, 3] if g + 1 < len(shapes) else len(at.groups)):
                now = redraw(law, here, rng, at.groups, k, width_of(shapes[g, 1]), now)
            _move_levels(law, here, rng, tally, self.room[2], self.gains[1])
            _shift_rows(here, g)
            commit(here, g)


@inner
def _shift_rows(here: Here, g: int) -> None:
    own, _, target = pointee(here)
    shift, errors, new = target.rows.effects.shift, target.here.errors, target.trial.errors
    errors_at(here, g, new)
    for i in range(own.level.shape[1]):
        shift[i], errors[i] = shift[i] + errors[i] - new[i], new[i]


@inner
def _gather(law: _Grouping, here: Here) -> None:
    """Set ``cross`` to W' times the errors that there would be without the grouping, and ``moved`` to its v."""
    own, _, target = pointee(here)
    shapes, errors, n = target.rows.effects.shapes, target.here.errors, own.level.shape[1]
    start, width, level = shapes[law.g, 0], shapes[law.g, 2], own.level[law.g]
    for first in range(start, start + shapes[law.g, 1] * width, width):
        for a in range(width):
            law.cross[first + a] = -times(law.squares, width, first + a, errors, n + first)
            own.moved[first + a] = -errors[n + first + a]
    for a in range(width):
        z, cross = own.z[law.g, a], law.cross[start + a :]
        for i in range(n):
            cross[level[i]] += z[i] * errors[i]


@inner
def _place(law: _Grouping, here: Here, back: bool) -> float:
    """Set ``moved`` from ξ, or go ``back`` from it to ξ. Return the surrogate's log evidence.

    The usual width of 1 is given as a constant, so that its loops compile to nothing.
    """
    width = pointee(here)[2].rows.effects.shapes[law.g, 2]
    return _place_by(law, here, back, 1) if width == 1 else _place_by(law, here, back, width)


@inlined
def _place_by(law: _Grouping, here: Here, back: bool, width: int) -> float:
    """With RR' = I + S'GS and h = R⁻¹S'c, where G is a level's square and c its cross, v = SR⁻ᵀ(h + ξ/√φ)."""
    own, at, target = pointee(here)
    shapes, S, inverse, R, h = target.rows.effects.shapes, own.small[1], own.small[2], own.small[3], own.small[4, 0]
    start, sd, total, determinant = shapes[law.g, 0], 1.0 / math.sqrt(at.scalars.phi), 0.0, 1.0
    for first in range(start, start + shapes[law.g, 1] * width, width):
        for a in range(width):
            for b in range(a + 1):
                cell = 1.0 * (a == b)
                for i in range(a, width):
                    for j in range(b, width):
                        cell += S[i, a] * law.squares[first + i, j] * S[j, b]
                for k in range(b):
                    cell -= R[a, k] * R[b, k]
                R[a, b] = math.sqrt(cell) if a == b else cell / R[b, b]
            cell = -times(R, a, a, h, 0)
            for i in range(a, width):
                cell += S[i, a] * law.cross[first + i]
            h[a] = cell / R[a, a]
            total, determinant = total + 0.5 * at.scalars.phi * h[a] * h[a], determinant * R[a, a]
            if determinant > 1e100:
                total, determinant = total - math.log(determinant), 1.0
        for a in range(width - 1, -1, -1):
            if back:
                cell = -h[a]
                for k in range(a, width):
                    cell += R[k, a] * times(inverse, width, k, own.moved, first)
                law.xi[first + a] = cell / sd
            else:
                cell = h[a] + sd * law.xi[first + a]
                for k in range(a + 1, width):
                    cell -= R[k, a] * h[k]
                h[a] = cell / R[a, a]
        for a in range(0 if back else width):
            own.moved[first + a] = times(S, width, a, h, 0)
    return total - math.log(determinant)


@inner
def _excess(law: _Grouping, here: Here) -> float:
    """Return the rows' excess at ``moved``, and set each level's."""
    own, at, target = pointee(here)
    errors, table, level, phi = target.trial.errors, target.rows.table, own.level[law.g], at.scalars.phi
    errors_at(here, law.g, errors)
    row_kernels(target.rows, errors, phi, at.scalars.family_shape, target.trial.pull)
    gains, total = law.gains[: target.rows.effects.shapes[law.g, 1] * target.rows.effects.shapes[law.g, 2]], 0.0
    for k in range(len(gains)):
        gains[k] = 0.0
    for i in range(len(level)):
        gains[level[i]] += table[2, i] * table[5, i] + 0.5 * phi * errors[i] * errors[i]
    for gain in gains:
        total += gain
    return total


@inner
def _move_levels(law: _Grouping, here: Here, rng: Generator, tally: np.record, kept: Array, before: Array) -> None:
    """Propose a new ξ for every level, and test each by itself."""
    own, _, target = pointee(here)
    shapes = target.rows.effects.shapes
    start, levels, width = shapes[law.g, 0], shapes[law.g, 1], shapes[law.g, 2]
    for k in range(levels):
        before[k], walks = law.gains[k * width], not law.exact and rng.random() < _WALKS
        for j in range(start + k * width, start + (k + 1) * width):
            old, normal = law.xi[j], rng.standard_normal()
            law.xi[j], kept[j] = old + _STRIDE * normal / math.sqrt(width) if walks else normal, own.moved[j]
            before[k] += 0.5 * (law.xi[j] ** 2 - old**2) * walks
    log_density(law, here)
    for k in range(levels):
        accepted = law.exact or law.gains[k * width] - before[k] > -rng.standard_exponential()
        count(tally, accepted)
        for j in range(start + k * width, start + (k + 1) * width * (not accepted)):
            own.moved[j] = kept[j]
