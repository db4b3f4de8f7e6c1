"""The paper's slab: τⱼ ~ Exp(rate λ) and λ ~ Ga(g₀, h₀), so that βⱼ is Laplace with rate s√φ, where s = √(2λ)."""

import math
from dataclasses import dataclass
from typing import ClassVar, NamedTuple, Self, TypeVar

import numpy as np
from numpy.random import Generator
from scipy import special

from bayeslasso.arrays import Array
from bayeslasso.linalg.dense import mean_eigenvalue, squared_norms
from bayeslasso.priors.conditionals import helper, positive_root, update_gamma
from bayeslasso.priors.slab import Bounded, log_gamma_constant

Values = TypeVar("Values", float, Array)
_RELAXATION = 0.7  # of s; see update_gamma
_EVIDENCE = 20  # under a selection, λ's mean is a column's squared norm over this: about 4.5 standard errors


class LaplaceConditionals(NamedTuple):
    """The Gibbs updates."""

    g0: float
    h0: float

    def like(self, constants: Array) -> "LaplaceConditionals":
        return LaplaceConditionals(constants[0], constants[1])

    def log_global(self, s: float) -> float:
        return 2.0 * self.g0 * math.log(s) - 0.5 * self.h0 * s * s

    def update_scales(self, rng: Generator, beta: Array, w: Array, phi: float, s: float, scratch: Array) -> float:
        """Update s with τ integrated out, from s^(p+2g₀−1) exp(−s√φ‖β‖₁ − h₀s²/2), and then draw w."""
        norm = 0.0
        for j in range(len(beta)):
            norm += abs(beta[j])
        s = update_gamma(rng, s, len(beta) + 2.0 * self.g0, norm * math.sqrt(phi), self.h0, _RELAXATION)
        draw_precisions(rng, beta, w, phi, s, scratch)
        return s

    def draw_locals(self, rng: Generator, beta: Array, w: Array, phi: float, s: float, scratch: Array) -> None:
        draw_precisions(rng, beta, w, phi, s, scratch)

    def draw_global(self, rng: Generator, w: Array) -> float:
        rate = self.h0
        for j in range(len(w)):
            rate += 1.0 / w[j]
        return math.sqrt(2.0 * rng.standard_gamma(self.g0 + len(w)) / rate)

    def draw_local(self, rng: Generator, s: float) -> float:
        return 0.5 * s * s / rng.standard_exponential()

    def log_local(self, w: float, s: float) -> float:
        return math.log(0.5 * s * s) - 0.5 * s * s / w


@helper
def draw_precisions(rng: Generator, beta: Array, w: Array, phi: float, s: float, scratch: Array) -> None:
    """Each w is inverse Gaussian. The random numbers come first, so that the rest vectorises."""
    for j in range(len(beta)):
        w[j], scratch[j] = rng.standard_normal(), rng.random()
    rate = s * math.sqrt(phi)
    for j in range(len(beta)):
        w[j] = s * s / scaled_tau(rate * abs(beta[j]), w[j], scratch[j])


@helper
def scaled_tau(t: Values, normal: Values, uniform: Values) -> Values:
    """Turn a standard normal and a uniform into a draw of η = s²τ given t = s√φ|β|.

    1/η is inverse Gaussian with mean 1/t and shape 1. The two candidates of Michael, Schucany and Haas's method
    multiply to t², and the larger is a sum of positive terms, so neither cancels, even at t = 0.
    """
    half = 0.5 * normal * normal
    larger = t + half + np.sqrt(half * (half + 2.0 * t))
    keep = uniform * (larger + t) <= larger
    return keep * larger + (1 - keep) * (t * t / larger)


def _update_factors(
    m: Array,
    c: Array,
    leverage: Array,
    w: Array,
    phi: float,
    f: Array,
    update: Array,
    residual: Array,
    g0: float,
    h0: float,
) -> tuple[float, ...]:
    """Solve for q(τⱼ) = GIG(½, s², fⱼ) and q(λ) = Ga(g, h) together, given q(β, φ) with Eφ = ``phi``.

        fⱼ = mⱼ²Eφ + Cⱼⱼ    S = Σ√fⱼ    h₀s² + Ss = 2g₀ + p    g = g₀ + p    h = h₀ + S/s + p/s²

    ``update`` gets the paper's step in ln w, to E[1/τⱼ] = s/√fⱼ. It moves the common level of w only a little
    when few coefficients are determined by the data. ``residual`` moves that by MacKay's ratio, which is 1 at the same
    fixed point. Returns s, g, h, the degrees of freedom, the largest residual, and these factors' terms of the ELBO.
    """
    p, power = len(c), 2.0 * g0 + len(c)
    total = fitted = freedom = mean = distance = 0.0
    for j in range(p):
        signal = m[j] * m[j] * phi
        f[j] = signal + c[j]
        total += math.sqrt(signal + c[j])
        fitted += w[j] * signal
        freedom += leverage[j]
    s = positive_root(h0, total, power)
    g, h = g0 + p, h0 + total / s + p / (s * s)
    for j in range(p):
        update[j] = math.log(s / (math.sqrt(f[j]) * w[j]))
        mean += update[j] / p
    level = math.log(max(2.0 * g0 + freedom, 1e-300) / max(fitted + h0 * s * s, 1e-300))
    for j in range(p):
        residual[j] = 1.3 * (update[j] - mean) + level
        distance = max(distance, abs(residual[j]))
    elbo = 0.5 * (fitted + p - freedom) - p * math.log(s) - s * total + math.lgamma(g) - g * math.log(h)
    return s, g, h, freedom, distance, elbo + (h - h0) * g / h


@dataclass(frozen=True)
class Laplace(Bounded):
    """The slab of the Bayesian Lasso."""

    name: ClassVar[str] = "lasso"
    parameter: ClassVar[str] = "lam"
    meaning: ClassVar[str] = "the penalty"
    update_factors = staticmethod(_update_factors)

    g0: float
    h0: float

    @classmethod
    def on(cls, X: Array, g0: float, h0: float | None) -> Self:
        """By default, λ's mean is where the data can no longer tell β from zero."""
        h0 = g0 / (5 * mean_eigenvalue(X)) if h0 is None else h0
        # Without columns λ is not in the likelihood, so any proper prior gives the same fit.
        return cls(g0, h0) if X.shape[1] or (g0 and h0) else cls(1.0, 1.0)

    @classmethod
    def beside_zeros(cls, X: Array, g0: float, h0: float | None) -> Self:
        """Under a selection, the default expects effects that stand out."""
        return cls(g0, h0 or g0 * _EVIDENCE / (float(squared_norms(X).sum()) / max(X.shape[1], 1) or 1.0))

    @property
    def proper(self) -> bool:
        return bool(self.g0 and self.h0)

    @property
    def runs_off(self) -> bool:
        return self.h0 == 0

    @property
    def log_constant(self) -> float:
        return log_gamma_constant(self.g0, self.h0)

    def log_density(self, beta: Array, count: Array | int, phi: Array, value: Array) -> Array:
        rate = np.sqrt(2 * value * phi)
        laplace = count * np.log(rate / 2) - rate * abs(beta).sum(axis=-1)
        return np.asarray(laplace + (self.g0 - 1) * np.log(value) - self.h0 * value)

    def draw(self, count: int, rng: Generator) -> tuple[Array, float]:
        lam = rng.gamma(self.g0, 1 / self.h0)
        return rng.exponential(1 / lam, count), lam

    def draw_tau(self, beta: Array, phi: Array, value: Array, rng: Generator) -> Array:
        square = 2 * value[..., None]
        t = np.sqrt(square * phi[..., None]) * np.abs(beta)
        return np.asarray(scaled_tau(t, rng.standard_normal(t.shape), rng.random(t.shape)) / square)

    @property
    def conditionals(self) -> LaplaceConditionals:
        return LaplaceConditionals(float(self.g0), float(self.h0))

    def value_at(self, s: Array) -> Array:
        return 0.5 * s**2

    @property
    def usual_variance(self) -> float:
        return self.h0 / self.g0

    def bound(self, count: Array | int, total: Array | float, logs: Array | float) -> Array:
        """Laplace(β) ≥ N(β; 0, τ) √(πλτ) exp(−λτ), and λ then integrates out."""
        shape = self.g0 + count / 2
        return np.asarray(
            special.gammaln(shape) - shape * np.log(self.h0 + total) + (count * math.log(math.pi) + logs) / 2
        )

    def variance(self, square: Array, tau: Array, count: Array, total: Array) -> Array:
        shape = self.g0 + (count + 1) / 2
        return np.asarray((square + np.sqrt(square**2 + 8 * shape * square * (self.h0 + total))) / (4 * shape))

    def draw_given(self, count: Array, total: Array, rng: Generator) -> Array:
        return np.asarray(rng.standard_gamma(self.g0 + count / 2) / (self.h0 + total))
