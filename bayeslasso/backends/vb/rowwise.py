"""The lasso's climb when y is not Gaussian: q(β, α) q(τ) q(λ), and a factor for the family's own parameters.

q(β, α) is normal, and is the posterior under the surrogate that matches the mean score and weight under q itself
(Opper and Archambeau 2009). Those means, and the ELBO's, are by Gauss–Hermite quadrature. The family's parameters are
held at their best values meanwhile, and get a normal factor in their logarithms at the end.
"""

import math
from typing import Any

import numpy as np
from scipy import special

from bayeslasso.arrays import LOG_2PI, Array
from bayeslasso.backends.surrogate import Surrogate
from bayeslasso.backends.vb.climb import unfinished, update_factors
from bayeslasso.linalg.dense import mean_eigenvalue, squared_norms
from bayeslasso.linalg.ridge import ridge
from bayeslasso.model.likelihood import Likelihood
from bayeslasso.model.problem import Problem
from bayeslasso.posterior.analytic import DEFAULT_DRAWS
from bayeslasso.posterior.results import Draws
from bayeslasso.resources import blocks

_NODES, _MASSES = np.polynomial.hermite_e.hermegauss(12)
_CHANCES = _MASSES / _MASSES.sum()
_STEPS = 0.5 ** np.arange(9)
_LONGEST_STEP = 2.0  # in ln w, and in the logarithms of the family's parameters
_MOST_CELLS = 2e7  # draws times coefficients
_DELTA = 1e-3  # of a finite difference


class State:
    """Every factor of q, from a surrogate, the prior precisions w, and ``logs``: ln φ and ln(shape − its least)."""

    def __init__(self, problem: Problem, surrogate: Surrogate, w: Array, logs: Array) -> None:
        rows, p = surrogate.likelihood, problem.p
        self.problem, self.surrogate, self.logs, self.phi = problem, surrogate, logs, math.exp(logs[0])
        self.w = w = np.append(w[:p], np.full(problem.size - p, 1 / (problem.normal_variance * self.phi)))
        self.solved = solved = ridge(surrogate.squares, w)
        X, root = surrogate.rows[:, :-1], surrogate.flat_map[2]
        spread = solved.quadratic(X.toarray()) + squared_norms(X.basis.T)
        self.mean = rows.eta(solved.mean, surrogate.flat(solved.mean, np.zeros(len(root))))
        self.sd = np.sqrt(spread / (self.phi * surrogate.weight))
        self.eta = self.mean + _NODES[:, None] * self.sd
        self.f, self.update, self.residual = np.empty(p), np.zeros(problem.size), np.zeros(problem.size)
        moments = solved.mean[:p], solved.variance[:p], solved.leverage[:p], w[:p]
        found = update_factors(problem.prior, *moments, self.phi, self.f, self.update, self.residual)
        self.g, self.h, self.freedom, scales = found[1], found[2], found[3], found[5]
        # The prior's terms count on the Gaussian likelihood's for the rest of its quadratic form, which is put back.
        squares = self.phi * w * solved.mean**2 + w * solved.variance
        self.penalty = float(squares[:p].sum()) / self.phi
        normal = 0.5 * (1 - squares[p:] + np.log(w[p:])).sum()
        flat = np.linalg.slogdet(root)[1] + 0.5 * len(root) * (1 + LOG_2PI - logs[0])
        priors = scales + 0.5 * (p * (1 + LOG_2PI) - squares[:p].sum()) + normal + flat + 0.5 * solved.log_det
        self.elbo = problem.log_constant + priors + self.log_family(logs)

    def log_family(self, logs: Array) -> float:
        """Return the expected log-likelihood, and the log prior of ``logs``."""
        rows, problem = self.surrogate.likelihood, self.problem
        family, (phi, excess) = rows.family, np.exp(logs)
        shape = family.least_shape + excess
        each = _CHANCES @ family.log_kernel(rows.y, rows.size, self.eta, phi, shape)
        total = (each + family.log_rest(rows.y, rows.size, phi, shape)) @ rows.counts
        total += _CHANCES @ rows.log_restraint(self.eta)
        return float(total + family.log_prior(excess) + problem.a0 * logs[0] - problem.b0 * phi)

    def newton(self) -> tuple[Array, Array]:
        """Return Newton's step in ``logs`` with the other factors fixed, and a root of its covariance."""
        family, p = self.surrogate.likelihood.family, self.problem.p
        axes = _DELTA * np.eye(2)[[family.has_phi, bool(family.shape)]]

        def at(step: Array) -> float:
            logs = self.logs + step
            return self.log_family(logs) + 0.5 * (p * logs[0] - math.exp(logs[0]) * self.penalty)

        if not len(axes):
            return np.zeros(2), np.zeros((0, 2))
        middle, (up, down) = at(np.zeros(2)), (np.array([at(sign * axis) for axis in axes]) for sign in (1, -1))
        curvature = np.diag(2 * middle - up - down)
        if len(axes) == 2:
            curvature[0, 1] = curvature[1, 0] = up.sum() - middle - at(axes.sum(axis=0))
        values, vectors = np.linalg.eigh(curvature)
        root = vectors.T / np.sqrt(np.maximum(np.abs(values), 0.05 * _DELTA**2))[:, None]
        return (root @ (up - down) / 2) @ root @ axes, root @ axes

    def advance(self) -> "State | None":
        """Return the first of ever shorter steps that does not lower the ELBO, if any."""
        rows = self.surrogate.likelihood
        step = self.newton()[0]
        step /= max(np.abs(step).max() / _LONGEST_STEP, 1)
        bold = self.residual / max(np.abs(self.residual).max(initial=0) / _LONGEST_STEP, 1)
        for share, direction in zip([1.0, *_STEPS], [bold, *[self.update] * len(_STEPS)], strict=True):
            phi, excess = np.exp(logs := self.logs + share * step)
            goal = Surrogate.around(rows, self.eta, phi, rows.family.least_shape + excess, _CHANCES)
            trial = State(self.problem, self.surrogate.towards(goal, share), self.w * np.exp(share * direction), logs)
            if trial.elbo >= self.elbo - 1e-13 * (abs(self.elbo) + rows.counts @ np.abs(rows.y * self.mean)):
                return trial
        return None

    def change_from(self, other: "State") -> float:
        """Return the largest change in η's means, in sds, and in the logarithms of everything else."""
        changes = (self.mean - other.mean) / (self.sd + 1e-300), np.log(self.w / other.w), self.logs - other.logs
        return max(float(np.abs(change).max(initial=0)) for change in changes)


def settle(problem: Problem, rows: Likelihood, tol: float, max_iter: int) -> tuple[State, list[float], bool]:
    """Climb from the family's start. Returns the last state, the ELBO at each, and whether the climb ended in time."""
    surrogate, phi, shape = Surrogate.first(rows)
    level = problem.starting_precision * mean_eigenvalue(surrogate.squares.X) / mean_eigenvalue(problem.X)
    state = State(problem, surrogate, np.full(problem.size, level), np.log([phi, shape - rows.family.least_shape]))
    trace = [state.elbo]
    while len(trace) < max_iter:
        if (following := state.advance()) is None:
            return state, trace, True
        previous, state = state, following
        trace.append(state.elbo)
        if state.change_from(previous) < tol:
            return state, trace, True
    return state, trace, False


def climb_rows(problem: Problem, rows: Likelihood, rng: np.random.Generator, tol: float, max_iter: int) -> Draws:
    """Return draws from q, in mirrored pairs, so that the coefficients' means have no Monte Carlo error."""
    state, trace, ended = settle(problem, rows, tol, max_iter)
    family, root, size = rows.family, state.newton()[1], problem.size
    half = int(max(min(DEFAULT_DRAWS, _MOST_CELLS / max(size, 1)), 500)) // 2
    normals = np.vstack([state.solved.draw(len(range(half)[part]), rng) for part in blocks(half, size + 1)])
    beta, gamma, logs = (
        np.stack([own, -own], axis=1).reshape(2 * half, -1)
        for own in (
            normals,
            rng.standard_normal((half, rows.F.shape[1])),
            rng.standard_normal((half, len(root))) @ root,
        )
    )
    beta, (phi, excess) = state.solved.mean + beta / math.sqrt(state.phi), np.exp(state.logs + logs).T
    parameters: dict[str, Any] = {family.shape: family.least_shape + excess[None]} if family.shape else {}
    for name, g, h in zip(problem.prior.parameters, np.ravel(state.g), np.ravel(state.h), strict=True):
        parameters[name] = special.gammaincinv(g, rng.random((1, 2 * half))) / h
    elbo = np.array(trace) + 0.5 * (len(root) * LOG_2PI + np.linalg.slogdet(root @ root.T)[1])
    return Draws(
        beta=beta[None],
        phi=phi[None],
        parameters=parameters,
        flat=state.surrogate.flat(beta, gamma / math.sqrt(state.phi))[None],
        has_phi=family.has_phi,
        independent=True,
        elbo_trace=elbo,
        info={"iterations": len(trace), "elbo": float(elbo[-1])},
        faults=() if ended else unfinished(max_iter),
    )
