"""The ways of choosing knots and fitting a curve."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import make_lsq_spline

import bayeslasso as bl
from studies.rules import BF, BF_DEFAULT, CI, LENIENT_COSTS, NONE, SN, Mask, selections
from studies.settings import Effort, Fitter
from studies.splines.scenarios import CurveCase
from studies.study import Method

GRID = (10, 20, 30, 40, 50)
RULES = (CI, SN, BF, BF_DEFAULT)
COMPARED_AT = 30  # the one K at which PyMC runs
DEFAULT_SEARCH, PAPER_SEARCH, UNPENALISED = "Default search", "Paper's search", "Least squares"


@dataclass(frozen=True)
class Estimate:
    """The curve at the data's x. ``keep`` marks which of the candidate ``knots`` it uses; None means all.

    ``K`` is the number of candidates, or 0 for a method that is not on the grid.
    """

    fitted: NDArray[np.float64] | None
    knots: Any = ()
    keep: Mask | None = None
    K: int = 0
    rule: str = NONE
    elbo: float | None = None
    effort: Effort = field(default_factory=Effort)


def on_grid(data: CurveCase, fitter: Fitter, *, backend: str, grid: tuple[int, ...] = GRID) -> Iterator[Estimate]:
    """For each K, fit a cubic under the paper's prior, apply each rule once, and refit on the knots that it keeps."""
    for K in grid:
        model = bl.SplineModel(data.x, data.y, degree=3, knots=K, prior=bl.Prior.paper())
        for rule, mask, fit, effort in selections(model, fitter, backend, RULES, refit=RULES):
            assert fit is not None
            yield Estimate(mean_curve(fit, data.x), model.knots, mask[model.degree :], K, rule, fit.elbo, effort)


def least_squares(data: CurveCase, K: int) -> Estimate:
    """Fit a cubic on the same K knots, with no penalty."""
    knots = bl.SplineModel(data.x, data.y, degree=3, knots=K).knots
    spline = make_lsq_spline(data.x, data.y, np.r_[[data.x[0]] * 4, knots, [data.x[-1]] * 4])
    return Estimate(spline(data.x), knots, K=K)


def unpenalised(data: CurveCase, fitter: Fitter) -> list[Estimate]:
    """Least squares at each K."""
    return [least_squares(data, K) for K in GRID]


def search(data: CurveCase, fitter: Fitter, **options: Any) -> list[Estimate]:
    """Let the library choose the knots."""
    curve = bl.select_knots(data.x, data.y, cores=1, **options)
    return [Estimate(mean_curve(curve, data.x), curve.knots)]


def mean_curve(fit: Any, x: Any) -> NDArray[np.float64]:
    """Return the posterior mean of a fit or a curve at x."""
    return np.asarray(fit.predict(x, kind="mean")["mean"])


METHODS = (
    Method("VB", partial(on_grid, backend="vb")),
    Method("Gibbs", partial(on_grid, backend="gibbs")),
    Method("PyMC", partial(on_grid, backend="pymc", grid=(COMPARED_AT,))),
    Method("EP", partial(on_grid, backend="ep")),
    Method(PAPER_SEARCH, partial(search, method="paper", rule="bf", cost_ratio=LENIENT_COSTS, degree=3)),
    Method(DEFAULT_SEARCH, search),
    Method(UNPENALISED, unpenalised),
)
