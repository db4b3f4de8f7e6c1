"""A posterior held as draws, seen in the user's units."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from bayeslasso.arrays import Array
from bayeslasso.model.layout import Layout
from bayeslasso.posterior.distributions import Empirical, Joined, Marginals
from bayeslasso.posterior.results import Draws
from bayeslasso.resources import require_memory


@dataclass(frozen=True)
class Sampled:
    """``noise`` has a standard normal for each draw of each flat-prior coefficient, which the backend left out."""

    layout: Layout
    draws: Draws
    noise: Array

    @classmethod
    def completing(cls, layout: Layout, draws: Draws, rng: np.random.Generator) -> "Sampled":
        """Draw the flat-prior coefficients from their exact conditional."""
        return cls(layout, draws, rng.standard_normal((*draws.phi.shape, len(layout.flat))))

    @property
    def width(self) -> int:
        """The numbers held for each row of a prediction."""
        return int(self.draws.phi.size)

    @cached_property
    def coefficients(self) -> Array:
        """The user's coefficients and intercept, as (chain, draw, coefficient)."""
        require_memory(2 * self.draws.beta.size, "The draws in the user's units", "Keep fewer draws.")
        return self.layout.to_user(self.draws.beta, self.noise / np.sqrt(self.draws.phi)[..., None])

    @cached_property
    def parameters(self) -> Marginals:
        """The coefficients, the intercept, φ and the prior's parameters."""
        scalars = np.column_stack([values.ravel() for values in self.draws.scalars.values()])
        return Joined((Empirical(self._stacked), Empirical(scalars)))

    def linear(self, design: Array, noise: Array | None = None) -> Marginals:
        """Return the distributions of design @ coefficients, plus each row's noise of variance ``noise``/φ."""
        values = (design @ self._stacked.T).T
        if noise is not None:
            values += (np.sqrt(noise)[:, None] * self._errors).T
        return Empirical(values)

    def covariance(self) -> Array:
        """Return the covariance of the coefficients and the intercept."""
        return np.atleast_2d(np.cov(self._stacked, rowvar=False))

    def sample(self, count: int | None, rng: np.random.Generator) -> "Sampled":
        """Return the draws, which exist already."""
        return self

    def behind_tau(self, draws: Draws) -> Draws:
        """Return the values given which τ has its posterior: the draws themselves."""
        return draws

    @property
    def _stacked(self) -> Array:
        return self.coefficients.reshape(self.width, -1)

    @cached_property
    def _errors(self) -> Array:
        """Normal quantiles in a scrambled order: less Monte Carlo error than fresh noise, and the same each call."""
        rank = np.argsort(np.argsort(np.arange(self.width) * (5**0.5 - 1) / 2 % 1))
        errors = special.ndtri((rank + 0.5) / self.width) / np.sqrt(self.draws.phi.ravel())
        return np.asarray(errors - errors.mean())
