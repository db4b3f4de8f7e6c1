"""The data set of exercise 1, the timed fits, and what is kept of each."""

import statistics
import tempfile
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import bayeslasso as bl
from studies.posterior.marginals import by_name, densities, draws
from studies.regression import metrics, scenarios
from studies.regression.methods import Estimate
from studies.rules import BF, keep
from studies.settings import Fitter
from studies.study import Method, Record

LITERAL, LONG = "Gibbs, paper's scan", "Gibbs, long run"
LONG_DRAWS = 50_000  # so that Monte Carlo error is far below the margin of a verdict
REPEATS = 5


@dataclass(frozen=True)
class Data(scenarios.Data):
    """A regression with validation rows, and the true value of each parameter by name."""

    truth: dict[str, float]


@dataclass(frozen=True)
class Hierarchy:
    """Standard normal predictors, with τ, β and y drawn from the model at the given φ and λ."""

    name: str
    n: int = 100
    p: int = 10
    phi: float = 0.4
    lam: float = 5.0

    def draw(self, rng: np.random.Generator) -> Data:
        """Simulate the data set."""
        X = rng.standard_normal((self.n, self.p))
        tau = rng.exponential(1 / self.lam, self.p)
        beta = rng.normal(0, np.sqrt(tau / self.phi))
        y = rng.normal(X @ beta, self.phi**-0.5)
        X_new = rng.standard_normal((self.n // 2, self.p))
        y_new = rng.normal(X_new @ beta, self.phi**-0.5)
        return Data(X, y, X_new, y_new, beta, by_name(beta, self.phi, tau, self.lam))


def timed(data: Data, fitter: Fitter, *, backend: str, **options: Any) -> list[tuple[bl.Fit, Estimate]]:
    """Fit, select and refit, with the median time of several seeds. The model is the one that drew the data."""
    model = bl.LinearModel(data.X, data.y, prior=bl.Prior.paper(), intercept=False, standardize=False)
    runs = [replace(fitter, seed=fitter.seed + 100 * k).measured(model, backend, **options) for k in range(REPEATS)]
    fit, effort = runs[0]
    refit = fitter.fit(model.subset(mask := keep(fit, BF)), backend, **options)
    seconds = statistics.median(effort.seconds for _, effort in runs)
    effort = replace(effort, seconds=seconds, converged=fit.converged and refit.converged)
    return [(fit, Estimate(refit.predict(data.X_new, kind="mean")["mean"].to_numpy(), mask, BF, effort))]


def score(data: Data, result: tuple[bl.Fit, Estimate]) -> Record:
    """Return the metrics of exercise 2, the truth, the marginals and the saved fit: nothing that needs our classes."""
    fit, estimate = result
    with tempfile.TemporaryDirectory() as folder:
        fit.save(path := Path(folder) / "fit.nc")
        saved = path.read_bytes()
    marginals = draws(fit) if fit.variational is None else densities(fit)
    return metrics.score(data, estimate) | {"truth": data.truth, "marginals": marginals, "file": saved}


SCENARIO = Hierarchy("S1")
METHODS = (
    Method("VB", partial(timed, backend="vb")),
    Method("Gibbs", partial(timed, backend="gibbs")),
    Method("PyMC", partial(timed, backend="pymc")),
    Method(LITERAL, partial(timed, backend="gibbs", scan="paper")),
    Method(LONG, partial(timed, backend="gibbs", draws=LONG_DRAWS)),
)
