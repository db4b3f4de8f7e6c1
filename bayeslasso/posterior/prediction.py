"""The posterior at new rows: of η, of y's mean or its slope, or of a new y."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bayeslasso.arrays import Array
from bayeslasso.data.inputs import plain
from bayeslasso.errors import require_choice, warn
from bayeslasso.families.base import Values
from bayeslasso.families.rowwise import RowWise
from bayeslasso.model.response import require_roles
from bayeslasso.model.specification import Data, Specification
from bayeslasso.posterior.analytic import Analytic
from bayeslasso.posterior.distributions import Empirical, Spread
from bayeslasso.posterior.factorised import Factorised
from bayeslasso.posterior.sampled import Sampled
from bayeslasso.posterior.tables import KINDS, Points


def points_for(data: Data, X: Any, kind: str, slopes: bool, roles: Mapping[str, Any]) -> Points:
    """Return the rows at which to predict. An offset or trials that the model took by name are looked for in X."""
    require_choice("kind", kind, KINDS[slopes:])
    require_roles(data.family, roles)
    given, held = {role: values for role, values in roles.items() if values is not None}, data.observations
    if data.columns and isinstance(X := plain(X), pd.DataFrame):
        given = {role: X[name] for role, name in data.columns.items() if name in X.columns} | given
    matters = not slopes or (kind == "mean" and not data.family.has_phi)
    if X is not None and held is not None and held.offset is not None and "offset" not in given and matters:
        warn("The model has an offset, and the new rows have none, so theirs is taken as 0. Give offset= (--offset).")
    return Points.at(data.design, held, data.reduction.unit, X, given)


def spread_at(
    spec: Specification, view: Sampled[Any] | Analytic | Factorised, kind: str, slopes: bool, points: Points
) -> Spread:
    """Return the distributions of one kind of prediction, or of its ``slopes``."""
    family, rows = spec.data.family, spec.rows(points.predictors, slopes=slopes)
    if not isinstance(family, RowWise) or kind == "link":
        linear = view.linear(rows, 1 / points.size if kind == "observation" else None)
        return linear if slopes else _Shifted(linear, points.offset)
    assert isinstance(view, Sampled)
    eta = view.stacked_times(spec.rows(points.predictors) if slopes else rows) + points.offset
    if slopes:
        return Empirical(view.stacked_times(rows) * family.mean_slope(eta, points.size))
    if kind == "mean":
        return Empirical(family.mean(eta, points.size))
    return _Predictive(
        family, eta, {name: view.draws.scalars[name].reshape(-1, 1) for name in family.parameters}, points.size
    )


@dataclass(frozen=True)
class _Shifted:
    spread: Spread
    shift: Array

    @property
    def mean(self) -> Array:
        return np.asarray(self.spread.mean + self.shift)

    @property
    def sd(self) -> Array:
        return self.spread.sd

    def quantile(self, level: float) -> Array:
        return np.asarray(self.spread.quantile(level) + self.shift)


@dataclass(frozen=True)
class _Predictive:
    """A new y, over draws of η and of the family's parameters."""

    family: RowWise
    eta: Array
    values: Values
    size: Array

    @property
    def mean(self) -> Array:
        return self._means.mean

    @property
    def sd(self) -> Array:
        return np.hypot(self._means.sd, np.sqrt(self.family.variance(self.eta, self.values, self.size).mean(axis=0)))

    def quantile(self, level: float) -> Array:
        return self.family.quantile(level, self.eta, self.values, self.size)

    @cached_property
    def _means(self) -> Empirical:
        return Empirical(self.family.mean(self.eta, self.size))
