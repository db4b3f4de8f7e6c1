"""How close a fitted curve is, and how many knots it took."""

import math

import numpy as np

import bayeslasso as bl
from bayeslasso.simulation.measures import measured
from studies.splines.methods import Estimate
from studies.splines.scenarios import CurveCase, Data
from studies.study import Record


def score(data: CurveCase, estimate: Estimate) -> Record:
    """Return the mean squared error against the true curve, the ELBO, and the knots that were kept."""
    knots = np.asarray(estimate.knots, dtype=float)
    keep = np.ones(len(knots), dtype=bool) if estimate.keep is None else np.asarray(estimate.keep, dtype=bool)
    curve = bl.Estimate(prediction=estimate.fitted)
    return {
        "K": estimate.K,
        "rule": estimate.rule,
        "mse": measured(Data(data.x, data.y, data.truth), curve).get("mse", math.nan),
        "elbo": math.nan if estimate.elbo is None else estimate.elbo,
        "kept": int(keep.sum()),
        "keep": keep,
        "knots": knots,
        "fitted": curve.prediction,
        **vars(estimate.effort),
    }
