"""The paper's prior: τⱼ ~ Exp(rate λ) and λ ~ Ga(g₀, h₀), so that βⱼ is Laplace with rate s√φ, where s = √(2λ)."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from bayeslasso.arrays import Array
from bayeslasso.linalg.dense import mean_eigenvalue
from bayeslasso.priors.base import Shrinkage, log_gamma_constant


@dataclass(frozen=True)
class Lasso(Shrinkage):
    """The Bayesian Lasso."""

    name: ClassVar[str] = "lasso"
    parameters: ClassVar[Mapping[str, str]] = {"lam": "the penalty"}

    g0: float
    h0: float

    @classmethod
    def on(cls, X: Array, settings: Mapping[str, float | None]) -> Self:
        g0, h0 = settings["g0"] or 0.0, settings["h0"]
        h0 = g0 / (5 * mean_eigenvalue(X)) if h0 is None else h0
        # Without columns λ is not in the likelihood, so any proper prior gives the same fit.
        return cls(g0, h0) if X.shape[1] or (g0 and h0) else cls(1.0, 1.0)

    @property
    def settings(self) -> dict[str, float]:
        return {"g0": self.g0, "h0": self.h0}

    @property
    def proper(self) -> bool:
        return bool(self.g0 and self.h0)

    @property
    def runs_off(self) -> bool:
        return self.h0 == 0

    @property
    def log_constant(self) -> float:
        return log_gamma_constant(self.g0, self.h0)

    def log_density(self, beta: Array, phi: Array, values: Mapping[str, Array]) -> Array:
        lam = values["lam"]
        rate = np.sqrt(2 * lam * phi)
        laplace = beta.shape[-1] * np.log(rate / 2) - rate * np.abs(beta).sum(axis=-1)
        return np.asarray(laplace + (self.g0 - 1) * np.log(lam) - self.h0 * lam)

    def draw(self, count: int, rng: np.random.Generator) -> tuple[Array, dict[str, float]]:
        lam = rng.gamma(self.g0, 1 / self.h0)
        return rng.exponential(1 / lam, count), {"lam": lam}

    def draw_tau(self, beta: Array, phi: Array, values: Mapping[str, Array], rng: np.random.Generator) -> Array:
        square = 2 * values["lam"][..., None]
        t = np.sqrt(square * phi[..., None]) * np.abs(beta)
        return np.asarray(scaled_tau(t, rng.standard_normal(t.shape), rng.random(t.shape)) / square)


def scaled_tau(t: Array, normal: Array, uniform: Array) -> Array:
    """Turn a standard normal and a uniform into a draw of η = s²τ given t = s√φ|β|, where s = √(2λ).

    1/η is inverse Gaussian with mean 1/t and shape 1. The two candidates of Michael, Schucany and Haas's method
    multiply to t², and the larger is a sum of positive terms, so neither cancels, even at t = 0.
    """
    half = 0.5 * normal * normal
    larger = t + half + (half * (half + 2.0 * t)) ** 0.5
    keep = uniform * (larger + t) <= larger
    return keep * larger + (1 - keep) * (t * t / larger)
