"""The one converter to ArviZ: plain xarray Datasets, wrapped for whichever generation is installed."""

from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from bayeslasso.arrays import Array, is_sparse
from bayeslasso.data.dates import from_days
from bayeslasso.data.observations import Observations
from bayeslasso.errors import InputError, require_count
from bayeslasso.lazy import import_heavy
from bayeslasso.model.specification import Specification
from bayeslasso.posterior.inference import Inference
from bayeslasso.posterior.sampled import Sampled, SparseSampled
from bayeslasso.resources import blocks, require_memory
from bayeslasso.terms.dictionary import Dictionary
from bayeslasso.terms.smooth import Smooth
from bayeslasso.version import __version__

if TYPE_CHECKING:
    from arviz import InferenceData
    from xarray import Dataset, DataTree

Container: TypeAlias = "InferenceData | DataTree"
_Variables: TypeAlias = dict[str, tuple[tuple[str, ...], Array]]
_SAMPLE = ("chain", "draw")


def to_arviz(
    inference: Inference, *, log_likelihood: bool = False, posterior_predictive: bool = False, draws: int | None = None
) -> Container:
    """Return the container of the installed ArviZ. The 1.x constructor gives silent nonsense on 0.x."""
    if draws is not None and "elbo" in inference.posterior.info and isinstance(inference.view, Sampled):
        return thinned(
            to_arviz(inference, log_likelihood=log_likelihood, posterior_predictive=posterior_predictive), draws
        )
    datasets, az = groups(inference, log_likelihood, posterior_predictive, draws), import_heavy("arviz")
    if az.__version__.startswith("0."):
        return az.InferenceData(**datasets)
    return import_heavy("xarray").DataTree.from_dict(datasets)


def thinned(container: Container, draws: int | None) -> Container:
    """Return about this many evenly spaced draws, over all the chains."""
    if draws is None:
        return container
    require_count("draws", draws)
    chains, length = (container["posterior"].sizes[dimension] for dimension in _SAMPLE)
    return container.isel(draw=np.linspace(0, length - 1, min(-(-draws // chains), length)).astype(int))


def groups(
    inference: Inference, log_likelihood: bool, posterior_predictive: bool, draws: int | None, most: int | None = None
) -> dict[str, "Dataset"]:
    """Return ArviZ's groups, with the same names, dimensions and units for every backend.

    ``most`` limits sparse draws to the coefficients that are most often included.
    """
    import xarray as xr

    spec = inference.spec
    if draws is not None:
        require_count("draws", draws)
        if isinstance(inference.view, Sampled):
            raise InputError("A sampled fit has the draws it was run with. Give draws to fit(), not to to_arviz().")
    pointwise = [*["log_likelihood"] * bool(log_likelihood), *["posterior_predictive"] * bool(posterior_predictive)]
    rows = len(spec.data.held("The log-likelihood or posterior predictive").y) if pointwise else 0
    sample = inference.view.sample(draws, inference.rng("draws"))
    chains, length = sample.draws.phi.shape
    require_memory(
        1.2 * len(pointwise) * chains * length * rows,
        f"The log-likelihood or posterior predictive of {chains * length:,} draws and {rows:,} rows",
        "Use fewer draws, or fit.predict for intervals.",
    )
    names, shown = np.array(spec.names, dtype=str), sample.exported(len(spec.names), most)
    require_memory(3.0 * sample.width * len(shown), "The draws of beta and tau", "Use fewer draws.")
    inner = np.flatnonzero(np.isin(spec.penalized, shown))
    posterior, stats = _posterior(inference, sample, shown, inner), _stats(spec, sample, shown)
    variables = {"posterior": posterior, "sample_stats": stats}
    coords = {"chain": np.arange(chains), "draw": np.arange(length), "coef": names[shown]}
    coords["penalized_coef"] = names[spec.penalized[inner]]
    coords["block"] = np.array([name[len("lam[") : -1] for name in spec.problem.prior.parameters])
    if (held := spec.data.observations) is not None:
        coords["predictor"] = np.array(spec.design.predictors, dtype=str)
        coords["obs"] = held.used
        variables["observed_data"] = {"y": (("obs",), held.y[held.used])}
        variables["constant_data"] = _constants(spec, held)
        for group in pointwise:
            variables[group] = {"y": ((*_SAMPLE, "obs"), _pointwise(inference, sample, held, group))}
    attrs = _attributes(inference)
    datasets = {group: xr.Dataset(members, attrs=attrs) for group, members in variables.items()}
    labels = {group: coords | {"coef": names} if group == "constant_data" else coords for group in datasets}
    return {
        group: ds.assign_coords({dim: labels[group][str(dim)] for dim in ds.dims}) for group, ds in datasets.items()
    }


def _posterior(inference: Inference, sample: Sampled[Any], shown: Array, inner: Array) -> _Variables:
    variables: _Variables = {}
    if len(shown):
        variables["beta"] = ((*_SAMPLE, "coef"), sample.columns(shown))
    if len(inner):  # only a penalised coefficient has a τ
        dimension = "coef" if len(inner) == len(shown) else "penalized_coef"
        variables["tau"] = ((*_SAMPLE, dimension), _tau(inference, sample, inner))
    scalars = sample.draws.scalars
    if inference.spec.problem.partition:  # a column's name may not be fit to name a variable
        lams = [scalars.pop(name) for name in inference.spec.problem.prior.parameters]
        variables["lam"] = ((*_SAMPLE, "block"), np.dstack(lams))
    variables |= {name: (_SAMPLE, values.copy()) for name, values in scalars.items()}
    if inference.spec.intercept:
        variables["intercept"] = (_SAMPLE, sample.columns(np.array([len(inference.spec.names)]))[..., 0])
    if isinstance(sample, SparseSampled):
        variables["model_size"] = (_SAMPLE, sample.draws.sizes)
    return variables


def _tau(inference: Inference, sample: Sampled[Any], inner: Array) -> Array:
    """Have the prior draw τ, and scale it so that beta | tau ~ N(0, tau/phi) in the user's units."""
    prior, rng = inference.spec.problem.prior, inference.rng("tau")
    given, tau = inference.view.behind_tau(sample.draws, inner), np.empty((*sample.draws.phi.shape, len(inner)))
    for part in blocks(len(inner), 8 * sample.width):
        tau[..., part] = prior.of_only(inner[part]).draw_tau(given.beta[..., part], given.phi, given.parameters, rng)
    tau *= inference.spec.layout.factor[inner] ** 2
    return tau


def _stats(spec: Specification, sample: Sampled[Any], shown: Array) -> _Variables:
    chained = {} if sample.draws.independent else {"diverging": np.zeros(sample.draws.phi.shape, dtype=bool)}
    variables: _Variables = {name: (_SAMPLE, np.array(x)) for name, x in (chained | sample.stats(spec.problem)).items()}
    if isinstance(sample, SparseSampled) and len(shown):  # not in the posterior, where a constant would have no R-hat
        variables["included"] = ((*_SAMPLE, "coef"), sample.columns(shown) != 0)
    return variables


def _constants(spec: Specification, held: Observations) -> _Variables:
    used, terms = slice(None) if held.weights is None else held.used, spec.design.terms
    if len(terms) == 1 and isinstance(curve := terms[0], Smooth | Dictionary):  # netCDF has no zones: dates are in UTC
        x = held.X[used, 0].copy()
        variables: _Variables = {"x": (("obs",), from_days(x, None).to_numpy() if curve.axis.dates else x)}
    else:  # xarray has no sparse arrays
        dimensions = ("obs", "predictor" if spec.design.expands else "coef")
        variables = {} if is_sparse(held.values) else {"X": (dimensions, held.X[used])}
    given = {"weights": held.weights, "precision": held.precision, "offset": held.offset, "trials": held.trials}
    return variables | {name: (("obs",), values[used]) for name, values in given.items() if values is not None}


def _pointwise(inference: Inference, sample: Sampled[Any], held: Observations, group: str) -> Array:
    family, rng = inference.spec.data.family, inference.rng(group)
    values = {name: sample.draws.scalars[name][..., None] for name in family.parameters}
    X, y, used, counts, size, offset = held.X, held.y, held.used, held.counts, held.size, held.shift
    out = np.empty((*sample.draws.phi.shape, len(used)))
    for part in blocks(len(used), sample.width + X.shape[1]):
        rows = used[part]
        eta = sample.times(inference.spec.rows(X[rows])) + offset[rows]
        if group == "posterior_predictive":
            out[..., part] = family.simulate(eta, values, size[rows], rng)
        else:
            out[..., part] = counts[rows] * family.log_likelihood(y[rows], eta, values, size[rows])
    return out


def _attributes(inference: Inference) -> dict[str, str | float]:
    """Return provenance as text and numbers: netCDF cannot hold None, booleans or dicts."""
    return {
        **{key: value for key, value in inference.posterior.info.items() if type(value) in (str, int, float)},
        "inference_library": "bayeslasso",
        "inference_library_version": __version__,
        "backend": inference.backend,
        "prior": inference.spec.prior.name,
        "family": inference.spec.data.family.name,
        "random_seed": str(inference.random_seed),
        "sampling_time": inference.seconds,
        "converged": int(not inference.posterior.faults),
        "draws_are": "independent, from an approximation; R-hat and ESS do not apply"
        if inference.approximate
        else "Markov chains",
    }
