"""A block's selection: the prior on which of its coefficients are in. All sets of one size are alike."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import lru_cache
from typing import ClassVar

import numpy as np
from scipy import special

from bayeslasso.arrays import Array
from bayeslasso.priors.sets import log_sets

_DENSE = 0.001  # the automatic prior's weight on a uniform share; the rest expects about one effect, whatever p is
_STEP = 1e-4  # of a size, for a slope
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
    """``inclusion`` is the share of columns that are in, or its Beta prior. None is Be(1, p), or now and then uniform.

    Be(1, p) alone shuts out dense truths, and a uniform share alone lets in too many idle columns.
    """

    inclusion: float | tuple[float, float] | None
    n: float | None = None
    """The number of observations. Files from before it was kept have none, and so no limit on the uniform share."""

    def table(self, count: int) -> Array:
        return self.log_set(np.arange(count + 1), count)

    def dense(self, p: int) -> tuple[float, float]:
        """Return the weight of the automatic prior's uniform share, and its upper limit.

        With p > 2n, that is where there are 2ⁿ sets. Without it, sets can grow until they fit y exactly. With fewer
        columns the chains mostly mix even so, and a limit would only cost accuracy on a dense truth. The density below
        the limit stays as it is, since a higher one lets idle columns in beside a sparse truth.
        """
        limit = 1.0 if self.n is None or p <= 2 * self.n else _share_of_entropy(math.log(2) * self.n / p)
        return _DENSE * limit, limit

    def log_set(self, k: Array | float, p: int) -> Array:
        """Return the log prior probability of one particular set of k of the p coefficients."""
        if isinstance(self.inclusion, float):
            return np.asarray(k * math.log(self.inclusion) + (p - k) * math.log(max(1 - self.inclusion, 1e-100)))
        a, b = self.inclusion or (1, max(p, 1))
        logs = special.betaln(a + k, b + (p - k)) - special.betaln(a, b)
        if self.inclusion:
            return np.asarray(logs)
        weight, limit = self.dense(p)
        with np.errstate(divide="ignore"):
            uniform = special.betaln(1 + k, 1 + (p - k)) + np.log(special.betainc(1 + k, 1 + (p - k), limit) / limit)
        return np.asarray(np.logaddexp(math.log1p(-weight) + logs, math.log(weight) + uniform))

    def mean_odds(self, k: float, p: int) -> float:
        """Return the mean of logit(share) given a set of k, which is the slope of ``log_set``."""
        if isinstance(self.inclusion, tuple):
            return float(special.digamma(self.inclusion[0] + k) - special.digamma(self.inclusion[1] + (p - k)))
        return float(np.diff(self.log_set(k + np.array([-_STEP, _STEP]), p))[0]) / (2 * _STEP)


@lru_cache
def _share_of_entropy(entropy: float) -> float:
    """Return the share below a half that has this entropy. SciPy's root finders are slow to import."""
    low, high = 0.0, 0.5
    for _ in range(60):
        middle = (low + high) / 2
        low, high = (middle, high) if special.entr(middle) + special.entr(1 - middle) < entropy else (low, middle)
    return high
