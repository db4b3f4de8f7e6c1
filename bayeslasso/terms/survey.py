"""A first look at the rows that a formula reads, which chunks can take apart and merge."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayeslasso.arrays import Array
from bayeslasso.data.dates import as_times, is_iso_text
from bayeslasso.data.inputs import require_unique
from bayeslasso.errors import InputError
from bayeslasso.terms.base import Term
from bayeslasso.terms.columns import Factor, label
from bayeslasso.terms.design import Design
from bayeslasso.terms.formula import Expanded, Formula, Item
from bayeslasso.terms.kinds import Kinds
from bayeslasso.terms.pieces import sketch
from bayeslasso.terms.variables import with_derived

_FOR_LABELS = "Write it without s(), or as by= for a curve in each of its levels."


@dataclass(frozen=True)
class Survey:
    """What kind of column each variable is, a sketch of each that is smoothed, and the mean of each in a product.

    One that may be part of a smooth in two variables has a tally: the weight of each of its levels or sketched values.
    """

    formula: Formula
    terms: Expanded
    kinds: Kinds
    distinct: dict[str, Array]
    means: dict[str, float]
    tallies: dict[str, pd.Series]
    rows: int
    n: float

    @classmethod
    def of(
        cls, formula: Formula, frame: pd.DataFrame, reserved: list[str], weights: Array | None, *, whole: bool
    ) -> "Survey":
        """Look at a chunk, or at the ``whole`` table. Rows of weight zero place no knots."""
        terms = formula.expand(frame.columns, reserved)
        require_unique(variable.name for variable in terms.variables)
        X = with_derived(frame, terms.variables)[[variable.name for variable in terms.variables]]
        smooths = [item for item in terms.items if item.smooth]
        dates = [own.name for item in smooths for own in item.variables if is_iso_text(X[own.name])]
        X = X.assign(**{name: as_times(X[name], f"Column {name!r}") for name in dates})
        kinds, distinct = Kinds.of(X, X.columns, whole=whole), {}
        counts = np.ones(len(X)) if weights is None else weights
        for variable, implied in dict.fromkeys((own, item.implied) for item in smooths for own in item.variables):
            term = kinds.design.parts[name := variable.name][0]
            if not isinstance(term, Factor):
                distinct[name] = sketch(Design((term,), (name,)).read(X)[counts > 0, 0])
            elif not implied:
                raise InputError(f"s({name}) needs numbers or dates, but {name!r} holds labels. {_FOR_LABELS}")
        terms = terms._replace(items=_with_shared_curves(terms.items, kinds.design, X))
        products = [item for item in terms.items if item.variables[1:] and not item.smooth]
        multiplied = dict.fromkeys(own.name for item in products for own in item.variables)
        parts = [term for name in multiplied if not isinstance(term := kinds.design.parts[name][0], Factor)]
        means = {term.label: _mean(term, X[list(term.sources)][counts > 0], counts[counts > 0]) for term in parts}
        tallied = {own.name for item in terms.items if item.is_joint or formula.interactions for own in item.read}
        tallies = {name: _tally(kinds.design.parts[name][0], X[[name]], counts) for name in sorted(tallied)}
        return cls(formula, terms, kinds, distinct, means, tallies, len(X), float(counts.sum()))

    def merge(self, other: "Survey") -> "Survey":
        """Return the survey of both sets of rows."""
        kinds = self.kinds.merge(other.kinds)
        distinct = {name: sketch(np.append(own, other.distinct[name])) for name, own in self.distinct.items()}
        share = other.n and other.n / (self.n + other.n)
        means = {name: own + share * (other.means[name] - own) for name, own in self.means.items()}
        tallies = {name: _sketched(own.add(other.tallies[name], fill_value=0)) for name, own in self.tallies.items()}
        totals = self.rows + other.rows, self.n + other.n
        return Survey(self.formula, self.terms, kinds, distinct, means, tallies, *totals)

    def origin(self, design: Design, *, predictors: bool) -> Array:
        """Return the value from which to reduce each predictor or column of the design, and then y.

        A column that is also in a centred product is taken from the same centre. Far from zero, a chunk's mean of it
        would be rounded as the product's is not, and a column that is the sum of its products would not quite be so.
        """
        origin: list[float] = []
        for term in design.separated.terms:
            centre = 0.0 if term.expands else self.means.get(term.label, 0.0)
            origin += [centre] * len(term.predictors if predictors else term.names)
        return np.array([*origin, 0.0])


def _with_shared_curves(items: tuple[Item, ...], kinds: Design, X: pd.DataFrame) -> tuple[Item, ...]:
    """Give each smooth by labels or booleans the curve that they share. Labels that a dot stood for are a factor."""
    found: dict[object, Item] = {}
    for item in items:
        labels = [isinstance(kinds.parts[own.name][0], Factor) for own in item.read]
        each = [Item(item.variables)] if item.smooth and labels[0] else [item]
        shares = each[0].by is not None and (labels[-1] or X[each[0].by.name].dtype.kind == "b")
        for own in [item._replace(by=None)] * shares + each:
            found[own.key] = max(found.get(own.key, own), own, key=lambda own: (own.smooth, own.precedence))
    return tuple(found.values())


def _tally(term: Term, column: pd.DataFrame, counts: Array) -> pd.Series:
    used = counts > 0
    if isinstance(term, Factor):
        tally = pd.Series(counts[used]).groupby(column.iloc[used, 0].to_numpy(), sort=False).sum()
        return tally.groupby(np.array(list(map(label, tally.index)), dtype=object)).sum()
    return _sketched(pd.Series(counts[used]).groupby(Design((term,), term.sources).read(column)[used, 0] + 0.0).sum())


def _sketched(tally: pd.Series) -> pd.Series:
    return tally.loc[sketch(tally.index.to_numpy())] if tally.index.dtype == float else tally


def _mean(term: Term, frame: pd.DataFrame, counts: Array) -> float:
    """Not even rounding lets the order of the rows move it, nor a constant column differ from it."""
    values, place = np.unique(Design((term,), term.sources).read(frame)[:, 0], return_inverse=True)
    return float(values[0] + np.average(values - values[0], weights=np.bincount(place, counts))) if len(values) else 0.0
