"""scikit-learn regressors."""

from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from bayeslasso.arrays import Array
from bayeslasso.backends.running import fit
from bayeslasso.data.inputs import require_same_index
from bayeslasso.errors import InputError, warn
from bayeslasso.model.linear import LinearModel
from bayeslasso.model.prior import Prior
from bayeslasso.results.fit import Fit
from bayeslasso.results.knots import select_knots


class _Regressor(RegressorMixin, BaseEstimator):
    def _training_data(self, X: Any, y: Any, sample_weight: Any) -> tuple[Any, Array, Any]:
        """Validate as scikit-learn expects, leaving NaN in X to the model, whose message names the column."""
        require_same_index(X=X, y=y, sample_weight=sample_weight)
        X, y = validate_data(self, X, y, y_numeric=True, ensure_all_finite=False, ensure_min_samples=2)
        weights = np.full(len(y), sample_weight) if np.isscalar(sample_weight) else sample_weight
        if weights is not None and not np.asarray(weights).any():
            raise InputError("Every weight is zero. At least two rows need a positive weight.")
        return self._named(X), y, weights

    def _new_data(self, X: Any) -> Any:
        check_is_fitted(self)
        return self._named(validate_data(self, X, reset=False))

    def _named(self, X: Array) -> Any:
        return pd.DataFrame(X, columns=self.feature_names_in_) if hasattr(self, "feature_names_in_") else X


class BayesianLasso(_Regressor):
    """The Bayesian Lasso, which needs no cross-validation.

    Args:
        backend: "vb", "ep", "gibbs", "pymc", or a registered name.
        rule: With "bf", "ci" or "sn", select by that rule and refit, so that ``coef_`` is sparse. Use this in
            ``SelectFromModel``. ``None`` keeps every column, which predicts better.
        cost_ratio: The threshold of the "bf" rule.
        prior, fit_intercept, standardize, unpenalized: As in ``LinearModel``.
        backend_options: Passed to ``bayeslasso.fit``.
        random_state: Seeds a sampler.

    Attributes:
        coef_, intercept_: Posterior means.
        support_: The columns that ``rule`` keeps, or that "bf" would.
        fit_: The ``Fit`` behind the predictions.
    """

    def __init__(
        self,
        *,
        backend: str = "vb",
        rule: str | None = None,
        cost_ratio: float = 3,
        prior: Prior | None = None,
        fit_intercept: bool = True,
        standardize: bool = True,
        unpenalized: Any = (),
        backend_options: dict[str, Any] | None = None,
        random_state: Any = None,
    ) -> None:
        self.backend = backend
        self.rule = rule
        self.cost_ratio = cost_ratio
        self.prior = prior
        self.fit_intercept = fit_intercept
        self.standardize = standardize
        self.unpenalized = unpenalized
        self.backend_options = backend_options
        self.random_state = random_state

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Fit the model. A weight counts how often its row was observed."""
        X, y, weights = self._training_data(X, y, sample_weight)
        structure = {"intercept": self.fit_intercept, "standardize": self.standardize, "unpenalized": self.unpenalized}
        model = LinearModel(X, y, prior=self.prior, weights=weights, **structure)
        result = fit(model, self.backend, random_seed=self.random_state, **(self.backend_options or {}))
        self.support_ = result.select(self.rule or "bf", cost_ratio=self.cost_ratio).to_numpy()
        self.fit_ = result.refit(self.support_) if self.rule else result
        means, count = self.fit_._view.parameters.mean, len(self.fit_.model.names)
        self.coef_ = np.zeros(self.n_features_in_)
        self.coef_[self.support_ if self.rule else slice(None)] = means[:count]
        self.intercept_ = float(means[count]) if self.fit_intercept else 0.0
        return self

    def predict(self, X: Any, return_std: bool = False) -> Array | tuple[Array, Array]:
        """Return the posterior mean at each row, and on request the sd of a new observation there."""
        X = self._new_data(X)
        if return_std:
            return _mean_and_sd(self.fit_.predict(X, return_sd=True))
        used = self.coef_[self.support_] if self.rule else self.coef_
        return np.asarray(self.fit_.model._predictors(X)[0] @ used + self.intercept_)


class BayesianLassoSpline(_Regressor):
    """A regression spline in one column of X, with its knots chosen by ``select_knots``.

    Args:
        method: "auto" or "paper".
        degree: 1, 2 or 3, or ``None`` to let the method choose.
        feature: The name or position of the column to use. By default the first, with a warning if there are more.
        random_state: Seeds the search.

    Attributes:
        curve_: The ``Curve`` behind the predictions.
        knots_, degree_, fit_: Its kept knots, their degree, and the ``Fit`` on them.
    """

    def __init__(
        self,
        *,
        method: str = "auto",
        degree: int | None = None,
        feature: str | int | None = None,
        random_state: Any = 0,
    ) -> None:
        self.method = method
        self.degree = degree
        self.feature = feature
        self.random_state = random_state

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Choose the knots and fit. A weight counts how often its row was observed."""
        X, y, weights = self._training_data(X, y, sample_weight)
        if self.feature is None and X.shape[1] > 1:
            warn(f"A spline has one predictor, so only the first of {X.shape[1]} is used. Choose it with feature=.")
        options = {"method": self.method, "degree": self.degree, "random_seed": self.random_state}
        self.curve_ = select_knots(self._column(X), y, weights=weights, **options)
        self.knots_, self.degree_ = self.curve_.knots, self.curve_.degree
        return self

    @property
    def fit_(self) -> Fit:
        """The VB fit on the kept knots."""
        return self.curve_.fit

    def predict(self, X: Any, return_std: bool = False) -> Array | tuple[Array, Array]:
        """Return the curve at each row, and on request the sd of a new observation there."""
        x = self._column(self._new_data(X))
        mean, sd = _mean_and_sd(self.curve_.predict(x, return_sd=True))
        return (mean, sd) if return_std else mean

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.regressor_tags.poor_score = True  # on data whose signal is in a column that it does not use
        return tags

    def _column(self, X: Any) -> pd.Series:
        frame = X if isinstance(X, pd.DataFrame) else pd.DataFrame(X).add_prefix("x")
        try:
            return frame[self.feature] if isinstance(self.feature, str) else frame.iloc[:, self.feature or 0]
        except (KeyError, IndexError) as error:
            raise InputError(f"X has no feature {self.feature!r}.") from error


def _mean_and_sd(table: pd.DataFrame) -> tuple[Array, Array]:
    return table["mean"].to_numpy(copy=True), table["sd"].to_numpy(copy=True)
