"""Reading another engine's draws from ArviZ: the inverse of ``export``."""

import math
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from bayeslasso.arrays import Array
from bayeslasso.errors import InputError, listing, suggestion, warn
from bayeslasso.model.specification import Specification
from bayeslasso.posterior import grouped
from bayeslasso.posterior.export import INDEPENDENT, NOISE, SAMPLE, group_of, texts
from bayeslasso.posterior.inference import IMPORTED, Inference
from bayeslasso.posterior.results import Draws, SparseDraws

if TYPE_CHECKING:
    from xarray import Dataset


def read(spec: Specification, data: Any, seed: int = 0) -> Inference:
    """Return the draws in ArviZ's container, or in its posterior alone, as a fit. They are not diagnosed."""
    import xarray as xr

    if (posterior := data if isinstance(data, xr.Dataset) else group_of(data, "posterior")) is None:
        raise InputError(
            f"Expected ArviZ's InferenceData or DataTree with a posterior group, not {type(data).__name__} without "
            "one. Convert the draws first, as with az.from_numpyro or az.from_dict."
        )
    attrs, problem, family = posterior.attrs, spec.problem, spec.data.family.name
    if (engine := attrs.get("inference_library")) == "bayeslasso" and attrs.get("family", family) != family:
        raise InputError(f"The draws are of the {attrs['family']} family, and the model of the {family}.")
    beta, flat = spec.layout.from_user(_coefficients(spec, posterior))
    if (saved := group_of(data, "bayeslasso") is not None) and "model_size" in posterior:
        _require_whole(beta, posterior["model_size"].values)
    values = _parameters(spec, posterior)
    phi, independent = values.pop("phi", np.ones(beta.shape[:2])), attrs.get("draws_are") == INDEPENDENT
    names, sampled = grouped.labels(spec), flat
    if names:
        given = {name: _placed(posterior, name, texts(own), np.zeros(len(own), bool)) for name, own in names.items()}
        rest = grouped.from_user(spec, {name: own.reshape(phi.size, -1) for name, own in given.items()}, phi.ravel())
        sampled = np.dstack([flat, rest.reshape(*phi.shape, -1)])
    draws: Draws | SparseDraws = Draws(
        beta=beta,
        phi=phi,
        parameters=values,
        independent=independent,
        info={"engine": str(engine)} if engine else {},
        flat=None if problem.likelihood is None else sampled,
        has_phi=problem.family.has_phi,
        spread=spec.spread and _spread(spec.spread, posterior, saved),
    )
    if problem.prior.selects and isinstance(draws, Draws):
        draws = replace(SparseDraws.of(draws), prior=problem.prior)
    seconds = attrs.get("sampling_time")
    seconds = float(seconds) if isinstance(seconds, float | np.floating) and seconds > 0 else math.nan
    return Inference(spec, IMPORTED, seed, seconds, 0.0, {}, draws, flat * np.sqrt(phi)[..., None])


def _spread(spec: Specification, posterior: "Dataset", saved: bool) -> SparseDraws:
    """Read the variables of a formula for the noise, as a model of their own."""
    own = posterior[[name for name in map(str, posterior.data_vars) if name.startswith(NOISE)]]
    own = own.rename({name: str(name).removeprefix(NOISE) for name in {*own.variables, *own.dims}} if own else {})
    try:
        draws = read(spec, type(own)({**own.data_vars, "intercept": 0 * posterior["phi"]})).posterior
    except InputError as error:
        raise InputError(f"The formula for the noise needs {NOISE}beta and {NOISE}lam. Among those: {error}") from None
    assert isinstance(draws, SparseDraws)
    if saved and "model_size" in own:
        _require_whole(draws.values, own["model_size"].values)
    return replace(draws, flat=None)


def diagnosed(inference: Inference, data: Any) -> Inference:
    """Judge the draws as a backend's are judged, with the divergences that came with them."""
    draws, sampler = inference.posterior, group_of(data, "sample_stats")
    assert isinstance(draws, Draws | SparseDraws)
    measures, faults = ({}, ()) if draws.independent else draws.mixing
    stats = {}
    for name in ("diverging", "energy") if sampler is not None else ():
        if name in sampler and set(sampler[name].dims) == set(SAMPLE):
            stats[name] = np.array(sampler[name].transpose(*SAMPLE), dtype=bool if name == "diverging" else float)
    if any(own.shape != draws.phi.shape for own in stats.values()):
        raise InputError("The groups posterior and sample_stats have different draws. Select the same from both.")
    if "diverging" in stats:
        measures = {**measures, "divergences": (count := int(stats["diverging"].sum()))}
        faults += (f"The sampler had {count} divergences. Run it again with smaller steps.",) * bool(count)
    if draws.independent and not (group_of(data, "posterior") or data).attrs.get("converged", 1):
        faults += ("The approximation from which these draws came did not converge.",)
    _compare_response(inference.spec, group_of(data, "observed_data"))
    return replace(inference, posterior=replace(draws, info={**draws.info, **measures}, faults=faults, stats=stats))


def _variable(posterior: "Dataset", name: str, extra: int = 0) -> Any:
    """Return a variable that has chain, draw and so many ``extra`` dimensions, in that order."""
    if name not in posterior.data_vars:
        raise InputError(
            f"The posterior has no variable {name!r}, which this model needs. It has "
            f"{listing(posterior.data_vars) or 'none'}. Name them as to_arviz does.{suggestion(name, posterior)}"
        )
    variable = posterior[name]
    if variable.ndim != 2 + extra or not set(SAMPLE) <= set(variable.dims):
        wanted = "chain, draw and one more" if extra else "chain and draw"
        raise InputError(f"{name!r} must have the dimensions {wanted}, not {listing(variable.dims)}.")
    if not variable.sizes["chain"] * variable.sizes["draw"]:
        raise InputError("The posterior has no draws.")
    if variable.dtype.kind not in "iuf" or not np.isfinite(variable.values).all():
        raise InputError(f"Some draws of {name!r} are not finite numbers.")
    return variable.transpose(*SAMPLE, ...)


def _placed(posterior: "Dataset", name: str, names: Array, optional: Array) -> Array:
    """Return a vector variable in the order of ``names``, with zeros for any that is ``optional`` and left out.

    Its entries go by their labels. If they are only numbered, as engines do by default, they go by position.
    """
    variable = _variable(posterior, name, 1)
    labels, places = variable[dimension := variable.dims[2]].values, {own: j for j, own in enumerate(names)}
    known = dimension == "coef" and dimension in variable.coords and set(map(str, labels)) <= set(places)
    if not known and labels.dtype.kind in "iu" and (np.diff(labels) == 1).all() and set(labels[:1]) <= {0, 1}:
        if len(labels) != len(names):
            raise InputError(
                f"{name!r} has {len(labels):,} entries without names, and the model has {len(names):,}: "
                f"{listing(names)}. Give them all, in that order, or label them."
            )
        labels = names
    labels = labels.astype(str)
    if unknown := [label for label in labels if label not in places]:
        raise InputError(
            f"{name!r} has {listing(unknown)}, which the model has not. It has {listing(names)}."
            + suggestion(unknown[0], names)
        )
    counts = np.bincount(order := np.array([places[label] for label in labels], dtype=int), minlength=len(names))
    if (counts > 1).any():
        raise InputError(f"{name!r} has {listing(names[counts > 1])} more than once.")
    if (missing := (counts == 0) & ~optional).any():
        raise InputError(f"{name!r} lacks {listing(names[missing])}, which this model never holds at zero.")
    out = np.zeros((*variable.shape[:2], len(names)))
    out[..., order] = variable.values
    return out


def _parameters(spec: Specification, posterior: "Dataset") -> dict[str, Array]:
    prior, family = spec.problem.prior, spec.data.family
    values = {name: _variable(posterior, name).values for name in family.parameters}
    if prior.sole:
        values[prior.sole.parameter] = _variable(posterior, prior.sole.parameter).values
    else:
        labels = texts(block.label or "" for block in prior)
        scales = _placed(posterior, prior.blocks[0].slab.parameter, labels, np.zeros(len(labels), dtype=bool))
        values |= dict(zip(prior.parameters, np.moveaxis(scales, -1, 0), strict=True))
    least = {getattr(family, "shape", None): getattr(family, "least_shape", 0)}
    for name, own in values.items():
        if name == "rho" and own.max() >= 1:
            raise InputError(f"'rho' is a correlation, and must be below 1, but a draw is {own.max():g}.")
        if own.min() <= min(least.get(name, 0), 0) or own.min() < least.get(name, 0) - 1e-8:
            raise InputError(
                f"{name!r} is {spec.parameters[name]}, and must be above {least.get(name, 0):g}, but a draw is "
                f"{own.min():g}."
            )
    return {name: np.array(own, dtype=float) for name, own in values.items()}


def _coefficients(spec: Specification, posterior: "Dataset") -> Array:
    """Return the coefficients of the design's own columns, and any intercept."""
    layout, count = spec.layout, len(spec.names)
    idle = np.setdiff1d(np.arange(count), np.append(layout.inner, layout.flat))
    optional = np.isin(np.arange(count), np.append(idle, spec.penalized if spec.problem.prior.selects else []))
    empty = "beta" not in posterior and optional.all() and not np.any(posterior.get("model_size", count))
    if empty:  # the export of a posterior in which nothing is ever included
        given = np.zeros((*(posterior.sizes.get(dimension, 0) for dimension in SAMPLE), count))
    else:
        given = _placed(posterior, "beta", texts(spec.names), optional)
    if spec.intercept:
        given = np.dstack([given, _variable(posterior, "intercept").values])
    elif np.any(posterior.get("intercept", 0)):
        raise InputError("The draws have an intercept, and the model has none.")
    single = not empty and posterior["beta"].dtype == np.float32
    coefficients = layout.centred(given, float(np.finfo(np.float32 if single else float).eps))
    # An engine that keeps a constant column shares the intercept with it.
    coefficients[..., count:] += (coefficients[..., idle] @ spec.data.reduction.mean[idle])[..., None]
    return coefficients


def _require_whole(beta: Array, sizes: Array) -> None:
    if np.count_nonzero(beta) < sizes.sum():
        raise InputError("This is a saved fit, which shows ArviZ only its likeliest coefficients. Open it with load().")


def _compare_response(spec: Specification, observed: Any) -> None:
    held = spec.data.observations
    if held is not None and observed is not None and "y" in observed and observed["y"].dtype.kind in "biuf":
        theirs = np.sort(observed["y"].values, axis=None)
        ours = np.sort(held.y if len(theirs) == len(held.y) else held.y[held.used])
        if len(theirs) == len(ours) and not np.allclose(theirs, ours, rtol=1e-5, atol=1e-5 * np.ptp(ours)):
            warn("The draws' observed y is not the model's. They must be of its posterior, in its units.")
