"""The lasso's Gibbs sampler against other samplers of the same posterior, and on two cores."""

from functools import partial

import numpy as np
import pandas as pd

import bayeslasso as bl
from studies.benchmarks import race
from studies.benchmarks.measure import Array, Part, absent, figure3, median_seconds, timed
from studies.benchmarks.plain import plain_gibbs
from studies.benchmarks.workloads import PROBLEMS, problem

_PACKAGES = {"Hans": "BayesianLasso", "PC": "BayesianLasso", "monomvn": "monomvn", "nutpie": "nutpie"}


def against_peers(quick: bool) -> Part:
    """Measure the smallest ESS per second of every sampler on every problem."""
    missing, rows = absent(_PACKAGES), []
    for name in PROBLEMS[:1] if quick else PROBLEMS:
        X, y = problem(name)
        entry = race.Entry(partial(bl.LinearModel, X, y, prior=bl.Prior.paper()), ("phi", "lam", "beta"))
        peers = {peer: race.in_r("samplers.R", peer.lower(), X, y) for peer in ("Hans", "PC", "monomvn")}
        peers |= {} if quick else {"PyMC": entry.whitened("pymc"), "nutpie": entry.whitened("nutpie")}
        peers |= {"Plain NumPy": partial(_plain, X, y)} if name == "diabetes" else {}
        rows.append(race.race(name, entry.ours(), {peer: peers[peer] for peer in peers if peer not in missing}, quick))
    return race.result(rows, missing)


def across_cores(quick: bool) -> Part:
    """Time four chains on one core and on two."""
    rows = []
    for name in PROBLEMS[:1] if quick else PROBLEMS:
        model = bl.LinearModel(*problem(name), prior=bl.Prior.paper())
        draws = {"diabetes": 200_000, "wide": 300, "tall": 5000}.get(name, 40_000)
        calls = {str(cores): partial(bl.fit, model, "gibbs", draws=draws, cores=cores) for cores in (1, 2)}
        seconds = median_seconds(dict(calls), rounds=1 if quick else 3, burst=1e-3)
        rows.append({"problem": name, "draws": draws, "one_core": seconds["1"], "two_cores": seconds["2"]})
    data = pd.DataFrame(rows).eval("speedup = one_core / two_cores")
    shown = {
        "Problem": "`" + data["problem"] + "`",
        "Draws a chain": data["draws"].map("{:,}".format),
        "One core, s": data["one_core"].map(figure3),
        "Two cores, s": data["two_cores"].map(figure3),
        "Speed-up": data["speedup"].map("{:.2f}".format),
    }
    return Part(data, pd.DataFrame(shown))


def _plain(X: Array, y: Array, tune: int, draws: int) -> race.Run:
    found, seconds = timed(lambda: plain_gibbs(X, y, tune, draws, np.random.default_rng(1)))
    return race.Run(found[None], seconds)
