"""Each parameter's posterior: a density under VB, and draws otherwise."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import stats

import bayeslasso as bl


def by_name(beta: Any, phi: Any, tau: Any, lam: Any) -> dict[str, Any]:
    """Label something for each parameter, in the order of the paper's table."""
    return {
        **{f"beta{j}": value for j, value in enumerate(beta, start=1)},
        "phi": phi,
        **{f"tau{j}": value for j, value in enumerate(tau, start=1)},
        "lambda": lam,
    }


def densities(fit: bl.Fit) -> dict[str, Any]:
    """Return VB's marginals as SciPy distributions: Student's t for β, gamma for φ and λ, and GIG for τ."""
    q = fit.variational
    if q is None:
        raise ValueError(f"A fit by {fit.backend} has no variational densities.")
    a, b, d = q["a"], q["b"], q["d"]
    return by_name(
        [stats.t(2 * a, m, math.sqrt(c * b / a)) for m, c in zip(q["m"], q["c"], strict=True)],
        stats.gamma(a, scale=1 / b),
        [stats.geninvgauss(0.5, math.sqrt(d * f), scale=math.sqrt(f / d)) for f in q["f"]],
        stats.gamma(q["g"], scale=1 / q["h"]),
    )


def draws(fit: bl.Fit) -> dict[str, NDArray[np.float64]]:
    """Return the draws of each parameter, in the order of the chain."""
    posterior = fit.to_arviz().posterior
    beta, tau = (np.concatenate(posterior[name].values).T for name in ("beta", "tau"))
    return by_name(beta, posterior["phi"].values.ravel(), tau, posterior["lam"].values.ravel())
