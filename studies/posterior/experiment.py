"""The data set of exercise 1, the timed fits, and what is kept of each."""

import statistics
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

import bayeslasso as bl
from studies.settings import Fitter
from studies.study import Method, Record

LITERAL = "Gibbs, paper's scan"


@dataclass(frozen=True)
class Data:
    """A regression, and the true value of each parameter by name."""

    X: NDArray[np.float64]
    y: NDArray[np.float64]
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
        return Data(X, y, by_name(beta, self.phi, tau, self.lam))


def by_name(beta: Any, phi: Any, tau: Any, lam: Any) -> dict[str, Any]:
    """Label something for each parameter, in the order of the paper's table."""
    return {
        **{f"beta{j}": value for j, value in enumerate(beta, start=1)},
        "phi": phi,
        **{f"tau{j}": value for j, value in enumerate(tau, start=1)},
        "lambda": lam,
    }


def timed(data: Data, fitter: Fitter, *, backend: str, repeats: int = 5, **options: Any) -> list[list[bl.Fit]]:
    """Repeat one fit, to time it. The model is the one that drew the data: no intercept, and X as it is."""
    model = bl.LinearModel(data.X, data.y, prior=bl.Prior.paper(), intercept=False, standardize=False)
    return [[fitter.fit(model, backend, **options) for _ in range(repeats)]]


def score(data: Data, fits: list[bl.Fit]) -> Record:
    """Return the fit, the truth, the median time of the repeats, and the first one's time to compile."""
    seconds = statistics.median(fit.seconds for fit in fits)
    return {"fit": fits[0], "truth": data.truth, "seconds": seconds, "compile_seconds": fits[0].compile_seconds}


SCENARIO = Hierarchy("S1")
METHODS = (
    Method("PyMC", partial(timed, backend="pymc", repeats=1)),
    Method("VB", partial(timed, backend="vb")),
    Method("Gibbs", partial(timed, backend="gibbs")),
    Method(LITERAL, partial(timed, backend="gibbs", scan="paper")),
)
