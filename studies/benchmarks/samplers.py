"""The Gibbs sampler against other samplers of the same posterior."""

import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import bayeslasso as bl
from studies.benchmarks.measure import (
    Array,
    Part,
    absence_note,
    absent,
    against,
    figure3,
    median_seconds,
    mixing,
    rscript,
    timed,
)
from studies.benchmarks.plain import plain_gibbs
from studies.benchmarks.workloads import PROBLEMS, problem

OURS, OURS_DEFAULT, PLAIN = "bayeslasso", "bayeslasso, defaults", "Plain NumPy"
TARGETS = {"diabetes": 20, "correlated": 10, "diabetes64": 10, "tall": 10, "wide": 100}
_OUR_DRAWS = {"diabetes": 25_000, "correlated": 10_000, "diabetes64": 10_000, "tall": 5000, "wide": 2000}  # a chain
_NUTS_DRAWS = {"tall": 500, "wide": 150}
_PACKAGES = {"Hans": "BayesianLasso", "PC": "BayesianLasso", "monomvn": "monomvn", "nutpie": "nutpie"}
Run = tuple[Array, float]  # (chain, draw, [φ, λ, β]) and seconds


def against_peers(quick: bool) -> Part:
    """Measure the smallest ESS per second of every sampler on every problem."""
    missing, rows = absent(_PACKAGES), []
    for name in PROBLEMS[:1] if quick else PROBLEMS:
        X, y = problem(name)
        _ours(X, y, draws=10, tune=0)
        samplers: dict[str, Callable[[], Run]] = {
            OURS: partial(_ours, X, y, draws=_OUR_DRAWS[name]),
            OURS_DEFAULT: partial(_ours, X, y),
            **{peer: partial(_r_sampler, peer, X, y, 0.5 if quick else 6) for peer in ("Hans", "PC", "monomvn")},
        }
        for label, sampler in () if quick else (("PyMC", "pymc"), ("nutpie", "nutpie")):
            samplers[label] = partial(_nuts, sampler, X, y, _NUTS_DRAWS.get(name, 2000))
        if name == "diabetes":
            samplers[PLAIN] = partial(_plain, X, y)
        for label, sample in samplers.items():
            if label not in missing:
                draws, seconds = sample()
                row = {"problem": name, "sampler": label, "draws": draws[..., 0].size, "seconds": seconds}
                rows.append(row | mixing(draws))
                print(f"  {name}, {label}: {seconds:.3g} s", file=sys.stderr)
    data = pd.DataFrame(rows).eval("ess_per_second = ess / seconds")
    rate = data.set_index(["problem", "sampler"])["ess_per_second"]["diabetes"]
    note = f"On `diabetes` that is {figure3(rate[OURS] / rate[PLAIN])} times a plain NumPy version of the paper's scan"
    note += f" (target {against(rate[OURS] / rate[PLAIN], 10)}). {absence_note(missing)}"
    return Part(data, pd.DataFrame([_shown(*group) for group in data.groupby("problem", sort=False)]), note.strip())


def _shown(name: Any, rows: pd.DataFrame) -> dict[str, str]:
    rows = rows.set_index("sampler").drop(index=PLAIN, errors="ignore")
    rate, peers = rows["ess_per_second"], rows.drop(index=[OURS, OURS_DEFAULT])
    cells = {
        label: figure3(rate[label]) + "†" * bool(rows.loc[label, "r_hat"] > 1.05) for label in [OURS, *peers.index]
    }
    best, tail = peers["ess_per_second"].max(), rows["tail_ess"] / rows["seconds"]
    return {
        "Problem": f"`{name}`",
        **cells,
        "Times the best peer": f"**{figure3(rate[OURS] / best)}**" if len(peers) else "no peer",
        "Target": against(rate[OURS] / best, TARGETS[name]) if len(peers) else "",
        "By tail ESS": figure3(tail[OURS] / tail[peers.index].max()),
        "With defaults": figure3(rate[OURS_DEFAULT] / best),
        "Their R-hat": f"{rows.loc[OURS_DEFAULT, 'r_hat']:.3f}",
    }


def across_cores(quick: bool) -> Part:
    """Time four chains on one core and on two."""
    rows = []
    for name in PROBLEMS[:1] if quick else PROBLEMS:
        model = bl.LinearModel(*problem(name), prior=bl.Prior.paper())
        draws = {"diabetes": 200_000, "wide": 300, "tall": 5000}.get(name, 40_000)
        calls = {str(cores): partial(bl.fit, model, "gibbs", draws=draws, cores=cores) for cores in (1, 2)}
        seconds = median_seconds(dict(calls), rounds=1 if quick else 5, burst=1e-3)
        rows.append({"problem": name, "draws": draws, "one_core": seconds["1"], "two_cores": seconds["2"]})
    data = pd.DataFrame(rows).eval("speedup = one_core / two_cores")
    shown = {
        "Problem": "`" + data["problem"] + "`",
        "Draws a chain": data["draws"].map("{:,}".format),
        "One core, s": data["one_core"].map(figure3),
        "Two cores, s": data["two_cores"].map(figure3),
        "Speed-up": data["speedup"].map("{:.2f}".format),
        "Target": data["speedup"].map(lambda value: against(value, 1.7)),
    }
    return Part(data, pd.DataFrame(shown))


def _fit(X: Array, y: Array, backend: str, **options: Any) -> bl.Fit:
    model = bl.LinearModel(X, y, prior=bl.Prior.paper())
    return bl.fit(model, backend, random_seed=1, cores=1, progressbar=False, **options)


def _draws(fit: bl.Fit) -> Array:
    posterior = fit.to_arviz().posterior
    return np.dstack([posterior[name].values for name in ("phi", "lam", "beta")])


def _ours(X: Array, y: Array, **options: Any) -> Run:
    runs = [timed(lambda: _fit(X, y, "gibbs", **options)) for _ in range(3)]  # one seed, so the same draws each time
    return _draws(runs[0][0]), float(np.median([seconds for _, seconds in runs]))


def _nuts(sampler: str, X: Array, y: Array, draws: int) -> Run:
    fit, _ = timed(lambda: _fit(X, y, "pymc", sampler=sampler, chains=1, draws=draws, tune=max(draws // 4, 150)))
    return _draws(fit), fit.seconds


def _plain(X: Array, y: Array) -> Run:
    draws, seconds = timed(lambda: plain_gibbs(X, y, 500, 20_000, np.random.default_rng(1)))
    return draws[None], seconds


def _r_sampler(peer: str, X: Array, y: Array, budget: float) -> Run:
    """Run for about ``budget`` seconds, as a pilot predicts, and discard the first tenth, or 500 sweeps if fewer."""
    with tempfile.TemporaryDirectory() as folder:
        data, out = Path(folder, "data"), Path(folder, "out")
        np.column_stack([y, X]).tofile(data)

        def sample(tune: int, draws: int) -> float:
            return float(rscript("samplers.R", peer.lower(), data, len(y), out, tune, draws, 1))

        pilot = 10
        while (seconds := sample(0, pilot)) < budget / 8:
            pilot *= 4
        total = int(np.clip(pilot * budget / seconds, 100, 100_000))
        tune = min(total // 10, 500)
        seconds = sample(tune, total - tune)
        return np.fromfile(out).reshape(1, total - tune, -1), seconds
