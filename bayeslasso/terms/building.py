"""From a survey of the rows to an additive model's terms."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby

import numpy as np
import pandas as pd

from bayeslasso.data.axis import Axis
from bayeslasso.data.inputs import require_unique
from bayeslasso.data.observations import Observations
from bayeslasso.errors import InputError
from bayeslasso.terms import joint
from bayeslasso.terms.base import Term
from bayeslasso.terms.centring import supported
from bayeslasso.terms.columns import Dates, Factor, Numbers, Product, too_many_levels
from bayeslasso.terms.cycle import Cycle
from bayeslasso.terms.design import Design
from bayeslasso.terms.dictionary import Dictionary
from bayeslasso.terms.formula import Item
from bayeslasso.terms.smooth import Smooth, place_knots, report_crowding
from bayeslasso.terms.survey import Survey
from bayeslasso.terms.variables import Variable, columns_of

_KNOTS = 20  # of a smooth under the lasso
_MOST_CELLS = 2000  # columns of an interaction


def design_of(survey: Survey, *, sparse: bool, may_be_empty: bool = False) -> Design:
    """Return the terms. Under the ``sparse`` prior a smooth is a dictionary, and otherwise the paper's spline."""
    if not (survey.terms.items or survey.terms.bars or may_be_empty):
        raise InputError(f"The formula {survey.formula.text!r} leaves no term.")
    if not survey.n:
        raise InputError("Every weight is zero. At least two rows need a positive weight.")
    if survey.formula.interactions and not sparse:
        raise InputError('interactions=True chooses among the pairs, which needs prior="sparse".')
    parts = {variable: _part(survey, variable) for variable in survey.terms.variables}
    found: dict[frozenset[object], tuple[Item, Term]] = {}  # g and C(g) are one term, if g holds labels
    for item in (item for item in survey.terms.items if not item.is_joint):
        read = tuple(dict.fromkeys(parts[variable] for variable in item.variables))
        term = _product(survey, read) if read[1:] else _term(survey, item, read[0], sparse)
        found.setdefault(frozenset([*read, item.period]), (item, term))
    every = [term for _, term in found.values()]
    every += [term for item in survey.terms.items if item.is_joint for term in _joint(survey, item, parts)]
    every += _pairs(survey, list(found.values()), every) if survey.formula.interactions else ()
    if (twice := pd.Index([term.label for term in every]).duplicated()).any():
        raise InputError(f"Two terms would be called {every[twice.argmax()].label!r}. Leave one of them out.")
    terms: list[Term] = []
    for numeric, run in groupby(every, lambda term: type(term) is Numbers):
        own = list(run)
        terms += [Numbers(tuple(term.label for term in own))] if numeric else own
    sources = tuple(columns_of(survey.terms.variables))
    derived = tuple(variable for variable in survey.terms.variables if variable.function)
    design = Design(tuple(terms), sources, pd.Index(sources), survey.formula.text, derived, survey.terms.offsets)
    require_unique(design.names)
    return supported(design, np.ones(len(design.names), dtype=bool))


def _part(survey: Survey, variable: Variable) -> Term:
    """Return the term that reads a variable as it is written."""
    parts = survey.kinds.design.parts
    term, plain = parts[variable.name][0], parts.get(variable.source, [None])[0]
    if isinstance(term, Factor):
        term = replace(term, source=variable.source, wrapped=plain is not None and not isinstance(plain, Factor))
        if too_many_levels(len(term.levels), survey.rows):
            raise term.refusal()
    return plain if variable.labels and isinstance(plain, Factor) else term


def _product(survey: Survey, parts: tuple[Term, ...]) -> Product:
    if np.prod([float(len(part.names)) for part in parts]) > _MOST_CELLS:
        label = ":".join(part.label for part in parts)
        raise InputError(f"The interaction {label} would have over {_MOST_CELLS:,} columns. Group its labels.")
    return Product.full(parts, tuple(None if isinstance(own, Factor) else survey.means[own.label] for own in parts))


def _term(survey: Survey, item: Item, term: Term, sparse: bool) -> Term:
    if isinstance(term, Factor):  # two dummies would be one column twice
        return term.keeping(np.array([False, True])) if len(term.levels) == 2 else term
    if not item.smooth or (item.implied and len(survey.distinct[term.label]) < 3):
        return term
    distinct, dates = survey.distinct[term.label], isinstance(term, Dates)
    axis = Axis.covering(term.label, f"Column {term.label!r}", distinct, dates, getattr(term, "zone", None))
    if item.period is not None:
        periods = {own.period for own in survey.terms.items if own.variables == item.variables}
        return Cycle.on(axis, distinct, survey.n, item.period, tagged=len(periods) > 1)
    if sparse:
        plain = {own.variables[0].name for own in survey.terms.items if own.smooth and len(own.key) == 1}
        smooths = max(len(plain & survey.distinct.keys()), 1)
        return Dictionary.on(axis, distinct, survey.n, item.degree, item.knots, smooths=smooths)
    values, degree = Observations(np.column_stack([distinct, distinct])), min(item.degree or 3, len(distinct) - 1)
    report_crowding(values, fixed_scale=False)
    knots = _KNOTS if item.knots is None else item.knots
    return Smooth(axis, degree, place_knots(axis, values, degree, knots, "quantile")[0], tagged=True)


def _joint(survey: Survey, item: Item, parts: dict[Variable, Term]) -> Iterator[Term]:
    """Yield a surface's interaction, each level's departure, or a varying coefficient."""
    edges = joint.CURVE if item.by else joint.SURFACE
    curves = (_term(survey, item._replace(variables=(own,)), parts[own], True) for own in item.variables)
    first, *second = (joint.Side.of(own, survey.tallies[own.sources[0]], edges, item.degree) for own in curves)
    if item.by is None:
        yield joint.named(first, second[0], edges, survey.n)
    elif isinstance(by := parts[item.by], Factor):
        yield from joint.departures(first, by, survey.tallies[item.by.name])
    elif item.knots:
        raise InputError(f"A coefficient that varies, as that of {by.label} does, has no knots. Leave out knots=.")
    else:  # measuring it from its mean changes only the curve in x, if there is one
        centred = any(own.smooth and own.key == item._replace(by=None).key for own in survey.terms.items)
        line = joint.Side.of(by, survey.tallies[by.label], edges)
        yield joint.named(first, line if centred else line.uncentred, edges, survey.n)


def _pairs(survey: Survey, found: list[tuple[Item, Term]], every: list[Term]) -> Iterator[Term]:
    """Yield the pairs of the terms of one variable. A factor of many levels has none."""
    sides, columns = [], {}
    for item, term in found:
        count = len(tally := survey.tallies[item.variables[0].name])
        if len(term.components) == 1 < count and not (isinstance(term, Factor) and count > joint.MOST_PAIRED):
            sides.append(joint.Side.of(term, tally, joint.PAIR, item.degree))
            columns[term.sources[0]] = {*item.variables[0].columns}
    return joint.pairs(sides, {frozenset(own.label for own in term.components) for term in every}, columns, survey.n)
