"""The step that lets one correction serve a batch of moves. With many rows, corrections are nearly all of the cost.

The batch must be reversible under the surrogate as a whole. So its steps read the same backwards, and those that scan
take their direction at random.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from bayeslasso.arrays import Array
from bayeslasso.backends.gibbs.position import Position
from bayeslasso.backends.gibbs.steps.candidates import Candidates, Here
from bayeslasso.backends.gibbs.tally import count
from bayeslasso.backends.gibbs.targets.corrected import Corrected
from bayeslasso.backends.gibbs.targets.gaussian import accept
from bayeslasso.compiled import inner
from bayeslasso.linalg.foreign import pointee, pointer_at, pointer_to


class Batch(NamedTuple):
    """Its first turn opens a batch, and its second tests it. If that fails, the chain goes back to what was ``kept``.

    ``columns`` lists them all. The set must be factorised again afterwards.
    """

    kept: Position
    columns: Array

    def move(self, rng: Generator, tally: np.record, at: Position, target: Corrected, room: Candidates) -> None:
        here, kept, opens = (
            pointer_at(tally.here, (rng, at, target, room)),
            pointer_to(self.kept),
            not at.scalars.batched,
        )
        at.scalars.batched = opens and not target.warming
        if opens:
            _copy(here, kept, False)
            return
        for j in self.columns:  # the trial has followed β, and the present point's residual has not
            at.beta[j] = self.kept.beta[j]
        moved = accept(target, rng, room.data, self.columns, True)
        count(tally, moved)
        if not moved:
            _copy(here, kept, True)


@inner
def _copy(here: Here, kept: Any, back: bool) -> None:
    """Copy what a batch can change, and keep the room's counts true of the chain's own position."""
    _, at, _, room = pointee(here)
    source, goal = (pointee(kept), at) if back else (at, pointee(kept))
    for j in range(len(source.beta)):
        goal.beta[j], goal.switches[j], goal.w[j] = source.beta[j], source.switches[j], source.w[j]
    for g in range(len(room.filled)):
        room.filled[g] = 0
    room.now.active = room.now.whole
    for b in range(len(source.s)):
        goal.s[b], goal.sizes[b] = source.s[b], source.sizes[b]
        room.filled[room.sets.group[b]] += source.sizes[b]
        room.now.active += 0 if room.sets.whole[b] else source.sizes[b]
