"""The step that moves each block that is in or out as a whole: its switch and its s, with all of β integrated out.

A block needs its cross-products with every other active column eliminated. So the list of blocks is halved again and
again, and each half is eliminated to serve the other. That serves them all for the price of about two factorisations.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numba import uint64
from numpy.random import Generator

from bayeslasso.arrays import Array
from bayeslasso.backends.bridge import draw_local, like, log_global, update_scales
from bayeslasso.backends.gibbs.position import Position
from bayeslasso.backends.gibbs.steps.candidates import Candidates, Here, columns_in, resolvable, switch
from bayeslasso.backends.gibbs.tally import count
from bayeslasso.backends.gibbs.targets.gaussian import Target, accept, assign, held_squares
from bayeslasso.compiled import inner
from bayeslasso.linalg.active import cross_products
from bayeslasso.linalg.foreign import pointee, pointer_at, pointer_to
from bayeslasso.linalg.nested import Nest, evidence, follow, narrow, trailing, unwhiten, whiten

_STRIDE = 2.2  # of a walk in ln s, over the root of the block's width


class MoveBlocks(NamedTuple):
    """Make so many ``moves`` of each block that takes part, which it does with its ``chances`` when out and when in.

    They are ``listed``, with their columns between two ``edges``. Where a target must test the
    move, β goes ``along``: the block keeps its white coordinates, and the other columns follow by their regression.
    """

    moves: int
    chances: Array
    along: bool
    nest: Nest
    listed: Array
    edges: Array

    def move(self, rng: Generator, tally: np.record, at: Position, target: Target, room: Candidates) -> None:
        if not room.now.small:
            return
        here, step, edges = pointer_at(tally.here, (rng, at, target, room)), pointer_to(self), self.edges
        blocks = _list_blocks(here, step)
        for number in range(blocks):
            low, high, level = 0, blocks, 0
            while high - low > 1:
                middle, level = (low + high) // 2, level + 1
                first = edges[low]
                low, high = (low, middle) if number < middle else (middle, high)
                if number == low:
                    narrow(self.nest, level, edges[low] - first, edges[high] - first, at.switches, at.w)
            count(tally, _move_one(here, step, self.listed[number], level))


@inner
def _list_blocks(here: Here, own: Any) -> int:
    """Choose the blocks, and give the nest their cross-products, with the other active columns eliminated."""
    (rng, at, _, room), step = pointee(here), pointee(own)
    columns, size, blocks = step.nest.columns[0], 0, 0
    for b in room.wholes:
        if rng.random() < step.chances[b, int(at.sizes[b] > 0)]:
            step.listed[blocks], blocks = b, blocks + 1
        elif at.sizes[b]:
            for j in columns_in(room, b):
                columns[size], size = j, size + 1
    for j in room.members[: room.now.singles]:
        if at.switches[j]:
            columns[size], size = j, size + 1
    step.edges[0] = size
    for number in range(blocks // 2 if at.scalars.batched and rng.random() < 0.5 else 0):
        step.listed[number], step.listed[blocks - 1 - number] = step.listed[blocks - 1 - number], step.listed[number]
    for number in range(blocks):
        for j in columns_in(room, step.listed[number]):
            columns[size], size = j, size + 1
        step.edges[number + 1] = size
    if blocks:
        cross_products(pointer_to((room.data, room.factor, step.nest)), size, step.edges[0], size + 1, at.w)
    return blocks


@inner
def _move_one(here: Here, own: Any, b: int, level: int) -> bool:
    """Each move is of a kind chosen at random, so that together they are reversible, and one test serves for all."""
    (rng, at, _, room), step = pointee(here), pointee(own)
    sets, slab, columns = room.sets, like(room.slab, room.constants[b]), trailing(step.nest, level)[0]
    width, was, s, shape, none = len(columns), at.sizes[b] > 0, at.s[b], room.reals[0], room.reals[2, :0]
    for i in range(width):
        shape[i] = (at.w[columns[i]] if was else draw_local(slab, rng, s)) / (s * s)
    first, chances = sets.first[b], step.chances[b]
    odds = sets.logs[first + width] - sets.logs[first] + math.log(chances[1] / chances[0])
    odds += sets.entry[sets.group[b]] if room.filled[sets.group[b]] == at.sizes[b] else 0.0
    active, gain = was, _evidence(here, own, level, s) if was else math.nan
    if step.along and was:
        whiten(step.nest, level, at.beta, room.reals[3, :width])
    for _move in range(step.moves):
        if rng.random() < 0.5:
            if math.isnan(gain):
                gain = _evidence(here, own, level, s)
            active = active != ((-odds - gain if active else odds + gain) > -rng.standard_exponential())
        elif active:
            new = s * math.exp(_STRIDE / math.sqrt(width) * rng.standard_normal())
            tried = _evidence(here, own, level, new)
            if tried - gain + log_global(slab, new) - log_global(slab, s) > -rng.standard_exponential():
                s, gain = new, tried
        else:
            s, gain = update_scales(slab, rng, none, none, 1.0, s, none), math.nan
    moved = active != was or s != at.s[b]
    if moved and step.along and (active or was):
        moved = _stands(here, own, level, s if active else 0.0, was)
    if moved:
        at.s[b] = s
        for i in range(width):
            j = columns[i]
            at.w[j], at.beta[j] = resolvable(room.data.squares[j], shape[i] * s * s), at.beta[j] * active
            if active != was:
                switch(at, sets, room.filled, j, at.w[j])
    return bool(moved)


@inner
def _stands(here: Here, own: Any, level: int, s: float, was: bool) -> bool:
    """Take β along to the block at this s, or at 0 without it, and ask the target."""
    (rng, at, target, room), nest = pointee(here), pointee(own).nest
    columns, every = trailing(nest, level)[0], nest.columns[0, : nest.levels[0, 2]]
    white = room.reals[3, : len(columns)]
    for i in range(0 if was else len(white)):
        white[i] = rng.standard_normal() / math.sqrt(at.scalars.phi)
    if s:
        _evidence(here, own, level, s)
        unwhiten(nest, level, white)
    for i in range(len(white)):
        nest.change[uint64(columns[i])] = (white[i] if s else 0.0) - at.beta[columns[i]]
    follow(nest, level)
    for j in every:
        assign(target, j, at.beta[j] + nest.change[j])
        nest.change[j] = 0.0
    return accept(target, rng, room.data, every, True)


@inner
def _evidence(here: Here, own: Any, level: int, s: float) -> float:
    """Return the block's log Bayes factor at this s."""
    (_, _, target, room), nest = pointee(here), pointee(own).nest
    columns, residual = trailing(nest, level)
    shape, w, squares = room.reals[0], room.reals[2, : len(columns)], room.data.squares
    for i in range(len(w)):
        w[i] = resolvable(squares[columns[i]], shape[i] * s * s)
    return evidence(nest, level, w, held_squares(target, max(residual, room.data.floor)), target.constants.power)
