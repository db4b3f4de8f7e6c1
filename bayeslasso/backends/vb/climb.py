"""The lasso's climb up the ELBO: q(β, φ) q(τ) q(λ), and a fourth factor for normal-prior coefficients."""

import functools
import math
from typing import Any

import numpy as np

import bayeslasso.backends.bridge  # noqa: F401  (lets the priors' updates be compiled)
from bayeslasso.arrays import LOG_2PI, Array
from bayeslasso.backends.vb.kernels import anderson_step, largest_change
from bayeslasso.compiled import kernel
from bayeslasso.linalg.ridge import ridge, ridge_flops
from bayeslasso.model.problem import Problem
from bayeslasso.posterior.results import Mixture
from bayeslasso.priors.blocks import Blocks
from bayeslasso.priors.slab import Slab
from bayeslasso.resources import blas_threads_for

_MEMORY = 7  # past iterates that the acceleration uses
_LONGEST_STEP = 6.0  # in ln w
_NULL_MODEL = 1e-8  # degrees of freedom below which the penalised columns have no part in the fit
_compiled = functools.cache(kernel)


def climb(problem: Problem, tol: float, max_iter: int, cores: int | None) -> Mixture:
    """Each iteration tries Anderson's accelerated step, and falls back on the paper's coordinate update.

    That cannot lower the ELBO, and both have the same fixed points.
    """
    with blas_threads_for(ridge_flops(problem), cores):
        state, climber = _State(problem, _start(problem)), _Climber(problem)
        trace = [state.elbo]
        faults: tuple[str, ...] = ()
        while problem.size:
            if len(trace) >= max_iter:
                faults = unfinished(max_iter)
                break
            previous, state = state, climber.advance(state)
            trace.append(state.elbo)
            if problem.improper and state.freedom < _NULL_MODEL:
                faults = ("Under the improper prior, λ ran off to infinity: the null model. Use the default prior.",)
                break
            # A short step proves nothing where progress is slow, so the distance still to go must be small too.
            if state.distance < tol / 100 and state.change_from(previous) < tol:
                break
    return Mixture(
        weight=np.ones(1),
        mean=state.m[None],
        precision=state.w[None],
        variance=state.c[None],
        shape=np.array([state.a]),
        rate=np.array([state.b]),
        lam_gamma=(state.g, state.h),
        normal_covariance=state.normal_covariance,
        elbo_trace=np.array(trace),
        info={"iterations": len(trace), "elbo": state.elbo},
        faults=faults,
    )


def unfinished(max_iter: int) -> tuple[str]:
    """Return the fault of a climb that ran out of iterations."""
    return (f"VB did not converge in {max_iter} iterations. Raise max_iter.",)


def update_factors(
    prior: Blocks, m: Array, c: Array, leverage: Array, w: Array, phi: float, *steps: Array
) -> tuple[Any, ...]:
    """Have each block's slab update its factors. Unless there is one sole block, s, g and h are arrays."""
    if prior.sole:
        return _update_block(prior.sole.slab, m, c, leverage, w, phi, *steps)
    found = []
    for block in prior:
        own, parts = block.columns, np.empty((len(steps), len(block.columns)))
        found.append(_update_block(block.slab, m[own], c[own], leverage[own], w[own], phi, *parts))
        for whole, part in zip(steps, parts, strict=True):
            whole[own] = part
    s, g, h, freedom, distance, elbo = np.transpose(found)
    return s, g, h, freedom.min(), distance.max(), elbo.sum()


def _update_block(slab: Slab, *arguments: Array | float) -> tuple[float, ...]:
    return _compiled(slab.update_factors)(*arguments, *vars(slab).values())


class _State:
    """Every factor of q, updated once from the prior precisions w, and the exact ELBO of the result.

        C = (X'X + W)⁻¹    m = CX'y    a = a₀ + n/2    b = b₀ + (‖y − Xm‖² + m'Wm)/2

    With normal-prior coefficients, m is the joint solution for both factors' means, and C covers the penalised ones.
    """

    def __init__(self, problem: Problem, w: Array) -> None:
        p, solved = problem.p, ridge(problem, w)
        self.w, self.m, self.a, self.b = w, solved.mean, problem.a0 + problem.n / 2, solved.rate
        self.normal_covariance: Array | None = None
        self.f, self.update, self.residual = np.empty(p), np.empty(len(w)), np.empty(len(w))
        elbo, normal_step = problem.log_constant + 0.5 * p * LOG_2PI, 0.0
        if len(w) > p:
            elbo -= self._add_fourth_factor(problem)
            normal_step = -math.log(problem.normal_variance * self.a / self.b * w[-1])  # to w = 1/(variance · Eφ)
            self.update[p:] = self.residual[p:] = normal_step
            solved = ridge(problem.penalized_part, w[:p])
        self.c = solved.variance
        moments, steps = (self.m, self.c, solved.leverage, w, self.a / self.b), (self.f, self.update, self.residual)
        self.s, self.g, self.h, self.freedom, distance, scales = update_factors(problem.prior, *moments, *steps)
        self.distance = max(distance, abs(normal_step))
        self.elbo = elbo + scales + 0.5 * solved.log_det + math.lgamma(self.a) - self.a * math.log(self.b)

    def _add_fourth_factor(self, problem: Problem) -> float:
        """Set q(β₁) = N(m₁, C₁) with C₁ = (Eφ X₁'X₁ + I/v)⁻¹, add its spread to b, and return KL(q ‖ prior)."""
        X1, m1, w1, v = problem.X[:, problem.p :], self.m[problem.p :], self.w[-1], problem.normal_variance
        values, vectors = np.linalg.eigh(X1.T @ X1)
        spread = v * w1 / (np.maximum(values, 0) + w1)
        self.normal_covariance = (vectors * spread) @ vectors.T
        self.b += 0.5 * float(values @ spread - w1 * (m1 @ m1))
        return 0.5 * float(m1 @ m1 / v + (spread / v - 1 - np.log(spread / v)).sum())

    def change_from(self, other: "_State") -> float:
        """Return the largest relative change in the paper's list: m, C's diagonal, b, d = s², f and h."""
        scalars = [self.b / other.b, *np.ravel([(self.s / other.s) ** 2, self.h / other.h]).tolist()]
        vectors = largest_change(self.m, other.m, self.c, other.c, self.f, other.f, self.a / self.b)
        return float(max(vectors, max(scalars) - 1, 1 - min(scalars)))


class _Climber:
    """Takes the first of the accelerated, the rescaled and the plain step that does not lower the ELBO."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.count = problem, 0
        self.history, self.system = np.empty((_MEMORY + 1, 2, problem.size)), np.empty((_MEMORY + 1, _MEMORY + 1))

    def advance(self, state: _State) -> _State:
        floor = state.elbo - 1e-13 * (abs(state.elbo) + self.problem.n)  # what rounding alone can take away
        for count in (self.count, 0) if self.count else (0,):
            w = np.empty(len(state.w))
            anderson_step(state.w, state.residual, self.history, count, _LONGEST_STEP, self.system, w)
            trial = _State(self.problem, w)
            if trial.elbo >= floor:
                self.count = count + 1
                return trial
        self.count = 1
        return _State(self.problem, state.w * np.exp(state.update))


def _start(problem: Problem) -> Array:
    w = np.full(problem.size, problem.starting_precision)
    if problem.size > problem.p:
        w[problem.p :] = ridge(problem, w).rate / (problem.normal_variance * (problem.a0 + problem.n / 2))
    return w
