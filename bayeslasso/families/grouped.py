"""The Gaussian beside random effects or a model of the noise. Each row then has its own place, and none is reduced."""

import math
from collections.abc import Callable

import numpy as np
from scipy import special

from bayeslasso.arrays import Array
from bayeslasso.families.base import Values
from bayeslasso.families.functions import Real, log
from bayeslasso.families.gaussian import Gaussian
from bayeslasso.families.rowwise import RowWise, scattered_quantiles


class GaussianRows(Gaussian, RowWise):
    """Its surrogate is itself."""

    @staticmethod
    def log_kernel(y: Real, size: Real, eta: Real, phi: Real, shape: Real) -> Real:
        return -0.5 * phi * size * (y - eta) ** 2

    @staticmethod
    def log_rest(y: Real, size: Real, phi: Real, shape: Real) -> Real:
        return 0.5 * log(phi * size / (2.0 * math.pi))

    @staticmethod
    def score(y: Real, size: Real, eta: Real, phi: Real, shape: Real) -> Real:
        return phi * size * (y - eta)

    def weight(self, y: Array, size: Array, eta: Array, phi: float, shape: float) -> Array:
        return np.broadcast_to(phi * size, eta.shape)

    def start(self, y: Array, size: Array, counts: Array, offset: Array) -> tuple[Array, float, float]:
        eta = offset + np.average(y - offset, weights=counts * size)
        return eta, float(1 / (np.average(size * (y - eta) ** 2, weights=counts) or 1.0)), 1.0

    def interval(self, levels: tuple[float, ...], values: Values) -> Callable[[Array, Array], list[Array]]:
        return scattered_quantiles(levels, special.ndtri, values["phi"])


GAUSSIAN_ROWS = GaussianRows()
