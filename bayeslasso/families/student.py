"""y = η + t/√(φω), where t is Student's with ν degrees of freedom, and ν − 1 ~ Ga(2, rate 0.1).

That prior is Juárez and Steel's (2010), moved up by 1 so that y has a mean.
"""

import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import ClassVar

import numpy as np
from scipy import special

from bayeslasso.arrays import Array
from bayeslasso.data.observations import Observations
from bayeslasso.errors import InputError
from bayeslasso.families.base import Values
from bayeslasso.families.functions import Real, lgamma, log
from bayeslasso.families.rowwise import RowWise, scattered_quantiles

_RATE = 0.1
_COLLAPSED = 1e-7  # the noise's scale, over y's typical distance from its median


class Student(RowWise):
    """Noise with outliers."""

    name: ClassVar[str] = "student"
    parameters: ClassVar[Mapping[str, str]] = {
        "phi": "one over the noise's squared scale",
        "nu": "its degrees of freedom",
    }
    shape: ClassVar[str] = "nu"
    least_shape: ClassVar[float] = 1.0

    def screen_draws(self, held: Observations, values: Values) -> None:
        """If over half of the rows can be fitted exactly, the density grows without end as φ rises and ν falls to 1."""
        y, counts = (held.y - held.shift)[held.used], held.counts[held.used]
        middle = np.quantile(y, 0.5, weights=counts, method="inverted_cdf")
        tied = np.isclose(y, middle, rtol=1e-12, atol=0)
        if tied.all() or np.median(values["nu"]) > 1.5:
            return
        share, scale = np.average(tied, weights=counts), values["phi"].max() ** -0.5
        if not scale > _COLLAPSED * np.median(np.abs(y - middle)[~tied]):
            cause = f"y is tied at one value, {middle:g}, in {share:.0%} of the rows"
            raise InputError(
                f"{cause if share > 0.4 else 'The columns fit y exactly in most rows, as when it is tied in groups'}. "
                "The student family takes all the others for outliers, and its noise shrinks to nothing. Use "
                'family="gaussian" (--family); or fit which rows those are as "binomial", and the others on their own.'
            )

    @staticmethod
    def log_kernel(y: Real, size: Real, eta: Real, phi: Real, shape: Real) -> Real:
        return -0.5 * (shape + 1.0) * log(1.0 + phi / shape * size * (y - eta) ** 2)

    @staticmethod
    def log_rest(y: Real, size: Real, phi: Real, shape: Real) -> Real:
        return lgamma(0.5 * (shape + 1.0)) - lgamma(0.5 * shape) + 0.5 * log(phi * size / (math.pi * shape))

    @staticmethod
    def score(y: Real, size: Real, eta: Real, phi: Real, shape: Real) -> Real:
        return (shape + 1.0) * phi * size * (y - eta) / (shape + phi * size * (y - eta) ** 2)

    @staticmethod
    def log_prior(excess: Real) -> Real:
        return 2.0 * log(_RATE * excess) - _RATE * excess

    def draw_shape(self, rng: np.random.Generator) -> float:
        return self.least_shape + rng.gamma(2, 1 / _RATE)

    def weight(self, y: Array, size: Array, eta: Array, phi: float, shape: float) -> Array:
        """The EM algorithm's weight, scaled to Fisher's information. An outlier's own curvature is negative."""
        return np.asarray((shape + 1) ** 2 / (shape + 3) * phi * size / (shape + phi * size * (y - eta) ** 2))

    def start(self, y: Array, size: Array, counts: Array, offset: Array) -> tuple[Array, float, float]:
        """The median and heavy tails. From a fit that follows the outliers, a chain might never leave them."""
        middle = np.quantile(y - offset, 0.5, weights=counts, method="inverted_cdf")
        squares = size * (y - offset - middle) ** 2
        typical = np.quantile(squares, 0.5, weights=counts, method="inverted_cdf") or squares.mean() or 1.0
        return offset + middle, float(1 / typical), 3.0

    def variance(self, eta: Array, values: Values, size: Array) -> Array:
        with np.errstate(divide="ignore"):
            return np.asarray(1 / (np.maximum(1 - 2 / values["nu"], 0) * values["phi"] * size))

    def cdf(self, y: Array, eta: Array, values: Values, size: Array) -> Array:
        return np.asarray(special.stdtr(values["nu"], (y - eta) * np.sqrt(values["phi"] * size)))

    def interval(self, levels: tuple[float, ...], values: Values) -> Callable[[Array, Array], list[Array]]:
        return scattered_quantiles(levels, partial(special.stdtrit, values["nu"]), values["phi"])

    def simulate(self, eta: Array, values: Values, size: Array, rng: np.random.Generator) -> Array:
        return np.asarray(eta + rng.standard_t(values["nu"], eta.shape) / np.sqrt(values["phi"] * size))
