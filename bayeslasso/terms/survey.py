"""From a formula and a first look at the rows to an additive model's terms."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np
import pandas as pd

from bayeslasso.arrays import Array
from bayeslasso.data.axis import Axis
from bayeslasso.data.dates import as_times, is_iso_text
from bayeslasso.data.inputs import require_unique
from bayeslasso.data.observations import Observations
from bayeslasso.errors import InputError
from bayeslasso.terms import joint
from bayeslasso.terms.base import Term
from bayeslasso.terms.centring import supported
from bayeslasso.terms.columns import Dates, Factor, Numbers, Product, label, too_many_levels
from bayeslasso.terms.cycle import Cycle
from bayeslasso.terms.design import Design
from bayeslasso.terms.dictionary import Dictionary
from bayeslasso.terms.formula import Expanded, Formula, Item
from bayeslasso.terms.kinds import Kinds
from bayeslasso.terms.pieces import sketch
from bayeslasso.terms.smooth import Smooth, place_knots, report_crowding
from bayeslasso.terms.variables import Variable, columns_of, with_derived

_KNOTS = 20  # of a smooth under the lasso
_MOST_CELLS = 2000  # columns of an interaction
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

    def design(self, *, sparse: bool) -> Design:
        """Return the terms. Under the ``sparse`` prior a smooth is a dictionary, and otherwise the paper's spline."""
        if not (self.terms.items or self.terms.bars):
            raise InputError(f"The formula {self.formula.text!r} leaves no term.")
        if not self.n:
            raise InputError("Every weight is zero. At least two rows need a positive weight.")
        if self.formula.interactions and not sparse:
            raise InputError('interactions=True chooses among the pairs, which needs prior="sparse".')
        parts = {variable: self._part(variable) for variable in self.terms.variables}
        found: dict[frozenset[object], tuple[Item, Term]] = {}  # g and C(g) are one term, if g holds labels
        for item in (item for item in self.terms.items if not item.is_joint):
            read = tuple(dict.fromkeys(parts[variable] for variable in item.variables))
            term = self._product(read) if read[1:] else self._term(item, read[0], sparse)
            found.setdefault(frozenset([*read, item.period]), (item, term))
        every = [term for _, term in found.values()]
        every += [term for item in self.terms.items if item.is_joint for term in self._joint(item, parts)]
        every += self._pairs(list(found.values()), every) if self.formula.interactions else ()
        if (twice := pd.Index([term.label for term in every]).duplicated()).any():
            raise InputError(f"Two terms would be called {every[twice.argmax()].label!r}. Leave one of them out.")
        terms: list[Term] = []
        for numeric, run in groupby(every, lambda term: type(term) is Numbers):
            own = list(run)
            terms += [Numbers(tuple(term.label for term in own))] if numeric else own
        sources = tuple(columns_of(self.terms.variables))
        derived = tuple(variable for variable in self.terms.variables if variable.function)
        design = Design(tuple(terms), sources, pd.Index(sources), self.formula.text, derived, self.terms.offsets)
        require_unique(design.names)
        return supported(design, np.ones(len(design.names), dtype=bool))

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

    def _part(self, variable: Variable) -> Term:
        """Return the term that reads a variable as it is written."""
        parts = self.kinds.design.parts
        term, plain = parts[variable.name][0], parts.get(variable.source, [None])[0]
        if isinstance(term, Factor):
            term = replace(term, source=variable.source, wrapped=plain is not None and not isinstance(plain, Factor))
            if too_many_levels(len(term.levels), self.rows):
                raise term.refusal()
        return plain if variable.labels and isinstance(plain, Factor) else term

    def _product(self, parts: tuple[Term, ...]) -> Product:
        if np.prod([float(len(part.names)) for part in parts]) > _MOST_CELLS:
            label = ":".join(part.label for part in parts)
            raise InputError(f"The interaction {label} would have over {_MOST_CELLS:,} columns. Group its labels.")
        return Product.full(parts, tuple(None if isinstance(own, Factor) else self.means[own.label] for own in parts))

    def _term(self, item: Item, term: Term, sparse: bool) -> Term:
        if isinstance(term, Factor):  # two dummies would be one column twice
            return term.keeping(np.array([False, True])) if len(term.levels) == 2 else term
        if not item.smooth or (item.implied and len(self.distinct[term.label]) < 3):
            return term
        distinct, dates = self.distinct[term.label], isinstance(term, Dates)
        axis = Axis.covering(term.label, f"Column {term.label!r}", distinct, dates, getattr(term, "zone", None))
        if item.period is not None:
            periods = {own.period for own in self.terms.items if own.variables == item.variables}
            return Cycle.on(axis, distinct, self.n, item.period, tagged=len(periods) > 1)
        if sparse:
            plain = {own.variables[0].name for own in self.terms.items if own.smooth and len(own.key) == 1}
            smooths = max(len(plain & self.distinct.keys()), 1)
            return Dictionary.on(axis, distinct, self.n, item.degree, item.knots, smooths=smooths)
        values, degree = Observations(np.column_stack([distinct, distinct])), min(item.degree or 3, len(distinct) - 1)
        report_crowding(values, fixed_scale=False)
        knots = _KNOTS if item.knots is None else item.knots
        return Smooth(axis, degree, place_knots(axis, values, degree, knots, "quantile")[0], tagged=True)

    def _joint(self, item: Item, parts: dict[Variable, Term]) -> Iterator[Term]:
        """Yield a surface's interaction, each level's departure, or a varying coefficient."""
        edges = joint.CURVE if item.by else joint.SURFACE
        curves = (self._term(item._replace(variables=(own,)), parts[own], True) for own in item.variables)
        first, *second = (joint.Side.of(own, self.tallies[own.sources[0]], edges, item.degree) for own in curves)
        if item.by is None:
            yield joint.named(first, second[0], edges, self.n)
        elif isinstance(by := parts[item.by], Factor):
            yield from joint.departures(first, by, self.tallies[item.by.name])
        elif item.knots:
            raise InputError(f"A coefficient that varies, as that of {by.label} does, has no knots. Leave out knots=.")
        else:  # measuring it from its mean changes only the curve in x, if there is one
            centred = any(own.smooth and own.key == item._replace(by=None).key for own in self.terms.items)
            line = joint.Side.of(by, self.tallies[by.label], edges)
            yield joint.named(first, line if centred else line.uncentred, edges, self.n)

    def _pairs(self, found: list[tuple[Item, Term]], every: list[Term]) -> Iterator[Term]:
        """Yield the pairs of the terms of one variable. A factor of many levels has none."""
        sides, columns = [], {}
        for item, term in found:
            count = len(tally := self.tallies[item.variables[0].name])
            if len(term.components) == 1 < count and not (isinstance(term, Factor) and count > joint.MOST_PAIRED):
                sides.append(joint.Side.of(term, tally, joint.PAIR, item.degree))
                columns[term.sources[0]] = {*item.variables[0].columns}
        return joint.pairs(sides, {frozenset(own.label for own in term.components) for term in every}, columns, self.n)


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
