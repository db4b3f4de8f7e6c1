"""Each method of selection, under each of its settings, as a function from cases to what it found in each."""

import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import special

import bayeslasso as bl
from studies.benchmarks.designs import Case
from studies.benchmarks.measure import Array, rscript, timed
from studies.rules import Mask

GIBBS, VB = "Gibbs", "VB"
DEFAULT = "default"
PEERS = {
    "glmnet": (DEFAULT, "relaxed", "elastic net"),
    "susieR": (DEFAULT, "small start", "many effects"),
    "varbvs": (DEFAULT, "wide odds"),
    "abess": (DEFAULT, "cross-validated"),
}
FOR_TALL = ("many effects", "wide odds")
"""These expect most columns to matter. They are tried only where the rows are at least as many."""


class Found(NamedTuple):
    """The seconds that a fit took, its predictions of the test rows, and the columns that it keeps."""

    seconds: float
    prediction: Array
    keep: Mask
    fit: bl.Fit | None = None


def _ours(backend: str, cases: list[Case]) -> Iterator[Found]:
    def fit(case: Case, seed: int) -> bl.Fit:
        options = {"progressbar": False} if backend == "gibbs" else {}
        model = bl.LinearModel(case.X, case.y, prior="sparse", family=case.family)
        return bl.fit(model, backend, random_seed=seed, cores=1, **options)

    timed(partial(fit, cases[0]._replace(X=cases[0].X[:, :5]), 0))
    for seed, case in enumerate(cases):
        result, seconds = timed(partial(fit, case, seed))
        prediction = result.predict(case.X_test, kind="mean")["mean"].to_numpy()
        yield Found(seconds - result.compile_seconds, prediction, timed(result.select)[0].to_numpy(), result)


def _abess(setting: str, cases: list[Case]) -> Iterator[Found]:
    from abess import LinearRegression

    for case in cases:
        model, seconds = timed(partial(LinearRegression(cv=1 if setting == DEFAULT else 10).fit, case.X, case.y))
        yield Found(seconds, model.predict(case.X_test), model.coef_ != 0)


def _in_r(method: str, setting: str, cases: list[Case]) -> Iterator[Found]:
    with tempfile.TemporaryDirectory() as folder:
        for k, case in enumerate(cases):
            np.append(len(case.y), np.column_stack([case.y, case.X])).tofile(Path(folder, str(k)))
        rscript("selectors.R", method, folder, len(cases), cases[0].family, setting)
        for k, case in enumerate(cases):
            numbers = np.fromfile(Path(folder, f"{k}.out"))
            beta, keep = numbers[2:].reshape(2, -1)
            eta = numbers[1] + case.X_test @ beta
            yield Found(numbers[0], special.expit(eta) if case.family == "binomial" else eta, keep > 0)


METHODS: dict[str, dict[str, Callable[[list[Case]], Iterator[Found]]]] = {
    GIBBS: {DEFAULT: partial(_ours, "gibbs")},
    VB: {DEFAULT: partial(_ours, "vb")},
    **{
        peer: {own: partial(_abess, own) if peer == "abess" else partial(_in_r, peer, own) for own in settings}
        for peer, settings in PEERS.items()
    },
}
