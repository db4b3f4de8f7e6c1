"""y ~ Poisson(exp η)."""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np
from scipy import special

from bayeslasso.arrays import Array
from bayeslasso.families.base import Values
from bayeslasso.families.counts import Counts
from bayeslasso.families.functions import Real, exp, lgamma

_MOST = 1e18  # the largest mean that NumPy can draw from


class Poisson(Counts):
    """Counts whose variance is their mean."""

    name: ClassVar[str] = "poisson"
    parameters: ClassVar[Mapping[str, str]] = {}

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


def draw_counts(mean: Array, rng: np.random.Generator) -> Array:
    """Return Poisson draws, as floats. So far out that the noise is below a billionth, return the mean."""
    return np.where(mean < _MOST, rng.poisson(np.minimum(mean, _MOST)), mean)
