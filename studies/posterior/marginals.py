"""Each parameter's posterior: a density under VB, and draws otherwise."""

import math
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import stats

import bayeslasso as bl
from studies.posterior.experiment import by_name
from studies.reporting.uncertainty import Mean

_BATCHES = 20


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


def moments(fit: bl.Fit) -> pd.DataFrame:
    """Return each parameter's mean and sd. Their Monte Carlo errors come from batch means, and are zero for VB."""
    if fit.variational is not None:
        lines = {name: (q.mean(), 0.0, q.std(), 0.0) for name, q in densities(fit).items()}
    else:
        lines = {name: _chain_moments(chain) for name, chain in draws(fit).items()}
    return pd.DataFrame.from_dict(lines, orient="index", columns=["mean", "mean_mc_error", "sd", "sd_mc_error"])


def _chain_moments(chain: NDArray[np.float64]) -> tuple[float, float, float, float]:
    def error(values: NDArray[np.float64]) -> float:
        return Mean.of([batch.mean() for batch in np.array_split(values, _BATCHES)]).error

    mean, sd = float(chain.mean()), float(chain.std(ddof=1))
    return mean, error(chain), sd, error((chain - mean) ** 2) / (2 * sd)
