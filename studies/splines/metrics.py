"""How close a fitted curve is, and how many knots it took."""

import math

import numpy as np

from studies.splines.methods import Estimate
from studies.splines.scenarios import Data
from studies.study import Record


def score(data: Data, estimate: Estimate) -> Record:
    """Return the mean squared error against the true curve, the ELBO, and the knots that were kept."""
    knots = np.asarray(estimate.knots, dtype=float)
    keep = np.ones(len(knots), dtype=bool) if estimate.keep is None else np.asarray(estimate.keep, dtype=bool)
    fitted = None if estimate.fitted is None else np.reshape(estimate.fitted, data.truth.shape)
    if fitted is not None and not np.isfinite(fitted).all():
        raise ValueError("The fitted curve is not finite.")
    return {
        "K": estimate.K,
        "rule": estimate.rule,
        "mse": math.nan if fitted is None else float(np.mean((fitted - data.truth) ** 2)),
        "elbo": math.nan if estimate.elbo is None else estimate.elbo,
        "kept": int(keep.sum()),
        "keep": keep,
        "knots": knots,
        "fitted": fitted,
        **vars(estimate.effort),
    }
