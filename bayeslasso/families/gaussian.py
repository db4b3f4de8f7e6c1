"""y ~ N(η, 1/(φω)) for a row of relative precision ω. This is the one family whose rows can be reduced."""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np
from scipy import special

from bayeslasso.arrays import LOG_2PI, Array
from bayeslasso.families.base import Family, Values


class Gaussian(Family):
    """Normal noise, with the identity for a link."""

    name: ClassVar[str] = "gaussian"
    parameters: ClassVar[Mapping[str, str]] = {"phi": "the noise precision"}

    def log_likelihood(self, y: Array, eta: Array, values: Values, size: Array) -> Array:
        phi = values["phi"]
        return np.asarray(0.5 * (np.log(phi) + np.log(size) - LOG_2PI - phi * (size * (y - eta) ** 2)))

    def cdf(self, y: Array, eta: Array, values: Values, size: Array) -> Array:
        return np.asarray(special.ndtr((y - eta) * np.sqrt(values["phi"] * size)))

    def simulate(self, eta: Array, values: Values, size: Array, rng: np.random.Generator) -> Array:
        return np.asarray(eta + rng.standard_normal(eta.shape) / np.sqrt(values["phi"] * size))


GAUSSIAN = Gaussian()
