"""How well an estimate predicts and selects."""

import math

import numpy as np

import bayeslasso as bl
from bayeslasso.simulation.measures import measured
from studies.regression.methods import Estimate
from studies.study import Record


def score(data: bl.Case, estimate: Estimate) -> Record:
    """Return the validation MAE, and the shares of zeros kept (type I), effects dropped (type II) and all mistakes."""
    effect = data.beta != 0
    keep = np.ones_like(effect) if estimate.keep is None else np.asarray(estimate.keep, dtype=bool)
    found = measured(data, bl.Estimate(prediction=estimate.prediction, selected=keep))
    return {
        "rule": estimate.rule,
        "mae": found.get("mae", math.nan),
        "type1": found["fpr"],
        "type2": 1 - found["power"],
        "wrong": float(np.mean(keep != effect)),
        "keep": keep,
        **vars(estimate.effort),
    }
