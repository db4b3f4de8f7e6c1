"""Groups, cycles, surfaces, curves by level and the search for pairs, against peers that are told the structure."""

import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

import bayeslasso as bl
from studies.benchmarks import additive
from studies.benchmarks.measure import OURS, Part, absent, rscript, timed

_REPLICATES, _FOR_COVERAGE = 20, 400


def _clinics(rng: np.random.Generator) -> dict[str, Any]:
    sizes = rng.integers(5, 16, 40)
    clinic, x = np.arange(40).repeat(sizes), rng.random(sizes.sum())
    eta = np.sin(2 * np.pi * x) + 0.5 * (clinic % 2) + rng.normal(0, 0.8, 40).repeat(sizes)
    return {"x": x, "treated": clinic % 2, "g": np.char.mod("c%d", clinic), "eta": eta, "y": rng.normal(eta, 0.7)}


def _growth(rng: np.random.Generator) -> dict[str, Any]:
    (subject, t), lines = (
        np.indices((30, 8)).reshape(2, -1),
        rng.multivariate_normal([10, 2], [[4, -0.6], [-0.6, 0.36]], 30),
    )
    eta = lines[subject, 0] + lines[subject, 1] * t
    return {"t": t, "g": subject, "eta": eta, "y": rng.normal(eta, 1.5)}


def _raters(rng: np.random.Generator) -> dict[str, Any]:
    (person, item), x = np.indices((60, 25)).reshape(2, -1), rng.random(1500)
    eta = 2 * x - 1 + np.add.outer(rng.normal(0, 1, 60), rng.normal(0, 0.7, 25)).ravel()
    return {"x": x, "g": person, "h": item, "eta": eta, "y": rng.binomial(1, special.expit(eta))}


def _arms(rng: np.random.Generator) -> dict[str, Any]:
    arm, x = np.arange(400) % 4, rng.random(400)
    eta = 2 * np.sin(np.pi * x) + 0.3 * arm + np.where(arm == 2, np.sin(2 * np.pi * x), 0)
    return {"x": x, "g": np.array(list("abcd"))[arm], "eta": eta, "y": rng.normal(eta, 0.7)}


def _seasons(rng: np.random.Generator) -> dict[str, Any]:
    days = np.arange(730.0)
    eta = 1.5 + 0.6 * (days / 730) ** 2 + 0.7 * np.exp(2 * np.cos((days - 20) * 2 * np.pi / 365) - 2)
    return {"t": days, "day": days % 365, "eta": eta, "y": rng.poisson(np.exp(eta))}


def _hills(rng: np.random.Generator) -> dict[str, Any]:
    a, b = rng.random((2, 600))
    tops = ((3, 0.25, 0.3, 0.05), (2, 0.7, 0.8, 0.1))
    eta = sum(height * np.exp(-(np.hypot(a - u, b - v) ** 2) / width) for height, u, v, width in tops)
    return {"a": a, "b": b, "eta": eta, "y": rng.normal(eta, 0.7)}


def _friedman(rng: np.random.Generator, paired: bool = True) -> dict[str, Any]:
    x = rng.random((400, 10)).T
    first = np.sin(np.pi * x[0] * x[1]) if paired else np.sin(np.pi * x[0] / 2) / 2 + np.sin(np.pi * x[1] / 2) / 2
    eta = 10 * first + 20 * (x[2] - 0.5) ** 2 + 10 * x[3] + 5 * x[4]
    return {**{f"x{j}": own for j, own in enumerate(x)}, "eta": eta, "y": rng.normal(eta, 1)}


class Problem(NamedTuple):
    """Of the terms in two variables, those in ``real`` are there. The first of the peer's ``variants`` is timed."""

    draw: Callable[[np.random.Generator], dict[str, Any]]
    terms: str
    variants: tuple[str, ...]
    real: tuple[str, ...] = ()
    family: str = "gaussian"
    interactions: bool = False
    unpenalized: tuple[str, ...] = ()
    noise: str | None = None
    correlation: str | None = None


_SHRUNK = [f"s(x{j}, bs='cs')" for j in range(10)]
_PROBLEMS = {
    "clinics": Problem(
        _clinics, "s(x) + treated + (1 | g)", ("s(x) + treated + s(g, bs='re')",), unpenalized=("treated",)
    ),
    "growth": Problem(_growth, "t + (1 + t | g)", ("t + (1 + t | g)",), unpenalized=("t",)),
    "raters": Problem(_raters, "x + (1 | g) + (1 | h)", ("x + (1 | g) + (1 | h)",), (), "binomial"),
    "arms": Problem(_arms, "s(x, by=g)", ("g + s(x) + s(x, by=g, m=1)", "g + s(x, by=g)"), ("x:g[c]",)),
    "seasons": Problem(
        _seasons, "s(t) + s(day, period=365)", tuple(f"s(t) + s(day, bs='cc', k={k})" for k in (10, 20)), (), "poisson"
    ),
    "hills": Problem(_hills, "s(a, b)", ("s(a, b)", "s(a, b, k=60)", "te(a, b, k=8)"), ("a:b",)),
    "friedman": Problem(
        _friedman,
        "s(.)",
        tuple(" + ".join([f"te(x0, x1, k={k})", *_SHRUNK[2:]]) for k in (5, 7)),
        ("x0:x1",),
        interactions=True,
    ),
    "unpaired": Problem(partial(_friedman, paired=False), "s(.)", (" + ".join(_SHRUNK),), interactions=True),
}


def simulated(quick: bool, problems: dict[str, Problem] = _PROBLEMS) -> Part:
    """Measure the error of the link at the rows, its coverage, the terms that are found and claimed, and the time."""
    missing, parts = absent({"mgcv": "mgcv", "lme4": "lme4"}), []
    for name, problem in list(problems.items())[: 1 if quick else None]:
        frames = _frames(problem, name, 2 if quick else _REPLICATES)
        _ours(problem, frames[0], 0)  # which compiles
        found = {OURS: pd.DataFrame(_ours(problem, frame, k) for k, frame in enumerate(frames))}
        found |= {variant: _peer(variant, problem.family, frames) for variant in (() if missing else problem.variants)}
        parts += [rows.assign(problem=name, method=method) for method, rows in found.items()]
    return additive.report(pd.concat(parts).rename_axis("replicate").reset_index(), missing, peer="the peer")


def beside_plain(quick: bool, problems: dict[str, Problem]) -> Part:
    """Measure the error and the time with each problem's options for the noise, over those without them."""
    parts, shown = [], []
    for name, problem in list(problems.items())[: 1 if quick else None]:
        frames, each = _frames(problem, "plain", 2 if quick else 2 * _REPLICATES), []
        for own in (problem, problem._replace(noise=None, correlation=None)):
            each.append(pd.DataFrame(_ours(own, frame, k) for k, frame in enumerate(frames)))
            parts.append(each[-1].assign(problem=name, modelled=own is problem))
        ratios, (modelled, plain) = each[0].mean() / each[1].mean(), (own["error"] for own in each)
        error = f"{ratios['error']:.3f} ± {(modelled - ratios['error'] * plain).sem() / plain.mean():.3f}"
        shown.append(
            [f"`{problem.terms}`", name, error, f"{ratios['seconds']:.1f}", f"{each[0]['unconverged'].mean():.1%}"]
        )
    return Part(pd.concat(parts), pd.DataFrame(shown, columns=["Terms", "Option", "Error", "Time", "Unconverged"]))


def treated(quick: bool) -> Part:
    """Measure the interval for a treatment of whole clinics, with their random intercepts and without."""
    problem, rows = _PROBLEMS["clinics"], []
    for k, frame in enumerate(_frames(problem, "clinics", 2 if quick else _FOR_COVERAGE)):
        for terms, backend in ((problem.terms, "gibbs"), (problem.terms, "vb"), ("s(x) + treated", "gibbs")):
            fit = timed(partial(_fit, problem._replace(terms=terms), frame, k, backend))[0]
            lower, upper = fit.coefficients().loc["treated", ["lower", "upper"]]
            row = {"model": f"`{terms}`", "backend": backend, "covered": lower <= 0.5 <= upper, "width": upper - lower}
            rows.append(row | {"unconverged": not fit.converged})
    data = pd.DataFrame(rows)
    means = data.groupby(["model", "backend"], sort=False).mean()
    shown = means.map("{:.1%}".format).assign(width=means["width"].map("{:.2f}".format)).reset_index()
    return Part(data, shown.set_axis(["Model", "Backend", "Coverage", "Width", "Unconverged"], axis=1))


def _frames(problem: Problem, name: str, count: int) -> list[pd.DataFrame]:
    return [pd.DataFrame(problem.draw(np.random.default_rng([0, k, *name.encode()]))) for k in range(count)]


def _fit(problem: Problem, frame: pd.DataFrame, seed: int, backend: str = "gibbs") -> bl.Fit:
    options: dict[str, Any] = {name: getattr(problem, name) for name in Problem._fields[4:]}
    return additive.on_one_core(
        bl.AdditiveModel(f"y ~ {problem.terms}", frame.drop(columns=["eta", "sd"], errors="ignore"), **options),
        backend,
        seed,
    )


def _ours(problem: Problem, frame: pd.DataFrame, seed: int) -> dict[str, float]:
    (fit, seconds), eta = timed(partial(_fit, problem, frame, seed)), frame["eta"]
    band, there = fit.predict(kind="link"), fit.terms.filter(like=":", axis=0)["absent"] < 0.5
    row = {
        "seconds": seconds - fit.compile_seconds,
        "error": np.mean((band["mean"] - eta) ** 2),
        "unconverged": 1 - fit.converged,
    }
    row["coverage"] = eta.between(band["lower"], band["upper"]).mean()
    if "sd" in frame:  # the chance that a new y falls in its interval
        lower, upper = special.ndtr((fit.predict()[["lower", "upper"]].T - eta) / frame["sd"]).to_numpy()
        quiet, _, loud = np.array_split((upper - lower)[frame["sd"].argsort(kind="stable")], 3)
        return row | {"quiet": quiet.mean(), "loud": loud.mean()}
    row["found"] = there[list(problem.real)].mean()
    return row | {"claimed": float(others.any()) if len(others := there.drop(list(problem.real))) else np.nan}


def _peer(terms: str, family: str, frames: list[pd.DataFrame]) -> pd.DataFrame:
    data = pd.concat(frames, keys=range(len(frames)), names=["id"]).reset_index("id").reset_index(drop=True)
    with tempfile.TemporaryDirectory() as folder:
        data.to_csv(Path(folder, "data.csv"), index=False)
        rscript("formula.R", Path(folder, "data.csv"), Path(folder, "out.csv"), f"y ~ {terms}", family)
        fit = pd.read_csv(Path(folder, "out.csv"))
    return fit[["seconds"]].assign(error=(fit["link"] - data["eta"]) ** 2).groupby(data["id"].to_numpy()).mean()
