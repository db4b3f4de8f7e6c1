"""The data set of exercise 1, the timed fits, and what is kept of each."""

import statistics
import tempfile
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import bayeslasso as bl
from bayeslasso.simulation.exercises import HierarchyCase
from studies.posterior.marginals import by_name, densities, draws
from studies.regression import metrics
from studies.regression.methods import Estimate
from studies.rules import BF, keep
from studies.settings import Fitter
from studies.study import Method, Record

SCENARIO = bl.exercise(1)["S1"]
LITERAL, LONG = "Gibbs, paper's scan", "Gibbs, long run"
LONG_DRAWS = 50_000  # so that Monte Carlo error is far below the margin of a verdict
REPEATS = 5


def timed(data: HierarchyCase, fitter: Fitter, *, backend: str, **options: Any) -> list[tuple[bl.Fit, Estimate]]:
    """Fit, select and refit, with the median time of several seeds. The model is the one that drew the data."""
    model = bl.LinearModel(data.X, data.y, prior=bl.Prior.paper(), intercept=False, standardize=False)
    runs = [replace(fitter, seed=fitter.seed + 100 * k).measured(model, backend, **options) for k in range(REPEATS)]
    fit, effort = runs[0]
    refit = fitter.fit(model.subset(mask := keep(fit, BF)), backend, **options)
    seconds = statistics.median(effort.seconds for _, effort in runs)
    effort = replace(effort, seconds=seconds, converged=fit.converged and refit.converged)
    return [(fit, Estimate(refit.predict(data.X_new, kind="mean")["mean"].to_numpy(), mask, BF, effort))]


def score(data: HierarchyCase, result: tuple[bl.Fit, Estimate]) -> Record:
    """Return the metrics of exercise 2, the truth, the marginals and the saved fit: nothing that needs our classes."""
    fit, estimate = result
    with tempfile.TemporaryDirectory() as folder:
        fit.save(path := Path(folder) / "fit.nc")
        saved = path.read_bytes()
    marginals = draws(fit) if fit.variational is None else densities(fit)
    truth = by_name(data.beta, SCENARIO.phi, data.tau, SCENARIO.lam)
    return metrics.score(data, estimate) | {"truth": truth, "marginals": marginals, "file": saved}


METHODS = (
    Method("VB", partial(timed, backend="vb")),
    Method("Gibbs", partial(timed, backend="gibbs")),
    Method("PyMC", partial(timed, backend="pymc")),
    Method("EP", partial(timed, backend="ep")),
    Method(LITERAL, partial(timed, backend="gibbs", scan="paper")),
    Method(LONG, partial(timed, backend="gibbs", draws=LONG_DRAWS)),
)
