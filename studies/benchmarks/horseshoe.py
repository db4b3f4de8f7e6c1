"""The Gibbs sampler of the horseshoe against other samplers of the same posterior."""

import math
import sys
import tempfile
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

import bayeslasso as bl
from studies.benchmarks.measure import Array, Part, absence_note, absent, figure3, mixing, rscript, timed
from studies.benchmarks.workloads import problem

OURS = "bayeslasso"
_NAMES = ("phi", "global_scale", "beta")
_R_PEERS = ("horseshoe", "bayesreg")
_R_SECONDS = {"diabetes": 10, "diabetes64": 25, "wide": 50}
_NUTS_DRAWS = {"diabetes": 20_000, "diabetes64": 10_000, "wide": 700}
# The whitened model is fastest at a low rate of acceptance, at which the plain one diverges too often to converge.
_WHITENED_ACCEPT, _PLAIN_ACCEPT = 0.8, 0.95
_MOST_KEPT = 4e6  # numbers; a longer run in R is thinned, by far less than its chain's memory
_CONVERGED, _SAME = 1.05, 5  # R-hat, and Monte Carlo errors
_LEAST_ESS = 200  # with less, a Monte Carlo error is itself too uncertain to judge by


class Run(NamedTuple):
    """``draws`` is (chain, draw, [φ, global scale, β])."""

    draws: Array
    seconds: float
    divergences: int = 0


def against_peers(quick: bool) -> Part:
    """Measure each sampler's smallest ESS per second, and how far its posterior is from ours."""
    rows, missing = [], absent({peer: peer for peer in (*_R_PEERS, "nutpie")})
    for name in list(_R_SECONDS)[: 1 if quick else None]:
        X, y = problem(name)
        ours, budget = _ours(X, y), 0.5 if quick else _R_SECONDS[name]
        samplers = {peer: partial(_r_sampler, peer, X, y, budget) for peer in _R_PEERS}
        if not quick:
            samplers["nutpie, plain"] = partial(_nutpie_plain, X, y, _NUTS_DRAWS[name])
        if not quick and len(X) > X.shape[1]:
            samplers["nutpie, whitened"] = partial(_nutpie_whitened, X, y, _NUTS_DRAWS[name])
        for label in [OURS, *(peer for peer in samplers if peer.partition(",")[0] not in missing)]:
            draws, seconds, divergences = ours if label == OURS else samplers[label]()
            row = {"problem": name, "sampler": label, "draws": draws[..., 0].size, "seconds": seconds}
            rows.append(row | mixing(draws) | {"divergences": divergences, "gap": largest_gap(draws, ours.draws)})
            print(f"  {name}, {label}: {seconds:.3g} s", file=sys.stderr)
    data = pd.DataFrame(rows).eval("ess_per_second = ess / seconds")
    shown = [_shown(str(name), group.set_index("sampler")) for name, group in data.groupby("problem", sort=False)]
    return Part(data, pd.DataFrame(shown).fillna(""), f"{_agreement(data)} {absence_note(missing)}".strip())


def largest_gap(draws: Array, reference: Array) -> float:
    """Return, in Monte Carlo errors, the most that two runs differ in the share below one of the second's quartiles."""
    import arviz as az
    import xarray as xr

    worst = 0.0
    for level in (0.25, 0.75):
        cut, shares, variance = np.quantile(reference, level, axis=(0, 1)), [], 0.0
        for run in (draws, reference):
            below = xr.Dataset({"x": (("chain", "draw", "k"), 1.0 * (run < cut))})
            shares.append(below["x"].values.mean(axis=(0, 1)))
            variance += level * (1 - level) / timed(partial(az.ess, below, method="mean"))[0]["x"].values
        worst = max(worst, float(np.max(np.abs(shares[0] - shares[1]) / np.sqrt(variance))))
    return worst


def _agreement(data: pd.DataFrame) -> str:
    peers = data[(data["sampler"] != OURS) & (data["r_hat"] <= _CONVERGED) & (data["ess"] >= _LEAST_ESS)]
    if peers.empty:
        return ""
    off = [f"{row.sampler} on `{row.problem}`" for row in peers[peers["gap"] > _SAME].itertuples()]
    note = f"In the {len(peers)} peers' runs that converged with an ESS of {_LEAST_ESS} or more, every quartile is "
    note += f"within {peers['gap'].max():.1f} Monte Carlo errors of ours."
    return f"{note} **Not our posterior: {', '.join(off)}.**" if off else note


def _shown(name: str, rows: pd.DataFrame) -> dict[str, str]:
    rate, tail, peers = rows["ess_per_second"], rows["tail_ess"] / rows["seconds"], rows.drop(index=OURS)
    marks = np.where(rows["r_hat"] > _CONVERGED, "†", "") + np.where(rows["divergences"] > 0, "‡", "")
    ratio = rate[OURS] / peers["ess_per_second"].max()
    sound = len(peers) and peers.loc[peers["ess_per_second"].idxmax(), "r_hat"] <= _CONVERGED
    return {
        "Problem": f"`{name}`",
        **dict(rate.map(figure3) + marks),
        "Times the best peer": (f"**{figure3(ratio)}**" if sound else f"{figure3(ratio)}†")
        if len(peers)
        else "no peer",
        "By tail ESS": figure3(tail[OURS] / tail[peers.index].max()),
        "Our fit, s": figure3(rows.loc[OURS, "seconds"]),
        "Our R-hat": f"{rows.loc[OURS, 'r_hat']:.3f}",
    }


def _scale(X: Array) -> float:
    """Return the prior's default scale, for centred columns."""
    return math.sqrt(min(len(X) - 1, X.shape[1]) / np.square(X).sum())


def _fit(X: Array, y: Array, backend: str, **options: object) -> bl.Fit:
    model = bl.LinearModel(X, y, prior="horseshoe")
    return bl.fit(model, backend, random_seed=1, cores=1, progressbar=False, **options)


def _draws(fit: bl.Fit) -> Array:
    posterior = fit.to_arviz().posterior
    return np.dstack([posterior[name].values for name in _NAMES])


def _ours(X: Array, y: Array) -> Run:
    timed(lambda: _fit(X, y, "gibbs", draws=4, tune=0))
    fit, first = timed(lambda: _fit(X, y, "gibbs"))
    again = [timed(lambda: _fit(X, y, "gibbs"))[1] for _ in range(4 if first < 2 else 0)]
    return Run(_draws(fit), float(np.median([first, *again])))


def _nutpie_whitened(X: Array, y: Array, draws: int) -> Run:
    options = {"sampler": "nutpie", "chains": 1, "draws": draws, "tune": 500, "target_accept": _WHITENED_ACCEPT}
    fit, _ = timed(lambda: _fit(X, y, "pymc", **options))
    return Run(_draws(fit), fit.seconds, int(fit.diagnostics["divergences"]))


def _nutpie_plain(X: Array, y: Array, draws: int) -> Run:
    """Sample the usual non-centred model, on the rows' triangular factor."""
    import nutpie
    import pymc as pm

    R = np.asarray(np.linalg.qr(np.column_stack([X, y]), mode="r"))
    with pm.Model() as model:
        sd = y.std() * pm.math.exp(pm.Flat("log_sd"))
        scales = pm.HalfCauchy("global_scale", _scale(X)) * pm.HalfCauchy("local", 1, shape=X.shape[1])
        beta = pm.Deterministic("beta", sd * scales * pm.Normal("z", shape=X.shape[1]))
        phi = pm.Deterministic("phi", sd**-2)
        pm.Potential("y", 0.5 * ((len(y) - 1) * pm.math.log(phi) - phi * ((R[:, -1] - R[:, :-1] @ beta) ** 2).sum()))
    compiled, _ = timed(lambda: nutpie.compile_pymc_model(model))
    options = {"draws": draws, "tune": min(draws // 2, 500), "target_accept": _PLAIN_ACCEPT, "progress_bar": False}
    trace, seconds = timed(lambda: nutpie.sample(compiled, chains=1, seed=1, **options))
    found = np.dstack([trace.posterior[name].values for name in _NAMES])
    return Run(found, seconds, int(trace.sample_stats["diverging"].sum()))


def _r_sampler(peer: str, X: Array, y: Array, budget: float) -> Run:
    """Run for about ``budget`` seconds, as a pilot predicts, and discard the first tenth, or 2,000 sweeps if fewer."""
    scale = _scale(X)
    with tempfile.TemporaryDirectory() as folder:
        data, out = Path(folder, "data"), Path(folder, "out")
        np.column_stack([y, scale * X]).tofile(data)

        def sample(tune: int, draws: int, thin: int) -> float:
            return float(rscript("horseshoe.R", peer, data, len(y), out, tune // thin, draws // thin, thin, 1))

        pilot = 200 + 20_000 // X.shape[1]
        total = int(pilot * budget / sample(0, pilot, 1))
        tune = min(total // 10, 2000)
        seconds = sample(tune, total - tune, math.ceil(total * X.shape[1] / _MOST_KEPT))
        draws = np.fromfile(out).reshape(1, -1, X.shape[1] + 2)
    draws[..., 1:] *= scale
    return Run(draws, seconds)
