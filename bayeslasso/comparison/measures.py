"""What is measured of one fit: its marginals with their Monte Carlo errors, and its predictive score."""

import warnings
from dataclasses import dataclass
from itertools import chain

import numpy as np
import pandas as pd

from bayeslasso.arrays import Array
from bayeslasso.lazy import import_heavy
from bayeslasso.model.specification import Specification
from bayeslasso.posterior.analytic import DEFAULT_DRAWS
from bayeslasso.posterior.distributions import Empirical, Joined, Marginals
from bayeslasso.posterior.effects import centred_rows, effect_rows, term_table
from bayeslasso.posterior.export import to_arviz
from bayeslasso.posterior.grouped import named_spreads
from bayeslasso.posterior.inference import Inference
from bayeslasso.posterior.rules import select
from bayeslasso.posterior.sampled import Sampled
from bayeslasso.posterior.tables import summary
from bayeslasso.terms.spline import Spline

_CURVE_POINTS = 11
_MOST_LOO_CELLS = 4e7  # rows times draws; PSIS sorts every row


@dataclass(frozen=True)
class Measured:
    """``table`` has a row for each of the ``marginals``: the parameters, any ``spreads_of``, then points on curves.

    A verdict rests on the rows that are ``judged``. ``kept`` says what the rule does with each column, or each term.
    """

    inference: Inference
    marginals: Marginals
    table: pd.DataFrame
    judged: pd.Index
    kept: pd.Series


def marginals_of(inference: Inference) -> tuple[Marginals, list[str], Array]:
    """Return what is compared, its labels, and the design rows of any points on a curve."""
    view, points, spreads = inference.view, _points(inference.spec), spreads_of(inference)
    design = np.reshape([row for own in points.values() for row in own.values()], (-1, len(view.layout.offset)))
    further: list[Marginals] = [Empirical(np.column_stack(list(spreads.values())))] if spreads else []
    further += [view.linear(design)] if points else []
    labels = [*inference.names, *spreads, *chain(*points.values())]
    return Joined((view.parameters, *further)) if further else view.parameters, labels, design


def spreads_of(inference: Inference) -> dict[str, Array]:
    """Return the draws of the sds and correlations of any random effects, and of the terms of the noise's formula."""
    view, inner = inference.view, inference.spread
    found = named_spreads(inference.spec, view.grouped, view.draws.phi) if isinstance(view, Sampled) else {}
    if inner is not None:
        spec, points, unit = inner.spec, _points(inner.spec), np.eye(len(inner.spec.coefficients))
        for name, (_, own) in spec.design.parts.items():
            rows = points.get(name) or {spec.names[j]: unit[j] for j in own}
            draws = inner.sparse_draws("The noise").stacked_times(np.array(list(rows.values())))
            found |= {f"noise: {label}": values for label, values in zip(rows, draws.T, strict=True)}
    return found


def _points(spec: Specification) -> dict[str, dict[str, Array]]:
    """Return labelled design rows along each smooth. In an additive model they give its centred effect."""
    found = {}
    for name, (term, columns) in spec.design.parts.items() if spec.design.expands else ():
        if isinstance(term, Spline):
            x = term.along(_CURVE_POINTS)
            rows = effect_rows(spec, term, columns, x[:, None]) if spec.design.formula else spec.rows(x[:, None])
            called = name if spec.design.formula else "curve"
            found[name] = {f"{called} at {label}": row for label, row in zip(term.axis.labels(x), rows, strict=True)}
        elif (probes := term.probes(_CURVE_POINTS)) is not None:
            rows = centred_rows(spec, columns, probes)
            found[name] = {f"{name} at point {k}": row for k, row in enumerate(rows, start=1)}
    return found


def _judged(inference: Inference, labels: list[str]) -> list[str]:
    """Of an additive model: the noise, any spreads, and the curve or coefficients of each likely term."""
    spec, points = inference.spec, _points(inference.spec)
    if not spec.design.formula:
        return labels
    there = term_table(inference)["absent"] < 0.5 if inference.selects_terms else dict.fromkeys(spec.design.parts, True)
    each = [points.get(name, [labels[j] for j in own]) for name, (_, own) in spec.design.parts.items() if there[name]]
    likely = [f"noise: {own}" for own in _judged(inner, inner.names)] if (inner := inference.spread) else []
    spreads = [name for name in spreads_of(inference) if name in likely or not name.startswith("noise: ")]
    return [*chain(*each), *spec.data.family.parameters, *spreads]


def measure(inference: Inference, rule: str) -> Measured:
    """Summarise a fit. Monte Carlo errors are 0 where the posterior is in closed form."""
    view, (marginals, labels, design) = inference.view, marginals_of(inference)
    table = summary(marginals, pd.Index(labels, name="parameter"), 0.95)
    selected = pd.Series(select(inference, rule), list(inference.spec.names), dtype="boolean")
    table = table.assign(mcse_mean=0.0, mcse_sd=0.0, ess=np.nan, selected=selected)
    if isinstance(view, Sampled):
        varying = (table["sd"] > 0).to_numpy()
        every = view.columns(np.arange(len(inference.spec.coefficients)))
        spreads = (own.reshape(view.draws.phi.shape) for own in spreads_of(inference).values())
        draws = np.dstack([every, *view.draws.scalars.values(), *spreads, view.times(design)])
        table.loc[varying, ["mcse_mean", "mcse_sd", "ess"]] = _monte_carlo_errors(draws[..., varying])
        if view.draws.independent:
            table["ess"] = np.nan
    kept = selected.iloc[inference.spec.penalized].astype(bool)
    if inference.selects_terms:
        kept = pd.Series({name: selected.iloc[own].any() for name, (_, own) in inference.spec.design.parts.items()})
    return Measured(inference, marginals, table, pd.Index(_judged(inference, labels)), kept)


def leave_one_out(inference: Inference) -> dict[str, float]:
    """Return PSIS-LOO, its standard error and how many rows it is unreliable for; or nothing, if it cannot be had."""
    spec, view = inference.spec, inference.view
    held, draws = spec.data.observations, view.width if isinstance(view, Sampled) else DEFAULT_DRAWS
    if held is None or draws < 100 or max(len(held.y), len(spec.names)) * draws > _MOST_LOO_CELLS:
        return {}
    converted = to_arviz(inference, None, ["log_likelihood"])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # its doubts are in the count
        loo = import_heavy("arviz").loo(converted, pointwise=True, reff=1.0)
    elpd = loo["elpd_loo"] if isinstance(loo, pd.Series) else loo.elpd
    return {"elpd_loo": float(elpd), "loo_se": float(loo.se), "loo_doubtful": int((loo.pareto_k > 0.7).sum())}


def _monte_carlo_errors(draws: Array) -> Array:
    """Return the errors of the mean and the sd, and the bulk ESS. ArviZ 0.23's own error of the sd fails with numba."""

    def ess(values: Array, method: str) -> Array:
        data = import_heavy("xarray").Dataset({"x": (("chain", "draw", "k"), values)})
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return import_heavy("arviz").ess(data, method=method)["x"].values

    sd = draws.std(axis=(0, 1))
    z = (draws - draws.mean(axis=(0, 1))) / sd  # ArviZ takes a range below 1e-15 for a constant
    sd_error = np.square(z).std(axis=(0, 1)) / (2 * np.sqrt(ess(np.square(z), "mean")))
    return np.column_stack([sd / np.sqrt(ess(z, "mean")), sd * sd_error, ess(z, "bulk")])
