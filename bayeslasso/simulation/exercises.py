"""The paper's simulated data. A scenario here is a record of its settings, which draws a case when it is called."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from numbers import Integral
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from bayeslasso.arrays import Array
from bayeslasso.errors import InputError
from bayeslasso.simulation.cases import Case


def exercise(number: int) -> dict[str, Any]:
    """Return the scenarios of one of the paper's five exercises by name, for ``study``.

    1 draws a regression from the model, 2 has 8 predictors and 3 has 40. 4 is a curve with one bump, and 5 with two.
    Each curve comes with the noise variance of 0.3 that the paper states, and then with an sd of 0.3.
    """
    if isinstance(number, bool) or not isinstance(number, Integral) or not 1 <= number <= len(_EXERCISES):
        raise InputError(f"The paper has exercises 1 to {len(_EXERCISES)}, and not {number!r}.")
    return {scenario.name: scenario for scenario in _EXERCISES[number - 1]}


@dataclass(frozen=True)
class _Scenario:
    name: str

    def draw(self, rng: np.random.Generator) -> Case:
        raise NotImplementedError

    def __call__(self, rng: np.random.Generator) -> Case:
        return self.draw(rng)


@dataclass(frozen=True, eq=False)
class HierarchyCase(Case):
    """A regression with the true τ of each coefficient."""

    tau: Array = field(kw_only=True)


@dataclass(frozen=True)
class Hierarchy(_Scenario):
    """Standard normal predictors, with τ, β and y drawn from the model at the given φ and λ."""

    n: int = 100
    p: int = 10
    phi: float = 0.4
    lam: float = 5.0

    def draw(self, rng: np.random.Generator) -> HierarchyCase:
        """Simulate one replicate."""
        X = rng.standard_normal((self.n, self.p))
        tau = rng.exponential(1 / self.lam, self.p)
        beta = rng.normal(0, np.sqrt(tau / self.phi))
        y = rng.normal(X @ beta, self.phi**-0.5)
        X_new = rng.standard_normal((self.n // 2, self.p))
        y_new = rng.normal(X_new @ beta, self.phi**-0.5)
        return HierarchyCase(X, y, beta=beta, X_new=X_new, y_new=y_new, mean_new=X_new @ beta, tau=tau)


@dataclass(frozen=True)
class Regression(_Scenario):
    """y = Xβ + N(0, noise_sd²) on ``n`` training rows and half as many validation rows.

    Columns i and j of the normal X have correlation ρ^|i − j| ("decaying") or ρ ("equal"). Both sets of rows are
    standardised by the training columns' means and sds before y is drawn.
    """

    n: int
    beta: tuple[float, ...]
    rho: float = 0.0
    structure: Literal["decaying", "equal"] = "decaying"
    noise_sd: float = 3.0

    def draw(self, rng: np.random.Generator) -> Case:
        """Simulate one replicate."""
        beta, n = np.array(self.beta, dtype=float), self.n
        lag = np.abs(np.subtract.outer(np.arange(len(beta)), np.arange(len(beta))))
        correlation = self.rho ** {"decaying": lag, "equal": np.minimum(lag, 1)}[self.structure]
        X = rng.standard_normal((n + n // 2, len(beta))) @ np.linalg.cholesky(correlation).T
        X = (X - X[:n].mean(axis=0)) / X[:n].std(axis=0, ddof=1)
        y = X @ beta + self.noise_sd * rng.standard_normal(len(X))
        return Case(X[:n], y[:n], beta=beta, X_new=X[n:], y_new=y[n:], mean_new=X[n:] @ beta)


class CurveCase(Case):
    """Noisy points that are predicted at their own x."""

    @property
    def x(self) -> Array:
        return self.X

    @property
    def truth(self) -> Array:
        return self.mean_new


@dataclass(frozen=True)
class NoisyCurve(_Scenario):
    """``curve`` at ``n`` equally spaced points of [0, 1], with normal noise."""

    curve: Callable[[Array], Array]
    n: int
    noise_sd: float

    def draw(self, rng: np.random.Generator) -> CurveCase:
        """Simulate one replicate."""
        x = np.linspace(0, 1, self.n)
        truth = self.curve(x)
        y, y_new = rng.normal(truth, self.noise_sd, (2, self.n))
        return CurveCase(x, y, X_new=x, y_new=y_new, mean_new=truth)


def bump(x: ArrayLike) -> Array:
    """x + 2 exp(−(16 (x − ½))²), from exercise 4."""
    x = np.asarray(x, dtype=float)
    return x + 2 * np.exp(-((16 * (x - 0.5)) ** 2))


def two_bumps(x: ArrayLike) -> Array:
    """0.3 N(x | 0.4, 0.1²) + 0.7 N(x | 0.8, 0.1²), from exercise 5."""
    x = np.asarray(x, dtype=float)
    return (0.3 * np.exp(-50 * (x - 0.4) ** 2) + 0.7 * np.exp(-50 * (x - 0.8) ** 2)) / np.sqrt(0.02 * np.pi)


_SPARSE = (3, 1.5, 0, 0, 2, 0, 0, 0)
_BLOCKS = ((0,) * 10 + (3,) * 10) * 2
_EXERCISES: tuple[tuple[_Scenario, ...], ...] = (
    (Hierarchy("S1"),),
    (
        Regression("S2.1", 20, _SPARSE),
        Regression("S2.2", 100, _SPARSE),
        Regression("S2.3", 200, _SPARSE),
        Regression("S2.4", 20, _SPARSE, rho=0.7),
        Regression("S2.5", 100, _SPARSE, rho=0.7),
        Regression("S2.6", 200, _SPARSE, rho=0.7),
    ),
    (
        Regression("S3.1", 20, _BLOCKS, rho=0.5, structure="equal"),
        Regression("S3.2", 200, _BLOCKS, rho=0.5, structure="equal"),
        Regression("S3.3", 20, _BLOCKS, rho=0.5, structure="equal", noise_sd=15),
        Regression("S3.4", 200, _BLOCKS, rho=0.5, structure="equal", noise_sd=15),
    ),
    (NoisyCurve("Bump, variance 0.3", bump, 100, math.sqrt(0.3)), NoisyCurve("Bump, sd 0.3", bump, 100, 0.3)),
    (
        NoisyCurve("Two bumps, variance 0.3", two_bumps, 300, math.sqrt(0.3)),
        NoisyCurve("Two bumps, sd 0.3", two_bumps, 300, 0.3),
    ),
)
