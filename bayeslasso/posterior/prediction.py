"""The posterior at new rows: of η, of y's mean or its slope, or of a new y."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from bayeslasso.arrays import Array
from bayeslasso.data.inputs import as_series, plain
from bayeslasso.errors import InputError, listing, require_choice, warn
from bayeslasso.families.rowwise import RowWise
from bayeslasso.model.response import require_roles
from bayeslasso.model.specification import Data, Specification
from bayeslasso.posterior.distributions import Empirical
from bayeslasso.posterior.rows import conditional, link_draws, rows_for
from bayeslasso.posterior.sampled import Sampled
from bayeslasso.posterior.tables import KINDS, Points, describe, shifted, tails
from bayeslasso.posterior.view import View
from bayeslasso.terms.design import Design
from bayeslasso.terms.variables import columns_of, summed

ROLES_OF = {"observation": ("offset", "trials", "precision"), "mean": ("offset", "trials"), "link": ("offset",)}
"""What each kind of prediction depends on, beside the predictors."""


def points_for(data: Data, X: Any, kind: str, slopes: bool, roles: Mapping[str, Any], groups: bool = True) -> Points:
    """Return the rows at which to predict. A role's column that the model took by name is looked for in X."""
    require_choice("kind", kind, KINDS[slopes:])
    require_roles(data.family, roles)
    if groups not in (True, False):
        raise InputError(f"groups must be True or False, not {groups!r}.")
    given, held = {role: values for role, values in roles.items() if values is not None}, data.observations
    if slopes and data.design.formula:
        X = _along_smooth(data.design, X)
    if data.columns and X is not None and isinstance(rows := data.design.align(X), pd.DataFrame):
        own = {role: name for role, name in data.columns.items() if role in ROLES_OF[kind]}
        given = {role: rows[name] for role, name in own.items() if name in rows.columns} | given
    matters = not slopes or (kind == "mean" and not data.family.has_phi)
    if data.design.offsets and X is not None and "offset" not in given and matters:
        given["offset"] = _offset_at(data.design, X)
    if X is not None and held is not None and held.offset is not None and "offset" not in given and matters:
        warn("The model has an offset, and the new rows have none, so theirs is taken as 0. Give offset= (--offset).")
    return Points.at(data.design, held, data.reduction.unit, X, given, groups and not slopes, kind == "observation")


def _offset_at(design: Design, X: Any) -> Array:
    rows, needed = design.align(X), columns_of(design.offsets)
    if not isinstance(rows, pd.DataFrame) or (lost := [name for name in needed if name not in rows.columns]):
        raise InputError(
            f"The new rows lack the column {listing(lost if isinstance(rows, pd.DataFrame) else needed)}, which the "
            "formula's offset uses. Add it, or give offset= (--offset)."
        )
    return summed(design.offsets, rows)


def _along_smooth(design: Design, X: Any) -> Any:
    """Return the rows at which to take an additive model's derivative. A list holds values of its one smooth's x."""
    if len(design.terms) != 1 or not design.expands:
        raise InputError("Only a model of one smooth has a derivative of its own. Name the variable with term=.")
    if (name := design.terms[0].label) not in design.needed:
        raise InputError(
            f"The smooth is of {name}, so a slope could be per unit of that or of {design.needed[0]}. Say which, with "
            "term=."
        )
    return X if X is None or np.ndim(X := plain(X)) > 1 else as_series(X, "x").to_frame(name)


def describer(spec: Specification, view: View, kind: str, prob: float, sd: bool) -> Callable[[Points], Array]:
    """Return a function from points to the mean, sd and interval of one kind of prediction."""
    family = spec.data.family

    def linear(points: Points) -> Array:
        found = view.linear(rows_for(spec, view, points), 1 / points.size if kind == "observation" else None)
        return shifted(describe(found, prob, sd=sd), points.offset)

    if not isinstance(family, RowWise) or (kind == "link" and not spec.design.groupings):
        return linear
    assert isinstance(view, Sampled)
    interval = family.interval(tails(prob), values := view.values(family.parameters))

    def through_link(points: Points) -> Array:
        eta, size = conditional(spec, view, points, "new")
        means = Empirical(eta if kind == "link" else family.mean(eta, size))
        if kind != "observation":
            return describe(means, prob, sd=sd)
        spread = np.hypot(means.sd, np.sqrt(family.variance(eta, values, size).mean(axis=0))) if sd else 0 * points.size
        return np.column_stack([means.mean, spread, *interval(eta, size)])

    return through_link


def described_slopes(
    spec: Specification, view: View, kind: str, prob: float, points: Points, rows: Array, shift: Array | float = 0.0
) -> Array:
    """Return the same of the slope of the link or the mean. The design's is ``rows``, and the offset's ``shift``."""
    family = spec.data.family
    if family.has_phi or kind == "link":
        return shifted(describe(view.linear(rows), prob), shift)
    assert isinstance(view, Sampled)
    eta = link_draws(spec, view, points)
    return describe(Empirical((view.stacked_times(rows) + shift) * family.mean_slope(eta, points.size)), prob)
