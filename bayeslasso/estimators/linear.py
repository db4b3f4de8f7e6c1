"""The linear model as a regressor and as a classifier."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy import special
from sklearn.base import ClassifierMixin, RegressorMixin
from sklearn.utils import Tags
from sklearn.utils.multiclass import type_of_target

from bayeslasso.arrays import Array
from bayeslasso.data.inputs import Table
from bayeslasso.errors import InputError, listing
from bayeslasso.estimators.base import Estimator, mean_and_sd
from bayeslasso.model.models import LinearModel
from bayeslasso.priors.choice import Prior, resolve_prior
from bayeslasso.results.fit import fit


@dataclass(repr=False, eq=False, kw_only=True)
class _Linear(Estimator):
    backend: str | None = None
    rule: str | None = None
    cost_ratio: float = 3
    prior: Prior | str | None = None
    fit_intercept: bool = True
    standardize: bool = True
    unpenalized: Any = ()
    backend_options: dict[str, Any] | None = None
    random_state: Any = None

    def _fit(self, X: Table, y: Array, backend: str | None, **response: Any) -> tuple[Array, float]:
        """Set ``fit_`` and ``support_``, and return the posterior means of the coefficients and the intercept."""
        structure = {"intercept": self.fit_intercept, "standardize": self.standardize, "unpenalized": self.unpenalized}
        model = LinearModel(X, y, prior=self.prior, **response, **structure)
        result = fit(model, backend, random_seed=self.random_state, **(self.backend_options or {}))
        self.support_ = result.select(self.rule or "bf", cost_ratio=self.cost_ratio).to_numpy()
        self.fit_ = result.refit(self.support_) if self.rule else result
        means, count = self.fit_.inference.view.parameters.mean, len(self.fit_.model.names)
        coefficients = np.zeros(self.n_features_in_)
        coefficients[self.support_ if self.rule else slice(None)] = means[:count]
        return coefficients, float(means[count]) if self.fit_intercept else 0.0


@dataclass(repr=False, eq=False, kw_only=True)
class BayesianLasso(RegressorMixin, _Linear):
    """The Bayesian Lasso, which needs no cross-validation.

    Args:
        backend: "vb", "ep", "gibbs", "pymc", or a registered name. By default, as ``bayeslasso.fit`` chooses.
        rule: With a rule of ``Fit.select``, select by it and refit, so that ``coef_`` is sparse. ``None`` keeps
            every column, which predicts better.
        cost_ratio: The threshold of the "bf" rule.
        prior, family, fit_intercept, standardize, unpenalized: As in ``LinearModel``.
        backend_options: Passed to ``bayeslasso.fit``.
        random_state: Seeds a sampler.

    Attributes:
        coef_, intercept_: Posterior means.
        support_: The columns that ``rule`` keeps, or that "bf" would. To select by it, whatever the units, use
            ``SelectFromModel(estimator, importance_getter="support_", threshold=0.5)``.
        fit_: The ``Fit`` behind the predictions.
    """

    family: str = "gaussian"

    def fit(self, X: Any, y: Any, sample_weight: Any = None, *, precision: Any = None) -> Self:
        """Fit the model. A weight counts how often its row was observed; ``precision`` is relative.

        Weights that sum to 1 or less are relative too, and are scaled to a mean of 1.
        """
        X, y, rows = self._training_data(X, y, sample_weight, precision)
        self.coef_, self.intercept_ = self._fit(X, y, self.backend, family=self.family, **rows)
        return self

    def predict(self, X: Any, return_std: bool = False, *, precision: Any = None) -> Array | tuple[Array, Array]:
        """Return the posterior mean at each row, and on request the sd of a new observation there."""
        X = self._new_data(X, precision)
        if return_std:
            return mean_and_sd(self.fit_.predict(X, return_sd=True, precision=precision))
        if not self.fit_.model.problem.family.has_phi:
            return self.fit_.predict(X, kind="mean")["mean"].to_numpy(copy=True)
        design, used = self.fit_.model.spec.design, self.coef_[self.support_] if self.rule else self.coef_
        with np.errstate(over="ignore", invalid="ignore"):
            mean = design.read(design.align(X)) @ used + self.intercept_
        return np.asarray(mean if np.isfinite(mean).all() else self.fit_.predict(X)["mean"])  # which names the row


@dataclass(repr=False, eq=False, kw_only=True)
class BayesianLassoClassifier(ClassifierMixin, _Linear):
    """Logistic regression on two classes, which needs no cross-validation.

    Args:
        backend: By default "vb" under the lasso, and otherwise "gibbs".
        rule, cost_ratio, prior, fit_intercept, standardize, unpenalized, backend_options: As in ``BayesianLasso``.
        random_state: Seeds the draws over which probabilities are averaged.

    Attributes:
        classes_: The two labels.
        coef_, intercept_: Posterior means, for the log odds of the second, in the shapes (1, columns) and (1,).
        support_, fit_: As in ``BayesianLasso``.
    """

    random_state: Any = 0

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Fit the model. A weight counts how often its row was observed, unless they sum to 1 or less."""
        X, y, rows = self._training_data(X, y, sample_weight, None)
        if (kind := type_of_target(y, input_name="y", raise_unknown=True)) != "binary":
            found = (
                "Unknown label type: continuous"
                if kind == "continuous"
                else f"y has the labels {listing(np.unique(y))}"
            )
            raise InputError(f"Only binary classification is supported. {found}.")
        self.classes_, successes = np.unique(y, return_inverse=True)
        if len(self.classes_) < 2:
            raise InputError(f"y has one class only: every row is {listing(self.classes_)}. A fit needs both.")
        backend = self.backend or ("vb" if resolve_prior(self.prior).name == "lasso" else None)
        coefficients, intercept = self._fit(X, successes, backend, family="binomial", **rows)
        self.coef_, self.intercept_ = coefficients[None], np.array([intercept])
        return self

    def predict_proba(self, X: Any) -> Array:
        """Return each class's probability at each row, averaged over the posterior."""
        X = self._new_data(X, None)
        second = self.fit_.predict(X, kind="mean")["mean"].to_numpy()
        return np.column_stack([1 - second, second])

    def decision_function(self, X: Any) -> Array:
        """Return the log odds of that probability for the second class, within ±700."""
        return np.asarray(np.clip(special.logit(self.predict_proba(X)[:, 1]), -700, 700))

    def predict(self, X: Any) -> Array:
        """Return the likelier class at each row."""
        second = self.decision_function(X) > 0
        return np.asarray(self.classes_[second.astype(int)])

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.multi_class = False
        return tags
