"""The simulated regressions."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Data:
    """Training rows, validation rows and the true coefficients."""

    X: NDArray[np.float64]
    y: NDArray[np.float64]
    X_new: NDArray[np.float64]
    y_new: NDArray[np.float64]
    beta: NDArray[np.float64]


@dataclass(frozen=True)
class Regression:
    """y = Xβ + N(0, noise_sd²) on ``n`` training rows and half as many validation rows.

    Columns i and j of the normal X have correlation ρ^|i − j| ("decaying") or ρ ("equal"). Both sets of rows are
    standardised by the training columns' means and sds before y is drawn.
    """

    name: str
    n: int
    beta: tuple[float, ...]
    rho: float = 0.0
    structure: Literal["decaying", "equal"] = "decaying"
    noise_sd: float = 3.0

    def draw(self, rng: np.random.Generator) -> Data:
        """Simulate one replicate."""
        beta, n = np.array(self.beta, dtype=float), self.n
        lag = np.abs(np.subtract.outer(np.arange(len(beta)), np.arange(len(beta))))
        correlation = self.rho ** {"decaying": lag, "equal": np.minimum(lag, 1)}[self.structure]
        X = rng.standard_normal((n + n // 2, len(beta))) @ np.linalg.cholesky(correlation).T
        X = (X - X[:n].mean(axis=0)) / X[:n].std(axis=0, ddof=1)
        y = X @ beta + self.noise_sd * rng.standard_normal(len(X))
        return Data(X[:n], y[:n], X[n:], y[n:], beta)


_SPARSE = (3, 1.5, 0, 0, 2, 0, 0, 0)
_BLOCKS = ((0,) * 10 + (3,) * 10) * 2

NEGATIVE = Regression("Negative", 100, (3, -1.5, 0, 0, -2, 0, 0, 0))  # ours: S2.2 with two signs turned
EXERCISE2 = (
    Regression("S2.1", 20, _SPARSE),
    Regression("S2.2", 100, _SPARSE),
    Regression("S2.3", 200, _SPARSE),
    Regression("S2.4", 20, _SPARSE, rho=0.7),
    Regression("S2.5", 100, _SPARSE, rho=0.7),
    Regression("S2.6", 200, _SPARSE, rho=0.7),
    NEGATIVE,
)
EXERCISE3 = (
    Regression("S3.1", 20, _BLOCKS, rho=0.5, structure="equal"),
    Regression("S3.2", 200, _BLOCKS, rho=0.5, structure="equal"),
    Regression("S3.3", 20, _BLOCKS, rho=0.5, structure="equal", noise_sd=15),
    Regression("S3.4", 200, _BLOCKS, rho=0.5, structure="equal", noise_sd=15),
)
