"""The training rows, and what says how much each counts."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bayeslasso.arrays import Array, Record, is_sparse
from bayeslasso.data.inputs import as_counts, as_vector, require_rows, row_name
from bayeslasso.data.reduction import mean_precision
from bayeslasso.errors import InputError, warn
from bayeslasso.linalg.implicit import Matrix, side_by_side

_ONE_ROW = 1 + 1e-6
_MOST_SPARE = 10


@dataclass(frozen=True, eq=False)
class Observations(Record):
    """A private copy of the rows: the numeric predictors and then y, their counts and precisions, and their labels.

    ``values`` is a column-major array, or SciPy's compressed columns. ``spare`` has a row of ranks for each of the
    ``spare_names``: columns of a formula's table that it does not use, and that the checks may find to group the rows.
    """

    values: Matrix
    weights: Array | None = None
    precision: Array | None = None
    index: pd.Index | None = None
    offset: Array | None = None
    trials: Array | None = None
    spare: Array | None = None
    spare_names: Sequence[str] = ()
    members: Array | None = None
    """With random effects, each row's level and columns in every grouping."""
    spreads: Array | None = None
    """The predictors of a formula for the noise."""
    times: Array | None = None
    """With correlated noise, each row's series and time."""

    @classmethod
    def checked(
        cls,
        values: Matrix,
        index: pd.Index | None,
        weights: Any = None,
        precision: Any = None,
        offset: Any = None,
        trials: Any = None,
    ) -> "Observations":
        """Add what else the user said of each row to rows that have been read."""
        rows = values.shape[0]
        counts = as_weights(weights, rows, trials)
        if counts is not None and has_fractions(counts) and not isinstance(weights, Rescaled):
            report_fractions(counts.sum())
        return cls(
            values, counts, as_precision(precision, rows), index, as_offset(offset, rows), as_trials(trials, rows)
        )

    @property
    def X(self) -> Matrix:
        """The predictors. Sparse ones are in compressed rows."""
        return self.values[:, :-1].tocsr() if is_sparse(self.values) else self.values[:, :-1]

    @property
    def y(self) -> Array:
        """The response."""
        return self.values[:, [-1]].toarray()[:, 0] if is_sparse(self.values) else self.values[:, -1]

    @property
    def counts(self) -> Array:
        """How often each row was observed."""
        return np.ones(self.values.shape[0]) if self.weights is None else self.weights

    @property
    def used(self) -> Array:
        """The positions of the rows that were observed at all."""
        return np.flatnonzero(self.counts)

    @cached_property
    def ordered(self) -> Array:
        """The same by series and time, or else in any order that is free of how they were given."""
        own = (self.members, self.spreads, self.values, self.size, self.shift, self.counts)
        keys = np.column_stack([each for each in own if each is not None]) if self.times is None else self.times
        return np.asarray(self.used[np.lexsort(keys[self.used].T[::-1])])

    @cached_property
    def unit(self) -> float:
        """The mean precision, which is that of the row whose noise φ describes."""
        return 1.0 if self.precision is None else mean_precision(self.precision, self.weights)

    @property
    def relative_precision(self) -> Array:
        """Each row's precision over the mean."""
        return np.ones(self.values.shape[0]) if self.precision is None else self.precision / self.unit

    @property
    def size(self) -> Array:
        """Each row's trials, or else its relative precision."""
        return self.relative_precision if self.trials is None else self.trials

    @property
    def shift(self) -> Array:
        """Each row's offset, or zero."""
        return np.zeros(self.values.shape[0]) if self.offset is None else self.offset

    @property
    def unused(self) -> dict[str, Array]:
        """The ranks of the spare columns by name, and of an index that holds dates or was once a column."""
        index, levels = self.index, {}
        if index is not None:
            names = [index.name or "the index"] if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex) else index.names
            levels = {name: index.get_level_values(k) for k, name in enumerate(names) if name not in (None, "line")}
        spare = dict(zip(self.spare_names, () if self.spare is None else self.spare, strict=True))
        return _discrete_ranks(pd.DataFrame(levels)) | spare

    def with_spare(self, frame: pd.DataFrame) -> "Observations":
        """Return the rows with these columns beside them."""
        found = _discrete_ranks(frame)
        return replace(self, spare=np.array(list(found.values())), spare_names=list(found)) if found else self

    def with_y(self, y: Array) -> "Observations":
        """Return the rows with another response, and no offset."""
        return replace(self, values=side_by_side([self.values[:, :-1], y[:, None]]), offset=None)


class Rescaled(np.ndarray):
    """Relative weights that have been given a mean of 1, so that their fractions are no mistake."""


def as_weights(weights: Any, rows: int, trials: Any = None) -> Array | None:
    """Return a checked copy of the weights, or None when there are none. A row of no trials has a weight of 0."""
    vector = _one_for_each(weights, "weights", rows)
    if vector is not None and (bad := np.flatnonzero(vector < 0)).size:
        where = row_name(getattr(weights, "index", None), bad[0])
        raise InputError(f"weights count rows and cannot be negative, but {where} has {vector[bad[0]]}.")
    if (sizes := as_trials(trials, rows)) is not None and not sizes.all():
        if not sizes.any():
            raise InputError("trials is 0 in every row, so there is nothing to explain.")
        return (sizes > 0) * (1.0 if vector is None else vector)
    return vector


def as_sample_weight(weights: Any, rows: int) -> Any:
    """Return an estimator's weights. Those that sum to 1 or less, as a booster's do, are relative and not counts."""
    vector = as_weights([weights] * rows if np.isscalar(weights) else weights, rows)
    if vector is not None and not vector.any():
        raise InputError("Every weight is zero. At least two rows need a positive weight.")
    if vector is None or vector.sum() > _ONE_ROW:
        return vector
    return (vector / vector[vector > 0].mean()).view(Rescaled)


def as_precision(precision: Any, rows: int) -> Array | None:
    """Return a checked copy of the precisions, or None when there are none. One number stands for every row's."""
    vector = _one_for_each([precision] * rows if np.isscalar(precision) else precision, "precision", rows)
    if vector is not None and (bad := np.flatnonzero(vector <= 1e-200 * vector.max(initial=0))).size:
        raise InputError(
            f"precision must be positive, and at least 1e-200 of the largest, but {bad.size:,} of {rows:,} rows are "
            f"not: {row_name(getattr(precision, 'index', None), bad[0])} has {vector[bad[0]]:g}. Remove those rows."
        )
    return vector


def as_offset(offset: Any, rows: int) -> Array | None:
    """Return a checked copy of the offsets, or None when there are none. One number stands for every row's."""
    return _one_for_each([offset] * rows if np.isscalar(offset) else offset, "offset", rows)


def as_trials(trials: Any, rows: int) -> Array | None:
    """Return the same of the trials."""
    if trials is None:
        return None
    given = [trials] * rows if np.isscalar(trials) else trials
    return _one_for_each(as_counts(given, "trials", "Each row's"), "trials", rows)


def describe_rows(rows: int, n: float) -> str:
    """Say how many rows there are, and how many observations their weights make of them."""
    return f"{rows:,} rows" + (f" that stand for {n:,.10g} observations" if n != rows else "")


def has_fractions(weights: Array | None) -> bool:
    """Say whether any weight is not a whole number."""
    return weights is not None and bool((np.abs(weights - np.round(weights)) > 1e-9 * weights).any())


def report_fractions(total: float) -> None:
    """Say that weights with fractions are probably not counts. Refuse them if their ``total`` is not over one row."""
    message = (
        "The weights are not whole numbers, but a weight counts how often its row was observed: their sum, "
        f"{total:,.6g}, is taken as the sample size. Scale relative weights, such as 1/variance or survey weights, to "
        "a mean of 1. The gaussian and student families take them as precision= (--precision), which does that."
    )
    if total <= _ONE_ROW:
        raise InputError(message)
    warn(message)


def _discrete_ranks(frame: pd.DataFrame) -> dict[str, Array]:
    """Return the ranks of the first few columns of labels, dates or whole numbers that take three values or more."""
    found: dict[str, Array] = {}
    for name, column in frame.items():
        if len(found) < _MOST_SPARE and not (column.dtype.kind == "f" and (column.round() - column).any()):
            with suppress(TypeError, NotImplementedError):  # cells that cannot be compared, such as lists
                codes, distinct = pd.factorize(column, sort=True)
                found |= {str(name): codes.astype(np.int32)} if len(distinct) > 2 else {}
    return found


def _one_for_each(values: Any, role: str, rows: int) -> Array | None:
    if values is None:
        return None
    vector = as_vector(values, role).copy()
    require_rows(rows, **{role: len(vector)})
    return vector
