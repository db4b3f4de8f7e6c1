"""The selection rules that the studies compare, and refitting on what they keep."""

from collections.abc import Collection, Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

import bayeslasso as bl

Mask = NDArray[np.bool_]

NONE = "no selection"
CI = "CI"
SN = "SN"
BF_DEFAULT = "BF 1.628"  # |z| > 1.628, the library's default
BF = "BF 0.672"  # |z| > 0.672, the cut-off behind the paper's results
BF_SIGNED = "BF signed"  # z > 0.672. It drops every negative effect, so the library does not offer it.

LENIENT_COSTS = 1 / 3  # the cost ratio that puts the cut-off at 0.672


def keep(fit: bl.Fit, rule: str) -> Mask:
    """Return True for each coefficient that a rule keeps."""
    count = len(fit.model.names)
    if rule == NONE:
        return np.ones(count, dtype=bool)
    if rule == BF_SIGNED:
        return keep(fit, BF) & (fit.summary()["mean"].to_numpy()[:count] > 0)
    if rule == BF:
        return fit.select("bf", cost_ratio=LENIENT_COSTS).to_numpy()
    return fit.select({CI: "ci", SN: "sn", BF_DEFAULT: "bf"}[rule]).to_numpy()


def selections(fit: bl.Fit, rules: Iterable[str], refit: Collection[str]) -> Iterator[tuple[str, Mask, bl.Fit | None]]:
    """Yield no selection and then each rule, with what it keeps and, if it is in ``refit``, the fit on that alone."""
    everything = keep(fit, NONE)
    yield NONE, everything, fit
    fits = {everything.tobytes(): fit}  # rules often agree
    for rule in rules:
        mask = keep(fit, rule)
        if rule in refit and mask.tobytes() not in fits:
            fits[mask.tobytes()] = fit.refit(mask)
        yield rule, mask, fits[mask.tobytes()] if rule in refit else None
