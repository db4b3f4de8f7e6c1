"""The paper's Algorithm 3: raise the number of candidate knots in tens for as long as the ELBO rises."""

import numpy as np

from bayeslasso.arrays import Array
from bayeslasso.backends.running import fit
from bayeslasso.data.axis import Axis
from bayeslasso.model.base import Observations
from bayeslasso.model.basis import place_knots, report_reduced_knots
from bayeslasso.model.prior import Prior
from bayeslasso.model.spline import SplineModel
from bayeslasso.results.curve import Curve
from bayeslasso.results.fit import Fit

_STEP = 10
_MOST = 500


def paper_search(
    axis: Axis,
    data: Observations,
    target: str,
    seed: int,
    *,
    degree: int = 3,
    rule: str = "bf",
    cost_ratio: float = 1 / 3,
    placement: str = "quantile",
    prior: Prior | None = None,
) -> Curve:
    """At each K, fit by VB, select, and refit on the kept knots. The ELBO compared is the refit's."""
    tried: list[tuple[int, Array, Array, Fit]] = []  # K, its knots, those kept, and the refit
    elbos: list[float] = []
    for asked in range(_STEP, _MOST + 1, _STEP):
        knots, _ = place_knots(axis, data, degree, asked, placement)
        if tried and len(knots) <= len(tried[-1][1]):
            break
        full = fit(SplineModel._at(axis, data, target, degree, knots, prior or Prior.paper()), random_seed=seed)
        keep = full.select(rule, cost_ratio=cost_ratio).to_numpy()
        refit = full.refit(keep)
        tried.append((asked, knots, knots[keep[degree:]], refit))
        elbos.append(refit.diagnostics["elbo"])
        if len(elbos) > 1 and elbos[-1] < elbos[-2]:
            break
    best = int(np.argmax(elbos))
    path = {
        "K": np.array([row[0] for row in tried]),
        "n_knots": np.array([len(row[2]) for row in tried]),
        "elbo": np.array(elbos),
        "chosen": np.arange(len(tried)) == best,
    }
    asked, candidates, kept, refit = tried[best]
    report_reduced_knots(len(candidates), asked)
    return Curve("paper", degree, seed, axis, data, target, kept, candidates, path, None, refit)
