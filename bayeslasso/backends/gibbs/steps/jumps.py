"""Updates of each local scale in turn with all of β integrated out.

Given β, a prior with a spike and a heavy tail holds a coefficient in whichever it occupies. Without β it can jump.
"""

import numpy as np
from numba import uint64
from numpy.random import Generator

from bayeslasso.arrays import Array
from bayeslasso.backends.bridge import update_local
from bayeslasso.backends.gibbs.position import Position
from bayeslasso.backends.gibbs.tally import count
from bayeslasso.compiled import inner
from bayeslasso.priors.conditionals import Spiked

_ROUNDING = 1e-13  # the least that a difference from 1 is believed to be


@inner
def jump_in_turn(
    rng: Generator, tally: np.record, slab: Spiked, at: Position, w: Array, A: Array, b: Array, dual: bool
) -> None:
    """Update each of ``w`` given φ, keeping the upper triangle of A and the vector b right for those still to come.

    They are C = (X'X + W)⁻¹ and CX'y, or if ``dual``, X'K⁻¹X and X'K⁻¹y. Adding δ to wⱼ in the first case, or to τⱼ
    in the second, takes δaa'/(1 + δAⱼⱼ) from A, where a is its row j. Without its own prior, βⱼ has the likelihood
    exp(φ(pull·βⱼ − precision·βⱼ²/2)).
    """
    size = uint64(len(w))
    for j in range(size):
        a, old = A[j, j], w[j]
        free = max(1.0 - (a / old if dual else a * old), _ROUNDING)
        precision, pull = (a / free, b[j] / free) if dual else (free / a, b[j] / a)
        precision = max(precision, _ROUNDING * old)
        w[j] = update_local(slab, rng, old, at.s[0], precision, 0.5 * at.scalars.phi * pull * pull / precision)
        count(tally, w[j] != old)
        if w[j] == old:
            continue
        before, after = (1.0 / old, 1.0 / w[j]) if dual else (old, w[j])
        weight = (after - before) / (free + after * a)
        for i in range(j + uint64(1), size):
            share = weight * A[j, i]
            b[i] -= share * b[j]
            for k in range(i, size):
                A[i, k] -= share * A[j, k]
