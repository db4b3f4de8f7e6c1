"""VB's posterior under the sparse prior, seen in the user's units."""

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from bayeslasso.arrays import Array
from bayeslasso.model.layout import Layout
from bayeslasso.posterior.analytic import DEFAULT_DRAWS
from bayeslasso.posterior.distributions import GammaMixture, Joined, Marginals, Spiked, StudentMixture
from bayeslasso.posterior.results import Draws, SparseDraws, Spikes
from bayeslasso.posterior.sampled import SparseSampled
from bayeslasso.posterior.view import View
from bayeslasso.resources import require_memory


@dataclass(frozen=True)
class Factorised(View):
    """A sum of several coefficients has no closed form. It is given the Student-t with its exact mean and variance."""

    layout: Layout
    spikes: Spikes

    width: ClassVar[int] = 4
    """The numbers held for each row of a prediction."""

    @cached_property
    def inclusion(self) -> Array:
        """The probability that each of the user's coefficients, and the intercept, is not zero."""
        return self._placed(self.spikes.inclusion, np.ones(len(self.layout.flat)))

    @cached_property
    def when_included(self) -> StudentMixture:
        """The distribution of each, given that it is not."""
        layout, q = self.layout, self.spikes
        flat = self._sum(layout.offset[layout.flat], layout.slope, np.square(layout.root).sum(axis=1))
        scale = np.abs(layout.factor) * np.sqrt(q.variance * q.rate / q.shape)
        return self._student(self._placed(layout.factor * q.mean, flat.mean), self._placed(scale, flat.scale[0]))

    @cached_property
    def centred(self) -> Marginals:
        q = self.spikes
        gammas = (GammaMixture(*np.array([[1], [shape], [rate]])) for shape, rate in ((q.shape, q.rate), q.lam_gamma))
        return Joined((Spiked(self.inclusion, self.when_included), *gammas))

    def linear(self, design: Array, noise: Array | None = None) -> Marginals:
        constant, rows, flat = self.layout.pull_back(design)
        return self._sum(constant, rows, flat if noise is None else flat + noise)

    def covariance(self) -> Array:
        """Return the covariance of the coefficients and the intercept."""
        q, (rows, root) = self.spikes, self.layout.reported()
        total = (rows * self._squared_scales) @ rows.T + root @ root.T * q.rate / q.shape
        with np.errstate(divide="ignore"):
            return np.asarray(np.divide(total, max(1 - 1 / q.shape, 0), out=total, where=total != 0))

    def sample(self, count: int | None, rng: np.random.Generator) -> SparseSampled:
        """Return independent draws, as a single chain."""
        q, count = self.spikes, count or DEFAULT_DRAWS
        require_memory(8.0 * count * q.inclusion.sum(), f"{count:,} draws", "Ask for fewer, with draws=.")
        phi, lam = rng.gamma(q.shape, 1 / q.rate, count), rng.gamma(q.lam_gamma[0], 1 / q.lam_gamma[1], count)
        times = rng.binomial(count, q.inclusion)
        rows = np.concatenate([np.arange(0), *(rng.choice(count, k, replace=False) for k in times[times > 0])])
        order = np.argsort(rows, kind="stable")
        rows, columns = rows[order], np.repeat(np.arange(len(times)), times)[order]
        values = rng.normal(q.mean[columns], np.sqrt(q.variance[columns] / phi[rows]))
        starts = np.searchsorted(rows, np.arange(count + 1))
        draws = SparseDraws(values, columns, starts, len(times), phi[None], {"lam": lam[None]}, independent=True)
        return SparseSampled.completing(self.layout, draws, rng)

    def behind_tau(self, draws: SparseDraws, inner: Array) -> Draws:
        """Return the values given which τ has VB's own factor: its conditional at β = √f and φ = 1, where included."""
        q, ones = self.spikes, np.ones(draws.phi.shape)
        root = np.sqrt(q.mean**2 * q.shape / q.rate + q.variance)[inner]
        return Draws(beta=root * (draws.dense(inner).beta != 0), phi=ones, lam=ones * q.lam_gamma[0] / q.lam_gamma[1])

    @cached_property
    def _squared_scales(self) -> Array:
        """Those of the t that has each of the problem's coefficients' variance."""
        q = self.spikes
        spike = (1 - q.inclusion) * q.mean**2 * max(1 - 1 / q.shape, 0)
        return np.asarray(q.inclusion * (q.variance * q.rate / q.shape + spike))

    def _sum(self, constant: Array, rows: Array, noise: Array) -> StudentMixture:
        q = self.spikes
        square = np.square(rows) @ self._squared_scales + noise * q.rate / q.shape
        return self._student(constant + rows @ (q.inclusion * q.mean), np.sqrt(square))

    def _student(self, location: Array, scale: Array) -> StudentMixture:
        return StudentMixture(np.ones(1), location[None], scale[None], np.array(2 * self.spikes.shape))

    def _placed(self, inner: Array, flat: Array) -> Array:
        out = np.zeros(len(self.layout.offset))
        out[self.layout.inner], out[self.layout.flat] = inner, flat
        return out
