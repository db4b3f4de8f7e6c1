"""From a formula's bars and a table to its groupings, or to the reason that they cannot be fitted."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from bayeslasso.arrays import Array
from bayeslasso.data.observations import Observations
from bayeslasso.errors import InputError
from bayeslasso.families.base import Family
from bayeslasso.priors.covariance import Covariance, Groups
from bayeslasso.terms.base import Term
from bayeslasso.terms.columns import Factor, label
from bayeslasso.terms.design import Design
from bayeslasso.terms.formula import Bar
from bayeslasso.terms.grouping import INTERCEPT, Grouping
from bayeslasso.terms.variables import Variable, with_derived

_MOST_EFFECTS = 12  # of one level
_ROUNDING = 1e-13


def with_groupings(
    design: Design, held: Observations, bars: Iterable[Bar], frame: pd.DataFrame, family: Family
) -> tuple[Design, Observations]:
    """Return the design with a grouping for all the bars that have the same levels, and the rows with their places."""
    gathered: dict[frozenset[str], list[Bar]] = {}
    for bar in bars:
        gathered.setdefault(frozenset(bar.by), []).append(bar)
    if not gathered:
        return design, held
    groupings = tuple(grouping_of(own, frame, held.counts) for own in gathered.values())
    for grouping in groupings:
        _require_own_intercepts(grouping, design)
    design = replace(design.reading(name for own in groupings for name in own.needed), groupings=groupings)
    members = [own.members(frame) for own in groupings]
    for grouping, own in zip(groupings, members, strict=True):
        _require_repeats(grouping, own[held.used, 0], held, family)
    return design, replace(held, members=np.hstack(members))


def groups_of(design: Design) -> Groups:
    """Return the prior of its random effects."""
    return Groups(tuple(Covariance(tuple(own.part), len(own.cells)) for own in design.groupings))


def grouping_of(bars: list[Bar], frame: pd.DataFrame, counts: Array) -> Grouping:
    """Return that of bars with the same levels."""
    factors = tuple(_factor(frame[name]) for name in bars[0].by)
    places = [pd.Index(own.levels).get_indexer(seen)[codes] for own in factors for codes, seen in [own.labels(frame)]]
    each = [[*[None] * bar.intercept, *_slopes(bar, frame)] for bar in bars]
    part = tuple(k for k, terms in enumerate(each) for term in terms for _ in (term.names if term else [INTERCEPT]))
    variables = tuple(dict.fromkeys(own._replace(labels=False) for bar in bars for own in bar.variables))
    terms = tuple(term for terms in each for term in terms)
    grouping = Grouping(factors, np.unique(np.column_stack(places), axis=0), terms, variables, part, np.eye(len(part)))
    if len(part) > _MOST_EFFECTS:
        raise InputError(
            f"Each level of {grouping.name!r} would have {len(part):,} effects, and the limit is {_MOST_EFFECTS}. For "
            f"an effect of each label within each level, write (1 | {grouping.name}:label)."
        )
    if (twice := pd.Index(grouping.columns).duplicated()).any():
        name = grouping.columns[twice.argmax()]
        raise InputError(
            f"{grouping.label} gives each level {'an intercept' if name == INTERCEPT else f'a slope in {name}'} twice. "
            f"A bar has an intercept unless it says 0, as in (0 + x | {grouping.name})."
        )
    return replace(grouping, transform=_standardising(grouping, grouping.read(frame)[counts > 0], counts[counts > 0]))


def _factor(column: pd.Series) -> Factor:
    """Whatever a column holds is a label here. No level has a dummy."""
    if column.dtype == object and not all(map(pd.api.types.is_scalar, column)):
        raise InputError(f"Column {column.name!r} holds lists or other containers. Give one value in each cell.")
    found = column.astype("category").cat.remove_unused_categories().cat.categories
    return Factor(str(column.name), tuple(dict.fromkeys(map(label, found))), ())


def _slopes(bar: Bar, frame: pd.DataFrame) -> list[Term]:
    """As in R, a factor leaves out its first level, unless it stands for the intercept."""
    terms, spanned = [], bar.intercept
    for variable in bar.variables:
        term = _term(variable, frame)
        if isinstance(term, Factor):
            term, spanned = term.keeping(np.arange(len(term.levels)) >= min(spanned, len(term.levels) - 1)), True
        terms.append(term)
    return terms


def _term(variable: Variable, frame: pd.DataFrame) -> Term:
    column = with_derived(frame, [variable])[[variable.name]]
    term = Design.learn(column, column.columns).terms[0]
    return replace(term, source=variable.source) if isinstance(term, Factor) else term


def _standardising(grouping: Grouping, columns: Array, counts: Array) -> Array:
    """A slope is centred only beside an intercept with which it may be correlated. Else that would change the model."""
    transform, names = np.eye(len(grouping.part)), grouping.columns
    first = names.index(INTERCEPT) if INTERCEPT in names else None
    for j, (name, x) in enumerate(zip(names, columns.T, strict=True)):
        if j == first:
            continue
        if np.ptp(x) <= _ROUNDING * (size := np.abs(x).max()):
            raise InputError(f"{name} is the same in every row, so {grouping.label} cannot give it a slope.")
        beside = first is not None and grouping.part[first] == grouping.part[j]
        centre = np.average(x, weights=counts) if beside else 0.0
        transform[j, j] = 1 / (size * np.sqrt(np.average(((x - centre) / size) ** 2, weights=counts)))
        if beside:
            transform[first, j] = -centre * transform[j, j]
    return transform


def _require_own_intercepts(grouping: Grouping, design: Design) -> None:
    if INTERCEPT in grouping.columns and any(
        isinstance(own, Factor) and own.source == grouping.name for own in design.terms
    ):
        raise InputError(
            f"The formula has {grouping.name!r} as a factor, alone or after by=, and also gives each of its levels a "
            f"random intercept, in {grouping.label}. The data cannot tell them apart. Keep one of the two."
        )


def _require_repeats(grouping: Grouping, levels: Array, held: Observations, family: Family) -> None:
    """Counts have a known variance, so one row tells a level's effect from its noise. One trial does not."""
    distinct, first, place = np.unique(levels, return_index=True, return_inverse=True)
    if len(distinct) < 2:
        raise InputError(
            f"{grouping.label} needs two levels or more, but {grouping.name!r} has only "
            f"{grouping.levels[int(distinct[0])]!r}. Leave it out."
        )
    seen = np.bincount(place, (held.counts * (1 if held.trials is None else held.trials))[held.used])
    if family.sized_by and max(seen.max(), np.bincount(place).max()) <= 1:
        raise InputError(
            f"Each of the {len(distinct):,} levels of {grouping.name!r} has one row, so {grouping.label} cannot be "
            "told from the noise. Group by a column whose values repeat, or leave it out."
        )
    y = (held.y - held.shift)[held.used]
    if family.has_phi and np.ptp(y) and np.abs(y - y[first][place]).max() <= _ROUNDING * np.abs(y).max():
        raise InputError(
            f"y is the same in all the rows of each level of {grouping.name!r}, which leaves no noise beside "
            f"{grouping.label}. Keep one row of each level, and leave that term out."
        )
