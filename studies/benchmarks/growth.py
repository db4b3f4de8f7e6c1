"""One additive fit in a process of its own, so that the peak memory is the fit's. Prints what it took as JSON.

Usage: python growth.py CASE SIZE SMALL
"""

import json
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import bayeslasso as bl
from studies.benchmarks import shapes
from studies.benchmarks.large import peak_gigabytes
from studies.benchmarks.measure import timed

_ROWS, _NEW_ROWS = 3000, 10_000
_EFFECTS = ("arch", "humps", "line")


def _model(case: str, size: int) -> tuple[bl.AdditiveModel, pd.DataFrame]:
    truth = {
        "smooths": shapes.Sum(_ROWS, size, _EFFECTS, 2),
        "effects": shapes.Sum(_ROWS, size, _EFFECTS * (size // 6), 2),
        "levels": shapes.Sum(_ROWS, 1, ("humps",), 2),
        "binomial": shapes.UNTIDY["binary"]._replace(n=size),
        "student": shapes.Sum(size, 6, _EFFECTS, 1, noise="t"),
    }[case]
    drawn = truth.draw(rng := np.random.default_rng(0))
    frame = pd.DataFrame(drawn.X).add_prefix("x").assign(y=drawn.y)
    if case == "levels":
        level = rng.permutation(_ROWS) % size
        frame = frame.assign(g=level.astype(str), y=drawn.y + rng.standard_normal(size)[level])
    return bl.AdditiveModel("y ~ s(.)", frame, family=truth.family), frame


def main(case: str, size: int, small: int) -> dict[str, object]:
    """Build and fit one model with the defaults, after a ``small`` one that compiles. Then predict, and save."""

    def fitted(size: int, **options: int) -> tuple[bl.Fit, pd.DataFrame]:
        model, frame = _model(case, size)
        return bl.fit(model, "gibbs", random_seed=0, cores=1, progressbar=False, **options), frame

    timed(lambda: fitted(small, draws=4, tune=4))
    (fit, frame), seconds = timed(lambda: fitted(size))
    found = {"case": case, "size": size, "seconds": seconds, "peak_gb": peak_gigabytes(), "converged": fit.converged}
    new = frame.sample(_NEW_ROWS, replace=True, random_state=0)
    with tempfile.TemporaryDirectory() as folder:
        fit.save(file := Path(folder, "fit.nc"))
        return found | {"file_mb": file.stat().st_size / 1e6, "predict_seconds": timed(lambda: fit.predict(new))[1]}


if __name__ == "__main__":
    print(json.dumps(main(sys.argv[1], *map(int, sys.argv[2:]))))
