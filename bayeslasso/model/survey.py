"""From a formula and a first look at the rows to an additive model's terms."""

from dataclasses import dataclass
from itertools import groupby

import numpy as np
import pandas as pd

from bayeslasso.arrays import Array
from bayeslasso.data.axis import Axis
from bayeslasso.data.dates import as_times, is_iso_text
from bayeslasso.data.inputs import require_unique
from bayeslasso.data.observations import Observations
from bayeslasso.errors import InputError
from bayeslasso.model.chunks import Kinds
from bayeslasso.terms.base import Term
from bayeslasso.terms.columns import Dates, Factor, Numbers, Product, too_many_levels
from bayeslasso.terms.design import Design
from bayeslasso.terms.dictionary import Dictionary
from bayeslasso.terms.formula import Expanded, Formula, Item
from bayeslasso.terms.pieces import sketch
from bayeslasso.terms.smooth import Smooth, place_knots, report_crowding
from bayeslasso.terms.variables import with_derived

_KNOTS = 20  # of a smooth under the lasso
_MOST_CELLS = 2000  # columns of an interaction


@dataclass(frozen=True)
class Survey:
    """What kind of column each variable is, and a sketch of the values of each that is to be smoothed."""

    formula: str
    terms: Expanded
    kinds: Kinds
    distinct: dict[str, Array]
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
        dates = [name for item in smooths if is_iso_text(X[name := item.variables[0].name])]
        X = X.assign(**{name: as_times(X[name], f"Column {name!r}") for name in dates})
        X = X.astype(dict.fromkeys(terms.labels.intersection(X.columns), "category"))
        kinds, counts, distinct = (
            Kinds.of(X, X.columns, whole=whole),
            np.ones(len(X)) if weights is None else weights,
            {},
        )
        for item in smooths:
            term = kinds.design.parts[name := item.variables[0].name][0]
            if not isinstance(term, Factor):
                distinct[name] = sketch(Design((term,), (name,)).read(X)[counts > 0, 0])
            elif not item.implied:
                raise InputError(f"s({name}) needs numbers or dates, but {name!r} holds labels. Write it without s().")
        return cls(formula.text, terms, kinds, distinct, len(X), float(counts.sum()))

    def merge(self, other: "Survey") -> "Survey":
        """Return the survey of both sets of rows."""
        kinds = self.kinds.merge(other.kinds)
        distinct = {name: sketch(np.append(own, other.distinct[name])) for name, own in self.distinct.items()}
        return Survey(self.formula, self.terms, kinds, distinct, self.rows + other.rows, self.n + other.n)

    def design(self, *, sparse: bool) -> Design:
        """Return the terms. Under the ``sparse`` prior a smooth is a dictionary, and otherwise the paper's spline."""
        if not self.terms.items:
            raise InputError(f"The formula {self.formula!r} leaves no term.")
        if not self.n:
            raise InputError("Every weight is zero. At least two rows need a positive weight.")
        for factor in self.kinds.design.factors:
            if too_many_levels(len(factor.levels), self.rows):
                raise factor.refusal()
        terms: list[Term] = []
        for numeric, run in groupby(
            (self._term(item, sparse) for item in self.terms.items), lambda t: type(t) is Numbers
        ):
            own = list(run)
            terms += [Numbers(tuple(term.label for term in own))] if numeric else own
        sources = tuple(dict.fromkeys(variable.source for variable in self.terms.variables))
        derived = tuple(variable for variable in self.terms.variables if variable.function)
        design = Design(tuple(terms), sources, pd.Index(sources), self.formula, derived)
        require_unique(design.names)
        return design

    def _term(self, item: Item, sparse: bool) -> Term:
        term, *others = (self.kinds.design.parts[variable.name][0] for variable in item.variables)
        if others:
            if np.prod([float(len(part.names)) for part in (term, *others)]) > _MOST_CELLS:
                label = ":".join(variable.name for variable in item.variables)
                raise InputError(f"The interaction {label} would have over {_MOST_CELLS:,} columns. Group its labels.")
            return Product.full((term, *others))
        if isinstance(term, Factor):  # two dummies would be one column twice
            return term.keeping(np.array([False, True])) if len(term.levels) == 2 else term
        if not item.smooth or (item.implied and len(self.distinct[term.label]) < 3):
            return term
        distinct, dates = self.distinct[term.label], isinstance(term, Dates)
        axis = Axis.covering(term.label, f"Column {term.label!r}", distinct, dates, getattr(term, "zone", None))
        if sparse:
            return Dictionary.on(axis, distinct, self.n, item.degree, item.knots, smooths=len(self.distinct))
        values, degree = Observations(np.column_stack([distinct, distinct])), min(item.degree or 3, len(distinct) - 1)
        report_crowding(values, fixed_scale=False)
        return Smooth(axis, degree, place_knots(axis, values, degree, item.knots or _KNOTS, "quantile")[0], tagged=True)
