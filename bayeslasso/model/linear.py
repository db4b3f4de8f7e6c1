"""The specification of a sparse linear regression."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from bayeslasso.arrays import Array
from bayeslasso.data.inputs import as_vector, as_weights, name_of, require_rows, require_same_index
from bayeslasso.data.reduction import Reduction
from bayeslasso.errors import InputError, listing, suggestion, warn
from bayeslasso.linalg.dense import squared_norms
from bayeslasso.model.assemble import assemble, screen
from bayeslasso.model.base import Model, Observations
from bayeslasso.model.chunks import reduce_chunks
from bayeslasso.model.encoding import Encoding, as_table
from bayeslasso.model.prior import Prior, resolve_prior
from bayeslasso.resources import blas_threads_for


@dataclass(frozen=True, eq=False, init=False, repr=False)
class LinearModel(Model):
    """y ~ N(intercept + Xβ, 1/φ), with βⱼ ~ N(0, τⱼ/φ) and τⱼ ~ Exp(rate λ).

    Args:
        X: An array, a list of rows, or a pandas or Polars frame. Text and categorical columns become dummies.
        y: One number for each row.
        prior: ``None`` is the automatic, unit-free prior.
        intercept: Fit an intercept, under a flat prior.
        standardize: Put the prior on columns of unit sd (unit root mean square, without an intercept).
            Results are in the original units either way.
        unpenalized: Names or positions of columns that get a flat prior and are always kept.
        weights: How often each row was observed. A weight of 2 is the same as the row given twice.
    """

    standardize: bool
    _encoding: Encoding
    _reduction: Reduction

    def __init__(
        self,
        X: Any,
        y: Any,
        *,
        prior: Prior | None = None,
        intercept: bool = True,
        standardize: bool = True,
        unpenalized: Iterable[str | int] | str | int = (),
        weights: Any = None,
    ) -> None:
        require_same_index(X=X, y=y, weights=weights)
        table, named = as_table(X)
        response = as_vector(y, "y")
        require_rows(len(table), y=len(response))
        encoding = Encoding.learn(table, named=named).finished(len(table), intercept=intercept)
        values = encoding.matrix(table, spare=1)
        values[:, -1] = response
        observations = Observations(values, as_weights(weights, len(values)))
        with blas_threads_for(values.size * min(values.shape)):
            reduction = Reduction.of(values, observations.weights)
            self._set(_observations=observations, _target=name_of(y, "y"))
            self._specify(encoding, reduction, prior, intercept, standardize, _positions(encoding, unpenalized))

    @classmethod
    def from_chunks(
        cls,
        source: Any,
        target: str,
        *,
        columns: Iterable[str] | None = None,
        prior: Prior | None = None,
        intercept: bool = True,
        standardize: bool = True,
        unpenalized: Iterable[str | int] | str | int = (),
        weights: str | None = None,
    ) -> Self:
        """Build the model in one pass over data that need not fit in memory.

        ``source`` is an iterable of frames, the path of a Parquet file or folder, a PyArrow dataset, or a Dask
        DataFrame. ``target`` and ``weights`` name its columns, and ``columns`` the predictors (all others by default).
        The posterior is that of the in-memory model. The rows are not kept, so there is no pointwise log-likelihood.
        """
        encoding, reduction = reduce_chunks(source, target, columns, weights, intercept=intercept)
        model = object.__new__(cls)._set(_observations=None, _target=str(target))
        return model._specify(encoding, reduction, prior, intercept, standardize, _positions(encoding, unpenalized))

    def _specify(
        self,
        encoding: Encoding,
        reduction: Reduction,
        prior: Prior | None,
        intercept: bool,
        standardize: bool,
        unpenalized: Array,
    ) -> Self:
        for option, value in (("intercept", intercept), ("standardize", standardize)):
            if value not in (True, False):
                raise InputError(f"{option} must be True or False, not {value!r}.")
        names, prior, intercept = encoding.features, resolve_prior(prior), bool(intercept)
        constant = screen(reduction, names, prior, intercept=intercept)
        if constant.any():
            found = listing(names[j] for j in np.flatnonzero(constant))
            warn(f"Constant columns carry no information, so they get coefficient 0 and are never selected: {found}.")
        scale = np.ones(len(names))
        if standardize:
            squares = squared_norms(reduction.factor)
            if not intercept:
                squares += reduction.n * reduction.mean**2
            scale = np.sqrt(squares[:-1] / (reduction.n - 1))
        penalized = ~constant
        penalized[unpenalized] = False
        problem, layout = assemble(
            reduction,
            names,
            prior,
            scale=scale,
            penalized=penalized.nonzero()[0],
            unpenalized=unpenalized[~constant[unpenalized]],
            intercept=intercept,
        )
        self._set(prior=prior, problem=problem, intercept=intercept, standardize=bool(standardize))
        self._set(_columns=names, _layout=layout, _encoding=encoding, _reduction=reduction)
        if self._twins:
            warn(twin_warning(self._twins))
        return self

    @cached_property
    def _twins(self) -> tuple[str, ...]:
        X = self.problem.X
        if len(X) < 3 or X.shape[1] < 2 or not self.problem.needs_qr:
            return ()
        # Parallel columns have the same shadow on any direction, so only neighbours in that order need comparing.
        norms = np.sqrt(squared_norms(X)) + 1e-300
        shadow = np.abs(np.sin(np.arange(1.0, len(X) + 1) ** 2) @ X) / norms
        order = shadow.argsort()
        twins: set[int] = set()
        for k in np.flatnonzero(shadow[order[1:]] - shadow[order[:-1]] < 1e-7):
            i, j = order[k], order[k + 1]
            if math.isclose(abs(X[:, i] @ X[:, j]), norms[i] * norms[j], rel_tol=1e-12):
                twins.update(self._penalized[[i, j]])
        return tuple(self._columns[j] for j in sorted(twins))

    def _keeping(self, columns: Array) -> Self:
        with_y = np.append(columns, len(self._columns))
        held = self._observations
        model = object.__new__(type(self))._set(
            _observations=None if held is None else Observations(held.values[:, with_y], held.weights),
            _target=self._target,
        )
        encoding = self._encoding.only(self._columns[j] for j in columns)
        unpenalized = np.searchsorted(columns, self._unpenalized)
        reduction = self._reduction.take(with_y)
        return model._specify(encoding, reduction, self.prior, self.intercept, self.standardize, unpenalized)

    def _predictors(self, X: Any) -> tuple[Array, Any]:
        table = self._encoding.align(X)
        return self._encoding.matrix(table), getattr(table, "index", None)

    def _design(self, predictors: Array) -> Array:
        return self._with_ones(predictors)

    def __repr__(self) -> str:
        return (
            f"LinearModel({self._target!r} on {len(self._columns):,} columns, {self.problem.p:,} penalised; "
            f"{self._reduction.rows:,} rows; intercept={self.intercept}, standardize={self.standardize})"
        )


def twin_warning(twins: Iterable[str]) -> str:
    """Say what duplicated columns do to selection."""
    return (
        f"The columns {listing(twins)} are duplicates, up to scale. They share their effect, so a selection rule may "
        "drop both of a pair even when the effect is strong. Keep one of each."
    )


def _positions(encoding: Encoding, columns: Iterable[str | int] | str | int) -> Array:
    """Return the positions of the features made from these input columns, which are names or positions."""
    wanted: set[str] = set()
    for column in columns if isinstance(columns, Iterable) and not isinstance(columns, str) else [columns]:
        if isinstance(column, bool | np.bool_):
            raise InputError("unpenalized takes names or positions of columns, not booleans.")
        name = str(column)
        if name not in encoding.sources and isinstance(column, int | np.integer):
            if not -len(encoding.sources) <= column < len(encoding.sources):
                raise InputError(f"unpenalized has position {column}, but X has {len(encoding.sources)} columns.")
            name = encoding.sources[column]
        if name not in encoding.sources and name not in encoding.features:
            raise InputError(f"unpenalized names {name!r}, which is no column.{suggestion(name, encoding.sources)}")
        wanted.update(encoding.expansion(name))
    return np.array([j for j, name in enumerate(encoding.features) if name in wanted] if wanted else [], dtype=int)
