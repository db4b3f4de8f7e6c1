"""The horseshoe of Carvalho, Polson and Scott (2010): √τⱼ = g · C⁺(0, 1), with the global scale g ~ C⁺(0, scale)."""

import math
from dataclasses import dataclass
from typing import ClassVar, NamedTuple, Self

import numpy as np
from numpy.random import Generator
from scipy import special

from bayeslasso.arrays import Array
from bayeslasso.linalg.dense import mean_eigenvalue
from bayeslasso.priors.conditionals import update_gamma
from bayeslasso.priors.slab import Slab

_RELAXATION = 1.0  # of s, whose memory is long: a pure reflection. See update_gamma
_PROPOSALS = 2  # for each local scale, whenever its coefficient is integrated out


class HorseshoeConditionals(NamedTuple):
    """The Gibbs updates, in s = 1/g. Given s, each w = 1/τ has the density s/(π√w (s² + w))."""

    scale: float

    def like(self, constants: Array) -> "HorseshoeConditionals":
        return HorseshoeConditionals(constants[0])

    def log_global(self, s: float) -> float:
        return -math.log(s * self.scale + 1.0 / (s * self.scale))

    def update_scales(self, rng: Generator, beta: Array, w: Array, phi: float, s: float, scratch: Array) -> float:
        """Write each 1/(s² + w) as ∫exp(−ν(s² + w)) dν, and s's prior too. Given ν, w is exponential and s² gamma.

        A round moves ln s by about 1/√p, and costs less than a draw of β by a factor of p. So more columns get more.
        """
        square = s * s
        for _ in range(min(2 + len(beta) // 100, 8)):
            rate = rng.standard_exponential() / (square + 1.0 / (self.scale * self.scale))
            for j in range(len(beta)):
                nu = rng.standard_exponential() / (square + w[j])
                w[j] = rng.standard_exponential() / (nu + 0.5 * phi * beta[j] * beta[j])
                rate += nu
            square = update_gamma(rng, square, 0.5 * (len(beta) + 1), rate, 0.0, _RELAXATION)
        return math.sqrt(square)

    def update_local(self, rng: Generator, w: float, s: float, precision: float, evidence: float) -> float:
        """Take Metropolis steps that propose √w from its prior, or from a half-Cauchy at the scale the data favour.

        The odds of the second are roughly the posterior odds of the tail. Neither depends on w.
        """
        tail = math.sqrt(precision / (1.0 + 2.0 * evidence))
        odds = min(tail / s * math.exp(min(evidence, 50.0)), 3.0)
        level, trial = 0.0, w
        for attempt in range(_PROPOSALS + 1):
            if attempt:
                centre = tail if rng.random() * (1.0 + odds) > 1.0 else s
                trial = (centre * rng.standard_normal() / rng.standard_normal()) ** 2
            kappa = trial / (trial + precision)
            over_prior = 1.0 + odds * (tail / s) * ((s * s + trial) / (tail * tail + trial))
            new_level = math.log(math.sqrt(kappa) / over_prior) - evidence * kappa
            if attempt == 0 or new_level - level > -rng.standard_exponential():
                w, level = trial, new_level
        return w


@dataclass(frozen=True)
class Horseshoe(Slab):
    """With η = g²/τⱼ and u = φβⱼ²/(2g²), p(βⱼ, η) = √φ/g · (2π³)^(−½) · exp(−uη)/(1 + η)."""

    name: ClassVar[str] = "horseshoe"
    parameter: ClassVar[str] = "global_scale"
    meaning: ClassVar[str] = "the size of a typical coefficient, in noise sds"

    scale: float

    @classmethod
    def on(cls, X: Array, scale: float | None) -> Self:
        """By default, a coefficient whose local scale is 1 is shrunk by half along a typical direction of X."""
        return cls(scale or mean_eigenvalue(X) ** -0.5)

    @property
    def log_constant(self) -> float:
        return math.log(2 / (math.pi * self.scale))

    def log_density(self, beta: Array, count: Array | int, phi: Array, value: Array) -> Array:
        """Integrating η out leaves exp(u)E₁(u), which is taken from its continued fraction where E₁ would underflow."""
        g, u = value, _half_square(beta, phi, value)
        near = np.minimum(u, 500.0)
        integral = np.where(u > near, 1 / (u + 1 - 1 / (u + 3 - 4 / (u + 5))), np.exp(near) * special.exp1(near))
        level = 0.5 * np.log(phi / (2 * math.pi**3)) - np.log(g)
        return np.asarray(count * level + np.log(integral).sum(axis=-1) - np.log1p((g / self.scale) ** 2))

    def draw(self, count: int, rng: Generator) -> tuple[Array, float]:
        g = self.scale * abs(rng.standard_cauchy())
        return (g * rng.standard_cauchy(count)) ** 2, g

    def draw_tau(self, beta: Array, phi: Array, value: Array, rng: Generator) -> Array:
        u = _half_square(beta, phi, value).ravel()
        eta, waiting = np.empty(len(u)), np.arange(len(u))
        while len(waiting):
            eta[waiting], loss = propose_local_precision(u[waiting], rng.random(len(waiting)))
            waiting = waiting[loss > rng.standard_exponential(len(waiting))]
        return np.asarray(value[..., None] ** 2 / eta.reshape(beta.shape))

    @property
    def conditionals(self) -> HorseshoeConditionals:
        return HorseshoeConditionals(float(self.scale))

    def value_at(self, s: Array) -> Array:
        return 1 / s


def propose_local_precision(u: Array, uniform: Array) -> tuple[Array, Array]:
    """Return a candidate for η ∝ exp(−uη)/(1 + η), and minus the log of the probability with which to accept it.

    x = ln(1 + η) has the log-concave density exp(−uη). The envelope is flat until uη = 1, and then the tangent there.
    """
    corner, tail = np.log1p(1.0 / u), math.exp(-1.0) / (1.0 + u)
    place = (1.0 - uniform) * (corner + tail)
    beyond = -np.log(np.minimum(uniform * (corner + tail) / tail, 1.0) + 1e-300)
    eta = np.expm1(np.minimum(place, corner) + beyond / (1.0 + u))
    return eta, u * eta - (place > corner) * (1.0 + beyond)


def _half_square(beta: Array, phi: Array, value: Array) -> Array:
    return np.asarray(np.maximum(0.5 * (beta * (np.sqrt(phi) / value)[..., None]) ** 2, 1e-200))
