"""The table of coefficients, as R gives it for a linear model, and mgcv for what lies outside the smooths."""

import numpy as np
import pandas as pd

from bayeslasso.errors import InputError
from bayeslasso.posterior.inference import Inference
from bayeslasso.posterior.tables import COLUMNS, describe, require_sound
from bayeslasso.resources import blocks
from bayeslasso.terms.centring import uncentring
from bayeslasso.terms.contrasts import contrasts


def coefficients(inference: Inference, prob: float, exponentiate: bool = False) -> pd.DataFrame:
    """Return the mean, sd and interval of each. Most are one coefficient of the model's, and the rest are sums."""
    if exponentiate not in (True, False):
        raise InputError(f"exponentiate must be True or False, not {exponentiate!r}.")
    spec, view = inference.spec, inference.view
    listed = contrasts(spec.design, spec.data.reduction.mean, intercept=spec.intercept)
    plain = np.array([list(own.weights.values()) == [1] for own in listed], dtype=bool)
    rows, sums = np.empty((len(listed), len(COLUMNS))), np.flatnonzero(~plain)
    rows[plain] = describe(view.parameters, prob)[[min(listed[k].weights) for k in np.flatnonzero(plain)]]
    for part in blocks(len(sums), view.width + 3 * len(spec.names)) if len(sums) else ():
        weights = np.zeros((len(sums[part]), len(spec.coefficients)))
        for row, k in zip(weights, sums[part], strict=True):
            row[list(listed[k].weights)] = list(listed[k].weights.values())
        rows[sums[part]] = describe(
            view.linear(weights @ uncentring(spec.design) if spec.design.centres else weights), prob
        )
    shown = dict(zip([None, *spec.design.names], ["intercept", *spec.names], strict=True))
    index = spec.design.labelled(str(shown.get(own.name, own.name)) for own in listed)
    table = pd.DataFrame(require_sound(rows, index), index, COLUMNS)
    if not exponentiate:
        return table
    with np.errstate(over="ignore", invalid="ignore"):
        ratios = np.exp(table)
        return ratios.assign(sd=ratios["mean"] * table["sd"])
