"""The additive model and the knot search as regressors."""

import re
from dataclasses import dataclass, field
from typing import Any, Self

import pandas as pd
from sklearn.base import RegressorMixin
from sklearn.utils import Tags

from bayeslasso.arrays import Array
from bayeslasso.data.inputs import Table, plain, positional_names
from bayeslasso.errors import InputError, warn
from bayeslasso.estimators.base import Estimator, mean_and_sd, unless_sparse
from bayeslasso.model.models import AdditiveModel
from bayeslasso.priors.choice import Prior
from bayeslasso.results.fit import Fit, fit
from bayeslasso.results.knots import select_knots
from bayeslasso.terms.syntax import unquoted


@dataclass(repr=False, eq=False, kw_only=True)
class BayesianAdditiveRegressor(RegressorMixin, Estimator):
    """An additive model, in which each smooth chooses its own knots, and may turn out straight or absent.

    Args:
        formula: The terms, with or without "y ~". Columns without names are x0, x1 and so on. A frame may hold text
            and dates.
        prior, family, unpenalized, interactions, noise, missing: As in ``AdditiveModel``.
        backend, backend_options: Passed to ``bayeslasso.fit``.
        random_state: Seeds the sampler.

    Attributes:
        fit_: The ``Fit`` behind the predictions, with its ``terms``, ``effect`` and ``plot``.
    """

    formula: str = field(default="s(.)", kw_only=False)
    prior: Prior | str | None = "sparse"
    family: str = "gaussian"
    unpenalized: Any = ()
    interactions: bool = False
    noise: str | None = None
    missing: str = "raise"
    backend: str | None = None
    backend_options: dict[str, Any] | None = None
    random_state: Any = 0

    def fit(self, X: Any, y: Any, sample_weight: Any = None, *, precision: Any = None) -> Self:
        """Fit the model. A weight counts how often its row was observed; ``precision`` is relative."""
        given, (numbers, y, rows) = X, self._training_data(_stand_in(X), y, sample_weight, precision)
        frame, text = _frame(given, numbers), str(self.formula)
        left = unquoted(text)[: (start := unquoted(text).find("~") + 1)]
        if re.search(r"[(+*/^]", left):
            raise InputError("The estimator predicts y as it is given. Transform it with TransformedTargetRegressor.")
        target = text[:start].removesuffix("~").strip().strip("`") or "y"
        while target in frame.columns:
            target += "_"
        options = {
            name: getattr(self, name) for name in ("prior", "family", "unpenalized", "interactions", "noise", "missing")
        }
        model = AdditiveModel(f"`{target}` ~{text[start:]}", frame.assign(**{target: y}), **options, **rows)
        self.fit_ = fit(model, self.backend, random_seed=self.random_state, **(self.backend_options or {}))
        self._columns = frame.columns
        return self

    def predict(self, X: Any, return_std: bool = False, *, precision: Any = None) -> Array | tuple[Array, Array]:
        """Return the posterior mean at each row, and on request the sd of a new observation there."""
        checked = self._new_data(_stand_in(X), precision, finite=False)  # the model names a NaN that it would use
        frame = _frame(X, checked).set_axis(self._columns, axis=1)
        mean, sd = mean_and_sd(self.fit_.predict(frame, return_sd=True, precision=precision))
        return (mean, sd) if return_std else mean


@dataclass(repr=False, eq=False, kw_only=True)
class BayesianLassoSpline(RegressorMixin, Estimator):
    """A regression spline in one column of X, with its knots chosen by ``select_knots``.

    Args:
        method: "auto" or "paper".
        degree: 1, 2 or 3, or ``None`` to let the method choose.
        family: As in ``LinearModel``.
        feature: The label or position of the column to use. By default the first, with a warning if there are more.
        random_state: Seeds the search.

    Attributes:
        curve_: The ``Curve`` behind the predictions.
        knots_, degree_, fit_: Its kept knots, their degree, and the ``Fit`` on them.
    """

    method: str = "auto"
    degree: int | None = None
    family: str = "gaussian"
    feature: str | int | None = None
    random_state: Any = 0

    def fit(self, X: Any, y: Any, sample_weight: Any = None, *, precision: Any = None) -> Self:
        """Choose the knots and fit. A weight counts how often its row was observed; ``precision`` is relative."""
        X, y, rows = self._training_data(X, y, sample_weight, precision)
        if self.feature is None and X.shape[1] > 1:
            warn(f"A spline has one predictor, so only the first of {X.shape[1]} is used. Choose it with feature=.")
        options: dict[str, Any] = {"method": self.method, "degree": self.degree, "family": self.family}
        self.curve_ = select_knots(self._column(X), y, random_seed=self.random_state, **rows, **options)
        self.knots_, self.degree_ = self.curve_.knots, self.curve_.degree
        return self

    @property
    def fit_(self) -> Fit:
        """The VB fit on the kept knots."""
        return self.curve_.fit

    def predict(self, X: Any, return_std: bool = False, *, precision: Any = None) -> Array | tuple[Array, Array]:
        """Return the curve at each row, and on request the sd of a new observation there."""
        x = self._column(self._new_data(X, precision))
        mean, sd = mean_and_sd(self.curve_.predict(x, return_sd=True, precision=precision))
        return (mean, sd) if return_std else mean

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.regressor_tags.poor_score = True  # on data whose signal is in a column that it does not use
        return tags

    def _column(self, X: Table) -> pd.Series:
        frame = X if isinstance(X, pd.DataFrame) else pd.DataFrame(plain(X), columns=positional_names(X.shape[1]))
        if self.feature in frame.columns:
            return frame[self.feature]
        names = list(getattr(self, "feature_names_in_", positional_names(self.n_features_in_)))
        try:
            return frame.iloc[:, names.index(self.feature) if isinstance(self.feature, str) else self.feature or 0]
        except (ValueError, IndexError) as error:
            raise InputError(f"X has no feature {self.feature!r}.") from error


def _stand_in(X: Any) -> Any:
    """Return zeros in place of a frame, which may hold text, so that scikit-learn checks only its shape and names."""
    X = unless_sparse(X)
    return pd.DataFrame(0.0, X.index, X.columns) if isinstance(X, pd.DataFrame) else X


def _frame(given: Any, checked: Table) -> pd.DataFrame:
    if isinstance(checked, pd.DataFrame):
        return plain(given).rename(columns=str)
    return pd.DataFrame(plain(checked), columns=positional_names(checked.shape[1]))
