"""The factor of a small set, and the changes to it of which every move is made.

Those take a pointer. Passing the parts themselves would take ten times as long to compile, and be slower to run.
"""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from bayeslasso.backends.gibbs.position import Position
from bayeslasso.backends.gibbs.steps.candidates import Candidates, Here, list_whole, switch
from bayeslasso.backends.gibbs.targets.gaussian import Target, accept, held_squares, introduce, withdraw
from bayeslasso.compiled import inner
from bayeslasso.linalg.active import add, begin_with, clear, drop, slot_of
from bayeslasso.linalg.foreign import pointee, pointer_at, pointer_to
from bayeslasso.linalg.nested import Nest


class Factorise(NamedTuple):
    """Factorise a small set, with the whole blocks first."""

    nest: Nest

    def move(self, rng: Generator, tally: np.record, at: Position, target: Target, room: Candidates) -> None:
        here, f, now = pointer_at(tally.here, (rng, at, target, room)), room.factor, room.now
        list_whole(here)
        now.factored = now.small
        if now.small:
            clear(room.data, f, now.singles)
            if now.whole:
                begin_with(pointer_to((room.data, f, self.nest)), now.singles, now.whole, at.w)
            now.active = now.whole
            for t in range(now.singles):
                if at.switches[room.members[t]]:
                    _add(here, t, at.w[room.members[t]])
            f.r[0] = held_squares(target, f.r[0])


@inner
def _add(here: Here, t: int, w: float) -> None:
    room = pointee(here)[3]
    add(room.data, room.factor, room.now.singles, room.now.active, t, w)
    room.now.active += 1


@inner
def take_out(here: Here, t: int) -> None:
    """Drop an active candidate from the factor, and turn its switch."""
    _, at, _, room = pointee(here)
    f, now, j = room.factor, room.now, room.members[t]
    drop(f, now.singles, now.active, slot_of(f.order, t))
    switch(at, room.sets, room.filled, j, at.w[j])
    now.active -= 1


@inner
def put_in(here: Here, t: int, w: float) -> None:
    """Add one with this w."""
    _, at, _, room = pointee(here)
    _add(here, t, w)
    switch(at, room.sets, room.filled, room.members[t], w)


@inner
def tell_leaving(here: Here, t: int) -> None:
    """Tell the target of a candidate that is about to be taken out."""
    _, _, target, room = pointee(here)
    withdraw(target, room.factor, room.now.active, slot_of(room.factor.order, t))


@inner
def tell_joined(here: Here) -> None:
    """Tell it of the one that has just been put in."""
    rng, _, target, room = pointee(here)
    introduce(target, rng, room.factor, room.now.active)


@inner
def stands(here: Here, passed: bool) -> bool:
    """Ask it whether all that it has been told stands, given whether that ``passed`` the Gaussian test."""
    rng, _, target, room = pointee(here)
    return accept(target, rng, room.data, room.members[: room.now.count], passed)
