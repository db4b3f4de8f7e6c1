"""The sparse prior as a continuous density, so that NUTS needs no discrete steps.

Each coefficient is a number v with a dead zone: β = sign(v)·max(|v| − c, 0), up to a unit. Outside the zone v has the
Laplace density times the share. Inside it has any density that holds the rest of the mass and meets that at the edges.
"""

from collections.abc import Mapping
from typing import cast

import numpy as np

from bayeslasso.arrays import Array
from bayeslasso.backends.pymc.densities import free_lam
from bayeslasso.backends.pymc.symbols import Free, Given, Tensor, pm, pt
from bayeslasso.model.problem import Problem
from bayeslasso.priors.selection import Share

_ZONE = 2.0  # its half-width, in standard errors of a coefficient fitted alone


def numbers(problem: Problem) -> dict[str, Array | float]:
    """Return the share's prior: a fixed value or else 0, and its ``betas``."""
    share = cast(Share, problem.prior.blocks[0].selection)
    norms = np.sqrt(np.square(problem.X).sum(axis=0) + 0.01 * problem.g0 / problem.h0)
    fixed = share.inclusion if isinstance(share.inclusion, float) else 0.0
    return {"inclusion": fixed, "betas": betas(share, problem.p), "norms": norms}


def betas(share: Share, p: int) -> Array:
    """Return the weight, a, b and upper limit of each of the two Betas of a share of p columns, unless it is fixed."""
    if isinstance(share.inclusion, tuple):
        return np.array([(0.5, *share.inclusion, 1)] * 2)
    weight, limit = share.dense(p)
    return np.array([(1 - weight, 1, max(p, 1), 1), (weight / limit, 1, 1, limit)])


def declare(given: Given, free: Free, has_phi: bool) -> tuple[Tensor, Tensor, Mapping[str, Tensor]]:
    """Return β, φ and λ, after adding their density as a potential."""
    log_lam, of_lam = free_lam(given, free.scalar("lam_free"))
    log_phi = pt.zeros(())
    if has_phi:
        log_phi = pt.log(given["typical_phi"]) + free.scalar("phi_white") / pt.sqrt(given["a0"] + given["n"] / 2)
    logit, (weight, a, b, limit) = free.scalar("share_logit"), (given["betas"][:, k] for k in range(4))
    weight = weight * (pt.sigmoid(logit) <= limit)
    beta_function = pt.gammaln(a) + pt.gammaln(b) - pt.gammaln(a + b)
    of_share = pt.log(
        (weight * pt.exp(-a * pt.softplus(-logit) - b * pt.softplus(logit) - beta_function)).sum() + 1e-300
    )
    share = pt.switch(given["inclusion"] > 0, given["inclusion"], pt.sigmoid(logit))

    v, unit = free.vector("beta_shifted", given["p"]), 1 / (given["norms"] * pt.sqrt(given["typical_phi"]))
    zone, rate = _ZONE * (1 - share), unit * pt.sqrt(2 * pt.exp(log_lam + log_phi))
    beyond, depth = pt.maximum(pt.abs(v) - zone, 0), pt.maximum(1 - pt.abs(v) / pt.maximum(zone, 1e-9), 0)
    density = pt.log(share * rate / 2) - rate * beyond + pt.log(_hump(depth, 1 / (share * rate * _ZONE)))
    pm.Potential("prior", density.sum() + of_lam + of_share + given["a0"] * log_phi - given["b0"] * pt.exp(log_phi))
    return pt.sign(v) * beyond * unit, pt.exp(log_phi), {"lam": pt.exp(log_lam)}


def _hump(depth: Tensor, mean: Tensor) -> Tensor:
    """Return a positive function on [0, 1] with this mean, whose value at 0 is 1."""
    decay = 2 / mean
    return pt.exp(-decay * depth) + (mean + pt.expm1(-decay) / decay) * 2 * depth**2 * (3 - 2 * depth)
