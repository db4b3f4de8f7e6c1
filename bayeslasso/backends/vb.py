"""Variational Bayes in closed form: q(β, φ) q(τ) q(λ), and a fourth factor for normal-prior coefficients."""

import math

import numpy as np

from bayeslasso.arrays import Array
from bayeslasso.backends.anderson import Anderson
from bayeslasso.backends.results import Mixture
from bayeslasso.errors import require_between, require_count
from bayeslasso.model.problem import LOG_2PI, Problem
from bayeslasso.model.ridge import ridge, ridge_flops
from bayeslasso.resources import blas_threads, useful_threads

_LONGEST_STEP = 6.0  # in ln w
_NULL_MODEL = 1e-8  # degrees of freedom below which the penalised columns have no part in the fit


def run(
    problem: Problem, rng: object = None, *, tol: float = 1e-4, max_iter: int = 500, cores: int | None = None
) -> Mixture:
    """Climb the ELBO until no variational parameter changes by more than the fraction ``tol`` in an iteration.

    Each iteration tries an accelerated step and falls back on the paper's coordinate update, which cannot lower the
    ELBO. Both have the same fixed points.
    """
    require_between("tol", tol, 0)
    require_count("max_iter", max_iter)
    with blas_threads(useful_threads(ridge_flops(problem), cores)):
        state = _State(problem, _start(problem))
        trace = [state.elbo]
        accelerator = Anderson(problem.size)
        faults: tuple[str, ...] = ()
        while problem.size:
            if len(trace) >= max_iter:
                faults = (f"VB did not converge in {max_iter} iterations. Raise max_iter.",)
                break
            previous, state = state, _advance(problem, state, accelerator)
            trace.append(state.elbo)
            if problem.improper and state.freedom < _NULL_MODEL:
                faults = ("Under the improper prior, λ ran off to infinity: the null model. Use the default prior.",)
                break
            # A short step proves nothing where progress is slow, so the distance still to go must be small too.
            if np.abs(state.residual).max() < tol / 30 and state.change_from(previous) < tol:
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


class _State:
    """Every factor of q, updated once from the prior precisions w = exp(x), and the exact ELBO of the result.

        C = (X'X + W)⁻¹    m = CX'y    a = a₀ + n/2    b = b₀ + (‖y − Xm‖² + m'Wm)/2    fⱼ = mⱼ²a/b + Cⱼⱼ

    q(τⱼ) = GIG(½, s², fⱼ) and q(λ) = Ga(g, h) are solved together, for s² = 2g/h. The next w is E[1/τⱼ] = s/√fⱼ.
    A normal-prior coefficient of variance v has w = 1/(v Eφ), which makes m the joint solution for both means.
    """

    def __init__(self, problem: Problem, x: Array) -> None:
        p, g0, h0 = problem.p, problem.g0, problem.h0
        self.x, self.w = x, np.exp(x)
        solved = ridge(problem, self.w)
        self.m, self.a, self.b = solved.mean, problem.a0 + problem.n / 2, solved.rate
        self.normal_covariance: Array | None = None
        divergence = 0.0
        if problem.size > p:
            divergence = self._add_fourth_factor(problem)
            solved = ridge(problem.penalized_part, self.w[:p])
        self.c, self.freedom = solved.variance, float(solved.leverage.sum())

        phi, w = self.a / self.b, self.w[:p]
        signal = np.square(self.m[:p]) * phi
        self.f = signal + self.c
        root_f = np.sqrt(self.f)
        total, power, fitted = float(root_f.sum()), 2 * g0 + p, float(w @ signal)
        self.s = s = 2 * power / (total + math.sqrt(total**2 + 4 * h0 * power))
        self.g = g0 + p
        self.h = h0 + total / s + p / s**2
        self.elbo = (
            problem.log_constant
            + 0.5 * (p * LOG_2PI + solved.log_det + fitted + p - self.freedom)
            + math.lgamma(self.a)
            - self.a * math.log(self.b)
            - p * math.log(s)
            - s * total
            + math.lgamma(self.g)
            - self.g * math.log(self.h)
            + (self.h - h0) * self.g / self.h
            - divergence
        )

        self.update = np.log(s / root_f) - x[:p]
        # The update moves the common level of w by only freedom/p of the way. MacKay's ratio, which is 1 at the same
        # fixed point, moves it about all the way.
        level = math.log(max(2 * g0 + self.freedom, 1e-300) / max(fitted + h0 * s * s, 1e-300))
        self.residual = 1.3 * (self.update - float(self.update.sum()) / max(p, 1)) + level
        if problem.size > p:
            normal = -math.log(problem.normal_variance * phi) - x[p:]
            self.update, self.residual = np.append(self.update, normal), np.append(self.residual, normal)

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
        p = len(self.c)
        scalars = (self.b / other.b, (self.s / other.s) ** 2, self.h / other.h)
        ratios = np.concatenate([self.c / other.c, self.f / other.f, scalars])
        size = np.maximum(np.abs(self.m[:p]), 0.01 * np.sqrt(self.c * (self.b / self.a)))  # a mean may be exactly 0
        return float(max(np.abs(ratios - 1).max(), (np.abs(self.m[:p] - other.m[:p]) / size).max(initial=0)))


def _start(problem: Problem) -> Array:
    x = np.full(problem.size, math.log(problem.starting_precision))
    if problem.size > problem.p:
        x[problem.p :] = -math.log(
            problem.normal_variance * (problem.a0 + problem.n / 2) / ridge(problem, np.exp(x)).rate
        )
    return x


def _advance(problem: Problem, state: _State, accelerator: Anderson) -> _State:
    """Return the first of the accelerated, the rescaled and the plain step that does not lower the ELBO."""
    rounding = 1e-14 * (abs(state.elbo) + problem.n)
    step = accelerator.step(state.x, state.residual)
    while True:
        longest = np.abs(step).max()
        trial = _State(problem, state.x + (step if longest <= _LONGEST_STEP else step * (_LONGEST_STEP / longest)))
        if trial.elbo >= state.elbo - rounding:
            return trial
        accelerator.reset()
        if step is state.residual:
            return _State(problem, state.x + state.update)
        step = state.residual
