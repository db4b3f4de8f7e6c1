"""The built-in measures of an estimate against the truth."""

import math

import numpy as np

from bayeslasso.arrays import Array
from bayeslasso.errors import InputError
from bayeslasso.simulation.cases import Case, Estimate

MEANINGS = {
    "mae": "Mean absolute error of the prediction, against the new responses",
    "mse": "Mean squared error of the prediction, against the true means",
    "bias": "Mean error of the coefficients, with its sign",
    "beta_mse": "Mean squared error of the coefficients",
    "coverage": "Share of the true coefficients within their closed intervals",
    "width": "Mean width of those intervals",
    "power": "Share of the true effects that were selected",
    "fpr": "Share of the true zeros that were selected",
    "fdr": "Share of true zeros among the selected, or 0 if none was",
    "seconds": "Time that the method took, without compilation and imports",
}


def measured(case: Case, estimate: Estimate) -> dict[str, float]:
    """Return each built-in measure that the case and the estimate allow."""
    found: dict[str, float] = {}
    if _both(estimate, "prediction", case, "y_new"):
        found["mae"] = _mean(np.abs(estimate.prediction - case.y_new))
    if _both(estimate, "prediction", case, "mean_new"):
        found["mse"] = _mean((estimate.prediction - case.mean_new) ** 2)
    if _both(estimate, "beta", case, "beta"):
        found |= {"bias": _mean(estimate.beta - case.beta), "beta_mse": _mean((estimate.beta - case.beta) ** 2)}
    if _both(estimate, "lower", case, "beta"):
        found["coverage"] = _mean((estimate.lower <= case.beta) & (case.beta <= estimate.upper))
    if estimate.lower is not None:
        found["width"] = _mean(estimate.upper - estimate.lower)
    if _both(estimate, "selected", case, "beta"):
        kept, zero = estimate.selected, case.beta == 0
        found |= {"power": _mean(kept[~zero]), "fpr": _mean(kept[zero]), "fdr": _mean(zero[kept]) if kept.any() else 0}
    return found


def _both(estimate: Estimate, part: str, case: Case, truth: str) -> bool:
    """Say whether both are there. Then their lengths must agree, or one would be broadcast over the other."""
    if (ours := getattr(estimate, part)) is None or (known := getattr(case, truth, None)) is None:
        return False
    if len(ours) != len(known):
        raise InputError(f"The estimate's {part} has {len(ours)} values, and the case's {truth} has {len(known)}.")
    return True


def _mean(values: Array) -> float:
    return float(values.mean()) if values.size else math.nan
