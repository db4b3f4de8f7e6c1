"""One chain: its position, its generator, and its steps with their tallies."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from bayeslasso.arrays import Array
from bayeslasso.backends.gibbs.position import Position
from bayeslasso.backends.gibbs.sweep import CLOCK, Trace, addresses_of, sweep
from bayeslasso.backends.gibbs.tally import TALLY, Listed, Step
from bayeslasso.backends.gibbs.targets.gaussian import Target

_MOST_STEPS = 16


class Sweep(NamedTuple):
    """The ``steps`` in their order, and the ``room`` that they share.

    ``ready`` is called before each burst of sweeps with their number, and returns how many of them to make. After a
    step has halted, ``mended`` gives room in which it can go on.
    """

    steps: tuple[Listed, ...]
    room: Any
    ready: Callable[[int], int] = int
    mended: Callable[[], Any] | None = None


class Chain:
    """``begin`` starts a round of draws, and ``advance`` moves it on. Before that it is given a sweep to ``take``.

    The chain of a ``spread`` makes one sweep within each of this one's.
    """

    def __init__(self, rng: np.random.Generator, at: Position, spread: "Chain | None" = None) -> None:
        self.rng, self.at, self.spread = rng, at, spread
        self.trace = Trace(np.empty(0), np.empty(0, dtype=np.int32), np.empty((0, 0)), np.zeros(1, CLOCK)[0])
        self.names: dict[str, int] = {}
        self.tallies = np.zeros(_MOST_STEPS, TALLY)

    def listed(self, name: str, step: Step, every: int = 1, stride: float = 0.0, *, guided: bool = False) -> Listed:
        """Give a step its tally, which is made the first time, and then outlasts each change of the sweep."""
        if name not in self.names:
            heading = (-1) ** int(self.rng.integers(2)) if guided else 0
            self.tallies[self.names.setdefault(name, len(self.names))] = 0, 0, every, stride, heading, False, 0, 0
        return self.names[name], step

    def tally(self, name: str) -> np.record:
        """Return that of a step that has been listed."""
        return self.tallies[self.names[name]]

    def take(self, planned: Sweep, target: Target) -> None:
        """Make such sweeps from now on. Steps are compiled here, and not under the progress bar or in a thread."""
        distinct = dict(planned.steps)
        order = np.array([(list(distinct).index(number), number) for number, _ in planned.steps])
        shared, taken = (self.at, target, planned.room), self.tallies["every"].tolist()
        wanted = {number: step for number, step in distinct.items() if taken[number]}
        self.tallies["address"][list(wanted)] = addresses_of(list(wanted.values()), self.rng, shared)
        self.planned, self._target = planned, target
        self._arguments: tuple[Any, ...] = (tuple(distinct.values()), order, self.tallies, shared)

    @property
    def arguments(self) -> tuple[Any, ...]:
        """Those of ``sweep``, after the number."""
        return *self._arguments, self.trace

    def begin_taking(self, name: str) -> None:
        """Take a step that was listed but left out, from now on."""
        self.tally(name).every = 1
        self.take(self.planned, self._target)

    def begin(self, thin: int, scalars: Array, values: Array | None, *, tuning: bool) -> None:
        """Keep draws in these arrays. Without ``values``, the coefficients that are on go in ``kept``."""
        room = 2 * len(self.at.beta) + 2**14 if values is None else 0
        clock, columns = np.array([(0, thin, 0)], CLOCK)[0], np.empty(room, dtype=np.int32)
        self.trace = Trace(np.empty(room) if values is None else values, columns, scalars, clock)
        self.kept: list[tuple[Array, Array]] = []
        self.sweeps, self.tallies["tuning"], self.tallies["accepted"] = 0, tuning, 0
        self.tallies["tried"] = self.tallies["tried"] // 2 * tuning  # so that a walk's tuning settles slowly
        if self.spread:  # which has begun, and so has a new trace
            steps, *rest = self._arguments
            own = (step._replace(trace=self.spread.trace) if hasattr(step, "trace") else step for step in steps)
            self._arguments = (tuple(own), *rest)

    def advance(self, sweeps: int) -> None:
        """Make at most this many sweeps."""
        if self.spread and sweeps:  # it cannot stop short, so all its draws must fit
            values, _, _, clock = self.spread.trace
            sweeps = self.spread.planned.ready(min(sweeps, clock["thin"] * (len(values) // len(self.spread.at.beta))))
        sweep(self.rng, self.planned.ready(sweeps) if sweeps else 0, *self.arguments)
        for chain in filter(None, (self, self.spread)):
            chain.collect()

    def collect(self) -> None:
        """Take in what a burst has left."""
        values, columns, _, clock = self.trace
        self.sweeps = int(clock["sweeps"])
        if self.planned.mended and self.at.scalars.halted:
            self.at.scalars.halted = False
            self.take(self.planned._replace(room=self.planned.mended()), self._target)
        if len(columns):
            self.kept.append((values[: clock["written"]].copy(), columns[: clock["written"]].copy()))
            clock["written"] = 0
