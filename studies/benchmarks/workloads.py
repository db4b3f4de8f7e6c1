"""The regression problems and the curves that are measured."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from sklearn.datasets import load_diabetes

from studies.benchmarks.measure import Array
from studies.curves import bump, two_bumps

PROBLEMS = ("diabetes", "correlated", "diabetes64", "tall", "wide")
# name: rows, the correlation of any two columns, the coefficients, the seed. The noise sd is 3.
_SIMULATED = {
    "correlated": (200, 0.5, ([0.0] * 10 + [3.0] * 10) * 2, 1),
    "wide": (100, 0.2, [3.0] * 10 + [0.0] * 990, 2),
    "tall": (5000, 0.2, [1.0] * 25 + [0.0] * 475, 3),
}


def problem(name: str) -> tuple[Array, Array]:
    """Return standardised columns and a centred response."""
    if name in _SIMULATED:
        rows, rho, beta, seed = _SIMULATED[name]
        rng = np.random.default_rng(seed)
        common = rng.standard_normal((rows, 1))
        X = np.sqrt(rho) * common + np.sqrt(1 - rho) * rng.standard_normal((rows, len(beta)))
        y = X @ beta + rng.normal(0, 3, rows)
    else:
        X, y = load_diabetes(return_X_y=True, scaled=False)
    if name == "diabetes64":  # every product and square, but for the square of the binary column
        X = standardized(X)
        i, j = np.delete(np.triu_indices(10), 10, axis=1)
        X = np.hstack([X, X[:, i] * X[:, j]])
    return standardized(X), y - y.mean()


def standardized(X: Array) -> Array:
    """Return columns of mean 0 and sd 1."""
    return np.asarray((X - X.mean(axis=0)) / X.std(axis=0, ddof=1))


@dataclass(frozen=True)
class TestCurve:
    """A true curve on [0, 1]. x is evenly spaced, or drawn from a beta distribution with ``spacing``."""

    truth: Callable[[Array], Array]
    n: int
    sd: float = 0.3**0.5
    spacing: tuple[float, float] | None = None

    def draw(self, rng: np.random.Generator) -> tuple[Array, Array]:
        """Return x, sorted, and y."""
        x = np.linspace(0, 1, self.n) if self.spacing is None else np.sort(rng.beta(*self.spacing, self.n))
        return x, self.truth(x) + rng.normal(0, self.sd, self.n)


def _blocks(x: Array) -> Array:
    places = np.array([0.1, 0.13, 0.15, 0.23, 0.25, 0.4, 0.44, 0.65, 0.76, 0.78, 0.81])
    return np.asarray((x[:, None] > places) @ np.array([4, -5, 3, -4, 5, -4.2, 2.1, 4.3, -3.1, 2.1, -4.2]))


CURVES = {
    "bump": TestCurve(bump, 100),
    "two_bumps": TestCurve(two_bumps, 300),
    "doppler": TestCurve(lambda x: 4 * np.sqrt(x - x**2) * np.sin(2.1 * np.pi / (x + 0.2)), 400),
    "sine": TestCurve(lambda x: np.sin(2 * np.pi * x), 200),
    # Donoho and Johnstone (1994)
    "heavisine": TestCurve(lambda x: 4 * np.sin(4 * np.pi * x) - np.sign(x - 0.3) - np.sign(0.72 - x), 400),
    # DiMatteo, Genovese and Kass (2001)
    "peak": TestCurve(lambda x: np.sin(4 * x - 2) + 2 * np.exp(-30 * (4 * x - 2) ** 2), 101, 0.3),
    "blocks": TestCurve(_blocks, 500, 1.0),
    "plateau": TestCurve(lambda x: np.interp(x, [0, 0.2, 0.35, 0.7, 1], [0, 0, 3, 3, 1]), 250, 0.5, (1, 1)),
    "chirp": TestCurve(lambda x: 2 * np.sin(6 * np.pi * x**2), 300, 0.5, (2, 1.2)),
    "saturation": TestCurve(lambda x: 4 * x / (x + 0.08), 150, 0.4, (0.7, 2)),
}
JUMPING = ("heavisine", "blocks")
