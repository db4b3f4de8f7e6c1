"""y ~ Poisson(exp η)."""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np
from scipy import special

from bayeslasso.arrays import Array
from bayeslasso.data.inputs import row_name
from bayeslasso.data.observations import Observations
from bayeslasso.errors import InputError
from bayeslasso.families.base import Values
from bayeslasso.families.counts import Counts
from bayeslasso.families.functions import Real, exp, lgamma

_MOST = 1e18  # the largest mean that NumPy can draw from
_WIDEST = 50.0  # of the offsets: a factor of 5e21 between two rows' means
LOG_EXPOSURE = "If the offset is an exposure, such as a time or a population, give its logarithm as offset=."


class Poisson(Counts):
    """Counts whose variance is their mean."""

    name: ClassVar[str] = "poisson"
    parameters: ClassVar[Mapping[str, str]] = {}

    def screen(self, held: Observations) -> None:
        require_logarithms(held)

    @staticmethod
    def log_kernel(y: Real, size: Real, eta: Real, phi: Real, shape: Real) -> Real:
        return y * eta - exp(eta)

    @staticmethod
    def log_rest(y: Real, size: Real, phi: Real, shape: Real) -> Real:
        return -lgamma(y + 1.0)

    @staticmethod
    def score(y: Real, size: Real, eta: Real, phi: Real, shape: Real) -> Real:
        return y - exp(eta)

    def weight(self, y: Array, size: Array, eta: Array, phi: float, shape: float) -> Array:
        return np.asarray(size * exp(eta))

    def variance(self, eta: Array, values: Values, size: Array) -> Array:
        return self.mean(eta, size)

    def cdf(self, y: Array, eta: Array, values: Values, size: Array) -> Array:
        return np.asarray(special.gammaincc(y + 1, exp(eta)))

    def simulate(self, eta: Array, values: Values, size: Array, rng: np.random.Generator) -> Array:
        return draw_counts(exp(eta), rng)


def require_logarithms(held: Observations) -> None:
    """Refuse offsets too far apart to be parts of a log mean. A row without events may have any low one."""
    used, offset = held.used, held.shift
    highest, seen = used[offset[used].argmax()], offset[used][held.y[used] > 0]
    if offset[highest] - (low := seen.min(initial=np.inf)) > _WIDEST:
        raise InputError(
            f"offset is added to the log mean, but it runs from {low:g} to {offset[highest]:g} (in "
            f"{row_name(held.index, highest)}), which no y can follow. {LOG_EXPOSURE}"
        )


def draw_counts(mean: Array, rng: np.random.Generator) -> Array:
    """Return Poisson draws, as floats. So far out that the noise is below a billionth, return the mean."""
    return np.where(mean < _MOST, rng.poisson(np.minimum(mean, _MOST)), mean)
