"""scikit-learn regressors."""

from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted, validate_data

from bayeslasso.arrays import Array, is_sparse
from bayeslasso.data.inputs import Table, as_vector, common_index, plain, positional_names
from bayeslasso.errors import InputError, warn
from bayeslasso.model.models import AdditiveModel, LinearModel
from bayeslasso.priors.choice import Prior
from bayeslasso.results.fit import Fit, fit
from bayeslasso.results.knots import select_knots


class _Regressor(RegressorMixin, BaseEstimator):
    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags

    def _training_data(self, X: Any, y: Any, sample_weight: Any, precision: Any) -> tuple[Table, Array, dict[str, Any]]:
        """Check as the models do, and then as scikit-learn expects. NaN in X is left to the model, which names it."""
        index = common_index(X=X, y=y, sample_weight=sample_weight, precision=precision)
        X, y = _unless_sparse(X), plain(y)
        if (values := np.asarray(y)).dtype.kind in "fO" and values.shape[1:] in ((), (1,)) and values.ndim:
            as_vector(y, "y")
        values, y = self._validated(X, y, y_numeric=True, ensure_all_finite=False, ensure_min_samples=2)
        weights = np.full(len(y), sample_weight) if np.isscalar(sample_weight) else sample_weight
        if weights is not None and not np.asarray(plain(weights)).any():
            raise InputError("Every weight is zero. At least two rows need a positive weight.")
        return _labelled(values, X, index), y, {"weights": weights, "precision": precision}

    def _new_data(self, X: Any, precision: Any) -> Table:
        check_is_fitted(self)
        index, X = common_index(X=X, precision=precision), _unless_sparse(X)
        return _labelled(self._validated(X, reset=False), X, index)

    def _validated(self, *data: Any, **options: Any) -> Any:
        try:
            return validate_data(self, *data, accept_sparse="csr", **options)
        except ValueError as error:
            raise InputError(str(error)) from error


class BayesianLasso(_Regressor):
    """The Bayesian Lasso, which needs no cross-validation.

    Args:
        backend: "vb", "ep", "gibbs", "pymc", or a registered name. By default, as ``bayeslasso.fit`` chooses.
        rule: With a rule of ``Fit.select``, select by it and refit, so that ``coef_`` is sparse. ``None`` keeps
            every column, which predicts better.
        cost_ratio: The threshold of the "bf" rule.
        prior, fit_intercept, standardize, unpenalized: As in ``LinearModel``.
        backend_options: Passed to ``bayeslasso.fit``.
        random_state: Seeds a sampler.

    Attributes:
        coef_, intercept_: Posterior means.
        support_: The columns that ``rule`` keeps, or that "bf" would. To select by it, whatever the units, use
            ``SelectFromModel(estimator, importance_getter="support_", threshold=0.5)``.
        fit_: The ``Fit`` behind the predictions.
    """

    def __init__(
        self,
        *,
        backend: str | None = None,
        rule: str | None = None,
        cost_ratio: float = 3,
        prior: Prior | str | None = None,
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

    def fit(self, X: Any, y: Any, sample_weight: Any = None, *, precision: Any = None) -> Self:
        """Fit the model. A weight counts how often its row was observed; ``precision`` is relative."""
        X, y, rows = self._training_data(X, y, sample_weight, precision)
        structure = {"intercept": self.fit_intercept, "standardize": self.standardize, "unpenalized": self.unpenalized}
        model = LinearModel(X, y, prior=self.prior, **rows, **structure)
        result = fit(model, self.backend, random_seed=self.random_state, **(self.backend_options or {}))
        self.support_ = result.select(self.rule or "bf", cost_ratio=self.cost_ratio).to_numpy()
        self.fit_ = result.refit(self.support_) if self.rule else result
        means, count = self.fit_.inference.view.parameters.mean, len(self.fit_.model.names)
        self.coef_ = np.zeros(self.n_features_in_)
        self.coef_[self.support_ if self.rule else slice(None)] = means[:count]
        self.intercept_ = float(means[count]) if self.fit_intercept else 0.0
        return self

    def predict(self, X: Any, return_std: bool = False, *, precision: Any = None) -> Array | tuple[Array, Array]:
        """Return the posterior mean at each row, and on request the sd of a new observation there."""
        X = self._new_data(X, precision)
        if return_std:
            return _mean_and_sd(self.fit_.predict(X, return_sd=True, precision=precision))
        design, used = self.fit_.model.spec.design, self.coef_[self.support_] if self.rule else self.coef_
        with np.errstate(over="ignore", invalid="ignore"):
            mean = design.read(design.align(X)) @ used + self.intercept_
        return np.asarray(mean if np.isfinite(mean).all() else self.fit_.predict(X)["mean"])  # which names the row


class BayesianAdditiveRegressor(_Regressor):
    """An additive model, in which each smooth chooses its own knots, and may turn out straight or absent.

    Args:
        formula: The terms, with or without "y ~". Columns without names are x0, x1 and so on. A frame may hold text
            and dates.
        prior: As in ``AdditiveModel``.
        backend, backend_options: Passed to ``bayeslasso.fit``.
        random_state: Seeds the sampler.

    Attributes:
        fit_: The ``Fit`` behind the predictions, with its ``terms``, ``effect`` and ``plot``.
    """

    def __init__(
        self,
        formula: str = "s(.)",
        *,
        prior: Prior | str | None = "sparse",
        backend: str | None = None,
        backend_options: dict[str, Any] | None = None,
        random_state: Any = 0,
    ) -> None:
        self.formula = formula
        self.prior = prior
        self.backend = backend
        self.backend_options = backend_options
        self.random_state = random_state

    def fit(self, X: Any, y: Any, sample_weight: Any = None, *, precision: Any = None) -> Self:
        """Fit the model. A weight counts how often its row was observed; ``precision`` is relative."""
        given, (numbers, y, rows) = X, self._training_data(_stand_in(X), y, sample_weight, precision)
        frame, (left, _, terms) = _frame(given, numbers), str(self.formula).rpartition("~")
        if "(" in left:
            raise InputError("The estimator predicts y as it is given. Transform it with TransformedTargetRegressor.")
        target = left.strip(" `") or "y"
        while target in frame.columns:
            target += "_"
        model = AdditiveModel(f"`{target}` ~{terms}", frame.assign(**{target: y}), prior=self.prior, **rows)
        self.fit_ = fit(model, self.backend, random_seed=self.random_state, **(self.backend_options or {}))
        self._columns = frame.columns
        return self

    def predict(self, X: Any, return_std: bool = False, *, precision: Any = None) -> Array | tuple[Array, Array]:
        """Return the posterior mean at each row, and on request the sd of a new observation there."""
        frame = _frame(X, self._new_data(_stand_in(X), precision)).set_axis(self._columns, axis=1)
        mean, sd = _mean_and_sd(self.fit_.predict(frame, return_sd=True, precision=precision))
        return (mean, sd) if return_std else mean


class BayesianLassoSpline(_Regressor):
    """A regression spline in one column of X, with its knots chosen by ``select_knots``.

    Args:
        method: "auto" or "paper".
        degree: 1, 2 or 3, or ``None`` to let the method choose.
        feature: The label or position of the column to use. By default the first, with a warning if there are more.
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

    def fit(self, X: Any, y: Any, sample_weight: Any = None, *, precision: Any = None) -> Self:
        """Choose the knots and fit. A weight counts how often its row was observed; ``precision`` is relative."""
        X, y, rows = self._training_data(X, y, sample_weight, precision)
        if self.feature is None and X.shape[1] > 1:
            warn(f"A spline has one predictor, so only the first of {X.shape[1]} is used. Choose it with feature=.")
        options = {"method": self.method, "degree": self.degree, "random_seed": self.random_state}
        self.curve_ = select_knots(self._column(X), y, **rows, **options)
        self.knots_, self.degree_ = self.curve_.knots, self.curve_.degree
        return self

    @property
    def fit_(self) -> Fit:
        """The VB fit on the kept knots."""
        return self.curve_.fit

    def predict(self, X: Any, return_std: bool = False, *, precision: Any = None) -> Array | tuple[Array, Array]:
        """Return the curve at each row, and on request the sd of a new observation there."""
        x = self._column(self._new_data(X, precision))
        mean, sd = _mean_and_sd(self.curve_.predict(x, return_sd=True, precision=precision))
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
    X = _unless_sparse(X)
    return pd.DataFrame(0.0, X.index, X.columns) if isinstance(X, pd.DataFrame) else X


def _frame(given: Any, checked: Table) -> pd.DataFrame:
    if isinstance(checked, pd.DataFrame):
        return plain(given).rename(columns=str)
    return pd.DataFrame(plain(checked), columns=positional_names(checked.shape[1]))


def _unless_sparse(X: Any) -> Any:
    return X if is_sparse(X) else plain(X)


def _labelled(values: Array, X: Any, index: pd.Index | None) -> Table:
    """Give checked values the labels that they came with."""
    return pd.DataFrame(values, index, X.columns) if isinstance(X, pd.DataFrame) else values


def _mean_and_sd(table: pd.DataFrame) -> tuple[Array, Array]:
    return table["mean"].to_numpy(copy=True), table["sd"].to_numpy(copy=True)
