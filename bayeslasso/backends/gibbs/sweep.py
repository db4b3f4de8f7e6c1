"""The sampler's one kernel: it takes a plan's steps in turn, and keeps draws.

Each step is compiled and cached apart, when a plan first takes it, and the kernel calls it by its address.
"""

from collections.abc import Callable
from types import FunctionType
from typing import Any, NamedTuple, TypeAlias

import numba
import numpy as np
from numpy.random import Generator

from bayeslasso.arrays import Array
from bayeslasso.backends.gibbs.position import Position
from bayeslasso.backends.gibbs.tally import TALLY, Step
from bayeslasso.backends.gibbs.targets.gaussian import Target
from bayeslasso.compiled import INNER_OPTIONS, callback, inner, kernel
from bayeslasso.linalg.foreign import addresses, call, pointee
from bayeslasso.linalg.triangles import copy

CLOCK = np.dtype((np.record, [("sweeps", int), ("thin", int), ("written", int)]))
Shared: TypeAlias = tuple[Position, Target, Any]
"""With the room."""
_compiled: dict[object, dict[object, Any]] = {}
_move: Callable[..., None]  # each copy of _entry has its own


class Trace(NamedTuple):
    """The ``values`` of the coefficients that are on, draw after draw, and their ``columns`` unless that is empty.

    A row of ``scalars`` has their number, φ, the shape, each s, γ and the groups'. ``clock`` is a ``CLOCK``.
    """

    values: Array
    columns: Array
    scalars: Array
    clock: np.record


def _sweep(
    rng: Generator, sweeps: int, steps: tuple[Step, ...], order: Array, tallies: Array, shared: Shared, trace: Trace
) -> None:
    """Make so many sweeps. It stops short if a step halts, or if the next draw might not fit in the trace.

    A row of ``order`` has the place of a step, and that of its tally, which holds its address.
    """
    at, clock, scalars = shared[0], trace.clock, shared[0].scalars
    own, (here,) = addresses(steps), addresses(((rng, at, shared[1], shared[2]),))
    for _ in range(sweeps):
        for k in range(len(order)):
            tally = tallies[order[k, 1]]
            if (tally.every == 1 or (tally.every > 1 and clock.sweeps % tally.every == 0)) and not scalars.halted:
                tally.here = here
                call(tally.address, (own[order[k, 0]], tally, here))
        if scalars.halted:
            return
        clock.sweeps += 1
        if clock.sweeps % clock.thin == 0 and not _keep(at, trace):
            return


take_turns = numba.njit(_sweep, inline="always")
"""For a step that has a chain of its own."""
sweep = kernel(_sweep)


@inner
def _keep(at: Position, trace: Trace) -> bool:
    """Write the position as a draw, and say whether there is room for another."""
    clock, first, last = trace.clock, trace.clock.written, trace.clock.written
    for j in range(len(at.beta)):
        if at.switches[j]:
            trace.values[last] = at.beta[j]
            if len(trace.columns):
                trace.columns[last] = j
            last += 1
    row, clock.written = trace.scalars[clock.sweeps // clock.thin - 1], last
    row[0], row[1], row[2] = last - first, at.scalars.phi, at.scalars.family_shape
    copy(at.s, row[3:])
    copy(at.gamma, row[3 + len(at.s) :])
    copy(at.groups, row[3 + len(at.s) + len(at.gamma) :])
    return last + len(at.beta) <= len(trace.values)


def addresses_of(steps: list[Step], rng: Generator, shared: Shared) -> list[int]:
    """Return the address of each step's ``move``, compiled for these arguments."""
    known, kinds = _compiled.setdefault(_kind(shared), {}), list(map(_kind, steps))
    for step, kind in zip(steps, kinds, strict=True):
        if kind not in known:
            own, here = (numba.types.CPointer(numba.typeof(value)) for value in (step, (rng, *shared)))
            entry = FunctionType(_entry.__code__, globals() | {"_move": numba.njit(type(step).move, inline="always")})
            signature = numba.float64(own, numba.from_dtype(TALLY), here)
            known.setdefault(kind, callback(entry, signature, type(step).__name__, **INNER_OPTIONS))
    return [known[kind].address for kind in kinds]


def _entry(step: Any, tally: np.record, here: Any) -> float:
    rng, at, target, room = pointee(here)
    _move(pointee(step), rng, tally, at, target, room)  # noqa: F821
    return 0.0


def _kind(value: object) -> object:
    """Return what decides its type in numba, whose own ``typeof`` would take longer than a small fit."""
    if isinstance(value, tuple):
        return type(value), *map(_kind, value)
    if isinstance(value, np.ndarray):
        flags = value.flags
        return value.dtype, value.ndim, flags.c_contiguous, flags.f_contiguous, flags.writeable
    return getattr(value, "dtype", type(value))
