"""The training rows, and what says how much each counts."""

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


@dataclass(frozen=True, eq=False)
class Observations(Record):
    """A private copy of the rows: the numeric predictors and then y, their counts and precisions, and their labels.

    ``values`` is a column-major array, or SciPy's compressed columns.
    """

    values: Matrix
    weights: Array | None = None
    precision: Array | None = None
    index: pd.Index | None = None
    offset: Array | None = None
    trials: Array | None = None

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
        counts = as_weights(weights, rows)
        if counts is not None and has_fractions(counts):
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

    def with_y(self, y: Array) -> "Observations":
        """Return the rows with another response, and no offset."""
        return replace(self, values=side_by_side([self.values[:, :-1], y[:, None]]), offset=None)


def as_weights(weights: Any, rows: int) -> Array | None:
    """Return a checked copy of the weights, or None when there are none."""
    vector = _one_for_each(weights, "weights", rows)
    if vector is not None and (bad := np.flatnonzero(vector < 0)).size:
        where = row_name(getattr(weights, "index", None), bad[0])
        raise InputError(f"weights count rows and cannot be negative, but {where} has {vector[bad[0]]}.")
    return vector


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
    return _one_for_each(as_counts(given, "trials", "Each row's", least=1), "trials", rows)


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
        f"{total:,.6g}, is taken as the sample size. Give relative weights, such as 1/variance or survey weights, as "
        "precision= (--precision), which scales them to a mean of 1."
    )
    if total <= 1 + 1e-6:
        raise InputError(message)
    warn(message)


def _one_for_each(values: Any, role: str, rows: int) -> Array | None:
    if values is None:
        return None
    vector = as_vector(values, role).copy()
    require_rows(rows, **{role: len(vector)})
    return vector
