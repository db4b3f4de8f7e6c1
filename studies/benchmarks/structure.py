"""Cycles, surfaces, curves by level and the search for pairs, against mgcv, which is told the true structure."""

import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import bayeslasso as bl
from studies.benchmarks import additive
from studies.benchmarks.measure import OURS, Part, absent, rscript, timed

_REPLICATES = 20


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


class _Problem(NamedTuple):
    """Of the terms in two variables, those in ``real`` are there. The first of mgcv's ``variants`` is timed."""

    draw: Callable[[np.random.Generator], dict[str, Any]]
    terms: str
    variants: tuple[str, ...]
    real: tuple[str, ...] = ()
    family: str = "gaussian"
    interactions: bool = False


_SHRUNK = [f"s(x{j}, bs='cs')" for j in range(10)]
_PROBLEMS = {
    "arms": _Problem(_arms, "s(x, by=g)", ("g + s(x) + s(x, by=g, m=1)", "g + s(x, by=g)"), ("x:g[c]",)),
    "seasons": _Problem(
        _seasons, "s(t) + s(day, period=365)", tuple(f"s(t) + s(day, bs='cc', k={k})" for k in (10, 20)), (), "poisson"
    ),
    "hills": _Problem(_hills, "s(a, b)", ("s(a, b)", "s(a, b, k=60)", "te(a, b, k=8)"), ("a:b",)),
    "friedman": _Problem(
        _friedman,
        "s(.)",
        tuple(" + ".join([f"te(x0, x1, k={k})", *_SHRUNK[2:]]) for k in (5, 7)),
        ("x0:x1",),
        interactions=True,
    ),
    "unpaired": _Problem(partial(_friedman, paired=False), "s(.)", (" + ".join(_SHRUNK),), interactions=True),
}


def simulated(quick: bool) -> Part:
    """Measure the error of the link at the rows, its coverage, the terms that are found and claimed, and the time."""
    missing, parts = absent({"mgcv": "mgcv"}), []
    for name, problem in list(_PROBLEMS.items())[: 1 if quick else None]:
        seeds = ([0, k, *name.encode()] for k in range(2 if quick else _REPLICATES))
        frames = [pd.DataFrame(problem.draw(np.random.default_rng(seed))) for seed in seeds]
        _ours(problem, frames[0], 0)  # which compiles
        found = {OURS: pd.DataFrame(_ours(problem, frame, k) for k, frame in enumerate(frames))}
        found |= {variant: _mgcv(variant, problem.family, frames) for variant in (() if missing else problem.variants)}
        parts += [rows.assign(problem=name, method=method) for method, rows in found.items()]
    return additive.report(pd.concat(parts).rename_axis("replicate").reset_index(), missing, variants=False)


def _ours(problem: _Problem, frame: pd.DataFrame, seed: int) -> dict[str, float]:
    rows, eta = frame.drop(columns="eta"), frame["eta"]
    model = partial(bl.AdditiveModel, f"y ~ {problem.terms}", family=problem.family, interactions=problem.interactions)
    fit, seconds = timed(lambda: bl.fit(model(rows), random_seed=seed, cores=1, progressbar=False))
    band, there = fit.predict(kind="link"), fit.terms.filter(like=":", axis=0)["absent"] < 0.5
    row = {"seconds": seconds, "error": np.mean((band["mean"] - eta) ** 2), "unconverged": 1 - fit.converged}
    row |= {"coverage": eta.between(band["lower"], band["upper"]).mean(), "found": there[list(problem.real)].mean()}
    return row | {"claimed": float(others.any()) if len(others := there.drop(list(problem.real))) else np.nan}


def _mgcv(terms: str, family: str, frames: list[pd.DataFrame]) -> pd.DataFrame:
    data = pd.concat(frames, keys=range(len(frames)), names=["id"]).reset_index("id").reset_index(drop=True)
    with tempfile.TemporaryDirectory() as folder:
        data.to_csv(Path(folder, "data.csv"), index=False)
        rscript("formula.R", Path(folder, "data.csv"), Path(folder, "out.csv"), f"y ~ {terms}", family)
        fit = pd.read_csv(Path(folder, "out.csv"))
    return fit[["seconds"]].assign(error=(fit["link"] - data["eta"]) ** 2).groupby(data["id"].to_numpy()).mean()
