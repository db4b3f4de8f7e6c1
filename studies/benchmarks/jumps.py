"""The sparse prior's sampler against monomvn's reversible jump."""

from functools import partial

import numpy as np

from studies.benchmarks import race
from studies.benchmarks.designs import replicates
from studies.benchmarks.measure import Part, absent
from studies.benchmarks.selectors import GIBBS, METHODS
from studies.rules import Mask

_PROBLEMS = ("small", "square", "wide", "tall")


def against_monomvn(quick: bool) -> Part:
    """Measure the smallest ESS per second over φ, the model's size, and the coefficients that are mostly included."""
    rows, missing = [], absent({"monomvn": "monomvn"})
    for name in _PROBLEMS[: 1 if quick else None]:
        case = next(replicates(name, 1))
        found = next(METHODS[GIBBS]([case]))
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
