"""The horseshoe of Carvalho, Polson and Scott (2010): √τⱼ = g · C⁺(0, 1), with the global scale g ~ C⁺(0, scale)."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np
from scipy import special

from bayeslasso.arrays import Array
from bayeslasso.linalg.dense import mean_eigenvalue
from bayeslasso.priors.base import Shrinkage


@dataclass(frozen=True)
class Horseshoe(Shrinkage):
    """With η = g²/τⱼ and u = φβⱼ²/(2g²), p(βⱼ, η) = √φ/g · (2π³)^(−½) · exp(−uη)/(1 + η)."""

    name: ClassVar[str] = "horseshoe"
    parameters: ClassVar[Mapping[str, str]] = {"global_scale": "the size of a typical coefficient, in noise sds"}

    scale: float

    @classmethod
    def on(cls, X: Array, settings: Mapping[str, float | None]) -> Self:
        """By default, a coefficient whose local scale is 1 is shrunk by half along a typical direction of X."""
        return cls(settings["scale"] or mean_eigenvalue(X) ** -0.5)

    @property
    def settings(self) -> dict[str, float]:
        return {"scale": self.scale}

    @property
    def log_constant(self) -> float:
        return math.log(2 / (math.pi * self.scale))

    def log_density(self, beta: Array, phi: Array, values: Mapping[str, Array]) -> Array:
        """Integrating η out leaves exp(u)E₁(u), which is taken from its continued fraction where E₁ would underflow."""
        g, u = values["global_scale"], _half_square(beta, phi, values)
        near = np.minimum(u, 500.0)
        integral = np.where(u > near, 1 / (u + 1 - 1 / (u + 3 - 4 / (u + 5))), np.exp(near) * special.exp1(near))
        level = 0.5 * np.log(phi / (2 * math.pi**3)) - np.log(g)
        return np.asarray(beta.shape[-1] * level + np.log(integral).sum(axis=-1) - np.log1p((g / self.scale) ** 2))

    def draw(self, count: int, rng: np.random.Generator) -> tuple[Array, dict[str, float]]:
        g = self.scale * abs(rng.standard_cauchy())
        return (g * rng.standard_cauchy(count)) ** 2, {"global_scale": g}

    def draw_tau(self, beta: Array, phi: Array, values: Mapping[str, Array], rng: np.random.Generator) -> Array:
        u = _half_square(beta, phi, values).ravel()
        eta, waiting = np.empty(len(u)), np.arange(len(u))
        while len(waiting):
            eta[waiting], loss = propose_local_precision(u[waiting], rng.random(len(waiting)))
            waiting = waiting[loss > rng.standard_exponential(len(waiting))]
        return np.asarray(values["global_scale"][..., None] ** 2 / eta.reshape(beta.shape))


def propose_local_precision(u: Array, uniform: Array) -> tuple[Array, Array]:
    """Return a candidate for η ∝ exp(−uη)/(1 + η), and minus the log of the probability with which to accept it.

    x = ln(1 + η) has the log-concave density exp(−uη). The envelope is flat until uη = 1, and then the tangent there.
    """
    corner, tail = np.log1p(1.0 / u), math.exp(-1.0) / (1.0 + u)
    place = (1.0 - uniform) * (corner + tail)
    beyond = -np.log(np.minimum(uniform * (corner + tail) / tail, 1.0) + 1e-300)
    eta = np.expm1(np.minimum(place, corner) + beyond / (1.0 + u))
    return eta, u * eta - (place > corner) * (1.0 + beyond)


def _half_square(beta: Array, phi: Array, values: Mapping[str, Array]) -> Array:
    return np.asarray(np.maximum(0.5 * (beta * (np.sqrt(phi) / values["global_scale"])[..., None]) ** 2, 1e-200))
