"""The sparse prior's climb up the ELBO: q(φ) q(λ) q(share) Π q(βⱼ, τⱼ | φ), with a point mass at zero in each.

The ELBO has many peaks, so the climb is made from several starts and the highest is kept.
"""

import math
from typing import cast

import numpy as np
from scipy import special

from bayeslasso.arrays import Array
from bayeslasso.backends.vb.climb import unfinished
from bayeslasso.backends.vb.spike_kernels import Factors, update_each, update_scales
from bayeslasso.linalg.columns import Columns, columns_of, new_residual
from bayeslasso.linalg.pairs import Neighbours, Pairs
from bayeslasso.model.problem import Problem
from bayeslasso.posterior.results import Spikes
from bayeslasso.priors.conditionals import positive_root
from bayeslasso.priors.selection import Share
from bayeslasso.resources import blas_threads_for

# Each start but the empty one is warmed with a share of n as the expected size, and a share of y's variance as noise.
_WARM_STARTS = ((0.1, 0.1), (0.25, 0.01), (10, 1))
_WARM_PASSES = 10
_ROUGH = 0.01  # the tolerance to which the starts are compared
_LIVE, _LIVE_PASSES = 0.01, 5  # coefficients likelier than this are updated again between full passes


def best_of_starts(problem: Problem, tol: float, max_iter: int, cores: int | None) -> Spikes:
    """Return the highest of the peaks that were reached."""
    with blas_threads_for(problem.rows.size, cores):
        data = columns_of(problem)
    climbs = [_Climb(problem, data) for _ in range(1 + len(_WARM_STARTS))]
    for climb, (share, noise) in zip(climbs[1:], _WARM_STARTS, strict=True):
        climb.warm(min(share * problem.n, 0.99 * problem.p), noise * climb.b)
    for climb in climbs:
        climb.run(max(tol, _ROUGH), max_iter)
    best = max(climbs, key=lambda climb: climb.trace[-1])
    with blas_threads_for(problem.rows.size, cores):
        slopes = (data.y - problem.X @ (best.q.alpha * best.q.m)) @ problem.X
        found = Neighbours(problem.X, data.squares > 0).cancelling(problem.X, slopes, data.squares, best.b / best.a)
    if found.columns.size:
        (paired := best.taking(found)).run(max(tol, _ROUGH), max_iter)
        best = max(best, paired, key=lambda climb: climb.trace[-1])
    faults = () if best.run(tol, max_iter) else unfinished(max_iter)
    q, info = best.q, {"iterations": len(best.trace), "elbo": best.trace[-1]}
    return Spikes(q.alpha, q.m, q.c, best.a, best.b, (best.g, best.h), np.array(best.trace), info=info, faults=faults)


class _Climb:
    """Coordinate ascent, in which no step can lower the ELBO."""

    def __init__(self, problem: Problem, data: Columns) -> None:
        self.problem, self.share, self.data = problem, cast(Share, problem.prior.blocks[0].selection), data
        self.order = np.argsort(-(data.cross**2) / (data.squares + 1e-300), kind="stable")
        p, self.g, self.h = problem.p, problem.g0 + 1, (problem.g0 + 1) * problem.h0 / problem.g0
        self.a, self.b = problem.a0 + problem.n / 2, 0.5 * (data.floor + float(data.y @ data.y))
        self.q = Factors(np.zeros(p), np.zeros(p), np.ones(p), np.full(p, self.h / self.g), new_residual(data))
        self.size = min(1.0, p / 2)
        self.trace: list[float] = []

    def warm(self, size: float, b: float) -> None:
        """Let many columns in, by holding the model's size and a bound on the noise."""
        for _ in range(_WARM_PASSES):
            self.size, self.b = size, min(self.b, b)
            self._step(self.order)

    def taking(self, pairs: Pairs) -> "_Climb":
        """Return a climb that starts from here, with these pairs in. One column at a time, they would never join."""
        other, mean, taken = _Climb(self.problem, self.data), self.q.alpha * self.q.m, np.zeros(len(self.order), bool)
        for columns, effects in zip(*pairs, strict=True):
            if not taken[columns].any():
                mean[columns], taken[columns] = mean[columns] + effects, True
        alpha, m = np.where(taken, 1.0, self.q.alpha), np.where(taken, mean, self.q.m)
        residual = new_residual(self.data)
        residual[: len(self.data.y)] -= self.problem.X @ mean
        other.q = Factors(alpha, m, self.q.c.copy(), self.q.c + m**2 * self.a / self.b, residual)
        other.b, other.size, other.g = self.b, alpha.sum(), self.problem.g0 + alpha.sum()
        other.h = 2 * other.g * (alpha @ np.sqrt(other.q.f) / alpha.sum()) ** 2
        return other

    def run(self, tol: float, max_iter: int) -> bool:
        """Climb until a full pass changes nothing by more than ``tol``, and say whether that happened."""
        while len(self.trace) < max_iter:
            change, elbo = self._step(self.order)
            live = self.order[self.q.alpha[self.order] > _LIVE]
            for _ in range(_LIVE_PASSES if change > tol else 0):
                if self._step(live)[0] < change / 10:
                    break
            self.trace.append(elbo)
            if change < tol:
                return True
        return False

    def _step(self, order: Array) -> tuple[float, float]:
        """Update these coefficients and then the rest of q. Returns the coefficients' largest change, and the ELBO."""
        g0, h0, p, s = self.problem.g0, self.problem.h0, self.problem.p, math.sqrt(2 * self.g / self.h)
        odds = self.share.mean_odds(self.size, p) + special.digamma(self.g) - math.log(self.h * s)
        change = update_each(self.data, self.q, order, self.a / self.b, s, odds)
        self.b, self.size, total, elbo = update_scales(self.data, self.q, self.a, s)
        s = positive_root(h0, total, 2 * g0 + self.size)
        self.g = g0 + self.size
        self.h = 2 * self.g / s**2
        elbo += math.lgamma(self.g) + self.g * (1 - math.log(self.h) - h0 / self.h)
        elbo += float(self.share.log_set(self.size, p)) - self.size * math.log(s) - s * total
        return change, elbo + self.problem.log_constant
