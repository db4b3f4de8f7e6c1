"""The slope in one variable, through every term and offset that reads it."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bayeslasso.arrays import Array, written_out
from bayeslasso.data.inputs import as_series, plain, require_columns
from bayeslasso.errors import InputError, listing, require_choice
from bayeslasso.posterior.inference import Inference
from bayeslasso.posterior.prediction import described_slopes, points_for
from bayeslasso.posterior.tables import KINDS, Points
from bayeslasso.resources import require_memory
from bayeslasso.terms.columns import Factor
from bayeslasso.terms.design import Design
from bayeslasso.terms.variables import columns_of, with_derived

_POINTS = 200


def derivative(inference: Inference, x: Any, term: object, prob: float, kind: str | None, offset: Any) -> pd.DataFrame:
    """Return its bands at a frame's rows, or at values of the variable. Those alone may not determine y's mean."""
    design = inference.spec.design
    if term is None and len(design.parts) == 1 and {*design.needed} & {*columns_of(design.offsets)}:
        term = design.needed[0]
    if term is None:
        return inference.predict(x, prob, "mean" if kind is None else kind, slopes=True, offset=offset)
    spec, name = inference.spec, _variable(design, str(term))
    own, offsets = _reading(design, name), [own for own in design.offsets if name in own.columns and offset is None]
    if whole := x is not None and np.ndim(x := plain(x)) > 1 and np.shape(x)[1] > 1:
        table = design.align(x)
        frame = table if isinstance(table, pd.DataFrame) else pd.DataFrame(written_out(table), None, design.sources)
    else:
        frame, whole = _along(inference, name, x), design.needed == [name]
        own = replace(own, derived=tuple(variable for variable in own.derived if variable.name != name))
        if others := [column for column in [*own.needed, *columns_of(offsets)] if column != name]:
            raise InputError(f"The slope in {name} depends on {listing(others)} too. Give a frame of whole rows.")
    kind = ("mean" if whole else "link") if kind is None else kind
    require_choice("kind", kind, KINDS[1:])
    points = Points.plain(np.zeros((len(frame), 0)), frame.index)
    if kind == "mean" and not spec.data.family.has_phi:
        if not whole:
            raise InputError('The slope of the mean depends on every column. Give whole rows, or use kind="link".')
        points = points_for(spec.data, frame, kind, False, {"offset": offset}, groups=False)
    columns = np.concatenate([design.parts[part.label][1] for part in own.terms])
    require_memory(3.0 * len(frame) * len(columns), "The slopes of the columns", "Ask for fewer rows at a time.")
    require_columns(columns_of(offsets), frame.columns)
    rates, direct = _rates(own, frame, name), sum((own.slopes(frame, name) for own in offsets), np.zeros(len(frame)))

    def at(some: Points) -> Array:
        rows = np.zeros((len(some), len(spec.coefficients)))
        shift, rows[:, columns], predictors = np.hsplit(some.predictors, [1, 1 + len(columns)])
        some = replace(some, predictors=predictors)
        return described_slopes(spec, inference.view, kind, prob, some, rows, shift[:, 0])

    both = replace(points, predictors=np.column_stack([direct, rates, points.predictors]))
    return both.bands(at, inference.view.width + 3 * len(spec.names), sd=False)


def _variable(design: Design, term: str) -> str:
    """Return the column, or the function of columns, that is meant."""
    each = (own for part, _ in design.parts.values() for own in part.components if not isinstance(own, Factor))
    numbers = {own.label: own.sources[0] for own in each}
    known = [
        *numbers.values(),
        *(name for own in design.derived if own.name in numbers.values() for name in own.columns),
    ]
    label = term if term in known else design.find(term)
    label = numbers.get(label or term, label)
    if label is not None and label not in known:
        which = "is a product. Name one of its numbers" if ":" in label else "holds labels. Compare them by contrast()"
        raise InputError(f"{label} has no slope: it {which}.")
    require_choice("The term", label or term, dict.fromkeys(known))
    return str(label)


def _reading(design: Design, name: str) -> Design:
    """Return the design of the terms that change with it."""
    moved = {name, *(own.name for own in design.derived if name in own.columns)}
    terms = (
        term
        for term, _ in design.parts.values()
        if any(own.sources[0] in moved and not isinstance(own, Factor) for own in term.components)
    )
    return replace(design, terms=tuple(terms))


def _along(inference: Inference, name: str, x: Any) -> pd.DataFrame:
    """Return values of the variable as a frame, which they also index. By default they cover its range."""
    design, reduction = inference.spec.design, inference.spec.data.reduction
    if x is None:
        if name not in design.parts:
            raise InputError(f"{name} is no term of its own, so give x: its values, or a frame of rows.")
        term, columns = design.parts[name]
        x = term.grid(_POINTS, reduction.low[columns], reduction.high[columns])[0]
    elif isinstance(x, pd.DataFrame) and (label := str(x.columns[0])) != name:
        raise InputError(f"The new rows lack the column {name!r}, and have only {label!r}.")
    values = as_series(x, "x")
    return values.to_frame(name).set_axis(x.index if isinstance(x, pd.DataFrame) else pd.Index(values, name=name))


def _rates(design: Design, frame: pd.DataFrame, name: str) -> Array:
    """Return the derivative of the design's rows, by the chain rule."""
    used = {source for term in design.terms for source in term.sources}
    derived = [own for own in design.derived if own.name in used]
    inner = {name: np.ones(len(frame))} | {own.name: own.slopes(frame, name) for own in derived if name in own.columns}
    frame, parts = with_derived(frame, derived), []
    for term in design.terms:
        moving = [own for own in term.components if own.sources[0] in inner and not isinstance(own, Factor)]
        parts.append(np.sum([term.rates(frame, own) * inner[own.sources[0]][:, None] for own in moving], axis=0))
    return np.hstack(parts)
