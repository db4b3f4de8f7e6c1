"""What the scan over sets holds, and the prior's part in each of its moves."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from bayeslasso.arrays import Array
from bayeslasso.compiled import inlined
from bayeslasso.linalg.columns import RESOLUTION, Columns
from bayeslasso.priors.sets import Sets

SCALARS = np.dtype((np.record, [("phi", float), ("sweeps", int)]))


class Rules(NamedTuple):
    """Sets of at most ``most`` are small. In a sweep, ``places`` for each active column are drawn again."""

    a: float
    """a₀ + n/2."""
    sets: Sets
    most: int
    places: float
    rarity: Array
    """One over each column's probability of a visit."""
    boost: Array
    """Its logarithm."""
    wait: Array
    """−1/ln(1 − visit)."""

    def visit_with(self, chances: Array) -> None:
        """Set each column's probability of a visit. A block that moves as one is always visited."""
        chances = np.where(self.sets.whole[self.sets.block], 1, chances)
        with np.errstate(divide="ignore"):
            self.rarity[:], self.boost[:], self.wait[:] = 1 / chances, -np.log(chances), -1 / np.log1p(-chances)


class SparseState(NamedTuple):
    """``now`` has the fields of ``SCALARS``, and ``s`` is by block. ``due`` is each column's next visit.

    ``sizes`` and ``filled`` count the active columns of each block and group. ``block``, ``boost`` and ``rarity`` are
    the rules' for each candidate. The rest is scratch.
    """

    beta: Array
    w: Array
    s: Array
    now: np.record
    due: Array
    sizes: Array
    filled: Array
    block: Array
    boost: Array
    rarity: Array
    residual: Array
    packed: Array
    ends: Array


@inlined
def fresh_w(rng: Generator, data: Columns, j: int, s: float) -> float:
    """Draw 1/τ from the lasso's prior."""
    return resolvable(data, j, 0.5 * s * s / rng.standard_exponential())


@inlined
def resolvable(data: Columns, j: int, w: float) -> float:
    """Keep a w positive and finite, and large enough that rounding in X'X cannot outweigh it."""
    least = RESOLUTION * data.squares[j] + 1e-200
    return min(w, 1e200) if w > least else least


@inlined
def prior_odds(sets: Sets, state: SparseState, b: int, active: bool) -> float:
    """Return the log prior odds that a column of block b is active, given the others."""
    others, group = sets.first[b] + state.sizes[b] - active, sets.group[b]
    return sets.logs[others + 1] - sets.logs[others] + (sets.entry[group] if state.filled[group] == active else 0.0)


@inlined
def switch(sets: Sets, state: SparseState, j: int, w: float) -> None:
    """Make an idle column active with this w, or an active one idle with 0."""
    b, change = sets.block[j], 1 if w > 0 else -1
    state.w[j], state.beta[j] = w, 0.0
    state.sizes[b] += change
    state.filled[sets.group[b]] += change
