"""y ~ N(η, 1/(φω)) for a row of relative precision ω. This is the one family whose rows can be reduced."""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from bayeslasso.arrays import LOG_2PI, Array
from bayeslasso.data.inputs import as_vector
from bayeslasso.families.base import Family


class Gaussian(Family):
    """Normal noise, with the identity for a link."""

    name: ClassVar[str] = "gaussian"
    parameters: ClassVar[Mapping[str, str]] = {"phi": "the noise precision"}

    def read(self, y: Any) -> Array:
        return as_vector(y, "y")

    def log_likelihood(self, y: Array, eta: Array, values: Mapping[str, Array], precision: Array) -> Array:
        phi = values["phi"][..., None]
        return np.asarray(0.5 * (np.log(phi) + np.log(precision) - LOG_2PI - phi * (precision * (y - eta) ** 2)))

    def simulate(self, eta: Array, values: Mapping[str, Array], precision: Array, rng: np.random.Generator) -> Array:
        return np.asarray(eta + rng.standard_normal(eta.shape) / np.sqrt(values["phi"][..., None] * precision))


GAUSSIAN = Gaussian()
