"""The selection rules that the studies compare, and refitting on what they keep."""

from collections.abc import Collection, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

import bayeslasso as bl
from studies.settings import Effort, Fitter

Mask = NDArray[np.bool_]

NONE = "no selection"
CI = "CI"
SN = "SN"
BF_DEFAULT = "BF 1.628"  # |z| > 1.628, the library's default
BF = "BF 0.672"  # |z| > 0.672, the cut-off behind the paper's splines
BF_SIGNED = "BF signed"  # z > 0.672, behind its regressions. It drops every negative effect, so the library lacks it.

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


class Selection(NamedTuple):
    """What a rule keeps, and the fit on that alone, if it was asked for.

    The effort has the seconds of the fit on everything. It has converged only if the refit has too.
    """

    rule: str
    keep: Mask
    fit: bl.Fit | None
    effort: Effort


def selections(
    model: Any, fitter: Fitter, backend: str, rules: Iterable[str], refit: Collection[str]
) -> Iterator[Selection]:
    """Fit, and yield no selection and then each rule's. The rules in ``refit`` fit again on what they keep."""
    full, effort = fitter.measured(model, backend)
    fits = {keep(full, NONE).tobytes(): (full, effort)}  # rules often agree
    for rule in (NONE, *rules):
        mask = keep(full, rule)
        if rule != NONE and rule not in refit:
            yield Selection(rule, mask, None, effort)
            continue
        if mask.tobytes() not in fits:
            fits[mask.tobytes()] = fitter.measured(model.subset(mask), backend)
        fit, second = fits[mask.tobytes()]
        both = Effort(effort.seconds, effort.converged and second.converged, effort.extended or second.extended)
        yield Selection(rule, mask, fit, both)
