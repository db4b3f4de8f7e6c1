"""The steps that move the active coefficients and their scales, and the switches of a large set."""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from bayeslasso.arrays import Array
from bayeslasso.backends.bridge import draw_local, like, update_scales
from bayeslasso.backends.gibbs.position import Position
from bayeslasso.backends.gibbs.steps.candidates import Candidates, Here, prior_odds, resolvable, switch
from bayeslasso.backends.gibbs.steps.hamiltonian import White, locate, trajectory
from bayeslasso.backends.gibbs.tally import count
from bayeslasso.backends.gibbs.targets.corrected import Corrected
from bayeslasso.backends.gibbs.targets.gaussian import Target, accept, assign, held_squares
from bayeslasso.compiled import inner
from bayeslasso.linalg.columns import against, gather, residual_of, settle, subtract, sum_of_squares
from bayeslasso.linalg.foreign import pointee, pointer_at
from bayeslasso.linalg.roots import Triangular


class ActiveCoefficients(NamedTuple):
    """Draw φ and then β, for a small set under a Gaussian likelihood."""

    def move(self, rng: Generator, tally: np.record, at: Position, target: Target, room: Candidates) -> None:
        f, k = room.factor, room.now.active
        if not room.now.factored:
            return
        at.scalars.phi = phi = 2.0 * rng.standard_gamma(target.constants.power) / f.r[0]
        for t in range(room.now.count):
            at.beta[room.members[t]] = 0.0
        for i in range(k):
            f.scratch[i] = f.z[i] + rng.standard_normal() / math.sqrt(phi)
        for i in range(k - 1, -1, -1):
            at.beta[room.members[f.order[i]]] = value = f.scratch[i] / f.L[i, i]
            for j in range(i):
                f.scratch[j] -= value * f.L[i, j]
        count(tally, True)


class ActiveHamiltonian(NamedTuple):
    """Move γ along one trajectory, and with it the coefficients of a set that is still factored."""

    root: Triangular
    white: White

    def move(self, rng: Generator, tally: np.record, at: Position, target: Corrected, room: Candidates) -> None:
        f, columns = room.factor, room.places[: room.now.active if room.now.factored else 0]
        for i in range(len(columns)):
            columns[i] = room.members[f.order[i]]
            for j in range(i + 1):
                self.root.U[j, i] = f.L[i, j]
        locate(room.data.cross, target.here, at.scalars.phi, self.root, columns, self.white)
        trajectory(rng, tally, room.data, target, self.root, columns, self.white)


class OneAtATime(NamedTuple):
    """In a set of at least ``least``, try to add or drop each candidate with only its own β integrated out, and draw β.

    Each of the ``passes`` ends with a draw of φ, and has an update of the scales before the next.
    """

    least: float
    passes: int
    residual: Array

    def move(self, rng: Generator, tally: np.record, at: Position, target: Target, room: Candidates) -> None:
        data, sets, members, k = room.data, room.sets, room.members[: room.now.count], room.now.active
        least = self.least + room.now.whole
        if k < least:
            return
        residual_of(data, members, at.beta, self.residual)
        for number in range(self.passes):
            if number:
                _update_each_block(pointer_at(tally.here, (rng, at, target, room)))
            phi, penalty = at.scalars.phi, 0.0
            for t in range(len(members)):
                j, b = members[t], room.block[t]
                old, was, w, square = at.beta[j], at.switches[j], at.w[j], data.squares[j]
                if not was:
                    w = resolvable(square, draw_local(like(room.slab, room.constants[b]), rng, at.s[b]))
                gather(data, members[t : t + 1], self.residual)
                pull, variance, active = against(data, j, self.residual) + square * old, 1.0 / (w + square), was
                gather(data, members[:0], self.residual)
                if not (sets.whole[b] or (was and k - 1 < least)):
                    odds = 0.5 * (math.log(w * variance) + phi * pull * pull * variance) + room.boost[t]
                    odds += prior_odds(sets, at.sizes, room.filled, b, was)
                    active = was != ((-odds if was else odds) > -rng.standard_exponential())
                new = pull * variance + math.sqrt(variance / phi) * rng.standard_normal() if active else 0.0
                assign(target, j, new)
                moved = new != old or active != was  # a chain starts with β = 0 even where its switch is on
                moved = moved and accept(target, rng, data, members[t : t + 1], True)
                count(tally, moved)
                if moved:
                    if active != was:
                        switch(at, sets, room.filled, j, w)
                        k += 1 if active else -1
                    at.beta[j] = new
                    subtract(data, j, new - old, self.residual)
                    settle(data, self.residual)
                    penalty += w * new**2
            squares = held_squares(target, sum_of_squares(data, self.residual) + penalty)
            at.scalars.phi = 2.0 * rng.standard_gamma(target.constants.power + 0.5 * k) / squares
        room.now.active, room.now.factored = k, False


class ActiveScales(NamedTuple):
    """Have the slab update each block's s, and the w of its active coefficients."""

    def move(self, rng: Generator, tally: np.record, at: Position, target: Target, room: Candidates) -> None:
        old = at.s[0]
        _update_each_block(pointer_at(tally.here, (rng, at, target, room)))
        count(tally, at.s[0] != old)


@inner
def _update_each_block(here: Here) -> None:
    """Gather each block's active coefficients for the slab, and put their w back."""
    rng, at, _, room = pointee(here)
    beta, w, ends, end = room.reals[0], room.reals[1], room.places, 0
    for b in range(len(at.s)):
        ends[b], end = end, end + at.sizes[b]
    for t in range(room.now.count):
        j, b = room.members[t], room.block[t]
        if at.switches[j]:
            beta[ends[b]], w[ends[b]] = at.beta[j], at.w[j]
            ends[b] += 1
    for b in range(len(at.s)):
        slab, start, stop = like(room.slab, room.constants[b]), ends[b] - at.sizes[b], ends[b]
        at.s[b] = update_scales(slab, rng, beta[start:stop], w[start:stop], at.scalars.phi, at.s[b], room.reals[2])
        ends[b] = start
    for t in range(room.now.count):
        j, b = room.members[t], room.block[t]
        if at.switches[j]:
            at.w[j] = resolvable(room.data.squares[j], w[ends[b]])
            ends[b] += 1
