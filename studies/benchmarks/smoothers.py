"""The default knot search against other smoothers, on the same replicates."""

import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import bayeslasso as bl
from studies.benchmarks.measure import Array, Part, absence_note, absent, rscript, spread, timed
from studies.benchmarks.workloads import CURVES, JUMPING

OURS, ADAPTIVE = "bayeslasso", "mgcv adaptive"
_SCRIPTS = {ADAPTIVE: "adaptive", "mgcv": "thin_plate", "smooth.spline": "smooth_spline"}
_PACKAGES = {ADAPTIVE: "mgcv", "mgcv": "mgcv", "smooth.spline": "R", "pyGAM": "pygam"}
REPLICATES = 50


def against_peers(quick: bool) -> Part:
    """Measure each smoother's squared error, coverage and time on each replicate of each curve."""
    missing, parts = absent(_PACKAGES), []
    smoothers: dict[str, Callable[[pd.DataFrame], pd.DataFrame]] = {
        OURS: partial(_each, _ours),
        **{name: partial(_in_r, script) for name, script in _SCRIPTS.items()},
        "pyGAM": partial(_each, _pygam),
    }
    for number, (name, curve) in enumerate(list(CURVES.items())[: 2 if quick else None]):
        draws = [curve.draw(np.random.default_rng([number, k])) for k in range(3 if quick else REPLICATES)]
        data = pd.concat([pd.DataFrame({"id": k, "x": x, "y": y}) for k, (x, y) in enumerate(draws)], ignore_index=True)
        truth = curve.truth(data["x"].to_numpy())
        for label, smooth in smoothers.items():
            if label not in missing:
                fit = smooth(data)
                covered = ((fit["lower"] <= truth) & (truth <= fit["upper"])).astype(float).where(fit["lower"].notna())
                rows = pd.DataFrame({"mse": (fit["mean"] - truth) ** 2, "coverage": covered, "seconds": fit["seconds"]})
                rows["unconverged"] = fit.get("unconverged", np.nan)
                means = rows.groupby(data["id"].rename("replicate")).mean().reset_index()
                parts.append(means.assign(curve=name, smoother=label))
    data = pd.concat(parts)[["curve", "smoother", "replicate", "mse", "coverage", "seconds", "unconverged"]]
    shown, note = _shown(data)
    return Part(data, shown, f"{note} {absence_note(missing)}".strip())


def error_ratios(data: pd.DataFrame) -> pd.DataFrame:
    """Return our MSE over adaptive mgcv's on each curve, and its standard error from the paired replicates."""
    mse = data.set_index(["smoother", "curve", "replicate"])["mse"].unstack("smoother", sort=False)
    means = mse.groupby("curve", sort=False).mean()
    ratio, relative = means[OURS] / means[ADAPTIVE], mse.div(means, level="curve")
    return pd.DataFrame({"ratio": ratio, "se": ratio * (relative[OURS] - relative[ADAPTIVE]).groupby("curve").sem()})


def _shown(data: pd.DataFrame) -> tuple[pd.DataFrame, str]:
    order = {"index": data["curve"].unique(), "columns": data["smoother"].unique()}
    mse, coverage, seconds = (
        data.pivot_table(value, "curve", "smoother", dropna=False).reindex(**order)
        for value in ("mse", "coverage", "seconds")
    )
    shown = mse.map("{:.4f}".format)
    covered = coverage[OURS].mean()
    note = f"Our bands cover {covered:.1%} on average."
    if ADAPTIVE in mse:
        ratios, faster = error_ratios(data), seconds[ADAPTIVE] / seconds[OURS]
        shown["Ours over adaptive"] = ratios.apply(lambda row: f"**{row['ratio']:.2f}** ± {row['se']:.2f}", axis=1)
        shown["Times faster"] = faster.map("{:.1f}".format)
        shown["Adaptive's coverage"] = coverage[ADAPTIVE].map("{:.1%}".format)
        jumps = ratios.index.isin(JUMPING)
        note = (
            f"Without the curves that jump, our error over adaptive mgcv's is {spread(ratios['ratio'][~jumps])}. Our "
            f"time over its time is {spread(1 / faster)}, at a median of {seconds[OURS].median():.2f} s a curve. {note}"
        )
    flagged = data[data["smoother"] == OURS]["unconverged"]
    note += f" {flagged.sum():.0f} of our {len(flagged)} fits were flagged as not converged."
    shown["Our coverage"] = coverage[OURS].map("{:.1%}".format)
    return shown.rename(index="`{}`".format).rename_axis("Curve").reset_index(), note


def _each(smooth: Callable[[Array, Array], pd.DataFrame], data: pd.DataFrame) -> pd.DataFrame:
    sets = [(rows["x"].to_numpy(), rows["y"].to_numpy()) for _, rows in data.groupby("id")]
    smooth(*sets[0])
    return pd.concat([smooth(x, y) for x, y in sets], ignore_index=True)


def _ours(x: Array, y: Array) -> pd.DataFrame:
    curve, seconds = timed(lambda: bl.select_knots(x, y, cores=1))
    return curve.predict(x, kind="mean").assign(seconds=seconds, unconverged=1 - curve.converged)


def _pygam(x: Array, y: Array) -> pd.DataFrame:
    from pygam import LinearGAM, s

    model, seconds = timed(lambda: LinearGAM(s(0, n_splines=40)).gridsearch(x[:, None], y, progress=False))
    lower, upper = model.confidence_intervals(x[:, None]).T
    return pd.DataFrame({"mean": model.predict(x[:, None]), "lower": lower, "upper": upper, "seconds": seconds})


def _in_r(script: str, data: pd.DataFrame) -> pd.DataFrame:
    with tempfile.TemporaryDirectory() as folder:
        data.to_csv(Path(folder, "data.csv"), index=False)
        rscript("smoothers.R", script, Path(folder, "data.csv"), Path(folder, "out.csv"))
        fit = pd.read_csv(Path(folder, "out.csv"))
    return fit.assign(mean=fit["fit"], lower=fit["fit"] - 1.96 * fit["se"], upper=fit["fit"] + 1.96 * fit["se"])
