"""The Gibbs sampler of each prior against other samplers, and on two cores."""

import math
from functools import partial

import numpy as np
import pandas as pd

import bayeslasso as bl
from studies.benchmarks import race
from studies.benchmarks.designs import DESIGNS, replicates
from studies.benchmarks.measure import Array, Part, absent, figure3, median_seconds, timed
from studies.benchmarks.plain import plain_gibbs
from studies.benchmarks.selectors import DEFAULT, GIBBS, METHODS
from studies.benchmarks.workloads import PROBLEMS, problem
from studies.rules import Mask

_PACKAGES = {"Hans": "BayesianLasso", "PC": "BayesianLasso", "monomvn": "monomvn", "nutpie": "nutpie"}
_HORSESHOES = ("horseshoe", "bayesreg")  # in R
_PLAIN_ACCEPT = 0.95  # at less, the plain horseshoe diverges too often to converge


def lasso(quick: bool) -> Part:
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


def _plain(X: Array, y: Array, tune: int, draws: int) -> race.Run:
    found, seconds = timed(lambda: plain_gibbs(X, y, tune, draws, np.random.default_rng(1)))
    return race.Run(found[None], seconds)


def horseshoe(quick: bool) -> Part:
    """Measure the same under the horseshoe."""
    rows, missing = [], absent({peer: peer for peer in (*_HORSESHOES, "nutpie")})
    for name in ("diabetes", "diabetes64", "wide")[: 1 if quick else None]:
        X, y = problem(name)
        entry = race.Entry(partial(bl.LinearModel, X, y, prior="horseshoe"), ("phi", "global_scale", "beta"))
        scale = math.sqrt(min(len(X) - 1, X.shape[1]) / np.square(X).sum())  # the prior's default
        units = np.append(1, np.full(X.shape[1] + 1, scale))
        peers = {
            peer: race.in_r("horseshoe.R", peer, scale * X, y, units) for peer in _HORSESHOES if peer not in missing
        }
        if not quick and "nutpie" not in missing:
            peers["nutpie, plain"] = entry.plain(partial(_declare_horseshoe, X, y, scale), _PLAIN_ACCEPT)
            peers |= {"nutpie, whitened": entry.whitened("nutpie")} if len(X) > X.shape[1] else {}
        rows.append(race.race(name, entry.ours(), peers, quick))
    return race.result(rows, missing)


def _declare_horseshoe(X: Array, y: Array, scale: float) -> None:
    """The usual non-centred model, on the rows' triangular factor."""
    import pymc as pm

    R = np.asarray(np.linalg.qr(np.column_stack([X, y]), mode="r"))
    sd = y.std() * pm.math.exp(pm.Flat("log_sd"))
    scales = pm.HalfCauchy("global_scale", scale) * pm.HalfCauchy("local", 1, shape=X.shape[1])
    beta = pm.Deterministic("beta", sd * scales * pm.Normal("z", shape=X.shape[1]))
    phi = pm.Deterministic("phi", sd**-2)
    pm.Potential("y", 0.5 * ((len(y) - 1) * pm.math.log(phi) - phi * ((R[:, -1] - R[:, :-1] @ beta) ** 2).sum()))


def sparse(quick: bool) -> Part:
    """Measure it against reversible jump, over φ, the model's size, and the coefficients that are mostly included."""
    rows, missing = [], absent({"monomvn": "monomvn"})
    for name in ("small", "square", "wide", "tall")[: 1 if quick else None]:
        case = replicates(name, DESIGNS[name].draw, 1)[0]
        found = next(METHODS[GIBBS][DEFAULT]([case]))
        assert found.fit is not None
        usual, posterior = found.fit.inclusion > 0.5, found.fit.to_arviz().posterior
        beta = posterior["beta"].sel(coef=usual.index[usual])
        ours = race.Run(np.dstack([posterior["phi"], posterior["model_size"], beta]), found.seconds)
        peer = partial(_among, np.append([True, True], usual), race.in_r("jumps.R", "monomvn", case.X, case.y))
        rows.append(race.race(name, ours, {} if missing else {"monomvn": peer}, quick, same=False))
    return race.result(rows, missing)


def _among(chosen: Mask, sample: race.Sampler, tune: int, draws: int) -> race.Run:
    run = sample(tune, draws)
    return run._replace(draws=run.draws[..., chosen])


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
