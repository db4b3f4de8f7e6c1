"""The default knot search against other smoothers, on the same replicates."""

import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import bayeslasso as bl
from studies.benchmarks.measure import OURS, Array, Part, absence_note, absent, headline_of, rscript, spread, timed
from studies.benchmarks.workloads import CURVES, JUMPING

_BASES = {"adaptive 40": ("ad", 40), "adaptive 120": ("ad", 120), "thin plate 120": ("tp", 120)}  # of mgcv
_PACKAGES = {**dict.fromkeys(_BASES, "mgcv"), "smooth.spline": "R", "pyGAM": "pygam"}
_REPLICATES = range(16, 41)
_VB = "by VB"


def against_peers(quick: bool) -> Part:
    """Measure each smoother's squared error, coverage and time on each replicate of each curve."""
    missing, parts = absent(_PACKAGES), []
    smoothers: dict[str, Callable[[pd.DataFrame], pd.DataFrame]] = {
        OURS: partial(_each, partial(_ours, "gibbs")),
        _VB: partial(_each, partial(_ours, "vb")),
        **{name: partial(_in_r, basis) for name, basis in _BASES.items()},
        "smooth.spline": partial(_in_r, ()),
        "pyGAM": partial(_each, _pygam),
    }
    for number, (name, curve) in enumerate(list(CURVES.items())[: 2 if quick else None]):
        draws = [curve.draw(np.random.default_rng([number, k])) for k in _REPLICATES[: 2 if quick else None]]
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
    shown, note, headline = _shown(data)
    return Part(data, shown, f"{note} {absence_note(missing)}".strip(), headline)


def against_best(data: pd.DataFrame, ours: str = OURS) -> pd.DataFrame:
    """Compare with mgcv's most accurate variant on each curve. The ratio's ``se`` comes from paired replicates."""
    rows = {}
    for curve, own in data.groupby("curve", sort=False):
        mse, means = own.pivot_table("mse", "replicate", "smoother"), own.groupby("smoother").mean(numeric_only=True)
        if len(variants := means.index.intersection(list(_BASES))):
            best, relative = means["mse"][variants].idxmin(), mse / mse.mean()
            ratio, time = means.loc[ours, ["mse", "seconds"]] / means.loc[best, ["mse", "seconds"]]
            rows[curve] = {"ratio": ratio, "se": ratio * (relative[ours] - relative[best]).sem(), "time": time}
            rows[curve] |= {"coverage": means["coverage"][best]}
    return pd.DataFrame.from_dict(rows, orient="index")


def _shown(data: pd.DataFrame) -> tuple[pd.DataFrame, str, str]:
    order = {"index": data["curve"].unique(), "columns": data["smoother"].unique()}
    mse, coverage, seconds = (
        data.pivot_table(value, "curve", "smoother", dropna=False).reindex(**order)
        for value in ("mse", "coverage", "seconds")
    )
    shown = mse.map("{:.4f}".format)
    covered, flagged = coverage[OURS].mean(), data[data["smoother"] == OURS]["unconverged"]
    note, headline = f"Our bands cover {covered:.1%} on average.", ""
    if len(best := against_best(data)):
        shown["Ours over mgcv's best"] = best.apply(lambda row: f"**{row['ratio']:.2f}** ± {row['se']:.2f}", axis=1)
        shown["Times faster"] = (1 / best["time"]).map("{:.1f}".format)
        shown["Its coverage"] = best["coverage"].map("{:.1%}".format)
        smooth, over = ~best.index.isin(JUMPING), seconds.rdiv(seconds[OURS], axis=0)
        note = (
            f"Without the curves that jump, our error over that of mgcv's best is {spread(best['ratio'][smooth])}. Our "
            f"time, a median of {seconds[OURS].median():.2f} s a curve, over that variant's is {spread(best['time'])}. "
            f"Over adaptive mgcv's with 120 basis functions it is {spread(over['adaptive 120'])}; with 40, "
            f"{spread(over['adaptive 40'])}. {note}"
        )
        headline = headline_of(best["ratio"][smooth], best["time"], flagged)
    note += f" VB's cover {coverage[_VB].mean():.1%}, and at least {coverage[_VB].min():.1%} on each curve."
    if len(rough := against_best(data, _VB)):
        errors = rough["ratio"].drop(list(JUMPING), errors="ignore")
        note += f" Measured in the same way, its error is {spread(errors)}, and its time {spread(rough['time'])}."
    note += f" {flagged.sum():.0f} of our {len(flagged)} fits were flagged as not converged."
    shown["Our coverage"] = coverage[OURS].map("{:.1%}".format)
    return shown.rename(index="`{}`".format).rename_axis("Curve").reset_index(), note, headline


def _each(smooth: Callable[[Array, Array], pd.DataFrame], data: pd.DataFrame) -> pd.DataFrame:
    sets = [(rows["x"].to_numpy(), rows["y"].to_numpy()) for _, rows in data.groupby("id")]
    smooth(*sets[0])
    return pd.concat([smooth(x, y) for x, y in sets], ignore_index=True)


def _ours(backend: str, x: Array, y: Array) -> pd.DataFrame:
    curve, seconds = timed(lambda: bl.select_knots(x, y, cores=1, backend=backend))
    return curve.predict(x, kind="mean").assign(seconds=seconds, unconverged=1 - curve.converged)


def _pygam(x: Array, y: Array) -> pd.DataFrame:
    from pygam import LinearGAM, s

    model, seconds = timed(lambda: LinearGAM(s(0, n_splines=40)).gridsearch(x[:, None], y, progress=False))
    lower, upper = model.confidence_intervals(x[:, None]).T
    return pd.DataFrame({"mean": model.predict(x[:, None]), "lower": lower, "upper": upper, "seconds": seconds})


def _in_r(basis: tuple[object, ...], data: pd.DataFrame) -> pd.DataFrame:
    with tempfile.TemporaryDirectory() as folder:
        data.to_csv(Path(folder, "data.csv"), index=False)
        rscript("smoothers.R", Path(folder, "data.csv"), Path(folder, "out.csv"), *basis)
        fit = pd.read_csv(Path(folder, "out.csv"))
    return fit.assign(mean=fit["fit"], lower=fit["fit"] - 1.96 * fit["se"], upper=fit["fit"] + 1.96 * fit["se"])
