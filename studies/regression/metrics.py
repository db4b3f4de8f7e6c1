"""How well an estimate predicts and selects."""

import math

import numpy as np

from studies.regression.methods import Estimate
from studies.regression.scenarios import Data
from studies.rules import Mask
from studies.study import Record


def score(data: Data, estimate: Estimate) -> Record:
    """Return the validation MAE, and the shares of zeros kept (type I), effects dropped (type II) and all mistakes."""
    effect = data.beta != 0
    keep = np.ones_like(effect) if estimate.keep is None else np.asarray(estimate.keep, dtype=bool)
    mae = math.nan
    if estimate.prediction is not None:
        mae = float(np.abs(np.reshape(estimate.prediction, data.y_new.shape) - data.y_new).mean())
        if not math.isfinite(mae):
            raise ValueError("The prediction is not finite.")
    return {
        "rule": estimate.rule,
        "mae": mae,
        "type1": _share(keep[~effect]),
        "type2": _share(~keep[effect]),
        "wrong": _share(keep != effect),
        "keep": keep,
        **vars(estimate.effort),
    }


def _share(events: Mask) -> float:
    return float(events.mean()) if events.size else math.nan
