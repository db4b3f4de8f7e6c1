"""VB with random effects: q(β, φ) and the prior's factors as without them, and q(θ). The two climb in turn.

The first has the effects integrated out at θ's peak. Given β, φ and θ, they and α have their exact posterior.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.random import Generator
from scipy import special

from bayeslasso.arrays import Array
from bayeslasso.backends.surrogate import PINNED, Surrogate
from bayeslasso.backends.vb.climb import unfinished
from bayeslasso.backends.vb.spreads import Spreads
from bayeslasso.families.grouped import GAUSSIAN_ROWS
from bayeslasso.model.layout import Layout
from bayeslasso.model.likelihood import Likelihood
from bayeslasso.model.problem import Problem
from bayeslasso.posterior.analytic import Analytic
from bayeslasso.posterior.factorised import Factorised
from bayeslasso.posterior.results import Draws, Mixture, Posterior, SparseDraws, Spikes
from bayeslasso.resources import require_memory

Climb: TypeAlias = Callable[[Problem], Posterior]
_DRAWS = 2000
_SETTLED = 0.05  # a gain in ln q(θ), or a mean square change in η over its variance, that ends the climb
_FEW_EFFECTS, _PROPOSALS = 1000, (256, 32)  # with many levels θ is nearly normal, and dear to try
_LEAST_EFFECTIVE = 10


class Settled(NamedTuple):
    """The ``draws`` are of the Gaussian problem at the surrogate's θ. ``trace`` has the ELBO as if θ were known."""

    surrogate: Surrogate
    draws: Draws | SparseDraws
    spreads: Spreads
    trace: list[float]
    faults: tuple[str, ...]


def settle_groups(problem: Problem, rows: Likelihood, climb: Climb, seed: int, max_iter: int) -> Settled:
    """If y is not Gaussian, the surrogate follows the mean of η. That is too rough for a fit, but can guide NUTS."""
    (surrogate, _, shape), trace, gaussian = Surrogate.first(rows), [], rows.family == GAUSSIAN_ROWS
    noise = (problem.a0, problem.b0) if rows.family.has_phi else (PINNED, PINNED)
    constant = problem.log_jacobian + 0.5 * float(rows.counts @ np.log(rows.size))
    while True:
        working = replace(problem, rows=surrogate.squares.rows, a0=noise[0], b0=noise[1], likelihood=None)
        posterior = climb(working := replace(working, log_jacobian=constant))
        spreads = Spreads(working, surrogate, draws := _drawn(working, posterior, np.random.default_rng(seed)))
        old, new = spreads.at(surrogate.theta), spreads.at(spreads.peak)
        trace.append(posterior.info["elbo"] - old.log_det / 2 + float(rows.groups.log_theta(surrogate.theta)))
        following, change = replace(surrogate, theta=spreads.peak), new.log_density - old.log_density
        if not gaussian:
            beta, phi = np.asarray(draws.stacked.mean(axis=0))[None], float(draws.phi.mean())
            goal = Surrogate.around(rows, rows.eta(beta, spreads.effects(new, beta)), phi, shape)
            following = following.towards(goal, 0.5)
            change += phi * float(surrogate.weight @ (following.target - surrogate.target) ** 2) / len(rows.y)
        if change < _SETTLED or len(trace) == max_iter:
            faults = posterior.faults or unfinished(max_iter) * (not change < _SETTLED)
            return Settled(surrogate, draws, spreads, trace, faults)
        surrogate = following


def climb_groups(
    problem: Problem, rows: Likelihood, climb: Climb, rng: Generator, max_iter: int
) -> Draws | SparseDraws:
    """Return draws from q, with θ by importance resampling. The ELBO has the Monte Carlo error of θ's weights."""
    require_memory(3.0 * _DRAWS * rows.groups.size, "The draws of the random effects", "Use fewer levels.")
    surrogate, draws, spreads, trace, faults = settle_groups(problem, rows, climb, int(rng.integers(2**62)), max_iter)
    thetas, logs = spreads.weighed(_PROPOSALS[rows.groups.effects > _FEW_EFFECTS], rng)
    weights, phi, start = special.softmax(logs), draws.phi.ravel().copy(), spreads.at(surrogate.theta)
    if (effective := 1 / float(weights @ weights)) < _LEAST_EFFECTIVE:
        faults += (f"VB's sds of the random effects rest on only {effective:.0f} effective draws. Use Gibbs.",)
    chosen = np.searchsorted(np.cumsum(weights)[:-1], (rng.permutation(len(phi)) + rng.random()) / len(phi))
    flat = np.empty((len(phi), spreads.gram.shape[0]))
    for k in np.unique(chosen):
        own, mine = spreads.at(thetas[k]), np.flatnonzero(chosen == k)
        phi[mine] *= start.rate / own.rate
        normals = rng.standard_normal((len(mine), flat.shape[1])) / np.sqrt(phi[mine, None])
        flat[mine] = spreads.effects(own, draws.stacked[mine], normals)
    mass = special.logsumexp(logs, b=1 / len(logs)) + spreads.at(spreads.peak).log_density - start.log_density
    elbo: Array = np.array(trace) + mass
    info = {"iterations": len(trace), "elbo": float(elbo[-1])}
    flat = np.hstack([flat, thetas[chosen]])[None]
    return replace(draws, phi=phi[None], flat=flat, elbo_trace=elbo, info=info, faults=faults)


def _drawn(problem: Problem, posterior: Posterior, rng: Generator) -> Draws | SparseDraws:
    size, none = problem.size, np.arange(0)
    same = Layout(np.zeros(size), np.arange(size), np.ones(size), none, np.zeros((0, size)), np.zeros((0, 0)))
    if isinstance(posterior, Mixture):
        return Analytic(same, problem, posterior).sample(_DRAWS, rng).draws
    return Factorised(same, posterior).sample(_DRAWS, rng).draws if isinstance(posterior, Spikes) else posterior
