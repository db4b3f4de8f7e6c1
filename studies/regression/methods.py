"""The ways of fitting a regression, selecting its predictors and predicting the validation rows."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

import bayeslasso as bl
from studies.regression.scenarios import Data
from studies.rules import BF, BF_DEFAULT, BF_SIGNED, CI, NONE, SN, Mask, selections
from studies.settings import Fitter
from studies.study import Method

RULES = (CI, SN, BF_DEFAULT, BF, BF_SIGNED)
CV_MINIMUM, CV_ONE_SE = "CV minimum", "CV 1 s.e."
FOLDS = 5


@dataclass(frozen=True)
class Estimate:
    """A prediction of the validation rows, the predictors that were kept, or both."""

    prediction: NDArray[np.float64] | None = None
    keep: Mask | None = None
    rule: str = NONE


def bayesian(data: Data, fitter: Fitter, *, backend: str, refit: tuple[str, ...] = RULES[2:]) -> list[Estimate]:
    """Fit under the paper's prior and apply every rule. The rules in ``refit`` also predict, from a second fit."""
    fit = fitter.fit(bl.LinearModel(data.X, data.y, prior=bl.Prior.paper()), backend)
    return [
        Estimate(None if kept is None else kept.predict(data.X_new, kind="mean")["mean"].to_numpy(), mask, rule)
        for rule, mask, kept in selections(fit, RULES, refit)
    ]


def cross_validated_lasso(data: Data) -> dict[str, Any]:
    """Return scikit-learn's lasso at the two penalties that cv.glmnet reports, searched over glmnet's grid."""
    from sklearn.linear_model import Lasso, LassoCV

    n, p = data.X.shape
    precision = {"tol": 1e-6, "max_iter": 100_000}
    search = LassoCV(cv=FOLDS, eps=1e-4 if n >= p else 1e-2, **precision).fit(data.X, data.y)
    loss, error = search.mse_path_.mean(axis=1), search.mse_path_.std(axis=1, ddof=1) / np.sqrt(FOLDS)
    cautious = search.alphas_[loss <= loss.min() + error[loss.argmin()]].max()
    return {CV_MINIMUM: search, CV_ONE_SE: Lasso(cautious, **precision).fit(data.X, data.y)}


def lasso(data: Data, fitter: Fitter) -> list[Estimate]:
    """The frequentist lasso, which selects as it fits. Rows are independent, so the folds need no shuffling."""
    fits = cross_validated_lasso(data)
    return [Estimate(fit.predict(data.X_new), np.abs(fit.coef_) > 1e-10, rule) for rule, fit in fits.items()]


METHODS = (
    Method("VB", partial(bayesian, backend="vb")),
    Method("Gibbs", partial(bayesian, backend="gibbs")),
    Method("PyMC", partial(bayesian, backend="pymc", refit=()), tier="few"),
    Method("Lasso", lasso),
)
