"""A term in two variables, together with their own terms: as a line for each level, a surface, or a coefficient."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayeslasso.arrays import Array
from bayeslasso.model.specification import Specification
from bayeslasso.posterior.effects import centred_rows
from bayeslasso.posterior.inference import Inference
from bayeslasso.posterior.tables import COLUMNS, describe
from bayeslasso.resources import blocks
from bayeslasso.terms.base import Term
from bayeslasso.terms.columns import Factor
from bayeslasso.terms.design import Design
from bayeslasso.terms.tensor import Margin, Tensor

_POINTS = 50
_FAR = 0.1  # from every row, with both ranges taken as 1
_VAGUE = 2  # times the lower quartile of a surface's sds


class Surface(NamedTuple):
    """The ``mean`` has a row for each of ``x`` and a column for each of ``y``, and is NaN far from the ``rows``."""

    x: pd.Index
    y: pd.Index
    mean: Array
    rows: tuple[ArrayLike, ...]


def is_of_two_numbers(term: Term) -> bool:
    """Say whether it is a smooth in two variables, neither of which holds labels."""
    return isinstance(term, Tensor) and not any(isinstance(own, Factor) for own in term.components)


def effect_by_level(inference: Inference, name: str, prob: float) -> dict[str, pd.DataFrame]:
    """Return, if the term is a number times a factor, each level's line."""
    spec, (term, columns) = inference.spec, inference.spec.design.parts[name]
    factors = [own for own in term.components if isinstance(own, Factor)]
    numbers = [own for own in term.components if own not in factors]
    if (len(factors), len(numbers), len(set(term.sources))) != (1, 1, 2) or term.held:
        return {}
    (factor,), (number,), lines = factors, numbers, {}
    x = pd.Index(_span(spec, number, term, columns), name=number.label)
    for level in factor.levels:
        frame = pd.DataFrame({number.sources[0]: x, factor.source: level})
        rows = _rows(spec, [number.label, factor.label, name], frame)
        lines[level] = pd.DataFrame(describe(inference.view.linear(rows), prob), x, COLUMNS)
    return lines


def varying_coefficient(inference: Inference, name: str, prob: float) -> pd.DataFrame:
    """Return the slope of a line times a curve, along the curve, with the line's own if it has a term."""
    spec, (term, columns) = inference.spec, inference.spec.design.parts[name]
    assert isinstance(term, Tensor)
    line, curve = sorted(term.margins, key=lambda own: own.term.expands)
    x, own = pd.Index(_span(spec, curve.term, term, columns), name=curve.term.label), line.term.label
    names = [name, *[own] * (own in spec.design.parts and not spec.design.parts[own][0].expands)]
    ends = (pd.DataFrame({curve.term.sources[0]: x, own: end}) for end in pd.Index(line.grid(2)[0]))
    low, high = (_rows(spec, names, frame) for frame in ends)
    return pd.DataFrame(describe(inference.view.linear((high - low) / (np.ptp(line.ends) or 1)), prob), x, COLUMNS)


def surface(inference: Inference, name: str) -> Surface:
    """Return it on a grid. A model without rows tells the places that are far from them by their wide bands."""
    from scipy.spatial import KDTree

    spec, view, held = inference.spec, inference.view, inference.spec.data.observations
    term, columns = spec.design.parts[name]
    assert isinstance(term, Tensor)
    x, y = (pd.Index(_span(spec, own, term, columns), name=own.label) for own in term.components)
    frame, labels = pd.MultiIndex.from_product([x, y]).to_frame(False, list(term.sources)), [x.name, y.name, name]
    each = (_rows(spec, labels, frame.iloc[k]) for k in blocks(len(frame), view.width + 3 * len(spec.names)))
    if held is None:
        mean, sd = np.vstack([describe(view.linear(rows), 0.5)[:, :2] for rows in each]).T
        far, seen = sd > _VAGUE * np.quantile(sd, 0.25), tuple[ArrayLike, ...]()
    else:
        mean = np.concatenate([rows @ view.centred.mean[: len(spec.coefficients)] for rows in each])
        grid = np.column_stack([own.ravel() for own in np.meshgrid(*map(_steps, term.margins), indexing="ij")])
        places = zip(term.components, term.split(held.X[held.used][:, spec.design.places[name]]), strict=True)
        points, span = np.column_stack([part.places(own) for part, own in places]), np.ptp(grid, axis=0)
        far = KDTree(points / span).query(grid / span)[0] > _FAR
        seen = tuple(part.values(own) for part, own in zip(term.components, points.T, strict=True))
    return Surface(x, y, np.where(far, np.nan, mean).reshape(len(x), len(y)), seen)


def _steps(margin: Margin) -> Array:
    """Return even steps over a number's range, so that a wide gap in the rows is seen."""
    low, high = margin.grid(2)[1][:, 0]
    return np.linspace(low, high, _POINTS)


def _rows(spec: Specification, labels: list[str], frame: pd.DataFrame) -> Array:
    """Return the design rows that give the centred sum of those of these terms that the model has."""
    parts = [spec.design.parts[label] for label in labels if label in spec.design.parts]
    own, used = Design(tuple(part for part, _ in parts), tuple(frame)), np.concatenate([own for _, own in parts])
    return centred_rows(spec, used, own.rows(own.read(frame), intercept=False))


def _span(spec: Specification, number: Term, product: Term, columns: Array) -> ArrayLike:
    """Return values over a number's range. If it is no term itself, its products with the levels sum to it."""
    reduction, held = spec.data.reduction, spec.data.observations
    if isinstance(product, Tensor):
        return number.values(_steps(product.margins[product.components.index(number)]))
    if number.label in spec.design.parts:
        term, own = spec.design.parts[number.label]
        return term.grid(_POINTS, reduction.low[own], reduction.high[own])[0]
    if held is None:
        x = np.append(reduction.low[columns], reduction.high[columns])
    else:
        x = held.X[held.used][:, spec.design.places[product.label]].sum(axis=1)
    return number.values(np.linspace(x.min(), x.max(), _POINTS) + sum(own or 0 for own in product.centres))
