"""A block's selection: the prior on which of its coefficients are in. All sets of one size are alike."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy import special

from bayeslasso.arrays import Array
from bayeslasso.priors.sets import log_sets

_DENSE = 0.001  # the automatic prior's weight on a uniform share; the rest expects about one effect, whatever p is
_ROOM = 0.25  # of n; beyond so many that falls steeply, or a chain could settle on a curve through every point


class Selection(ABC):
    """What every selection offers."""

    singly: ClassVar[bool] = True
    """Whether a column can be in without the others."""
    redundant: ClassVar[bool] = False
    """Whether its columns overlap so much that they stand in for one another."""

    @abstractmethod
    def table(self, count: int) -> Array:
        """Return the log probability of one particular set of the ``count`` columns, for each size from 0 up."""


@dataclass(frozen=True)
class Whole(Selection):
    """The block is in or out as one, and in with this ``chance``."""

    singly: ClassVar[bool] = False

    chance: float = 0.5

    def table(self, count: int) -> Array:
        return np.concatenate([[math.log(1 - self.chance)], np.full(count - 1, -np.inf), [math.log(self.chance)]])


@dataclass(frozen=True)
class Few(Selection):
    """With this ``chance`` some of the block's splines are in, and then k have a probability in proportion to decayᵏ/k.

    ``n`` counts the rows.
    """

    redundant: ClassVar[bool] = True

    chance: float
    decay: float
    n: float

    def table(self, count: int) -> Array:
        k = np.arange(1, count + 1)
        sizes = special.log_softmax(k * math.log(self.decay) - np.log(k) - (k / (_ROOM * self.n)) ** 4)
        return log_sets(np.append(math.log(1 - self.chance), math.log(self.chance) + sizes))


@dataclass(frozen=True)
class Share(Selection):
    """``inclusion`` is the share of columns that are in, or its Beta prior. None is 0.999 Be(1, p) + 0.001 Be(1, 1).

    Be(1, p) alone shuts out dense truths, and Be(1, 1) alone lets in too many idle columns when p > n.
    """

    inclusion: float | tuple[float, float] | None

    def table(self, count: int) -> Array:
        return self.log_set(np.arange(count + 1), count)

    def log_set(self, k: Array | float, p: int) -> Array:
        """Return the log prior probability of one particular set of k of the p coefficients."""
        if isinstance(self.inclusion, float):
            return np.asarray(k * math.log(self.inclusion) + (p - k) * math.log(max(1 - self.inclusion, 1e-100)))
        return np.asarray(np.logaddexp.reduce(np.array(self._shares_given(k, p))[:, 0]))

    def mean_odds(self, k: float, p: int) -> float:
        """Return the mean of logit(share) given a set of k, which is the slope of ``log_set``."""
        if isinstance(self.inclusion, float):
            return float(self.log_set(1, 1) - self.log_set(0, 1))
        logs, a, b = np.array(self._shares_given(k, p)).T
        return float(np.exp(logs - np.logaddexp.reduce(logs)) @ (special.digamma(a) - special.digamma(b)))

    def _shares_given(self, k: Array | float, p: int) -> list[tuple[Array | float, ...]]:
        """Return the log weight and the (a, b) of each Beta in the share's distribution, given a set of k."""
        parts = (
            [(1.0, *self.inclusion)]
            if isinstance(self.inclusion, tuple)
            else [(1 - _DENSE, 1, max(p, 1)), (_DENSE, 1, 1)]
        )
        return [
            (math.log(weight) + special.betaln(a + k, b + (p - k)) - special.betaln(a, b), a + k, b + (p - k))
            for weight, a, b in parts
        ]
