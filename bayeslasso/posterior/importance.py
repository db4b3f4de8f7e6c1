"""A check on an approximation that needs no reference run (Yao, Vehtari, Simpson and Gelman 2018)."""

import warnings

import numpy as np

from bayeslasso.arrays import Array
from bayeslasso.errors import require_count, warn
from bayeslasso.lazy import import_heavy
from bayeslasso.posterior.analytic import Analytic

K_LIMIT = 0.7


def log_weights(view: Analytic, count: int, rng: np.random.Generator) -> Array:
    """Return ln p(y, β, φ, λ) − ln q(β, φ, λ) at draws from q."""
    draws = view.sample(count, rng).draws
    scalars = {name: values[0] for name, values in draws.scalars.items()}
    return np.asarray(
        view.problem.log_density(draws.beta[0], **scalars) - view.log_density(draws.beta[0], *scalars.values())
    )


def pareto_k(view: Analytic, count: int, rng: np.random.Generator) -> float:
    """Return the shape of the weights' upper tail, by ArviZ's Pareto-smoothed importance sampling."""
    require_count("draws", count, least=100, most=10**12)
    weights = log_weights(view, count, rng)
    if np.ptp(weights) < 1e-6:
        return -np.inf  # q is the posterior itself, and the weights have no tail
    az = import_heavy("arviz")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        if az.__version__.startswith("0."):
            k = float(az.psislw(weights)[1])
        else:  # 1.x takes log-likelihoods, which are the negated log weights
            k = float(import_heavy("arviz_stats.base").array_stats.psislw(-weights)[1])
    if not k <= K_LIMIT:
        warn(
            f"Pareto k̂ is {k:.2f}, above {K_LIMIT}: the approximation misses part of the joint posterior. With many "
            "coefficients this happens even when each marginal is good. Check the sds and intervals that matter with "
            'compare(), or use "gibbs".'
        )
    return k
