"""The fits to the real data, and what is measured on each."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

import bayeslasso as bl
from studies.applications.data import Series
from studies.applications.smoother import gcv_spline
from studies.rules import BF, keep
from studies.settings import Fitter
from studies.splines.methods import DEFAULT_SEARCH
from studies.study import Method, Record

DEGREES, GRID = (2, 3), (10, 20, 30)
PAPER, SMOOTHER, COUNTS = "Paper's procedure", "Smoothing spline", "Negative binomial curve"


@dataclass(frozen=True)
class Estimate:
    """``curve`` has the mean at each point and, for a Bayesian fit, the 95% band of a new observation."""

    curve: pd.DataFrame
    degree: int
    knots: Any = ()
    candidates: Any = ()
    K: int = 0
    elbo: float | None = None
    df: float = math.nan


@dataclass(frozen=True)
class CountCurve:
    """The band of each day's count, the mean dispersion, and what the fit says of its convergence and residuals."""

    curve: pd.DataFrame
    dispersion: float
    remarks: tuple[str, ...]


def paper_grid(series: Series, fitter: Fitter) -> Iterator[Estimate]:
    """For each degree and K, fit by VB under the paper's prior, apply BF and refit."""
    for degree, K in product(DEGREES, GRID):
        model = bl.SplineModel(
            series.x, series.y, degree=degree, knots=K, placement=series.placement, prior=bl.Prior.paper()
        )
        full = fitter.fit(model)
        mask = keep(full, BF)
        fit = full.refit(mask)
        yield Estimate(fit.predict(series.x), degree, model.knots[mask[degree:]], model.knots, K, fit.elbo)


def default_search(series: Series, fitter: Fitter) -> list[Estimate]:
    """Let the library choose the degree and the knots."""
    curve = bl.select_knots(series.x, series.y, cores=1)
    return [Estimate(curve.predict(series.x), curve.degree, curve.knots)]


def count_search(series: Series, fitter: Fitter) -> list[CountCurve]:
    """The same on the counts themselves, where there are any."""
    if series.counts is None:
        return []
    curve = bl.select_knots(series.counts.index, series.counts.to_numpy(), family="negative_binomial", cores=1)
    dispersion = curve.posterior.summary()["mean"]["dispersion"]
    return [CountCurve(curve.predict(), dispersion, (*curve.diagnostics["warnings"], *curve.checks))]


def smoothing_spline(series: Series, fitter: Fitter) -> list[Estimate]:
    """The stand-in for R's smooth.spline."""
    x = (series.x - series.x.min()) / np.timedelta64(1, "D") if series.dated else series.x
    spline, df = gcv_spline(x, series.y)
    return [Estimate(pd.DataFrame({"mean": spline(x)}), 3, df=df)]


def score(series: Series, estimate: Estimate | CountCurve) -> Record:
    """Return the estimate with its rms residual, the share of points in its band, and its summed squared curvature."""
    if isinstance(estimate, CountCurve):
        return {"counts": estimate}
    curve = estimate.curve.reset_index(drop=True)
    points, first = np.unique(series.x, return_index=True)
    u = (points - points[0]) / (points[-1] - points[0])
    curvature = np.gradient(np.gradient(curve["mean"].to_numpy()[first], u), u)
    covered = ((curve["lower"] <= series.y) & (series.y <= curve["upper"])).mean() if "lower" in curve else math.nan
    return vars(estimate) | {
        "curve": curve,
        "kept": len(estimate.knots),
        "rms_residual": math.sqrt(((series.y - curve["mean"]) ** 2).mean()),
        "covered": covered,
        "roughness": float(np.trapezoid(curvature**2, u)),
    }


METHODS = (
    Method(PAPER, paper_grid),
    Method(DEFAULT_SEARCH, default_search),
    Method(SMOOTHER, smoothing_spline),
    Method(COUNTS, count_search),
)
