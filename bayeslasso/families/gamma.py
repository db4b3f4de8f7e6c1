"""y is gamma with the mean μ = exp(η) and the variance αμ². √α is its coefficient of variation, and 1/α its shape."""

from collections.abc import Callable, Mapping
from typing import Any, ClassVar

import numpy as np
from scipy import special

from bayeslasso.arrays import Array, quantiles, scrambled_levels
from bayeslasso.data.inputs import row_name
from bayeslasso.data.observations import Observations
from bayeslasso.errors import InputError
from bayeslasso.families.base import Values
from bayeslasso.families.dispersed import Dispersed
from bayeslasso.families.functions import Real, exp, lgamma, log
from bayeslasso.families.logged import Logged
from bayeslasso.families.poisson import require_logarithms

_TINY = 1e-300


class Gamma(Logged, Dispersed):
    """Positive amounts, such as costs, whose sd is in proportion to their mean."""

    name: ClassVar[str] = "gamma"
    parameters: ClassVar[Mapping[str, str]] = {"dispersion": "the α in y's variance, α mean²"}

    def read(self, y: Any, trials: Any = None) -> tuple[Array, str]:
        numbers, name = super().read(y)
        if (bad := np.flatnonzero(numbers <= 0)).size:
            zeros = ' Fit whether y is 0 with family="binomial", and the other rows with this one.'
            raise InputError(
                f"Under the gamma family, y must be above 0, but {bad.size:,} of {len(numbers):,} rows are not: "
                f"{row_name(getattr(y, 'index', None), bad[0])} has {numbers[bad[0]]:g}."
                + zeros
                * bool(numbers.min() == 0)
            )
        return numbers, name

    def screen(self, held: Observations) -> None:
        require_logarithms(held)
        if not np.ptp(y := held.y[held.used]):
            raise InputError(f"y is constant (every row is {y[0]:g}), so there is nothing to explain.")

    @staticmethod
    def log_kernel(y: Real, size: Real, eta: Real, phi: Real, shape: Real) -> Real:
        gap = log(y) - eta
        return (1.0 + gap - exp(gap)) / shape

    @staticmethod
    def log_rest(y: Real, size: Real, phi: Real, shape: Real) -> Real:
        return -lgamma(1.0 / shape) - (log(shape) + 1.0) / shape - log(y)

    @staticmethod
    def score(y: Real, size: Real, eta: Real, phi: Real, shape: Real) -> Real:
        return (exp(log(y) - eta) - 1.0) / shape

    def weight(self, y: Array, size: Array, eta: Array, phi: float, shape: float) -> Array:
        """Halfway between the curvature and its mean, which keeps Newton's step within ±2 from either side."""
        return np.asarray((1 + exp(log(y) - eta)) / (2 * shape))

    def start(self, y: Array, size: Array, counts: Array, offset: Array) -> tuple[Array, float, float]:
        return np.log(y), 1.0, self.least_shape + 1 / self.information(y * exp(-offset), size, counts)

    def information(self, y: Array, size: Array, counts: Array) -> float:
        """1/α, near enough to its maximum likelihood by the gap between the log of the mean and the mean of the log."""
        gap = np.log(np.average(y, weights=counts)) - np.average(np.log(y), weights=counts)
        return float(1 / max(min(2 * gap, 1 + gap), self.least_shape))

    def tally(self, y: Array, counts: Array) -> tuple[Array, Array]:
        return np.ones(1), counts.sum(keepdims=True)

    def variance(self, eta: Array, values: Values, size: Array) -> Array:
        return np.asarray(values["dispersion"] * exp(2 * eta))

    def cdf(self, y: Array, eta: Array, values: Values, size: Array) -> Array:
        return np.asarray(
            special.gammainc(1 / values["dispersion"], np.maximum(y, 0) * exp(-eta) / values["dispersion"])
        )

    def interval(self, levels: tuple[float, ...], values: Values) -> Callable[[Array, Array], list[Array]]:
        shape = values["dispersion"]
        ratios = special.gammaincinv(1 / shape, scrambled_levels(len(shape))[:, None]) * shape
        return lambda eta, size: quantiles(np.exp(eta) * ratios, levels)

    def simulate(self, eta: Array, values: Values, size: Array, rng: np.random.Generator) -> Array:
        ratios = rng.gamma(1 / values["dispersion"], values["dispersion"], eta.shape)
        return np.asarray(np.maximum(exp(eta) * ratios, _TINY))
