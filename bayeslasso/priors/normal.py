"""The Gaussian slab: all of a block's τⱼ are 1/λ, and ln λ is normal."""

import math
from dataclasses import dataclass
from typing import ClassVar, NamedTuple, Self

import numpy as np
from numpy.random import Generator

from bayeslasso.arrays import LOG_2PI, Array
from bayeslasso.linalg.dense import squared_norms
from bayeslasso.priors.slab import Bounded

_SPREAD = 1.5  # the sd of the logarithm of a block's size


class NormalConditionals(NamedTuple):
    """The Gibbs updates. As for the lasso, s = √(2λ)."""

    centre: float
    spread: float

    def like(self, constants: Array) -> "NormalConditionals":
        return NormalConditionals(constants[0], constants[1])

    def log_global(self, s: float) -> float:
        return -0.5 * ((math.log(0.5 * s * s) - self.centre) / self.spread) ** 2

    def update_scales(self, rng: Generator, beta: Array, w: Array, phi: float, s: float, scratch: Array) -> float:
        """Propose λ from its likelihood, which is a gamma's, and let the prior decide. With no β, draw from that."""
        squares, lam = 0.0, 0.5 * s * s
        if len(beta) == 0:
            return math.sqrt(2.0 * math.exp(self.centre + self.spread * rng.standard_normal()))
        for j in range(len(beta)):
            squares += beta[j] * beta[j]
        new = 2.0 * rng.standard_gamma(0.5 * len(beta)) / (phi * squares)
        loss = (math.log(new) - self.centre) ** 2 - (math.log(lam) - self.centre) ** 2
        lam = new if 0.5 * loss / self.spread**2 < rng.standard_exponential() else lam
        for j in range(len(beta)):
            w[j] = lam
        return math.sqrt(2.0 * lam)

    def draw_local(self, rng: Generator, s: float) -> float:
        return 0.5 * s * s

    def log_local(self, w: float, s: float) -> float:
        return -math.inf  # all its mass is at one point


@dataclass(frozen=True)
class Normal(Bounded):
    """ln λ ~ N(``centre``, ``spread``²)."""

    name: ClassVar[str] = "normal"
    parameter: ClassVar[str] = "lam"
    meaning: ClassVar[str] = "the penalty"

    centre: float
    spread: float

    @classmethod
    def on(cls, X: Array, n: float, size: float) -> Self:
        """The root mean square of Xβ over the n rows has a median of ``size`` times the noise's sd."""
        return cls(math.log((float(squared_norms(X).sum()) or 1.0) / n / size**2), 2 * _SPREAD)

    @property
    def log_constant(self) -> float:
        return -0.5 * LOG_2PI - math.log(self.spread)

    def log_density(self, beta: Array, count: Array | int, phi: Array, value: Array) -> Array:
        normal = 0.5 * (count * (np.log(value * phi) - LOG_2PI) - value * phi * (beta * beta).sum(axis=-1))
        return np.asarray(normal - np.log(value) - 0.5 * ((np.log(value) - self.centre) / self.spread) ** 2)

    def draw(self, count: int, rng: Generator) -> tuple[Array, float]:
        lam = rng.lognormal(self.centre, self.spread)
        return np.full(count, 1 / lam), lam

    def draw_tau(self, beta: Array, phi: Array, value: Array, rng: Generator) -> Array:
        return np.broadcast_to(1 / value[..., None], beta.shape)

    @property
    def conditionals(self) -> NormalConditionals:
        return NormalConditionals(float(self.centre), float(self.spread))

    def value_at(self, s: Array) -> Array:
        return 0.5 * s**2

    @property
    def usual_variance(self) -> float:
        return math.exp(-self.centre)

    def bound(self, count: Array | int, total: Array | float, logs: Array | float) -> Array:
        mean, variance = self._factor(count, total)
        distance = ((mean - self.centre) ** 2 + variance) / self.spread**2
        return np.asarray(0.5 * (LOG_2PI + 1 + np.log(variance) - distance - count * variance / 2))

    def reach(self, count: int) -> float:
        return math.sqrt(2 * math.pi * self._factor(count, 1.0)[1])

    def variance(self, square: Array, tau: Array, count: Array, total: Array) -> Array:
        return tau  # a block's move only together

    def draw_given(self, count: Array, total: Array, rng: Generator) -> Array:
        mean, variance = self._factor(count, total)
        return np.asarray(rng.lognormal(mean, np.sqrt(variance)))

    def _factor(self, count: Array | int, total: Array | float) -> tuple[Array, Array]:
        """Return the mean and the variance of a normal factor of ln λ, under which λ's mean is 1/τ."""
        variance, empty = np.divide(1, count / 2 + self.spread**-2), np.equal(count, 0)
        return np.where(empty, self.centre, np.log((count + empty) / (total + empty)) - variance / 2), variance
