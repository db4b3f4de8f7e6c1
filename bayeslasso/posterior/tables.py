"""The frames in which summaries and predictions are returned. Nothing leaves through here that is not finite."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from bayeslasso.arrays import Array, quantiles
from bayeslasso.data.inputs import common_index, row_name
from bayeslasso.data.observations import Observations, as_offset, as_precision, as_trials
from bayeslasso.errors import InputError, require_between
from bayeslasso.linalg.implicit import Matrix
from bayeslasso.posterior.distributions import Empirical, Marginals
from bayeslasso.resources import blocks
from bayeslasso.terms.design import Design

COLUMNS = ["mean", "sd", "lower", "upper"]
KINDS = ("observation", "mean", "link")


@dataclass(frozen=True)
class Points:
    """Rows at which to predict, each with its offset, and its trials or its precision over the average row's.

    Unless they are ``members`` of a model's groupings, their random effects are zero. The ``spreads`` and
    ``times`` are what a model of the noise reads. Without times, each is of a new series.
    """

    predictors: Matrix
    index: pd.Index | None
    offset: Array
    size: Array
    members: Array | None = None
    spreads: Array | None = None
    times: Array | None = None

    @classmethod
    def plain(cls, predictors: Matrix, index: pd.Index | None) -> Self:
        """Return rows that have nothing but their predictors."""
        return cls(predictors, index, np.zeros(predictors.shape[0]), np.ones(predictors.shape[0]))

    @classmethod
    def of(cls, held: Observations) -> Self:
        """Return the training rows."""
        return cls(held.X, held.index, held.shift, held.size, held.members, held.spreads, held.times)

    @classmethod
    def at(
        cls,
        design: Design,
        held: Observations | None,
        unit: float,
        X: Any,
        roles: Mapping[str, Any],
        groups: bool = True,
        noisy: bool = False,
    ) -> Self:
        """Check new rows, or take those ``held`` if X is None. A precision is on the scale whose mean is ``unit``.

        Only ``noisy`` ones need what a model of the noise reads.
        """
        if X is not None:
            table = design.align(X)
            predictors, index = design.read(table), table.index if isinstance(table, pd.DataFrame) else None
            common_index(X=X, **roles)
            members = design.members(table) if groups and design.groupings else None
            spreads, times = design.spreads(table) if noisy else None, design.times(table) if noisy and groups else None
        elif held is not None:
            predictors, index, members = held.X, held.index, held.members if groups else None
            spreads, times = held.spreads if noisy else None, held.times if noisy and groups else None
            common_index(X=None if index is None else pd.DataFrame(index=index), **roles)
            roles = {"precision": held.precision, "offset": held.offset, "trials": held.trials, **roles}
        else:
            raise InputError("Fitted values need the rows, and a model built from chunks does not hold them.")
        rows = predictors.shape[0]
        precision, offset = as_precision(roles.get("precision"), rows), as_offset(roles.get("offset"), rows)
        size = as_trials(roles.get("trials"), rows) if precision is None else precision / unit
        offset, size = np.zeros(rows) if offset is None else offset, np.ones(rows) if size is None else size
        return cls(predictors, index, offset, size, members, spreads, times)

    def __len__(self) -> int:
        return int(self.predictors.shape[0])

    def __getitem__(self, rows: slice | Array) -> "Points":
        rest = (None if own is None else own[rows] for own in (self.members, self.spreads, self.times))
        return Points(self.predictors[rows], None, self.offset[rows], self.size[rows], *rest)

    def labelled(self, index: pd.Index | None) -> Self:
        """Return them under these labels."""
        return replace(self, index=index)

    def bands(self, at: Callable[["Points"], Array], width: int, sd: bool) -> pd.DataFrame:
        """Have ``at`` describe a block of the points at a time, where each row takes ``width`` numbers of memory."""
        with np.errstate(over="ignore", invalid="ignore"):
            rows = np.vstack([at(self[k]) for k in blocks(len(self), width)])
        require_finite_at(self.index, _unsound(rows))
        frame = pd.DataFrame(rows, columns=COLUMNS, index=self.index)
        return frame if sd else frame.drop(columns="sd")


def require_finite_at(index: pd.Index | None, bad: Array) -> None:
    """Refuse predictions, if any of their rows is ``bad``."""
    if bad.size:
        raise InputError(f"The prediction overflows at {row_name(index, bad[0])}, which is too far from the data.")


def summary(marginals: Marginals, index: pd.Index, prob: float) -> pd.DataFrame:
    """Return a row of ``COLUMNS`` for each named distribution."""
    return pd.DataFrame(require_sound(describe(marginals, prob), index), columns=COLUMNS, index=index)


def require_sound(rows: Array, index: pd.Index) -> Array:
    """Return such rows, or name the first that is not finite."""
    if (bad := _unsound(rows)).size:
        raise InputError(f"The posterior of {index[bad[0]]!r} overflows. Change the units of its column, or of y.")
    return rows


def describe(marginals: Marginals, prob: float, *, sd: bool = True) -> Array:
    """Return a row of ``COLUMNS`` for each distribution. An ``sd`` that is not wanted is left at zero."""
    levels, mean = tails(prob), marginals.mean
    ends = quantiles(marginals.draws, levels) if isinstance(marginals, Empirical) else map(marginals.quantile, levels)
    return np.column_stack([mean, marginals.sd if sd else np.zeros(len(mean)), *ends])


def shifted(rows: Array, by: Array | float) -> Array:
    """Return such rows, of the distributions moved by so much."""
    return np.asarray(rows + np.outer(by, [column != "sd" for column in COLUMNS]))


def tails(prob: float) -> tuple[float, float]:
    """Return the levels of the ends of an interval with equal tails."""
    require_between("prob", prob, 0, 1)
    return (1 - prob) / 2, (1 + prob) / 2


def _unsound(rows: Array) -> Array:
    """Return the rows that are not finite. An sd alone may be infinite: a t with two degrees of freedom has none."""
    return np.flatnonzero(~np.isfinite(rows[:, [0, 2, 3]]).all(axis=1) | np.isnan(rows[:, 1]))
