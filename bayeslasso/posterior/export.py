"""The one converter to ArviZ: plain xarray Datasets, wrapped for whichever generation is installed."""

from collections.abc import Collection, Hashable, Iterable
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from bayeslasso.arrays import Array, is_sparse
from bayeslasso.data.dates import from_days
from bayeslasso.data.observations import Observations
from bayeslasso.errors import InputError, listing, require_count
from bayeslasso.lazy import import_heavy
from bayeslasso.model.jacobian import untransformed
from bayeslasso.model.specification import Specification
from bayeslasso.posterior import grouped
from bayeslasso.posterior.densities import log_priors
from bayeslasso.posterior.effects import effect_draws, effect_points
from bayeslasso.posterior.forward import prior_draws
from bayeslasso.posterior.inference import Inference
from bayeslasso.posterior.pointwise import at_rows, typed
from bayeslasso.posterior.sampled import Sampled, SparseSampled
from bayeslasso.resources import blocks, require_memory
from bayeslasso.terms.centring import as_given
from bayeslasso.version import __version__

if TYPE_CHECKING:
    from arviz import InferenceData
    from xarray import Dataset, DataTree

Container: TypeAlias = "InferenceData | DataTree"
_Variables: TypeAlias = dict[str, tuple[tuple[str, ...], Array]]
SAMPLE = ("chain", "draw")
NOISE = "noise_"
INDEPENDENT = "independent, from an approximation; R-hat and ESS do not apply"
_MOST_DRAWS = 10**12
_PANELS, _FEWEST_POINTS = 40, 4  # ArviZ refuses to draw more panels than that
_OF_MODEL = ("inference_library", "inference_library_version", "prior", "family", "random_seed")


def to_arviz(inference: Inference, draws: int | None, wanted: Collection[str]) -> Container:
    """Return the container of the installed ArviZ. The 1.x constructor gives silent nonsense on 0.x."""
    if draws is not None and "elbo" in inference.posterior.info and isinstance(inference.view, Sampled):
        return thinned(to_arviz(inference, None, wanted), draws)
    return _container(groups(inference, draws, {"effect", grouped.EFFECT, *wanted}))


def thinned(container: Container, draws: int | None) -> Container:
    """Return about this many evenly spaced draws of the posterior, over all the chains."""
    if draws is None:
        return container
    require_count("draws", draws)
    chains, length = (container["posterior"].sizes[dimension] for dimension in SAMPLE)
    kept = np.linspace(0, length - 1, min(-(-draws // chains), length)).astype(int)
    datasets = {str(name): group_of(container, name) for name in container}
    drawn = [name for name, own in datasets.items() if "draw" in own.dims and not name.startswith("prior")]
    return _container(datasets | {name: datasets[name].isel(draw=kept) for name in drawn})


def group_of(container: Any, name: Hashable) -> Any:
    """Return a group of either generation's container as a Dataset, or None if there is none."""
    import xarray as xr

    group = getattr(container, str(name), None)
    return group.to_dataset() if isinstance(group, xr.DataTree) else group if isinstance(group, xr.Dataset) else None


def _container(datasets: dict[str, "Dataset"]) -> Container:
    if (az := import_heavy("arviz")).__version__.startswith("0."):
        return az.InferenceData(**datasets)
    return import_heavy("xarray").DataTree.from_dict(datasets)


def groups(
    inference: Inference, draws: int | None, wanted: Collection[str] = (), most: int | None = None
) -> dict[str, "Dataset"]:
    """Return ArviZ's groups, with the same names, dimensions and units for every backend.

    ``wanted`` names the optional groups, "effect" and "group_effect". ``most`` limits sparse draws to the
    coefficients that are most often included, with few of a smooth's, and to the scales of their blocks.
    """
    spec, attrs = inference.spec, _attributes(inference)
    if draws is not None:
        require_count("draws", draws, most=_MOST_DRAWS)
        if isinstance(inference.view, Sampled):
            raise InputError("A sampled fit has the draws it was run with. Give draws to fit(), not to to_arviz().")
    pointwise = [group for group in ("log_likelihood", "posterior_predictive") if group in wanted]
    rows = len(spec.data.held("The log-likelihood or posterior predictive").y) if pointwise else 0
    sample = inference.view.sample(draws, inference.rng("draws"))
    require_memory(
        1.2 * len(pointwise) * sample.width * rows,
        f"The log-likelihood or posterior predictive of {sample.width:,} draws and {rows:,} rows",
        "Use fewer draws, or fit.predict for intervals.",
    )
    shown = sample.exported(spec.design.curved & inference.selects_terms, most)
    require_memory(3.0 * sample.width * len(shown), "The draws of beta and tau", "Use fewer draws.")
    inner, prior = np.flatnonzero(np.isin(spec.penalized, shown)), spec.problem.prior
    scaled = np.unique(prior.sets.block[inner]) if most and inference.selects_terms else np.arange(len(prior.blocks))
    effects = "effect" in wanted and bool(spec.design.formula and spec.design.parts)
    posterior = _parameters(spec, sample, shown, _tau(inference, sample, inner), scaled, effects)
    posterior |= _grouped(spec, sample, grouped.EFFECT in wanted)
    variables = {"posterior": posterior, "sample_stats": _stats(spec, sample, shown)}
    constants: _Variables = {"effect_at": (("term", "point"), _fewer(effect_points(spec)))} if effects else {}
    if (held := spec.data.observations) is not None:
        variables["observed_data"] = {"y": (("obs",), typed(spec, held.y[held.used]))}
        constants = _constants(spec, held) | constants
    if constants or held is not None:
        variables["constant_data"] = constants
    if "log_likelihood" in wanted and held is not None:
        attrs["log_likelihood_of"], jacobian = untransformed(spec, held.y[held.used])
        values = _pointwise(spec, sample, held, None)
        values += jacobian
        values *= held.counts[held.used]
        variables["log_likelihood"] = {"y": ((*SAMPLE, "obs"), values)}
    if "posterior_predictive" in wanted and held is not None:
        values = _pointwise(spec, sample, held, inference.rng("posterior_predictive"))
        variables["posterior_predictive"] = {"y": ((*SAMPLE, "obs"), values)}
    if "log_prior" in wanted:
        variables["log_prior"] = _log_prior(spec, sample)
    datasets = _datasets(spec, variables, shown, scaled, attrs)
    datasets = _with_noise(datasets, inference.spec, sample, "posterior", most, "effect" in wanted)
    return datasets | (_prior_groups(inference, shown, scaled, effects) if "prior" in wanted else {})


def texts(names: Iterable[str]) -> Array:
    """netCDF cannot hold a NUL, so its sign stands for it."""
    return np.array([name.replace("\0", "␀") for name in names], dtype=str)


def _datasets(
    spec: Specification, variables: dict[str, _Variables], shown: Array, scaled: Array, attrs: dict[str, Any]
) -> dict[str, "Dataset"]:
    """Label each group's dimensions. Those that have no names are numbered."""
    import xarray as xr

    names, held = texts(spec.names), spec.data.observations
    coords = {"coef": names[shown], "penalized_coef": names[spec.penalized[np.isin(spec.penalized, shown)]]}
    coords["block"] = texts(block.label or "" for block in spec.problem.prior)[scaled]
    coords |= {"term": texts(spec.design.parts)} if spec.design.formula else {}
    coords |= {grouped.DIMENSIONS[name]: texts(own) for name, own in grouped.labels(spec).items()}
    coords |= {} if held is None else {"predictor": texts(spec.design.predictors), "obs": held.used}
    datasets = {group: xr.Dataset(members, attrs=attrs) for group, members in variables.items()}
    labels = {group: coords | {"coef": names} if group == "constant_data" else coords for group in datasets}
    return {
        group: own.assign_coords({dim: labels[group].get(str(dim), np.arange(size)) for dim, size in own.sizes.items()})
        for group, own in datasets.items()
    }


def _parameters(
    spec: Specification, sample: Sampled[Any], shown: Array, tau: Array | None, scaled: Array, effects: bool
) -> _Variables:
    """``tau`` is of the penalised ones that are shown. It is scaled so that beta | tau ~ N(0, tau/phi)."""
    variables: _Variables = {}
    if len(shown):
        variables["beta"] = ((*SAMPLE, "coef"), sample.columns(shown))
    if tau is not None and len(inner := np.flatnonzero(np.isin(spec.penalized, shown))):
        tau *= spec.layout.factor[inner] ** 2
        variables["tau"] = ((*SAMPLE, "coef" if len(inner) == len(shown) else "penalized_coef"), tau)
    scalars = sample.draws.scalars
    if not (prior := spec.problem.prior).sole:  # a column's name may not be fit to name a variable
        values = np.dstack([scalars.pop(block.parameter) for block in prior])
        variables[prior.blocks[0].slab.parameter] = ((*SAMPLE, "block"), values[..., scaled])
    variables |= {name: (SAMPLE, values.copy()) for name, values in scalars.items()}
    if spec.intercept:
        variables["intercept"] = (SAMPLE, sample.columns(np.array([len(spec.names)]))[..., 0])
    if isinstance(sample, SparseSampled):
        variables["model_size"] = (SAMPLE, sample.draws.sizes)
    if effects:
        variables["effect"] = ((*SAMPLE, "term", "point"), _fewer(effect_draws(spec, sample)))
    return variables


def _grouped(spec: Specification, sample: Sampled[Any], effects: bool) -> _Variables:
    found = grouped.spreads(spec, sample.grouped, sample.draws.phi)
    if effects and found:
        each = grouped.effects(spec, sample.grouped)
        found[grouped.EFFECT] = np.hstack([own.reshape(sample.width, -1) for own in each])
    shape = *sample.draws.phi.shape, -1
    return {name: ((*SAMPLE, grouped.DIMENSIONS[name]), own.reshape(shape)) for name, own in found.items()}


def _fewer(effects: Array) -> Array:
    """Keep few enough of each term's points that one figure can have a panel for each, if the terms are not many."""
    terms, points = effects.shape[-2:]
    count = min(max(_PANELS // terms, _FEWEST_POINTS), points)
    return effects[..., np.linspace(0, points - 1, count).round().astype(int)]


def _tau(inference: Inference, sample: Sampled[Any], inner: Array) -> Array:
    """Have the prior draw τ from its conditional."""
    prior, rng = inference.spec.problem.prior, inference.rng("tau")
    given, tau = inference.view.behind_tau(sample.draws, inner), np.empty((*sample.draws.phi.shape, len(inner)))
    for part in blocks(len(inner), 8 * sample.width) if len(inner) else ():
        tau[..., part] = prior.draw_tau(inner[part], given.beta[..., part], given.phi, given.parameters, rng)
    return tau


def _prior_groups(inference: Inference, shown: Array, scaled: Array, effects: bool) -> dict[str, "Dataset"]:
    """Return the prior, with at least the coefficients that the posterior shows, and with rows its predictive."""
    spec, (sample, tau, fixed) = inference.spec, prior_draws(inference)
    shown = np.union1d(shown, sample.exported(spec.design.curved, None))
    prior = _parameters(spec, sample, shown, tau[..., np.isin(spec.penalized, shown)], scaled, effects)
    for j in spec.layout.flat:
        place = prior["intercept"][1] if j == len(spec.names) else prior["beta"][1][..., np.searchsorted(shown, j)]
        place[:] = fixed[spec.coefficients[j]]
    variables = {"prior": prior | _grouped(spec, sample, True)}
    if (held := spec.data.observations) is not None:
        require_memory(1.2 * sample.width * len(held.used), "The prior predictive", "Use fewer rows.")
        values = _pointwise(spec, sample, held, inference.rng("prior_predictive"))
        variables["prior_predictive"] = {"y": ((*SAMPLE, "obs"), values)}
    attrs = {key: value for key, value in _attributes(inference).items() if key in _OF_MODEL}
    if fixed:
        names = listing(texts(fixed), len(fixed))
        centred = " The prior predictive holds them as if the columns were centred." * bool(len(spec.layout.flat))
        attrs["held"] = f"The prior is improper in {names}. Each is held at its posterior mean.{centred}"
    return _with_noise(_datasets(spec, variables, shown, scaled, attrs), spec, sample, "prior", None, effects)


def _with_noise(
    datasets: dict[str, "Dataset"],
    spec: Specification,
    sample: Sampled[Any],
    group: str,
    most: int | None,
    effects: bool,
) -> dict[str, "Dataset"]:
    """Add the variables of a formula for the noise. They and their dimensions have the mean's names after "noise_"."""
    if (own := spec.spread) is None or (drawn := sample.spread) is None:
        return datasets
    shown, scaled = drawn.exported(own.design.curved, most), np.arange(len(own.problem.prior.blocks))
    variables = {group: _parameters(own, drawn, shown, None, scaled, effects)}
    del variables[group]["intercept"]  # which is −ln(phi)/2 at the columns' means
    if effects and "constant_data" in datasets:
        variables["constant_data"] = {"effect_at": (("term", "point"), _fewer(effect_points(own)))}
    if "log_prior" in datasets:
        variables["log_prior"] = _log_prior(own, drawn)
    for name, found in _datasets(own, variables, shown, scaled, {}).items():
        renamed = found.rename({key: f"{NOISE}{key}" for key in found.variables if key not in SAMPLE})
        datasets[name] = datasets[name].assign(renamed.data_vars)
    return datasets


def _log_prior(spec: Specification, sample: Sampled[Any]) -> _Variables:
    """Where coefficients come and go, "beta" is the density of √φ β. Else y's units would weigh the sets."""
    draws, prior = sample.draws, spec.problem.prior
    flat = np.zeros((sample.width, 0)) if draws.flat is None else draws.flat.reshape(sample.width, -1)
    parts = log_priors(spec.problem, draws.stacked, flat, draws.scalars)
    parts = {name: own.reshape(draws.phi.shape) for name, own in parts.items()}
    if isinstance(sample, SparseSampled):
        parts["beta"] -= sample.draws.sizes * np.log(draws.phi) / 2
    scales = {} if prior.sole else {name: parts.pop(name) for name in prior.parameters}
    variables: _Variables = {name: (SAMPLE, own) for name, own in parts.items()}
    if scales:
        variables[prior.blocks[0].slab.parameter] = ((*SAMPLE, "block"), np.dstack(list(scales.values())))
    return variables


def _stats(spec: Specification, sample: Sampled[Any], shown: Array) -> _Variables:
    chained = {} if sample.draws.independent else {"diverging": np.zeros(sample.draws.phi.shape, dtype=bool)}
    variables: _Variables = {name: (SAMPLE, np.array(x)) for name, x in (chained | sample.stats(spec.problem)).items()}
    if isinstance(sample, SparseSampled) and len(shown):  # not in the posterior, where a constant would have no R-hat
        included = sample.included(shown).astype(bool).toarray()
        variables["included"] = ((*SAMPLE, "coef"), included.reshape(*sample.draws.phi.shape, len(shown)))
    return variables


def _constants(spec: Specification, held: Observations) -> _Variables:
    used = slice(None) if held.weights is None else held.used
    if axis := spec.design.axis:  # netCDF has no zones: dates are in UTC
        x = held.X[used, 0].copy()
        variables: _Variables = {"x": (("obs",), from_days(x, None).to_numpy() if axis.dates else x)}
    else:  # xarray has no sparse arrays
        dimensions = ("obs", "predictor" if spec.design.expands else "coef")
        variables = {} if is_sparse(held.values) else {"X": (dimensions, as_given(spec.design, held.X[used]))}
    given = {"weights": held.weights, "precision": held.precision, "offset": held.offset, "trials": held.trials}
    return variables | {name: (("obs",), values[used]) for name, values in given.items() if values is not None}


def _pointwise(spec: Specification, sample: Sampled[Any], held: Observations, rng: np.random.Generator | None) -> Array:
    kind = float if rng is None else typed(spec, np.zeros(0)).dtype
    out = np.empty((*sample.draws.phi.shape, len(held.used)), kind)
    for part, values in at_rows(spec, sample, held.used, rng):
        out[..., part] = values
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
        "draws_are": INDEPENDENT if inference.approximate else "Markov chains",
    }
