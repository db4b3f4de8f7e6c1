"""The sparse prior's sampler against monomvn's reversible jump."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from studies.benchmarks.designs import Case, replicates
from studies.benchmarks.measure import Array, Part, absence_note, absent, figure3, mixing, rscript
from studies.benchmarks.selectors import GIBBS, METHODS

_PROBLEMS, _SECONDS = ("small", "square", "wide", "tall"), 15
_MOST_CELLS = 4e7  # monomvn holds every draw of every coefficient, twice
_CONVERGED = 1.05


def against_monomvn(quick: bool) -> Part:
    """Measure the smallest ESS per second over φ, the model's size, and the coefficients that are mostly included."""
    rows, missing = [], absent({"monomvn": "monomvn"})
    for name in _PROBLEMS[: 1 if quick else None]:
        case = next(replicates(name, 1))
        found = next(METHODS[GIBBS]([case]))
        assert found.fit is not None
        usual, posterior = found.fit.inclusion > 0.5, found.fit.to_arviz().posterior
        beta = posterior["beta"].sel(coef=usual.index[usual])
        runs = {GIBBS: (np.dstack([posterior["phi"], posterior["model_size"], beta]), found.seconds)}
        if not missing:
            draws, seconds = _monomvn(case, 0.5 if quick else _SECONDS)
            runs["monomvn"] = draws[..., np.append([True, True], usual)], seconds
        for label, (draws, seconds) in runs.items():
            varying = draws[..., np.ptp(draws, axis=(0, 1)) > 0]
            rows.append({"problem": name, "sampler": label, "seconds": seconds, **mixing(varying)})
    data = pd.DataFrame(rows).eval("ess_per_second = ess / seconds")
    rate, r_hat = (data.pivot_table(value, "problem", "sampler", sort=False) for value in ("ess_per_second", "r_hat"))
    marks = r_hat.map(lambda value: "†" * (value > _CONVERGED))
    shown = rate.map(figure3) + marks
    if not missing:
        shown["Times monomvn"] = (rate[GIBBS] / rate["monomvn"]).map(figure3) + marks["monomvn"]
    shown = shown.rename(index="`{}`".format).rename_axis(index="Problem", columns=None).reset_index()
    return Part(data, shown, absence_note(missing))


def _monomvn(case: Case, budget: float) -> tuple[Array, float]:
    """Run for about ``budget`` seconds, as a pilot predicts, and discard the first fifth."""
    with tempfile.TemporaryDirectory() as folder:
        data, out, width = Path(folder, "data"), Path(folder, "out"), case.X.shape[1] + 2
        np.column_stack([case.y, case.X]).tofile(data)
        pilot = float(rscript("jumps.R", data, len(case.y), out, 2000))
        total = int(min(2000 * budget / pilot, _MOST_CELLS / width))
        seconds = float(rscript("jumps.R", data, len(case.y), out, total))
        return np.fromfile(out).reshape(1, -1, width)[:, total // 5 :], seconds
