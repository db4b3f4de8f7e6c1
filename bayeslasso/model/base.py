"""What every model specification offers."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from bayeslasso.arrays import Array, Record
from bayeslasso.errors import InputError, listing, suggestion
from bayeslasso.model.layout import Layout
from bayeslasso.model.prior import Prior
from bayeslasso.model.problem import Problem

PARAMETERS = ("intercept", "phi", "lam")


@dataclass(frozen=True, eq=False)
class Observations(Record):
    """A private copy of the training rows: the numeric predictors, then y, and the weights."""

    values: Array
    weights: Array | None

    @property
    def X(self) -> Array:
        """The predictors."""
        return self.values[:, :-1]

    @property
    def y(self) -> Array:
        """The response."""
        return self.values[:, -1]


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Model(Record, ABC):
    """An immutable specification. Members with a leading underscore are for the rest of this package."""

    prior: Prior
    problem: Problem
    intercept: bool
    _columns: tuple[str, ...]
    _target: str
    _layout: Layout
    _observations: Observations | None

    def _set(self, **fields: Any) -> Self:
        vars(self).update(fields)
        self.__post_init__()
        return self

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The coefficients' names. A column called "phi", "lam" or "intercept" is shown as "phi (column)" and so on."""
        taken = {*self._columns, *PARAMETERS}

        def free(name: str) -> str:
            return free(f"{name} (column)") if name in taken else name

        return tuple(free(name) if name in PARAMETERS else name for name in self._columns)

    @property
    def _penalized(self) -> Array:
        """The positions of the penalised coefficients, in the problem's order."""
        return self._layout.inner[: self.problem.p]

    @property
    def _unpenalized(self) -> Array:
        """The positions of the coefficients that are fitted and never dropped."""
        free = np.concatenate([self._layout.inner[self.problem.p :], self._layout.flat])
        return np.sort(free[free < len(self._columns)])

    @property
    def _twins(self) -> tuple[str, ...]:
        """The penalised columns that duplicate another."""
        return ()

    def _held(self, purpose: str) -> Observations:
        if self._observations is None:
            raise InputError(f"{purpose} needs the rows, and a model built from chunks does not hold them.")
        return self._observations

    def _with_ones(self, features: Array) -> Array:
        return np.column_stack([features, np.ones(len(features))]) if self.intercept else features

    def subset(self, keep: Any) -> Self:
        """Return the model with only these coefficients: a boolean for each, or names. Unpenalised ones stay."""
        if isinstance(keep, pd.Series) and keep.dtype.kind == "b":
            keep = keep.to_numpy() if isinstance(keep.index, pd.RangeIndex) else keep.index[keep]
        chosen = np.atleast_1d(np.asarray(keep))
        if chosen.dtype == bool:
            if chosen.shape != (len(self.names),):
                raise InputError(f"keep has {chosen.size} booleans for {len(self.names)} coefficients.")
            mask = chosen.copy()
        else:
            if unknown := sorted(set(map(str, chosen)) - set(self.names)):
                raise InputError(f"No coefficient is called {listing(unknown)}.{suggestion(unknown[0], self.names)}")
            mask = np.isin(self.names, chosen.astype(str))
        mask[self._unpenalized] = True
        return self._keeping(np.flatnonzero(mask))

    @abstractmethod
    def _keeping(self, columns: Array) -> Self:
        """Return the model on the coefficients at these positions."""

    @abstractmethod
    def _predictors(self, X: Any) -> tuple[Array, Any]:
        """Check new rows, and return them in the form of ``Observations.X``, with their index if they have one."""

    @abstractmethod
    def _design(self, predictors: Array) -> Array:
        """Return the rows that multiply the user's coefficients and intercept."""
