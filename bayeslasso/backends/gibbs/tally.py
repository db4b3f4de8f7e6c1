"""What every step is, and its record of proposals, by which a Metropolis walk tunes itself."""

import math
from typing import Any, Protocol, TypeAlias

import numpy as np
from numpy.random import Generator

from bayeslasso.backends.gibbs.position import Position
from bayeslasso.compiled import inner

_WALK, _COUNTS = [("stride", float), ("heading", float), ("tuning", int)], [("tried", int), ("accepted", int)]
TALLY = np.dtype((np.record, [("address", int), ("here", int), ("every", int), *_WALK, *_COUNTS]))
"""The step is taken in one sweep of ``every``, or never if that is 0. A walk has a ``stride`` and a ``heading``.

Its code is at ``address``. While it moves, the tuple (rng, at, target, room) is at ``here``.
"""


class Step(Protocol):
    """A NamedTuple of its constants."""

    def move(self, rng: Generator, tally: np.record, at: Position, target: Any, room: Any) -> None:
        """Change the position, and count in the ``tally``. ``room`` is the workspace that a plan's steps share."""


Listed: TypeAlias = tuple[int, Step]
"""A step, after the number of its tally."""


@inner
def count(tally: np.record, accepted: bool) -> None:
    """Count a proposal. A draw from a conditional is always accepted."""
    tally.tried += 1
    tally.accepted += accepted


@inner
def propose(rng: Generator, tally: np.record) -> float:
    """Return a factor by which to try changing a positive number. With a heading of ±1, it goes that way until refused.

    That is the guided walk of Gustafson (1998), which crosses a long ridge faster than a random walk does.
    """
    normal = rng.standard_normal()
    return math.exp(tally.stride * (tally.heading * abs(normal) if tally.heading else normal))


@inner
def steer(tally: np.record, accepted: bool) -> None:
    """Count a walk's proposal, and turn round if it was refused. Tuning steers towards the best rate of acceptance."""
    tally.heading *= 1.0 if accepted else -1.0
    if tally.tuning:
        change = (accepted - (0.6 if tally.heading else 0.44)) / math.sqrt(tally.tried + 4.0)
        tally.stride = min(tally.stride * math.exp(change), 3.0)
    count(tally, accepted)
