"""The paper's three rules for keeping a coefficient."""

import math

import numpy as np
import pandas as pd

from bayeslasso.arrays import Array
from bayeslasso.errors import require_between, require_choice, warn
from bayeslasso.model.linear import twin_warning
from bayeslasso.posterior.distributions import Marginals
from bayeslasso.results.fit import Fit

RULES = ("bf", "ci", "sn")
DELTA = 2.3  # the alternative of the Bayes factor, in posterior sds


def select(fit: Fit, rule: str, cost_ratio: float, prob: float) -> pd.Series:
    """Apply a rule to the penalised coefficients of a fit."""
    model = fit.model
    keep = np.zeros(len(model.names), dtype=bool)
    keep[model._penalized] = margin(fit._view.parameters, rule, cost_ratio, prob)[model._penalized] > 0
    keep[model._unpenalized] = True
    if model._twins:
        warn(twin_warning(model._twins))
    return pd.Series(keep, index=list(model.names), name="selected")


def margin(marginals: Marginals, rule: str, cost_ratio: float = 3, prob: float = 0.5) -> Array:
    """Return how far each coefficient is on the keeping side of the rule: in sds for BF, and otherwise in probability.

    BF compares z = |mean|/sd under N(0, 1) and N(δ, 1). BF₀₁ = exp(δ²/2 − δz) < 1/c when z > δ/2 + ln(c)/δ.
    """
    require_choice("rule", rule, RULES)
    require_between("cost_ratio", cost_ratio, 0)
    require_between("prob", prob, 0, 1)
    mean, sd = marginals.mean, marginals.sd
    if rule == "bf":
        z = np.divide(np.abs(mean), sd, out=np.zeros(len(sd)), where=sd > 0)
        return np.asarray(z - DELTA / 2 - math.log(cost_ratio) / DELTA)
    # Rounding settles a tie between draws the same way on either side of zero.
    if rule == "ci":
        return np.asarray(np.round(np.abs(marginals.cdf(np.zeros(len(sd))) - 0.5) - prob / 2, 12))
    return np.asarray(np.round(prob - (marginals.cdf(sd) - marginals.cdf(-sd)), 12) + 1e-13)
