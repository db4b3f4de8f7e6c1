"""The lasso's posterior held in closed form, seen in the user's units."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from bayeslasso.arrays import LOG_2PI, Array
from bayeslasso.linalg.ridge import Ridge, ridge
from bayeslasso.model.layout import Layout
from bayeslasso.model.problem import Problem
from bayeslasso.posterior.distributions import GammaMixture, Joined, LogGrid, Marginals, StudentMixture
from bayeslasso.posterior.results import Draws, Mixture
from bayeslasso.posterior.sampled import DenseSampled
from bayeslasso.posterior.view import View
from bayeslasso.resources import blocks, require_memory

DEFAULT_DRAWS = 4000


@dataclass(frozen=True)
class Analytic(View):
    """Under each component x'β is Student-t, with 2a degrees of freedom and squared scale x'Cx · b/a."""

    layout: Layout
    problem: Problem
    mixture: Mixture

    @property
    def width(self) -> int:
        """The numbers held for each row of a prediction."""
        return 4 * len(self.mixture.weight)

    @cached_property
    def centred(self) -> Marginals:
        layout, q = self.layout, self.mixture
        location = layout.to_user(q.mean, np.zeros((len(q.weight), len(layout.flat))))
        scaled, fixed = np.zeros_like(location), np.zeros(len(layout.offset))
        scaled[:, layout.inner[: self._split]] = q.variance * layout.factor[: self._split] ** 2
        if len(layout.flat):
            scaled[:, layout.flat] = self._quadratic(layout.slope) + np.square(layout.root).sum(axis=1)
        if q.normal_covariance is not None:
            fixed[layout.inner[self._split :]] = q.normal_covariance.diagonal() * layout.factor[self._split :] ** 2
        return Joined((self._student(location, scaled, fixed), GammaMixture(q.weight, q.shape, q.rate), *self._lams))

    def linear(self, design: Array, noise: Array | None = None) -> Marginals:
        constant, rows, flat = self.layout.pull_back(design)
        normal, fixed = rows[:, self._split :], np.zeros(len(rows))
        if self.mixture.normal_covariance is not None:
            fixed = ((normal @ self.mixture.normal_covariance) * normal).sum(axis=1)
        scaled = self._quadratic(rows) + flat + (0 if noise is None else noise)
        return self._student(constant + self.mixture.mean @ rows.T, scaled, fixed)

    def covariance(self) -> Array:
        """Return the covariance of the coefficients and the intercept."""
        q, split = self.mixture, self._split
        rows, root = self.layout.reported()
        gaps = (q.mean - q.weight @ q.mean) @ rows.T
        total = (gaps.T * q.weight) @ gaps
        for weight, a, b, solved in zip(q.weight, q.shape, q.rate, self._ridges(), strict=True):
            C = rows[:, :split] @ np.array([solved.solve(row) for row in rows[:, :split]]).T + root @ root.T
            total += weight * b / (a - 1) * C if a > 1 else np.where(C == 0, 0, np.copysign(np.inf, C))
        if q.normal_covariance is not None:
            total += rows[:, split:] @ q.normal_covariance @ rows[:, split:].T
        return np.asarray(total)

    def sample(self, count: int | None, rng: np.random.Generator) -> DenseSampled:
        """Return independent draws, as a single chain."""
        q, count, size = self.mixture, count or DEFAULT_DRAWS, self.problem.size
        require_memory(5.0 * count * size, f"{count:,} draws of {size:,} coefficients", "Ask for fewer, with draws=.")
        level = rng.random(count)
        levels = [level, *rng.random((len(self._lams) - 1, count))]
        lams = [
            law.quantile(own) if isinstance(law, LogGrid) else special.gammaincinv(law.shape[0], own) / law.rate[0]
            for law, own in zip(self._lams, levels, strict=True)
        ]
        component = self._component(level)
        phi = rng.gamma(q.shape[component], 1 / q.rate[component])
        beta = q.mean[component]
        for k, solved in enumerate(self._ridges()):
            members = np.flatnonzero(component == k)
            for part in blocks(len(members), size):
                rows = members[part]
                beta[rows, : self._split] += solved.draw(len(rows), rng) / np.sqrt(phi[rows, None])
        if q.normal_covariance is not None:
            root = np.linalg.cholesky(q.normal_covariance)
            beta[:, self._split :] += rng.standard_normal((count, len(root))) @ root.T
        draws = Draws(
            beta=beta[None], phi=phi[None], parameters=self._named(lam[None] for lam in lams), independent=True
        )
        return DenseSampled.completing(self.layout, draws, rng)

    @cached_property
    def variational(self) -> dict[str, Any] | None:
        """VB's q(φ) = Ga(a, b), q(λ) = Ga(g, h), q(βⱼ | φ) = N(mⱼ, cⱼ/φ) and q(τⱼ) = GIG(½, d, fⱼ), by letter."""
        q, p = self.mixture, self.problem.p
        if q.elbo_trace is None or q.lam_gamma is None:
            return None
        (g, h), a, b = q.lam_gamma, float(q.shape[0]), float(q.rate[0])
        m, c = q.mean[0, :p] * np.sign(self.layout.factor[:p]), q.variance[0]
        return {"m": m, "c": c, "a": a, "b": b, "d": 2 * g / h, "f": m**2 * a / b + c, "g": g, "h": h}

    def behind_tau(self, draws: Draws, inner: Array) -> Draws:
        """Return the values given which τ has its posterior. VB's own factor is τ's conditional at β = √f, φ = 1."""
        if (q := self.variational) is None:
            return draws
        ones = np.ones(draws.phi.shape)
        beta = np.broadcast_to(np.sqrt(q["f"]), (*ones.shape, self.problem.p))
        return Draws(beta=beta, phi=ones, parameters=self._named(ones * d / 2 for d in np.ravel(q["d"])))

    def log_density(self, beta: Array, phi: Array, *lams: Array) -> Array:
        """Return ln q(β, φ, λ) for rows of draws."""
        q, split = self.mixture, self._split
        total, component = np.zeros(len(phi)), np.zeros(len(phi), dtype=int)
        for law, lam in zip(self._lams, lams, strict=True):
            if isinstance(law, LogGrid):
                total, component = law.log_density(lam), self._component(law.cdf(lam))
            else:
                total += _log_gamma(lam, law.shape, law.rate)
        gap = beta - q.mean[component]
        own = gap[:, :split]
        square = np.square(own @ self.problem.X[:, :split].T).sum(axis=1)
        square += (q.precision[component, :split] * own**2).sum(axis=1)
        log_det = np.array([solved.log_det for solved in self._ridges()])[component]
        total += _log_gamma(phi, q.shape[component], q.rate[component])
        total += 0.5 * (split * np.log(phi) - beta.shape[1] * LOG_2PI - log_det - phi * square)
        if q.normal_covariance is not None:
            root = np.linalg.cholesky(q.normal_covariance)
            total -= np.log(root.diagonal()).sum() + 0.5 * np.square(np.linalg.solve(root, gap[:, split:].T)).sum(
                axis=0
            )
        return total

    @property
    def _split(self) -> int:
        """How many coefficients the normal-gamma factor covers."""
        return int(self.mixture.variance.shape[1])

    @cached_property
    def _lams(self) -> list[GammaMixture | LogGrid]:
        """λ's distribution, or each block's."""
        q = self.mixture
        if q.lam_nodes is not None:
            return [LogGrid(q.weight, q.lam_nodes)]
        assert q.lam_gamma is not None
        return [GammaMixture(np.ones(1), g, h) for g, h in np.reshape(q.lam_gamma, (2, -1, 1)).swapaxes(0, 1)]

    def _named(self, lams: Iterable[Array]) -> dict[str, Array]:
        return dict(zip(self.problem.prior.parameters, lams, strict=True))

    def _component(self, level: Array) -> Array:
        """Pair each quantile level of λ with the component at the same level of the grid."""
        return np.searchsorted(np.cumsum(self.mixture.weight)[:-1], level)

    def _ridges(self) -> Iterator[Ridge]:
        kept = len(self.mixture.weight) == 1 or len(self.mixture.weight) * self.problem.rows.size < 2**24
        return iter(self._kept_ridges) if kept else self._fresh_ridges()

    @cached_property
    def _kept_ridges(self) -> list[Ridge]:
        return list(self._fresh_ridges())

    def _fresh_ridges(self) -> Iterator[Ridge]:
        problem = self.problem if self._split == self.problem.size else self.problem.penalized_part
        return (ridge(problem, w[: self._split]) for w in self.mixture.precision)

    def _quadratic(self, rows: Array) -> Array:
        return np.array([solved.quadratic(rows[:, : self._split]) for solved in self._ridges()])

    def _student(self, location: Array, scaled: Array, fixed: Array) -> StudentMixture:
        """Return the distribution of N(location, scaled/φ + fixed).

        ``fixed`` comes only from the fourth factor of VB. The sum of a t and a normal is then replaced by the t of
        Satterthwaite's degrees of freedom, with the exact variance.
        """
        a, b = self.mixture.shape[:, None], self.mixture.rate[:, None]
        square, df = scaled * b / a, 2 * a
        if fixed.any():
            with np.errstate(divide="ignore", invalid="ignore"):
                df = np.fmin(df * (1 + fixed / square) ** 2, 1e12)
            square = (square / np.maximum(1 - 1 / a, 1e-12) + fixed) * np.maximum(1 - 2 / df, 1e-12)
        return StudentMixture(self.mixture.weight, location, np.sqrt(square), df)


def _log_gamma(x: Array, shape: Array, rate: Array) -> Array:
    return np.asarray(shape * np.log(rate * x) - rate * x - np.log(x) - special.gammaln(shape))
