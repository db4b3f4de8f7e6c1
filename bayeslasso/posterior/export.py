"""The one converter to ArviZ: plain xarray Datasets, wrapped for whichever generation is installed."""

from typing import TYPE_CHECKING, Any

import numpy as np

from bayeslasso.arrays import Array
from bayeslasso.data.inputs import from_days
from bayeslasso.errors import InputError, require_count
from bayeslasso.lazy import import_heavy
from bayeslasso.model.mixing import scaled_tau
from bayeslasso.model.problem import LOG_2PI
from bayeslasso.model.spline import SplineModel
from bayeslasso.posterior.sampled import Sampled
from bayeslasso.resources import blocks, require_memory
from bayeslasso.version import __version__

if TYPE_CHECKING:
    from bayeslasso.results.fit import Fit

_SAMPLE = ("chain", "draw")


def wrap(datasets: dict[str, Any]) -> Any:
    """Return the container of the installed ArviZ. The 1.x constructor gives silent nonsense on 0.x."""
    az = import_heavy("arviz")
    if az.__version__.startswith("0."):
        return az.InferenceData(**datasets)
    return import_heavy("xarray").DataTree.from_dict(datasets)


def groups(fit: "Fit", log_likelihood: bool, posterior_predictive: bool, draws: int | None) -> dict[str, Any]:
    """Return ArviZ's groups, with the same names, dimensions and units for every backend."""
    import xarray as xr

    model = fit.model
    if draws is not None:
        require_count("draws", draws)
        if isinstance(fit._view, Sampled):
            raise InputError("A sampled fit has the draws it was run with. Give draws to fit(), not to to_arviz().")
    if log_likelihood or posterior_predictive:
        rows = len(model._held("The log-likelihood or posterior predictive").y)
    sample = fit._view.sample(draws, fit._rng("draws"))
    chains, length = sample.draws.phi.shape
    if log_likelihood or posterior_predictive:
        require_memory(
            1.2 * (log_likelihood + posterior_predictive) * chains * length * rows,
            f"The log-likelihood or posterior predictive of {chains * length:,} draws and {rows:,} rows",
            "Use fewer draws, or fit.predict for intervals.",
        )
    require_memory(3.0 * sample.draws.beta.size, "The draws of beta and tau", "Use fewer draws.")
    variables: dict[str, dict[str, Any]] = {
        "posterior": _posterior(fit, sample),
        "sample_stats": {name: (_SAMPLE, np.array(values)) for name, values in _stats(fit, sample).items()},
    }
    coords = {
        "chain": np.arange(chains),
        "draw": np.arange(length),
        "coef": np.array(model.names, dtype=str),
        "penalized_coef": np.array(model.names, dtype=str)[model._penalized],
    }
    if (data := model._observations) is not None:
        coords["obs"] = used = np.arange(len(data.y)) if data.weights is None else np.flatnonzero(data.weights)
        variables["observed_data"] = {"y": ("obs", data.y[used])}
        if isinstance(model, SplineModel):
            x = data.X[used, 0]  # netCDF has no time zones, so dates are in UTC
            variables["constant_data"] = {"x": ("obs", from_days(x, None).to_numpy() if model._axis.dates else x)}
        else:
            variables["constant_data"] = {"X": (("obs", "coef"), data.X if data.weights is None else data.X[used])}
        if data.weights is not None:
            variables["constant_data"]["weights"] = ("obs", data.weights[used])
        for group, wanted in (("log_likelihood", log_likelihood), ("posterior_predictive", posterior_predictive)):
            if wanted:
                variables[group] = {"y": ((*_SAMPLE, "obs"), _pointwise(fit, sample, used, group))}
    attrs = _attributes(fit, sample)
    datasets = {group: xr.Dataset(members, attrs=attrs) for group, members in variables.items()}
    return {group: ds.assign_coords({dim: coords[str(dim)] for dim in ds.dims}) for group, ds in datasets.items()}


def _posterior(fit: "Fit", sample: Sampled) -> dict[str, Any]:
    model, count = fit.model, len(fit.model.names)
    variables: dict[str, Any] = {}
    if count:
        variables["beta"] = ((*_SAMPLE, "coef"), sample.coefficients[..., :count].copy())
    if model.problem.p:  # only a penalised coefficient has a τ
        variables["tau"] = ((*_SAMPLE, "coef" if model.problem.p == count else "penalized_coef"), _tau(fit, sample))
    variables |= {"phi": (_SAMPLE, sample.draws.phi.copy()), "lam": (_SAMPLE, sample.draws.lam.copy())}
    if model.intercept:
        variables["intercept"] = (_SAMPLE, sample.coefficients[..., count].copy())
    return variables


def _tau(fit: "Fit", sample: Sampled) -> Array:
    """Draw τ from VB's own factor, or else from its exact conditional, scaled so that beta | tau ~ N(0, tau/phi)."""
    p, draws, rng, q = fit.model.problem.p, sample.draws, fit._rng("tau"), fit.variational
    tau = np.empty((*draws.phi.shape, p))
    for part in blocks(p, 8 * draws.phi.size):
        if q is None:
            square = 2 * draws.lam[..., None]
            t = np.sqrt(square * draws.phi[..., None]) * np.abs(draws.beta[..., part])
        else:
            square, t = q["d"], np.sqrt(q["d"] * q["f"].to_numpy()[part])
        shape = tau[..., part].shape
        tau[..., part] = scaled_tau(t, rng.standard_normal(shape), rng.random(shape)) / square
    tau *= fit.model._layout.factor[:p] ** 2
    return tau


def _stats(fit: "Fit", sample: Sampled) -> dict[str, Array]:
    problem, draws = fit.model.problem, sample.draws
    parts = blocks(draws.phi.shape[1], len(draws.phi) * (problem.size + 1))
    lp = [problem.log_density(draws.beta[:, k], draws.phi[:, k], draws.lam[:, k] + 1e-300) for k in parts]
    chained = {} if draws.independent else {"diverging": np.zeros(draws.phi.shape, dtype=bool)}
    return {"lp": np.concatenate(lp, axis=1), **chained, **draws.stats}


def _pointwise(fit: "Fit", sample: Sampled, used: Array, group: str) -> Array:
    data, phi, rng = fit.model._held(group), sample.draws.phi[..., None], fit._rng(group)
    out = np.empty((*sample.draws.phi.shape, len(used)))
    for part in blocks(len(used), phi.size):
        rows = used[part]
        mean = sample.coefficients @ fit.model._design(data.X[rows]).T
        if group == "posterior_predictive":
            out[..., part] = mean + rng.standard_normal(mean.shape) / np.sqrt(phi)
        else:
            weights = 1.0 if data.weights is None else data.weights[rows]
            out[..., part] = 0.5 * weights * (np.log(phi) - LOG_2PI - phi * (data.y[rows] - mean) ** 2)
    return out


def _attributes(fit: "Fit", sample: Sampled) -> dict[str, Any]:
    """Return provenance as text and numbers: netCDF cannot hold None, booleans or dicts."""
    independent = sample.draws.independent
    return {
        **{key: value for key, value in fit._posterior.info.items() if type(value) in (str, int, float)},
        "inference_library": "bayeslasso",
        "inference_library_version": __version__,
        "backend": fit.backend,
        "random_seed": str(fit.random_seed),
        "sampling_time": fit.seconds,
        "converged": int(fit.converged),
        "draws_are": "independent, from an approximation; R-hat and ESS do not apply"
        if independent
        else "Markov chains",
    }
