"""What is measured of one fit: its marginals with their Monte Carlo errors, and its predictive score."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayeslasso.arrays import Array
from bayeslasso.lazy import import_heavy
from bayeslasso.model.spline import SplineModel
from bayeslasso.posterior.distributions import Joined, Marginals
from bayeslasso.posterior.sampled import Sampled
from bayeslasso.posterior.tables import COLUMNS, describe
from bayeslasso.results.fit import Fit

_CURVE_POINTS = 11
_MOST_LOO_CELLS = 4e7  # rows times draws; PSIS sorts every row


@dataclass(frozen=True)
class Measured:
    """``table`` has a row for each of the ``marginals``: the fit's parameters, then points on a spline's curve."""

    fit: Fit
    marginals: Marginals
    table: pd.DataFrame


def marginals_of(fit: Fit) -> tuple[Marginals, list[str], Array]:
    """Return what is compared, its labels, and the design rows of any points on a curve."""
    model, view, labels = fit.model, fit._view, fit._labels
    if not isinstance(model, SplineModel):
        return view.parameters, labels, np.zeros((0, len(labels) - 2))
    grid = np.linspace(model._axis.low, model._axis.high, _CURVE_POINTS)
    design = model._design(grid[:, None])
    points = [f"curve at {label}" for label in model._axis.labels(grid)]
    return Joined((view.parameters, view.linear(design, observation=False))), [*labels, *points], design


def measure(fit: Fit, rule: str) -> Measured:
    """Summarise a fit. Monte Carlo errors are 0 where the posterior is in closed form."""
    view, (marginals, labels, design) = fit._view, marginals_of(fit)
    table = pd.DataFrame(describe(marginals, 0.95), columns=COLUMNS, index=pd.Index(labels, name="parameter"))
    table = table.assign(mcse_mean=0.0, mcse_sd=0.0, ess=np.nan, selected=fit.select(rule).astype("boolean"))
    if isinstance(view, Sampled):
        scalars = np.stack([view.draws.phi, view.draws.lam], axis=-1)
        varying = (table["sd"] > 0).to_numpy()
        draws = np.concatenate([view.coefficients, scalars, view.coefficients @ design.T], axis=-1)[..., varying]
        table.loc[varying, ["mcse_mean", "mcse_sd", "ess"]] = _monte_carlo_errors(draws)
        if view.draws.independent:
            table["ess"] = np.nan
    return Measured(fit, marginals, table)


def leave_one_out(fit: Fit) -> dict[str, float]:
    """Return PSIS-LOO, its standard error and how many rows it is unreliable for; or nothing, if it cannot be had."""
    data, view = fit.model._observations, fit._view
    draws = view.width if isinstance(view, Sampled) else 4000
    if data is None or draws < 100 or max(len(data.y), len(fit.model.names)) * draws > _MOST_LOO_CELLS:
        return {}
    converted = fit.to_arviz(log_likelihood=True)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # its doubts are in the count
        loo = import_heavy("arviz").loo(converted, pointwise=True, reff=1.0)
    elpd = loo["elpd_loo"] if isinstance(loo, pd.Series) else loo.elpd
    return {"elpd_loo": float(elpd), "loo_se": float(loo.se), "loo_doubtful": int((loo.pareto_k > 0.7).sum())}


def _monte_carlo_errors(draws: Array) -> Array:
    """Return the errors of the mean and the sd, and the bulk ESS. ArviZ 0.23's own error of the sd fails with numba."""

    def ess(values: Array, method: str) -> Any:
        data = import_heavy("xarray").Dataset({"x": (("chain", "draw", "k"), values)})
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return import_heavy("arviz").ess(data, method=method)["x"].values

    sd = draws.std(axis=(0, 1))
    z = (draws - draws.mean(axis=(0, 1))) / sd  # ArviZ takes a range below 1e-15 for a constant
    sd_error = np.square(z).std(axis=(0, 1)) / (2 * np.sqrt(ess(np.square(z), "mean")))
    return np.column_stack([sd / np.sqrt(ess(z, "mean")), sd * sd_error, ess(z, "bulk")])
