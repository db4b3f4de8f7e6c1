"""Where a chain is: all that the steps change."""

from typing import NamedTuple

import numpy as np

from bayeslasso.arrays import Array
from bayeslasso.model.problem import Problem

_SCALARS = np.dtype((np.record, [("phi", float), ("family_shape", float), ("halted", bool), ("batched", bool)]))


class Position(NamedTuple):
    """A coefficient whose switch is on is N(0, 1/(φw)) a priori. One whose switch is off is 0."""

    beta: Array
    switches: Array
    sizes: Array
    """How many switches of each block are on."""
    w: Array
    """The local scales, as precisions 1/τ."""
    s: Array
    """Each block's global scale."""
    gamma: Array
    """The flat-prior coefficients, in a surrogate's coordinates. A Gaussian target has integrated them out."""
    groups: Array
    """The δ of any random effects, which is in those coordinates too, and then their θ."""
    scalars: np.record
    """``phi`` and the ``family_shape``, which are 1 if there is none. A step that cannot go on sets ``halted``.

    While it is ``batched``, a correction waits.
    """


def position_at(problem: Problem, beta: Array, w: Array, s: Array | float, phi: float, shape: float = 1.0) -> Position:
    """Return a position in which the penalised coefficients with a positive w are on."""
    w = np.append(w[: problem.p], np.full(problem.size - problem.p, 1 / (problem.normal_variance * phi)))
    switches, flat = w > 0, 0 if problem.likelihood is None else problem.likelihood.F.shape[1]
    sizes = np.array([np.count_nonzero(switches[block.columns]) for block in problem.prior])
    scalars = np.array([(phi, shape, False, False)], _SCALARS)[0]
    gamma, groups = np.zeros(flat), np.zeros(problem.groups.size)
    return Position(beta.copy(), switches, sizes, w, np.full(len(sizes), s), gamma, groups, scalars)
