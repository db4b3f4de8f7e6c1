"""The ways of fitting a regression, selecting its predictors and predicting the validation rows."""

import time
import warnings
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import Lasso, LassoCV

import bayeslasso as bl
from studies.rules import BF, BF_DEFAULT, BF_SIGNED, CI, NONE, SN, Mask, selections
from studies.settings import Effort, Fitter
from studies.study import Method

RULES = (CI, SN, BF_DEFAULT, BF, BF_SIGNED)
CV_MINIMUM, CV_ONE_SE = "CV minimum", "CV 1 s.e."
FOLDS = 5
PAPER_PRIOR = bl.Prior.paper()


@dataclass(frozen=True)
class Estimate:
    """A prediction of the validation rows, the predictors that were kept, or both."""

    prediction: NDArray[np.float64] | None = None
    keep: Mask | None = None
    rule: str = NONE
    effort: Effort = field(default_factory=Effort)


def bayesian(
    data: bl.Case, fitter: Fitter, *, backend: str, prior: Any = PAPER_PRIOR, refit: tuple[str, ...] = RULES[2:]
) -> list[Estimate]:
    """Fit, and apply every rule. The rules in ``refit`` also predict, from a second fit."""
    model = bl.LinearModel(data.X, data.y, prior=prior)
    return [
        Estimate(None if fit is None else fit.predict(data.X_new, kind="mean")["mean"].to_numpy(), mask, rule, effort)
        for rule, mask, fit, effort in selections(model, fitter, backend, RULES, refit)
    ]


def cross_validated_lasso(data: bl.Case) -> dict[str, Any]:
    """Return scikit-learn's lasso at the two penalties that cv.glmnet reports, searched over glmnet's grid."""
    n, p = data.X.shape
    precision = {"tol": 1e-6, "max_iter": 100_000}
    search = LassoCV(cv=FOLDS, eps=1e-4 if n >= p else 1e-2, **precision).fit(data.X, data.y)
    loss, error = search.mse_path_.mean(axis=1), search.mse_path_.std(axis=1, ddof=1) / np.sqrt(FOLDS)
    cautious = search.alphas_[loss <= loss.min() + error[loss.argmin()]].max()
    return {CV_MINIMUM: search, CV_ONE_SE: Lasso(cautious, **precision).fit(data.X, data.y)}


def lasso(data: bl.Case, fitter: Fitter) -> list[Estimate]:
    """The frequentist lasso, which selects as it fits. Rows are independent, so the folds need no shuffling."""
    began = time.perf_counter()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        fits = cross_validated_lasso(data)
    effort = Effort(time.perf_counter() - began, not any(found.category is ConvergenceWarning for found in caught))
    return [Estimate(fit.predict(data.X_new), np.abs(fit.coef_) > 1e-10, rule, effort) for rule, fit in fits.items()]


# A method that the paper lacks is one more entry, with "(ours)" in its name. It joins every table and figure.
METHODS = (
    Method("VB", partial(bayesian, backend="vb")),
    Method("Gibbs", partial(bayesian, backend="gibbs")),
    Method("PyMC", partial(bayesian, backend="pymc")),
    Method("EP", partial(bayesian, backend="ep")),
    Method("Lasso", lasso),
    Method("Sparse (ours)", partial(bayesian, backend="gibbs", prior="sparse")),
    Method("Horseshoe (ours)", partial(bayesian, backend="gibbs", prior="horseshoe")),
)
