"""A posterior read term by term: whether each is there, its shape, and where a smooth's knots lie."""

import re
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from bayeslasso.arrays import Array, written_out
from bayeslasso.data.inputs import as_series
from bayeslasso.errors import InputError, require_choice
from bayeslasso.model.specification import Specification
from bayeslasso.posterior import grouped
from bayeslasso.posterior.distributions import Empirical
from bayeslasso.posterior.inference import Inference
from bayeslasso.posterior.residuals import shown_rows, working
from bayeslasso.posterior.sampled import Sampled
from bayeslasso.posterior.tables import Points, describe, summary
from bayeslasso.resources import require_memory
from bayeslasso.terms.base import Term
from bayeslasso.terms.columns import Factor, label
from bayeslasso.terms.design import Design

_POINTS = 200
_EXPORTED_POINTS = 10


def term_table(inference: Inference) -> pd.DataFrame:
    """Return the probabilities that each term is absent, linear and curved."""
    design, view = inference.spec.design, inference.sparse_view("The table of terms")
    curved, rows = design.curved, list[list[float]]()
    sample = cache(lambda: view.sample(None, inference.rng("draws")))
    for term, columns in design.parts.values():
        if len(columns) == 1 and not curved[columns[0]]:
            rows.append([view.inclusion[columns[0]], 0.0])
        else:
            included, bends = sample().included(columns), any(own.expands for own in term.components)
            rows.append([np.mean(included @ (1.0 * own) > 0) for own in (columns >= 0, curved[columns] & bends)])
    present, bent = np.reshape(rows, (-1, 2)).T
    table = {"absent": 1 - present, "linear": present - bent, "curved": bent}
    return pd.DataFrame(table, design.labelled(design.parts).rename("term"))


def knot_chances(inference: Inference, name: str) -> tuple[Array, Array]:
    """Return the candidates of a term that chooses its knots, and the probability of a knot at each."""
    term, columns = inference.spec.design.parts[name]
    assert term.candidates is not None
    knots, used = term.candidates
    included = inference.sparse_draws("A knot").included(columns)
    return knots, np.mean(included @ (1.0 * used) > 0, axis=0)


def effect(inference: Inference, name: object, x: Any, prob: float) -> pd.DataFrame:
    """Return one term's part of η, less its average over the training rows, indexed by x."""
    if (g := _grouping(inference.spec.design, str(name))) is not None:
        return level_table(inference, g, x, prob)
    spec, (term, columns) = inference.spec, _find(inference.spec.design, str(name))
    own = Design((term,), term.sources)
    if x is None:
        values, predictors = term.grid(_POINTS, spec.data.reduction.low[columns], spec.data.reduction.high[columns])
        index = values if isinstance(values, pd.MultiIndex) else pd.Index(values, name=term.label)
    elif isinstance(x, pd.DataFrame) or len(term.sources) > 1 + len(term.held):
        whole = Design((term,), spec.design.sources, spec.design.labels, derived=spec.design.derived)
        index, predictors = getattr(table := whole.align(x), "index", None), whole.read(table)
    else:
        values = as_series(x, "x")
        index, predictors = (
            pd.Index(values, name=term.label),
            own.read(values.to_frame(term.sources[0]).assign(**term.held)),
        )

    def at(points: Points) -> Array:
        return describe(inference.view.linear(effect_rows(spec, term, columns, points.predictors)), prob)

    return Points.plain(predictors, index).bands(at, inference.view.width + 3 * len(spec.names), sd=False)


def group_table(inference: Inference, prob: float) -> pd.DataFrame:
    """Return the sds and correlations of the random effects, and then the noise's sd if it has one."""
    spec, sample = inference.spec, inference.view
    if not (spec.design.groupings and isinstance(sample, Sampled)):
        raise InputError('This model has no random effects. Write them in a formula, as in "y ~ x + (1 | g)".')
    draws = grouped.named_spreads(spec, sample.grouped, sample.draws.phi)
    if (family := spec.data.family).has_phi:
        draws[f"{'scale' if 'nu' in family.parameters else 'sd'}(residual)"] = sample.draws.phi.ravel() ** -0.5
    return summary(Empirical(np.column_stack(list(draws.values()))), pd.Index(list(draws)), prob)


def level_table(inference: Inference, g: int, levels: Any, prob: float) -> pd.DataFrame:
    """Return one grouping's effects, at all its levels or at these. If each has several, they are indexed by both."""
    grouping, sample = inference.spec.design.groupings[g], inference.view
    assert isinstance(sample, Sampled)
    draws, names = grouped.effects(inference.spec, sample.grouped)[g], pd.Index(grouping.levels, name=grouping.name)
    if levels is not None:
        for level in (asked := list(map(label, as_series(levels, "x")))):
            require_choice(f"A level of {grouping.name}", level, names)
        draws, names = draws[:, (places := names.get_indexer_for(asked))], names[places]
    index = pd.MultiIndex.from_product([pd.Index(grouping.columns, name="effect"), names])
    rows = summary(Empirical(draws.mT.reshape(sample.width, -1)), index, prob).drop(columns="sd")
    return rows if len(grouping.columns) > 1 else rows.set_axis(names)


def partial_residuals(inference: Inference, names: list[str]) -> dict[str, tuple[Array, Array]]:
    """Return each term's places along its axis, and there its effect plus the residual, on the scale of η."""
    spec, held = inference.spec, inference.spec.data.held("A residual")
    rows, means = shown_rows(held), inference.view.centred.mean[: len(spec.coefficients)]
    X, residuals, found = held.X[rows], working(inference, rows), {}
    for name in names:
        term, columns = spec.design.parts[name]
        predictors = written_out(X[:, spec.design.places[name]])
        if isinstance(term, Factor) or predictors.shape[1] == 1:
            fitted = (term.rows(predictors) - spec.data.reduction.mean[columns]) @ means[columns]
            found[name] = term.places(predictors), fitted + residuals
    return found


def effect_rows(spec: Specification, term: Term, columns: Array, predictors: Array) -> Array:
    """Return the design rows that give a term's centred effect at these values of its predictors."""
    return centred_rows(spec, columns, term.rows(predictors))


def centred_rows(spec: Specification, columns: Array, values: Array) -> Array:
    """Return design rows that have these values, less their means, in these columns, and are otherwise zero."""
    rows = np.zeros((len(values), len(spec.coefficients)))
    rows[:, columns] = values - spec.data.reduction.mean[columns]
    return rows


def effect_draws(spec: Specification, sample: Sampled[Any]) -> Array:
    """Return every term's centred effect at its ``effect_points``, as (chain, draw, term, point)."""
    shape = (*sample.draws.phi.shape, len(spec.design.parts), _EXPORTED_POINTS)
    require_memory(np.prod(shape, dtype=float), "The draws of every term's effect", "Use fewer draws.")
    out = np.empty(shape)
    for k, (term, columns) in enumerate(spec.design.parts.values()):
        out[:, :, k] = sample.times(effect_rows(spec, term, columns, _points(spec, term, columns)[1]))
    return out


def effect_points(spec: Specification) -> Array:
    """Return, as (term, point), values of each term's variable, or the numbers of its levels, columns or points."""
    return np.reshape([_points(spec, *own)[0] for own in spec.design.parts.values()], (-1, _EXPORTED_POINTS))


def _points(spec: Specification, term: Term, columns: Array) -> tuple[Array, Array]:
    """Return those and their predictors. Levels are spread over the points, and so repeated if they are few."""
    reduction = spec.data.reduction
    predictors = term.grid(_EXPORTED_POINTS, reduction.low[columns], reduction.high[columns])[1]
    chosen = np.arange(_EXPORTED_POINTS) * len(predictors) // _EXPORTED_POINTS
    levels = isinstance(term, Factor) or predictors.shape[1] > 1 + len(term.held)
    return 1.0 * chosen if levels else predictors[:, 0], predictors[chosen]


def _grouping(design: Design, name: str) -> int | None:
    """Find one by what follows its bar, which alone will do unless that is a term too."""
    columns = {re.sub(r"^(C|factor)\(|[`)]", "", own.strip()).strip() for own in name.rpartition("|")[2].split(":")}
    found = (g for g, own in enumerate(design.groupings) if {factor.source for factor in own.factors} == columns)
    return None if name in design.parts else next(found, None)


def _find(design: Design, name: str) -> tuple[Term, Array]:
    """Find a term by its label, or as the formula writes it."""
    if not (design.parts or design.groupings):
        raise InputError("This model has no terms.")
    require_choice(
        "The term", found := design.find(name) or name, [*design.parts, *(g.label for g in design.groupings)]
    )
    return design.parts[found]
