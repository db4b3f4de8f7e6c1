"""The paper's three rules for keeping a coefficient."""

import math

import numpy as np

from bayeslasso.arrays import Array
from bayeslasso.errors import require_between, require_choice
from bayeslasso.posterior.distributions import Marginals
from bayeslasso.posterior.inference import Inference

RULES = ("bf", "ci", "sn")
DELTA = 2.3  # the alternative of the Bayes factor, in posterior sds


def select(inference: Inference, rule: str, cost_ratio: float = 3, prob: float = 0.5) -> Array:
    """Return which coefficients to keep: the unpenalised ones, and those of the rest that pass the rule."""
    spec = inference.spec
    keep = np.zeros(len(spec.names), dtype=bool)
    keep[spec.penalized] = margin(inference.view.parameters, rule, cost_ratio, prob)[spec.penalized] > 0
    keep[spec.unpenalized] = True
    spec.report_twins()
    return keep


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
