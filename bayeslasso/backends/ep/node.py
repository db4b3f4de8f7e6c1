"""Expectation propagation at one value of s = √(2λ).

With ρ = √φ and γ = ρβ the posterior is ρ^(n+2a₀−1) exp(−‖ρy − Xγ‖²/2 − b₀ρ²) Π Laplace(γⱼ; s), which is log-concave.
Each Laplace factor is replaced by a site exp(−wγ²/2 + νγ), and all sites are updated in parallel.
"""

import math
from dataclasses import dataclass

import numpy as np

from bayeslasso.arrays import LOG_2PI, Array
from bayeslasso.backends.ep.sites import match_moments
from bayeslasso.linalg.ridge import ridge
from bayeslasso.model.problem import Problem


@dataclass(slots=True)
class Node:
    """The normal-gamma summary of the posterior at s, and the sites from which to start a neighbour."""

    s: float
    sites: Array
    mean: Array
    rho: float
    precision: Array
    variance: Array
    shape: float
    rate: float
    log_evidence: float
    iterations: int
    mismatch: float


def solve_node(problem: Problem, s: float, sites: Array, beta: Array, rho: float, tol: float, max_iter: int) -> Node:
    """Iterate from ``sites``, which are overwritten, until no marginal is ``tol`` sds from its tilted one.

    The prior of a normal-prior coefficient is not Gaussian in (γ, ρ). It is linearised about the current estimates,
    ``beta`` and ``rho``, through β ≈ β̄ + (γ − ρβ̄)/ρ̄.
    """
    p, size, v = problem.p, problem.size, problem.normal_variance
    damping, last, iteration = 0.9, math.inf, 0
    while True:
        iteration += 1
        if size > p:
            sites[0, p:], sites[1, p:] = 1 / (v * rho**2), -beta[p:] / (v * rho)
        w, nu = sites.copy()
        solved = ridge(problem, w)
        m, pull = solved.mean, solved.solve(nu)
        power, A, B, constant = problem.n + 2 * problem.a0, 2 * solved.rate, float(m @ nu), 0.5 * float(nu @ pull)
        if size > p:
            centre, lost = np.append(np.zeros(p), w[p:] * beta[p:]), float(solved.leverage[p:].sum())
            moved, square = solved.solve(centre), float(beta[p:] @ beta[p:]) / v
            A += float(centre @ (beta - 2 * m - moved))
            B += float(moved @ nu) + square / rho
            m, power = m + moved, power - lost
            constant += lost * math.log(rho) - 0.5 * square + 0.5 * (size - p) * (math.log(w[-1]) - LOG_2PI)
        before = rho
        mismatch, log_sites, rho, phi, shape, inverse_rho = match_moments(
            s, power, A, B, damping, m, pull, solved.variance[:p], sites
        )
        if size > p:
            shift = np.abs(m[p:] + pull[p:] / rho - beta[p:]).max() / math.sqrt(v)
            mismatch = max(mismatch, abs(rho / before - 1) * math.sqrt(problem.n), float(shift))
            beta = m + pull / rho
        if not mismatch >= tol or iteration >= max_iter:
            break
        if mismatch > last:
            damping = max(0.7 * damping, 0.1)
        last = mismatch
    constant += problem.log_constant + math.log(2) + 0.5 * (size * LOG_2PI + solved.log_det)
    mean, rate = m + pull * inverse_rho, shape / phi
    return Node(s, sites, mean, rho, w, solved.variance, shape, rate, constant + log_sites, iteration, mismatch)
