"""The frames in which summaries and predictions are returned. Nothing leaves through here that is not finite."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from bayeslasso.arrays import Array
from bayeslasso.data.inputs import common_index, row_name
from bayeslasso.data.observations import Observations, as_offset, as_precision, as_trials
from bayeslasso.errors import InputError, require_between
from bayeslasso.linalg.implicit import Matrix
from bayeslasso.posterior.distributions import Marginals, Spread
from bayeslasso.resources import blocks
from bayeslasso.terms.design import Design

COLUMNS = ["mean", "sd", "lower", "upper"]


KINDS = ("observation", "mean", "link")


@dataclass(frozen=True)
class Points:
    """Rows at which to predict, each with its offset, and its trials or its precision over the average row's."""

    predictors: Matrix
    index: pd.Index | None
    offset: Array
    size: Array

    @classmethod
    def plain(cls, predictors: Matrix, index: pd.Index | None) -> Self:
        """Return rows that have nothing but their predictors."""
        return cls(predictors, index, np.zeros(predictors.shape[0]), np.ones(predictors.shape[0]))

    @classmethod
    def at(cls, design: Design, held: Observations | None, unit: float, X: Any, roles: Mapping[str, Any]) -> Self:
        """Check new rows, or take those ``held`` if X is None. A precision is on the scale whose mean is ``unit``."""
        if X is not None:
            table = design.align(X)
            predictors, index = design.read(table), table.index if isinstance(table, pd.DataFrame) else None
            common_index(X=X, **roles)
        elif held is not None:
            predictors, index = held.X, held.index
            common_index(X=None if index is None else pd.DataFrame(index=index), **roles)
            roles = {"precision": held.precision, "offset": held.offset, "trials": held.trials, **roles}
        else:
            raise InputError("Fitted values need the rows, and a model built from chunks does not hold them.")
        rows = predictors.shape[0]
        precision, offset = as_precision(roles.get("precision"), rows), as_offset(roles.get("offset"), rows)
        size = as_trials(roles.get("trials"), rows) if precision is None else precision / unit
        return cls(
            predictors, index, np.zeros(rows) if offset is None else offset, np.ones(rows) if size is None else size
        )

    def bands(self, at: Callable[["Points"], Spread], width: int, prob: float, sd: bool) -> pd.DataFrame:
        """Describe ``at`` of a block of the points at a time, where each row takes ``width`` numbers of memory."""
        with np.errstate(over="ignore", invalid="ignore"):
            parts = blocks(self.predictors.shape[0], width)
            rows = [describe(at(Points(self.predictors[k], None, self.offset[k], self.size[k])), prob) for k in parts]
        frame = pd.DataFrame(np.vstack(rows), columns=COLUMNS, index=self.index)
        if (bad := _unsound(frame.to_numpy())).size:
            where = row_name(self.index, bad[0])
            raise InputError(f"The prediction overflows at {where}, which is too far from the data.")
        return frame if sd else frame.drop(columns="sd")


def summary(marginals: Marginals, index: pd.Index, prob: float) -> pd.DataFrame:
    """Return a row of ``COLUMNS`` for each named distribution."""
    rows = describe(marginals, prob)
    if (bad := _unsound(rows)).size:
        raise InputError(f"The posterior of {index[bad[0]]!r} overflows. Change the units of its column, or of y.")
    return pd.DataFrame(rows, columns=COLUMNS, index=index)


def describe(marginals: Spread, prob: float) -> Array:
    """Return a row of ``COLUMNS`` for each distribution. The interval has equal tails."""
    require_between("prob", prob, 0, 1)
    return np.column_stack([marginals.mean, marginals.sd, *map(marginals.quantile, ((1 - prob) / 2, (1 + prob) / 2))])


def _unsound(rows: Array) -> Array:
    """Return the rows that are not finite. An sd alone may be infinite: a t with two degrees of freedom has none."""
    return np.flatnonzero(~np.isfinite(rows[:, [0, 2, 3]]).all(axis=1) | np.isnan(rows[:, 1]))
