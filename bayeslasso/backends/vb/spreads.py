"""VB's factor for the θ of random effects. φ's scale, α and the effects are integrated out of it exactly.

With A = √ω [F, ZL] and K = A'A + diag(0, I), and Q the mean over β's draws of φ times the squares that A leaves,

    ln q(θ) = ln p(θ) − ½ ln|K| − shape · ln(b₀ Eφ + Q/2)
"""

import math
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator
from scipy import optimize, sparse, special, stats
from scipy.sparse.linalg import splu

from bayeslasso.arrays import Array, written_out
from bayeslasso.backends.surrogate import Surrogate
from bayeslasso.linalg.implicit import Matrix
from bayeslasso.model.problem import Problem
from bayeslasso.posterior.results import Draws, SparseDraws
from bayeslasso.priors.covariance import Covariance, Groups

_MOST_COLUMNS = 64  # that stand for all of β's draws
_FURTHEST = 12.0  # of the peak's θ from 0
_DELTA, _LEAST_CURVATURE, _TAILS = 0.02, 0.25, 5  # of a finite difference, and of the t from which θ is proposed


class Factored(NamedTuple):
    """What follows from one θ. ``colour`` takes α and v to α and u, and ``rate`` divides φ."""

    colour: Matrix
    solver: Any
    log_det: float
    rate: float
    log_density: float


class Spreads:
    """``problem`` is the Gaussian one that the ``surrogate`` stands for, and the ``draws`` are of its β and φ."""

    def __init__(self, problem: Problem, surrogate: Surrogate, draws: Draws | SparseDraws) -> None:
        rows, root, phi = surrogate.likelihood, np.sqrt(surrogate.weight)[:, None], draws.phi.ravel()
        A = sparse.hstack([sparse.csr_array(rows.F), rows.Z]).multiply(root).tocsr()
        both = root * np.column_stack([-rows.X, surrogate.target - rows.offset])
        self.groups, self.start, flat = rows.groups, surrogate.theta, rows.F.shape[1]
        self._every = Groups((Covariance((0,), flat), *rows.groups))  # α is as if it were a first grouping
        self._prior = sparse.diags_array(1.0 * (np.arange(A.shape[1]) >= flat), format="csc")
        self.gram, self.cross, self.shape = (A.T @ A).tocsr(), A.T @ both, problem.a0 + problem.n / 2
        chosen = np.linspace(0, len(phi) - 1, _MOST_COLUMNS if problem.size >= _MOST_COLUMNS else len(phi)).astype(int)
        some = np.column_stack([written_out(draws.stacked[chosen]), np.ones(len(chosen))])
        some = np.transpose(np.linalg.qr(some * np.sqrt(phi[chosen, None] / len(chosen)), "r"))
        self._pulls, self._rate = self.cross @ some, problem.b0 * phi.mean() + np.square(both @ some).sum() / 2

    def at(self, theta: Array) -> Factored:
        """Factor K, without pivoting, so that LU is LDL'."""
        colour = self._every.repeated([np.ones((1, 1)), *self.groups.roots(theta)])
        K = (self.gram @ colour).T @ colour + self._prior
        solver = splu(K, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
        pulls, log_det = colour.T @ self._pulls, float(np.log(np.abs(solver.U.diagonal())).sum())
        rate = max(self._rate - np.vdot(pulls, solver.solve(pulls)) / 2, 1e-15 * self._rate)
        log_density = float(self.groups.log_theta(theta)) - log_det / 2 - self.shape * math.log(rate)
        return Factored(colour, solver, log_det, rate, log_density)

    @cached_property
    def peak(self) -> Array:
        """The θ at which the density is highest."""
        top, bounds = self.at(self.start).log_density, [(-_FURTHEST, _FURTHEST)] * len(self.start)
        unit = np.concatenate([np.full(len(own.powers), own.levels**-0.5) for own in self.groups])
        found = optimize.minimize(
            lambda x: top - self.at(x * unit).log_density,
            self.start / unit,
            method="L-BFGS-B",
            bounds=bounds / unit[:, None],
            options={"eps": 1e-3, "gtol": 1e-2},
        )
        return np.asarray(found.x * unit)

    def weighed(self, count: int, rng: Generator) -> tuple[Array, Array]:
        """Return values of θ from a t at the peak, and the logarithms of their weights, whose mean is q's integral."""
        size, steps = len(self.peak), _DELTA * np.eye(len(self.peak))
        top = self.at(self.peak).log_density
        up, down = ([self.at(self.peak + sign * step).log_density - top for step in steps] for sign in (1, -1))
        curvature = np.diag(-np.add(up, down))
        for i, j in zip(*np.tril_indices(size, -1), strict=True):
            curvature[i, j] = up[i] + up[j] + top - self.at(self.peak + steps[i] + steps[j]).log_density
        values, vectors = np.linalg.eigh(curvature / _DELTA**2)
        root = vectors / np.sqrt(np.maximum(values, _LEAST_CURVATURE))
        white = special.stdtrit(_TAILS, stats.qmc.Sobol(size, seed=rng).random(count))
        thetas = np.clip(self.peak + white @ root.T, -2 * _FURTHEST, 2 * _FURTHEST)
        proposed = stats.t.logpdf(white, _TAILS).sum(axis=1) - np.linalg.slogdet(root)[1]
        return thetas, np.array([self.at(theta).log_density for theta in thetas]) - top - proposed

    def effects(self, own: Factored, beta: Matrix, normals: Array | None = None) -> Array:
        """Return α and u for draws of β: their means, plus the root of their covariance at φ = 1 times ``normals``."""
        pulls, solver = own.colour.T @ (beta @ self.cross[:, :-1].T + self.cross[:, -1]).T, own.solver
        if normals is not None:
            pulls += (solver.L @ (np.sqrt(np.abs(solver.U.diagonal())) * normals).T)[solver.perm_r]
        return np.asarray(own.colour @ solver.solve(pulls)).T
