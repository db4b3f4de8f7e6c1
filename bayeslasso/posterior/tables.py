"""The frames in which summaries and predictions are returned. Nothing leaves through here that is not finite."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from bayeslasso.arrays import Array
from bayeslasso.data.inputs import common_index, row_name
from bayeslasso.data.observations import Observations, as_precision
from bayeslasso.errors import InputError, require_between, require_choice
from bayeslasso.linalg.implicit import Matrix
from bayeslasso.posterior.distributions import Marginals
from bayeslasso.resources import blocks
from bayeslasso.terms.design import Design

COLUMNS = ["mean", "sd", "lower", "upper"]


@dataclass(frozen=True)
class Points:
    """Rows at which to predict. ``noise`` is each one's variance over the average row's, or None for their means."""

    predictors: Matrix
    index: pd.Index | None
    noise: Array | None

    @classmethod
    def at(cls, design: Design, held: Observations | None, unit: float, X: Any, kind: str, precision: Any) -> Self:
        """Check new rows, or take those ``held`` if X is None. ``precision`` is on the scale whose mean is ``unit``."""
        require_choice("kind", kind, ("observation", "mean"))
        if X is not None:
            table, own = design.align(X), None
            predictors, index = design.read(table), table.index if isinstance(table, pd.DataFrame) else None
            common_index(X=X, precision=precision)
        elif held is not None:
            predictors, index, own = held.X, held.index, held.precision
            common_index(X=None if index is None else pd.DataFrame(index=index), precision=precision)
        else:
            raise InputError("Fitted values need the rows, and a model built from chunks does not hold them.")
        given = own if precision is None else as_precision(precision, predictors.shape[0])
        noise = np.ones(predictors.shape[0]) if given is None else unit / given
        return cls(predictors, index, noise if kind == "observation" else None)

    def bands(self, at: Callable[[Array, Array | None], Marginals], width: int, prob: float, sd: bool) -> pd.DataFrame:
        """Describe ``at(predictors, noise)`` a block at a time, where each row takes ``width`` numbers of memory."""
        with np.errstate(over="ignore", invalid="ignore"):
            parts = blocks(self.predictors.shape[0], width)
            rows = [
                describe(at(self.predictors[k], None if self.noise is None else self.noise[k]), prob) for k in parts
            ]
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


def describe(marginals: Marginals, prob: float) -> Array:
    """Return a row of ``COLUMNS`` for each distribution. The interval has equal tails."""
    require_between("prob", prob, 0, 1)
    return np.column_stack([marginals.mean, marginals.sd, *map(marginals.quantile, ((1 - prob) / 2, (1 + prob) / 2))])


def _unsound(rows: Array) -> Array:
    """Return the rows that are not finite. An sd alone may be infinite: a t with two degrees of freedom has none."""
    return np.flatnonzero(~np.isfinite(rows[:, [0, 2, 3]]).all(axis=1) | np.isnan(rows[:, 1]))
