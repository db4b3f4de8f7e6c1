"""The steps that add columns to a small set and drop them, with β and φ integrated out."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from bayeslasso.arrays import Array
from bayeslasso.backends.bridge import draw_local, like
from bayeslasso.backends.gibbs.position import Position
from bayeslasso.backends.gibbs.steps.candidates import Candidates, prior_odds, resolvable
from bayeslasso.backends.gibbs.steps.moves import put_in, stands, take_out, tell_joined, tell_leaving
from bayeslasso.backends.gibbs.tally import count
from bayeslasso.backends.gibbs.targets.gaussian import Target
from bayeslasso.linalg.active import gain, gain_is_below, worth
from bayeslasso.linalg.foreign import pointer_at


class Flip(NamedTuple):
    """Try to add or drop each candidate, by Metropolis."""

    def move(self, rng: Generator, tally: np.record, at: Position, target: Target, room: Candidates) -> None:
        here, f, now, a = pointer_at(tally.here, (rng, at, target, room)), room.factor, room.now, target.constants.power
        backwards = at.scalars.batched and rng.random() < 0.5
        for number in range(now.singles if now.factored else 0):
            t, before = now.singles - 1 - number if backwards else number, now.active
            j, b = room.members[t], room.block[t]
            odds = prior_odds(room.sets, at.sizes, room.filled, b, at.switches[j]) + room.boost[t]
            level = -rng.standard_exponential()
            if at.switches[j]:
                if -worth(room.data, f, now.active, t, at.w[j], a) - odds > level:
                    tell_leaving(here, t)
                    if stands(here, True):
                        take_out(here, t)
            elif now.active - now.whole < room.most and not gain_is_below(f, t, level - odds, a):
                w = resolvable(room.data.squares[j], draw_local(like(room.slab, room.constants[b]), rng, at.s[b]))
                if gain(f, t, w, a) + odds > level:
                    put_in(here, t, w)
                    tell_joined(here)
                    if not stands(here, True):
                        take_out(here, t)
            count(tally, now.active != before)


class FlipTogether(NamedTuple):
    """Try to add or drop each of the ``pairs``: columns of one block whose effects cancel, in rising order.

    They are always candidates. A pair's evidence is found by adding it.
    """

    pairs: Array

    def move(self, rng: Generator, tally: np.record, at: Position, target: Target, room: Candidates) -> None:
        here, sets, now = pointer_at(tally.here, (rng, at, target, room)), room.sets, room.now
        places, w = room.places, room.reals[0]
        for number in range(len(self.pairs) if now.factored else 0):
            columns = self.pairs[number]
            b, active, width = sets.block[columns[0]], at.switches[columns[0]], len(columns)
            if active != at.switches[columns[-1]] or (not active and now.active + width - now.whole > room.most):
                continue
            others, t = sets.first[b] + at.sizes[b] - width * active, now.singles - 1
            odds, slab = sets.logs[others + width] - sets.logs[others], like(room.slab, room.constants[b])
            for i in range(width - 1, -1, -1):
                while room.members[t] != columns[i]:
                    t -= 1
                places[i], j = t, columns[i]
                w[i] = at.w[j] if active else resolvable(room.data.squares[j], draw_local(slab, rng, at.s[b]))
                if active:
                    tell_leaving(here, t)
                    take_out(here, t)
            for i in range(width):
                odds += gain(room.factor, places[i], w[i], target.constants.power)
                put_in(here, places[i], w[i])
                if not active:
                    tell_joined(here)
            flips = stands(here, (-odds if active else odds) > -rng.standard_exponential())
            for i in range(width if flips == active else 0):
                take_out(here, places[i])
            count(tally, flips)
