"""The lasso with a point mass at zero. k of the p coefficients are the lasso's, and all sets of one size are alike."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np
from numpy.random import Generator
from scipy import special

from bayeslasso.arrays import Array
from bayeslasso.linalg.dense import squared_norms
from bayeslasso.priors.base import Setting
from bayeslasso.priors.lasso import Lasso
from bayeslasso.priors.sets import Sets

_DENSE = 0.001  # the automatic prior's weight on a uniform share; the rest expects about one effect, whatever p is
_EVIDENCE = 20  # λ's automatic mean is a column's squared norm over this: an effect of about 4.5 standard errors


@dataclass(frozen=True)
class Sparse(Lasso):
    """``inclusion`` is the share of non-zero coefficients, or its Beta prior. None is 0.999 Be(1, p) + 0.001 Be(1, 1).

    Be(1, p) alone shuts out dense truths, and Be(1, 1) alone lets in too many idle columns when p > n.
    """

    name: ClassVar[str] = "sparse"
    parameters: ClassVar[Mapping[str, str]] = {"lam": "the penalty on those that are not zero"}
    exact_zeros: ClassVar[bool] = True

    inclusion: float | tuple[float, float] | None

    @classmethod
    def on(cls, X: Array, settings: Mapping[str, Setting]) -> Self:
        typical = float(squared_norms(X).sum()) / max(X.shape[1], 1) or 1.0
        g0 = settings["g0"]
        return cls(g0, settings["h0"] or g0 * _EVIDENCE / typical, settings["inclusion"])

    @property
    def settings(self) -> dict[str, Setting]:
        return {**super().settings, "inclusion": self.inclusion}

    def log_set(self, k: Array | float, p: int) -> Array:
        """Return the log prior probability of one particular set of k of the p coefficients."""
        if isinstance(self.inclusion, float):
            return np.asarray(k * math.log(self.inclusion) + (p - k) * math.log(max(1 - self.inclusion, 1e-100)))
        return np.asarray(np.logaddexp.reduce(np.array(self._shares_given(k, p))[:, 0]))

    def mean_odds(self, k: float, p: int) -> float:
        """Return the mean of logit(share) given a set of k, which is the slope of ``log_set``."""
        if isinstance(self.inclusion, float):
            return float(self.log_set(1, 1) - self.log_set(0, 1))
        logs, a, b = np.array(self._shares_given(k, p)).T
        return float(np.exp(logs - np.logaddexp.reduce(logs)) @ (special.digamma(a) - special.digamma(b)))

    def log_density(self, beta: Array, phi: Array, values: Mapping[str, Array]) -> Array:
        """This is a density in the coefficients that are not zero, times the probability of their set."""
        p, k = beta.shape[-1], (beta != 0).sum(axis=-1)
        of_zeros = (p - k) * np.log(np.sqrt(2 * values["lam"] * phi) / 2)
        return np.asarray(super().log_density(beta, phi, values) - of_zeros + self.log_set(k, p))

    def draw(self, count: int, rng: Generator) -> tuple[Array, dict[str, float]]:
        tau, parameters = super().draw(count, rng)
        return tau * self.sets(count).draw(rng), parameters

    def sets(self, count: int) -> Sets:
        """Return it as one block."""
        return Sets.of(self.g0, np.array([self.h0]), np.zeros(count, int), [self.log_set(np.arange(count + 1), count)])

    def parameters_at(self, s: Array) -> dict[str, Array]:
        return super().parameters_at(s[..., 0])

    def draw_tau(self, beta: Array, phi: Array, values: Mapping[str, Array], rng: Generator) -> Array:
        return np.asarray(super().draw_tau(beta, phi, values, rng) * (beta != 0))

    def _shares_given(self, k: Array | float, p: int) -> list[tuple[Array | float, ...]]:
        """Return the log weight and the (a, b) of each Beta in the share's distribution, given a set of k."""
        parts = (
            [(1.0, *self.inclusion)]
            if isinstance(self.inclusion, tuple)
            else [(1 - _DENSE, 1, max(p, 1)), (_DENSE, 1, 1)]
        )
        return [
            (math.log(weight) + special.betaln(a + k, b + (p - k)) - special.betaln(a, b), a + k, b + (p - k))
            for weight, a, b in parts
        ]
