"""y is Poisson about a gamma multiple of μ = exp(η), so that its variance is μ + αμ².

The prior of α has most of its mass near the Poisson. 1/α is what mgcv and MASS call θ, and PyMC alpha.
"""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np
from scipy import special

from bayeslasso.arrays import Array
from bayeslasso.data.observations import Observations
from bayeslasso.families.base import Values
from bayeslasso.families.counts import Counts
from bayeslasso.families.dispersed import Dispersed
from bayeslasso.families.functions import Real, exp, expit, lgamma, log, softplus
from bayeslasso.families.poisson import draw_counts, require_logarithms


class NegativeBinomial(Counts, Dispersed):
    """Counts that vary more than the Poisson's."""

    name: ClassVar[str] = "negative_binomial"
    parameters: ClassVar[Mapping[str, str]] = {"dispersion": "the α in a count's variance, mean + α mean²"}
    first_shape: ClassVar[float] = 0.1

    def screen(self, held: Observations) -> None:
        require_logarithms(held)

    @staticmethod
    def log_kernel(y: Real, size: Real, eta: Real, phi: Real, shape: Real) -> Real:
        return y * eta - (y + 1.0 / shape) * softplus(eta + log(shape))

    @staticmethod
    def log_rest(y: Real, size: Real, phi: Real, shape: Real) -> Real:
        return lgamma(y + 1.0 / shape) - lgamma(1.0 / shape) - lgamma(y + 1.0) + y * log(shape)

    @staticmethod
    def score(y: Real, size: Real, eta: Real, phi: Real, shape: Real) -> Real:
        return y - (y + 1.0 / shape) * expit(eta + log(shape))

    def weight(self, y: Array, size: Array, eta: Array, phi: float, shape: float) -> Array:
        return np.asarray((y + 1 / shape) * expit(eta + log(shape)) * expit(-eta - log(shape)))

    def variance(self, eta: Array, values: Values, size: Array) -> Array:
        return np.asarray(exp(eta) * (1 + values["dispersion"] * exp(eta)))

    def cdf(self, y: Array, eta: Array, values: Values, size: Array) -> Array:
        shape = values["dispersion"]
        return np.where(y < 0, 0, special.betainc(1 / shape, np.maximum(y, 0) + 1, expit(-eta - log(shape))))

    def simulate(self, eta: Array, values: Values, size: Array, rng: np.random.Generator) -> Array:
        return draw_counts(exp(eta) * rng.gamma(1 / values["dispersion"], values["dispersion"], eta.shape), rng)
