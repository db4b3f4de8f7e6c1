"""The Gibbs sampler of the horseshoe against other samplers of the same posterior."""

import math
from functools import partial

import numpy as np

import bayeslasso as bl
from studies.benchmarks import race
from studies.benchmarks.measure import Array, Part, absent
from studies.benchmarks.workloads import problem

_PROBLEMS, _R_PEERS = ("diabetes", "diabetes64", "wide"), ("horseshoe", "bayesreg")
_PLAIN_ACCEPT = 0.95  # at less, it diverges too often to converge


def against_peers(quick: bool) -> Part:
    """Measure each sampler's smallest ESS per second."""
    rows, missing = [], absent({peer: peer for peer in (*_R_PEERS, "nutpie")})
    for name in _PROBLEMS[: 1 if quick else None]:
        X, y = problem(name)
        entry = race.Entry(partial(bl.LinearModel, X, y, prior="horseshoe"), ("phi", "global_scale", "beta"))
        scale = math.sqrt(min(len(X) - 1, X.shape[1]) / np.square(X).sum())  # the prior's default
        units = np.append(1, np.full(X.shape[1] + 1, scale))
        peers = {peer: race.in_r("horseshoe.R", peer, scale * X, y, units) for peer in _R_PEERS if peer not in missing}
        if not quick and "nutpie" not in missing:
            peers["nutpie, plain"] = entry.plain(partial(_declare, X, y, scale), _PLAIN_ACCEPT)
            peers |= {"nutpie, whitened": entry.whitened("nutpie")} if len(X) > X.shape[1] else {}
        rows.append(race.race(name, entry.ours(), peers, quick))
    return race.result(rows, missing)


def _declare(X: Array, y: Array, scale: float) -> None:
    """The usual non-centred model, on the rows' triangular factor."""
    import pymc as pm

    R = np.asarray(np.linalg.qr(np.column_stack([X, y]), mode="r"))
    sd = y.std() * pm.math.exp(pm.Flat("log_sd"))
    scales = pm.HalfCauchy("global_scale", scale) * pm.HalfCauchy("local", 1, shape=X.shape[1])
    beta = pm.Deterministic("beta", sd * scales * pm.Normal("z", shape=X.shape[1]))
    phi = pm.Deterministic("phi", sd**-2)
    pm.Potential("y", 0.5 * ((len(y) - 1) * pm.math.log(phi) - phi * ((R[:, -1] - R[:, :-1] @ beta) ** 2).sum()))
