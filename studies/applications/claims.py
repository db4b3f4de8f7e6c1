"""The claims of the applications. ``grid`` has a row for each degree and K of the paper's procedure."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from studies.reporting.section import Claim
from studies.reporting.verdicts import Finding, Verdict, exactly

_SIMILAR = 0.25  # the rms gap between two curves, as a share of the rms residual, up to which they are similar


def claims(name: str, grid: pd.DataFrame, smooth: pd.Series, paper: Mapping[str, Any]) -> list[Claim]:
    """Judge what the paper says of one series."""
    degree, K, kept, similar = paper["degree"], paper["K"], paper["kept"], paper["smoothing_spline"] == "similar"
    best = grid.loc[grid["elbo"].idxmax()]
    return [
        Claim(f"{name}: the ELBO chooses degree {degree} with K = {K}", chooses(grid, degree, K)),
        Claim(f"{name}: that model keeps {kept} of its knots", keeps(grid, degree, K, kept)),
        Claim(
            f"{name}: the smoothing spline {'is similar' if similar else 'follows more of the noise'}",
            against_smoother(best, smooth, similar=similar),
        ),
    ]


def chooses(grid: pd.DataFrame, degree: int, K: int) -> Finding:
    """The ELBO is highest at this model alone."""
    top = list(grid.loc[np.isclose(grid["elbo"], grid["elbo"].max()), ["degree", "K"]].itertuples(index=False))
    models = "; ".join(f"degree {model.degree} with K = {model.K}" for model in top)
    if len(top) == 1:
        return Finding(exactly(top == [(degree, K)]), f"It chooses {models}")
    return Finding(Verdict.UNCLEAR if (degree, K) in top else Verdict.FAILS, f"These refits tie: {models}")


def keeps(grid: pd.DataFrame, degree: int, K: int, claimed: int) -> Finding:
    """This model keeps so many knots, whichever model the ELBO chooses here."""
    kept = grid.loc[(grid["degree"] == degree) & (grid["K"] == K), "kept"].item()
    return Finding(exactly(kept == claimed), f"It keeps {kept}")


def against_smoother(best: pd.Series, smooth: pd.Series, *, similar: bool) -> Finding:
    """The smoothing spline is close to the chosen curve, or else it is apart from it and rougher."""
    gap = np.sqrt(((best["curve"]["mean"] - smooth["curve"]["mean"]) ** 2).mean()) / best["rms_residual"]
    roughness = smooth["roughness"] / best["roughness"]
    return Finding(
        exactly(gap <= _SIMILAR if similar else gap > _SIMILAR and roughness > 1),
        f"The curves differ by {gap:.2f} of the rms residual (up to {_SIMILAR} counts as similar). The smoothing "
        f"spline has {roughness:,.{1 if roughness < 10 else 0}f} times the squared curvature",
    )
