"""The noise's own model, given the mean. Its y is the residual, and η the logarithm of that's sd, less its average.

Its size is the row's precision times φ. No user names these families: a formula for the noise brings one.
"""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from bayeslasso.arrays import LOG_2PI, Array
from bayeslasso.families.base import Values
from bayeslasso.families.functions import Real, exp, log
from bayeslasso.families.gaussian import GAUSSIAN
from bayeslasso.families.logged import Logged


class Spread(Logged):
    """Of normal noise. What it calls the mean is the sd."""

    name: ClassVar[str] = "spread"
    parameters: ClassVar[Mapping[str, str]] = {}
    scale: ClassVar[str] = "log sd of {}"

    @staticmethod
    def log_kernel(y: Real, size: Real, eta: Real, phi: Real, shape: Real) -> Real:
        return -0.5 * size * y * y * exp(-2.0 * eta) - eta

    @staticmethod
    def log_rest(y: Real, size: Real, phi: Real, shape: Real) -> Real:
        return 0.5 * (log(size) - LOG_2PI)

    @staticmethod
    def score(y: Real, size: Real, eta: Real, phi: Real, shape: Real) -> Real:
        return size * y * y * exp(-2.0 * eta) - 1.0

    def weight(self, y: Array, size: Array, eta: Array, phi: float, shape: float) -> Array:
        """Halfway between the curvature and its mean, which keeps Newton's step within ±1 from either side."""
        return np.asarray(2 + self.score(y, size, eta, phi, shape))

    def start(self, y: Array, size: Array, counts: Array, offset: Array) -> tuple[Array, float, float]:
        return offset, 1.0, 1.0

    def information(self, y: Array, size: Array, counts: Array) -> float:
        return 2.0

    def cdf(self, y: Array, eta: Array, values: Values, size: Array) -> Array:
        return GAUSSIAN.cdf(y, 0 * eta, {"phi": exp(-2 * eta)}, size)

    def simulate(self, eta: Array, values: Values, size: Array, rng: np.random.Generator) -> Array:
        return GAUSSIAN.simulate(0 * eta, {"phi": exp(-2 * eta)}, size, rng)


class StudentSpread(Spread):
    """The sampler's, for noise that is Student's. The shape is the mean's ν."""

    name: ClassVar[str] = "student_spread"

    @staticmethod
    def log_kernel(y: Real, size: Real, eta: Real, phi: Real, shape: Real) -> Real:
        return -0.5 * (shape + 1.0) * log(1.0 + size * y * y * exp(-2.0 * eta) / shape) - eta

    @staticmethod
    def score(y: Real, size: Real, eta: Real, phi: Real, shape: Real) -> Real:
        return shape - (shape + 1.0) / (1.0 + size * y * y * exp(-2.0 * eta) / shape)

    def weight(self, y: Array, size: Array, eta: Array, phi: float, shape: float) -> Array:
        return shape / (shape + 3) * super().weight(y, size, eta, phi, shape)


SPREAD = Spread()
