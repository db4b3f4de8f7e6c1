"""A posterior read term by term: whether each is there, its shape, and where a smooth's knots lie."""

from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from bayeslasso.arrays import Array
from bayeslasso.data.dates import from_days
from bayeslasso.data.inputs import as_series
from bayeslasso.errors import InputError, require_choice
from bayeslasso.posterior.distributions import Marginals
from bayeslasso.posterior.inference import Inference
from bayeslasso.posterior.tables import Points
from bayeslasso.terms.base import Term
from bayeslasso.terms.columns import Dates, Factor
from bayeslasso.terms.design import Design
from bayeslasso.terms.dictionary import Dictionary
from bayeslasso.terms.pieces import along
from bayeslasso.terms.smooth import Smooth

_POINTS = 200


def term_table(inference: Inference) -> pd.DataFrame:
    """Return the probabilities that each term is absent, linear and curved."""
    design, view = inference.spec.design, inference.sparse_view("The table of terms")
    curved, rows = design.curved, list[list[float]]()
    sample = cache(lambda: view.sample(None, inference.rng("draws")))
    for _, columns in design.parts.values():
        if len(columns) == 1 and not curved[columns[0]]:
            rows.append([view.inclusion[columns[0]], 0.0])
        else:
            included = sample().included(columns)
            rows.append([np.mean(included @ (1.0 * own) > 0) for own in (columns >= 0, curved[columns])])
    present, bent = np.reshape(rows, (-1, 2)).T
    table = {"absent": 1 - present, "linear": present - bent, "curved": bent}
    return pd.DataFrame(table, design.labelled(design.parts).rename("term"))


def knot_chances(inference: Inference, name: str) -> tuple[Array, Array]:
    """Return a dictionary's candidate knots, and the probability of a knot at each."""
    term, columns = inference.spec.design.parts[name]
    assert isinstance(term, Dictionary)
    included = inference.sparse_view("A knot").sample(None, inference.rng("draws")).included(columns)
    return term.edges[1:-1], np.mean(included @ (1.0 * term.knots_used()) > 0, axis=0)


def effect(inference: Inference, name: object, x: Any, prob: float) -> pd.DataFrame:
    """Return one term's part of η, less its average over the training rows, indexed by x."""
    spec, (term, columns) = inference.spec, _find(inference.spec.design, str(name))
    own = Design((term,), term.sources)
    if x is None:
        index, predictors = _everywhere(term, spec.data.reduction.low[columns], spec.data.reduction.high[columns])
    elif isinstance(x, pd.DataFrame) or len(term.sources) > 1:
        whole = Design((term,), spec.design.sources, spec.design.labels, derived=spec.design.derived)
        index, predictors = getattr(table := whole.align(x), "index", None), whole.read(table)
    else:
        values = as_series(x, "x")
        index, predictors = pd.Index(values, name=term.label), own.read(values.to_frame(term.label))

    def at(points: Points) -> Marginals:
        rows = np.zeros((len(points.predictors), len(spec.coefficients)))
        rows[:, columns] = term.rows(points.predictors) - spec.data.reduction.mean[columns]
        return inference.view.linear(rows)

    return Points.plain(predictors, index).bands(at, inference.view.width + 3 * len(spec.names), prob, sd=False)


def _find(design: Design, name: str) -> tuple[Term, Array]:
    """Find a term by its label, or as the formula writes it."""
    labels = {f"{wrapper}({label})": label for label in design.parts for wrapper in "sC"}
    if (label := name if name in design.parts else labels.get(name, name)) not in design.parts:
        if not design.parts:
            raise InputError("This model has no terms.")
        require_choice("The term", label, design.parts)
    return design.parts[label]


def _everywhere(term: Term, low: Array, high: Array) -> tuple[pd.Index, Array]:
    """Return the points at which to show a term, and their predictors: its range, its levels, or else its columns."""
    if isinstance(term, Dictionary | Smooth):
        edges = term.edges if isinstance(term, Dictionary) else np.array([term.axis.low, term.axis.high])
        x = along(edges, _POINTS)
        return pd.Index(term.axis.values(x), name=term.label), x[:, None]
    if isinstance(term, Factor):
        return pd.Index(term.levels, name=term.label), 1.0 * np.equal.outer(term.levels, term.coded)
    if len(low) > 1:
        return pd.Index(term.names, name=term.label), np.eye(len(low))
    x = np.linspace(low[0], high[0], _POINTS)
    return pd.Index(from_days(x, term.zone) if isinstance(term, Dates) else x, name=term.label), x[:, None]
