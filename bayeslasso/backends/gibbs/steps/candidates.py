"""What the steps over sets of columns share: this sweep's candidates, and the prior's part in each move.

A sweep works on the active columns, and on each other with its probability of a visit. Dividing a candidate's prior
odds by that probability leaves the posterior exact, and makes a sweep's cost nearly free of p.

Small sets move with β and φ integrated out, which correlation does not slow. Large ones move a coefficient at a time,
which costs far less. Each kind refuses to leave its own range of sizes, and the ranges overlap.
"""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.random import Generator

from bayeslasso.arrays import Array
from bayeslasso.backends.gibbs.position import Position
from bayeslasso.backends.gibbs.targets.gaussian import Target, refresh
from bayeslasso.compiled import inlined, inner, viewing
from bayeslasso.linalg.active import Factor
from bayeslasso.linalg.columns import RESOLUTION, Columns
from bayeslasso.linalg.foreign import pointee, pointer_at
from bayeslasso.priors.conditionals import Selectable
from bayeslasso.priors.sets import Sets

_COUNTS = ("singles", "whole", "count", "active", "sweeps")
NOW = np.dtype((np.record, [*((name, int) for name in _COUNTS), ("small", bool), ("factored", bool)]))
Here: TypeAlias = Any
"""A pointer to (rng, at, target, room), through which a step's helpers see all that it has."""


class Visits(NamedTuple):
    """For each column, one over its probability of a visit, the logarithm of that, and −1/ln(1 − the probability)."""

    rarity: Array
    boost: Array
    wait: Array


class Candidates(NamedTuple):
    """There are ``now.count`` ``members``, each with its ``block``. The first ``now.singles`` are the candidates, with
    their ``boost`` and ``rarity``. The other ``now.whole`` are the active columns of blocks that move as a whole.

    A set is ``now.small`` if at most ``most`` candidates are active, and ``now.factored`` if ``factor`` holds it.
    ``constants`` has a row of the slab's for each block, ``by_block`` the columns in the order of their blocks, and
    ``filled`` counts each group's active columns. ``wholes`` lists the whole blocks, widest first. The rest is scratch.
    """

    data: Columns
    sets: Sets
    slab: Selectable
    constants: Array
    by_block: Array
    wholes: Array
    most: int
    factor: Factor
    members: Array
    block: Array
    boost: Array
    rarity: Array
    filled: Array
    now: np.record
    reals: Array
    places: Array


class Choose(NamedTuple):
    """Choose the candidates among the ``columns`` that move singly. ``due`` is the sweep of each one's next visit."""

    visits: Visits
    columns: Array
    due: Array

    def move(self, rng: Generator, tally: np.record, at: Position, target: Target, room: Candidates) -> None:
        (rarity, boost, wait), now = self.visits, room.now
        count, active, sweeps = 0, 0, now.sweeps
        for j in self.columns:
            due = self.due[j] == sweeps
            if due or at.switches[j]:
                room.members[count], room.block[count] = j, room.sets.block[j]
                room.boost[count], room.rarity[count] = boost[j], rarity[j]
                count, active = count + 1, active + at.switches[j]
                if due:  # a geometric wait is the same as a toss in every sweep
                    self.due[j] += 1 + (int(rng.standard_exponential() * wait[j]) if wait[j] else 0)
        now.singles, now.active, now.whole, now.small, now.sweeps = count, active, 0, active <= room.most, sweeps + 1
        list_whole(pointer_at(tally.here, (rng, at, target, room)))
        refresh(target, room.data, room.members[: now.count])


@inner
def list_whole(here: Here) -> None:
    """Put the active columns of the whole blocks after the candidates."""
    _, at, _, room = pointee(here)
    now, count = room.now, room.now.singles
    for b in room.wholes:
        if at.sizes[b]:
            for j in columns_in(room, b):
                room.members[count], room.block[count], count = j, b, count + 1
    now.active += count - now.singles - now.whole
    now.whole, now.count = count - now.singles, count


@viewing
def columns_in(room: Candidates, b: int) -> Array:
    """Return a block's columns."""
    return room.by_block[room.sets.first[b] - b : room.sets.first[b + 1] - b - 1]


@inlined
def resolvable(square: float, w: float) -> float:
    """Keep a w positive and finite, and large enough that rounding in its column's ``square`` cannot outweigh it."""
    least = RESOLUTION * square + 1e-200
    return min(w, 1e200) if w > least else least


@inlined
def prior_odds(sets: Sets, sizes: Array, filled: Array, b: int, active: bool) -> float:
    """Return the log prior odds that a column of block b is active, given the others."""
    others, group = sets.first[b] + sizes[b] - active, sets.group[b]
    return sets.logs[others + 1] - sets.logs[others] + (sets.entry[group] if filled[group] == active else 0.0)


@inlined
def switch(at: Position, sets: Sets, filled: Array, j: int, w: float) -> None:
    """Turn a column's switch. If that is on, it has this w."""
    b, change = sets.block[j], -1 if at.switches[j] else 1
    at.w[j], at.switches[j] = w, change > 0
    at.sizes[b] += change
    filled[sets.group[b]] += change
