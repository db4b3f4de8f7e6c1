"""Samplers side by side: our default fit, and each peer run until it has converged or its time is up."""

import math
import sys
import tempfile
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import bayeslasso as bl
from studies.benchmarks.measure import OURS, Array, Part, absence_note, figure3, largest_gap, mixing, rscript, timed

LEAST_ESS, MOST_R_HAT = 400, 1.05  # of a run that has converged
_MOST_KEPT = 6_000_000  # numbers; only a chain with a very long memory runs to more, and it loses little by thinning
_SAME = 5  # Monte Carlo errors
_SECONDS, _QUICK_SECONDS = (2.0, 40.0), (0.1, 0.5)  # the least and about the most that a peer runs


class Run(NamedTuple):
    """``draws`` is (chain, draw, parameter)."""

    draws: Array
    seconds: float
    divergences: int = 0


Sampler = Callable[[int, int], Run]
"""Takes the iterations to discard, and those to keep."""


class Entry(NamedTuple):
    """A model that is built anew for each fit, and the ``names`` of its variables that are measured."""

    build: Callable[[], bl.LinearModel]
    names: Sequence[str]

    def fit(self, backend: str, seed: int = 1, **options: Any) -> bl.Fit:
        """Fit it on one core."""
        return bl.fit(self.build(), backend, random_seed=seed, cores=1, progressbar=False, **options)

    def draws(self, posterior: Any) -> Array:
        """Stack those variables."""
        return np.dstack([posterior[name].values for name in self.names])

    def ours(self) -> Run:
        """Time the model and a default fit. Of a few seeds, return the run with the median ESS per second."""
        timed(partial(self.fit, "gibbs", draws=4, tune=0))
        fits = [timed(partial(self.fit, "gibbs"))]
        fits += [timed(partial(self.fit, "gibbs", seed)) for seed in range(2, 8) if fits[0][1] < 1]
        runs = [Run(self.draws(fit.to_arviz().posterior), seconds) for fit, seconds in fits]
        return sorted(runs, key=lambda run: mixing(run.draws)["ess"] / run.seconds)[len(runs) // 2]

    def whitened(self, sampler: str) -> Sampler:
        """Return NUTS on our PyMC backend, which is fastest at a low rate of acceptance. Compiling is not counted."""

        def sample(tune: int, draws: int) -> Run:
            options: dict[str, Any] = {"sampler": sampler, "chains": 1, "target_accept": 0.8}
            fit, _ = timed(lambda: self.fit("pymc", draws=draws, tune=tune, **options))
            return Run(self.draws(fit.to_arviz().posterior), fit.seconds, int(fit.diagnostics["divergences"]))

        return sample

    def plain(self, declare: Callable[[], None], accept: float = 0.8) -> Sampler:
        """Return nutpie on the PyMC model that ``declare`` fills. Compiling is not counted."""
        import nutpie
        import pymc as pm

        with pm.Model() as model:
            declare()
        compiled, _ = timed(lambda: nutpie.compile_pymc_model(model))

        def sample(tune: int, draws: int) -> Run:
            options = {"draws": draws, "tune": tune, "target_accept": accept, "progress_bar": False}
            trace, seconds = timed(lambda: nutpie.sample(compiled, chains=1, seed=1, **options))
            return Run(self.draws(trace.posterior), seconds, int(trace.sample_stats["diverging"].sum()))

        return sample


def in_r(script: str, peer: str, X: Array, y: Array, units: Array | float = 1.0) -> Sampler:
    """Return one of a script's samplers, with its draws multiplied by ``units``."""

    def sample(tune: int, draws: int) -> Run:
        with tempfile.TemporaryDirectory() as folder:
            data, out = Path(folder, "data"), Path(folder, "out")
            np.column_stack([y, X]).tofile(data)
            seconds = float(rscript(script, peer, data, len(y), out, tune, draws))
            return Run(units * np.fromfile(out).reshape(1, draws, -1), seconds)

    return sample


def race(problem: str, ours: Run, peers: Mapping[str, Sampler], quick: bool, *, same: bool = True) -> pd.DataFrame:
    """Return a row for each sampler. If they have the ``same`` posterior, ``gap`` is a converged one's from ours."""
    rows, seconds = [], _QUICK_SECONDS if quick else _SECONDS
    for label in (OURS, *peers):
        run, found = (ours, mixing(ours.draws)) if label == OURS else long_enough(peers[label], *seconds)
        gap = largest_gap(run.draws, ours.draws) if same and label != OURS and _converged(found) else math.nan
        print(f"  {problem}, {label}: {run.seconds:.3g} s", file=sys.stderr)
        row = {"problem": problem, "sampler": label, "draws": run.draws[..., 0].size, "seconds": run.seconds}
        rows.append(row | found | {"converged": _converged(found), "divergences": run.divergences, "gap": gap})
    return pd.DataFrame(rows)


def long_enough(sample: Sampler, least: float, most: float) -> tuple[Run, dict[str, float]]:
    """Return the first of ever longer runs to converge and last ``least`` seconds, or near ``most``, and its mixing."""
    length = 30
    while True:
        run = sample(min(length // 3, 500), length)
        run = run._replace(draws=run.draws[:, :: run.draws.size // _MOST_KEPT + 1])
        found, seconds = mixing(run.draws), max(run.seconds, 1e-3)
        if (_converged(found) and seconds >= least) or seconds >= 0.6 * most:
            return run, found
        wanted = max(1.3 * least / seconds, 1.5 * LEAST_ESS / max(found["ess"], 1), 1.5)
        length = int(length * min(wanted, most / seconds, 30))


def _converged(found: Mapping[str, float]) -> bool:
    return found["ess"] >= LEAST_ESS and found["r_hat"] <= MOST_R_HAT


def rates(data: pd.DataFrame) -> pd.DataFrame:
    """Return each row's bulk and tail ESS per second. An unconverged peer is credited with the ESS it did not reach."""
    least = np.where(data["converged"] | (data["sampler"] == OURS), 0, LEAST_ESS)
    return data[["ess", "tail_ess"]].clip(lower=least, axis=0).div(data["seconds"], axis=0)


def standings(data: pd.DataFrame) -> pd.DataFrame:
    """Return each problem's ratios to the best peer. If that one did not converge, they are only lower ``bounds``."""
    rows = {}
    for name, group in rates(data).groupby(data["problem"], sort=False):
        if len(peers := group.iloc[1:]):
            bulk, tail = group.iloc[0] / peers.max()
            rows[name] = {"bulk": bulk, "tail": tail, "bounds": not data["converged"][peers["ess"].idxmax()]}
    return pd.DataFrame.from_dict(rows, "index", columns=["bulk", "tail", "bounds"]).astype({"bounds": bool})


def result(races: list[pd.DataFrame], missing: list[str]) -> Part:
    """Return the table of a race, with a headline from the problems on which the best peer converged."""
    data = pd.concat(races, ignore_index=True).eval("ess_per_second = ess / seconds")
    cells = rates(data)["ess"].map(figure3) + np.where(data["divergences"] > 0, "‡", "")
    cells = cells.where(data["converged"], ("< " + cells).where(data["sampler"] != OURS, cells + " (unconverged)"))
    shown = data.assign(cell=cells).pivot_table("cell", "problem", "sampler", aggfunc="first", sort=False)
    ratios, ours = standings(data), data[data["sampler"] == OURS].set_index("problem")
    for title, column, form in (("Times the best peer", "bulk", "**{}**"), ("By tail ESS", "tail", "{}")):
        text = ratios[column].map(figure3).astype(str)
        shown[title] = text.map(form.format).where(~ratios["bounds"], "> " + text)
    shown["Our fit, s"], shown["Our R-hat"] = ours["seconds"].map(figure3), ours["r_hat"].map("{:.3f}".format)
    shown = shown.fillna("").rename(index="`{}`".format).rename_axis(index="Problem", columns=None).reset_index()
    sound, headline = ratios[~ratios["bounds"]], ""
    if len(sound):
        bulk, tail = (f"{sound[kind].min():.0f} to {sound[kind].max():.0f}" for kind in ("bulk", "tail"))
        headline = f"{bulk} times ({tail} by tail ESS) on {len(sound)} problems"
    return Part(data, shown, f"{_agreement(data)} {absence_note(missing)}".strip(), headline)


def _agreement(data: pd.DataFrame) -> str:
    if (peers := data.dropna(subset="gap")).empty:
        return ""
    off = [f"{row.sampler} on `{row.problem}`" for row in peers[peers["gap"] > _SAME].itertuples()]
    note = f"In the {len(peers)} peers' runs that converged, every quartile is within {peers['gap'].max():.1f} "
    note += "Monte Carlo errors of ours."
    return f"{note} **Not our posterior: {', '.join(off)}.**" if off else note
