"""A posterior read term by term: whether each is there, its shape, and where a smooth's knots lie."""

from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from bayeslasso.arrays import Array, written_out
from bayeslasso.data.inputs import as_series
from bayeslasso.errors import InputError, require_choice
from bayeslasso.model.specification import Specification
from bayeslasso.posterior.inference import Inference
from bayeslasso.posterior.residuals import shown_rows, working
from bayeslasso.posterior.sampled import Sampled
from bayeslasso.posterior.tables import Points, describe
from bayeslasso.resources import require_memory
from bayeslasso.terms.base import Term
from bayeslasso.terms.columns import Factor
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
    rows = np.zeros((len(predictors), len(spec.coefficients)))
    rows[:, columns] = term.rows(predictors) - spec.data.reduction.mean[columns]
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


def _find(design: Design, name: str) -> tuple[Term, Array]:
    """Find a term by its label, or as the formula writes it."""
    if not design.parts:
        raise InputError("This model has no terms.")
    require_choice("The term", label := design.find(name) or name, design.parts)
    return design.parts[label]
