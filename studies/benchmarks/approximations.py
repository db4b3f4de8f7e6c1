"""VB and EP: their speed against the cross-validated lasso, and their accuracy against a long Gibbs run."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
from sklearn.linear_model import LassoCV

import bayeslasso as bl
from studies.benchmarks.measure import Array, Part, figure3, median_seconds, timed
from studies.benchmarks.workloads import CURVES, PROBLEMS, problem


def speed(quick: bool) -> Part:
    """Time building the model and fitting it, and the fits alone."""
    rows = []
    for name in PROBLEMS[:1] if quick else PROBLEMS:
        X, y = problem(name)
        model = bl.LinearModel(X, y, prior=bl.Prior.paper())
        calls = {
            "lasso_cv": partial(LassoCV(cv=5).fit, X, y),
            "model_and_vb": partial(_build_and_fit, X, y),
            **{backend: partial(bl.fit, model, backend) for backend in ("vb", "ep")},
        }
        rows.append({"problem": name, **median_seconds(dict(calls), rounds=1 if quick else 7)})
    data = pd.DataFrame(rows).eval("speedup = lasso_cv / model_and_vb\nep_cost = ep / vb")
    shown = [
        {
            "Problem": f"`{row.problem}`",
            "`LassoCV`, ms": figure3(1e3 * row.lasso_cv),
            "Model and VB, ms": figure3(1e3 * row.model_and_vb),
            "Times faster": f"**{figure3(row.speedup)}**",
            "VB alone, ms": figure3(1e3 * row.vb),
            "EP alone, ms": figure3(1e3 * row.ep),
            "EP over VB": f"{row.ep_cost:.1f}",
        }
        for row in data.itertuples()
    ]
    headline = f"{data['speedup'].min():.0f} to {data['speedup'].max():.0f} times as fast on {len(data)} problems"
    return Part(data, pd.DataFrame(shown), headline=headline)


def accuracy(quick: bool) -> Part:
    """Compare the means and sds of VB and EP with those of Gibbs."""
    rows = []
    for name, model, draws in _cases(quick):
        exact = timed(partial(bl.fit, model, "gibbs", draws=draws, random_seed=1))[0].summary()
        for backend in ("vb", "ep"):
            own = bl.fit(model, backend).summary()
            error, ratio = ((own["mean"] - exact["mean"]) / exact["sd"]).abs()[:-2], (own["sd"] / exact["sd"])[:-2]
            lam = own.loc["lam"] / exact.loc["lam"]
            measures = {"mean_error": error.max(), "sd_low": ratio.min(), "sd_high": ratio.max()}
            measures |= {"lam_mean": lam["mean"], "lam_sd": lam["sd"]}
            rows.append({"problem": name, "backend": backend, "reference_draws": 4 * draws, **measures})
    data = pd.DataFrame(rows)
    return Part(data, pd.DataFrame([_shown(*group) for group in data.groupby("problem", sort=False)]))


def _shown(name: str, rows: pd.DataFrame) -> dict[str, str]:
    cells = {"Problem": name}
    for row in rows.itertuples():
        backend = row.backend.upper()
        cells[f"{backend}: mean error"] = f"{row.mean_error:.3f}"
        cells[f"{backend}: sd ratios"] = f"{row.sd_low:.2f} to {row.sd_high:.2f}"
        cells[f"{backend}: λ mean, sd"] = f"{row.lam_mean:.2f}, {row.lam_sd:.2f}"
    return cells


def _build_and_fit(X: Array, y: Array) -> bl.Fit:
    return bl.fit(bl.LinearModel(X, y, prior=bl.Prior.paper()))


def _cases(quick: bool) -> Iterator[tuple[str, bl.LinearModel | bl.SplineModel, int]]:
    for name in PROBLEMS[:1] if quick else PROBLEMS:
        draws = {"tall": 20_000, "wide": 8000}.get(name, 75_000)
        yield f"`{name}`", bl.LinearModel(*problem(name), prior=bl.Prior.paper()), draws
    for name in () if quick else ("bump", "two_bumps", "doppler", "sine"):
        x, y = CURVES[name].draw(np.random.default_rng(1))
        for label, prior in (("default", None), ("paper's", bl.Prior.paper())):
            yield f"`{name}`, {label} prior", bl.SplineModel(x, y, prior=prior), 100_000
