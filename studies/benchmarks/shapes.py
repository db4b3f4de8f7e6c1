"""The simulated additive models on which smoothing is measured. Their mean is known."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import signal, special

from studies.benchmarks.designs import Case
from studies.benchmarks.measure import Array

SHAPES: dict[str, Callable[[Array], Array]] = {
    # The first three are Gu and Wahba's (1991).
    "arch": lambda x: 2 * np.sin(np.pi * x),
    "growth": lambda x: np.exp(2 * x),
    "humps": lambda x: 0.2 * x**11 * (10 * (1 - x)) ** 6 + 10 * (10 * x) ** 3 * (1 - x) ** 10,
    "line": lambda x: 3 * x,
    "hinge": lambda x: 8 * np.maximum(x - 0.6, 0),
    "peak": lambda x: 4 * np.exp(-((16 * (x - 0.4)) ** 2)),
    "step": lambda x: 2.0 * (x > 0.55),
    "wave": lambda x: np.sin(2 * np.pi * x),
}


def drifting(z: Array) -> Array:
    """Return standard normals with a correlation of 0.7 between neighbours."""
    return np.asarray(signal.lfilter([1], [1, -0.7], np.append(z[0], 0.51**0.5 * z[1:])))


# name: the family that suits it, and y from η, the first predictor and a standard normal, with the noise's one number
NOISES: dict[str, tuple[str, Callable[[np.random.Generator, Array, Array, Array, float], Any]]] = {
    "normal": ("gaussian", lambda rng, eta, x, z, sd: eta + sd * z),
    "outliers": ("student", lambda rng, eta, x, z, sd: eta + sd * z * np.where(rng.random(len(z)) < 0.05, 15, 1)),
    "t": ("student", lambda rng, eta, x, z, sd: eta + sd * rng.standard_t(3, len(z))),
    "fan": ("gaussian", lambda rng, eta, x, z, sd: eta + sd * z * (0.1 + 1.5 * x)),
    "drift": ("gaussian", lambda rng, eta, x, z, sd: eta + sd * drifting(z)),
    "binary": ("binomial", lambda rng, eta, x, z, _: rng.random(len(z)) < special.expit(eta)),
    "counts": ("poisson", lambda rng, eta, x, z, _: rng.poisson(np.exp(eta))),
    "spread": ("negative_binomial", lambda rng, eta, x, z, k: rng.poisson(np.exp(eta) * rng.gamma(k, 1 / k, len(z)))),
}


class Sum(NamedTuple):
    """The first predictors have these ``shapes``, and the others no effect. Any two are correlated at 0.2.

    η is their sum times ``scale``, with this ``mean``. ``sd`` is the number that the ``noise`` takes.
    """

    n: int
    p: int
    shapes: tuple[str, ...]
    sd: float
    noise: str = "normal"
    scale: float = 1.0
    mean: float = 0.0

    @property
    def family(self) -> str:
        """The one that suits the noise."""
        return NOISES[self.noise][0]

    def draw(self, rng: np.random.Generator) -> Case:
        """Return a replicate, whose test is the true η at up to 2,000 of its own rows. One predictor alone is even."""
        X = (rng.random((self.n, self.p)) + 0.5 * rng.random((self.n, 1))) / 1.5
        X = X if self.p > 1 else np.linspace(0, 1, self.n)[:, None]
        eta = self.scale * np.sum([SHAPES[shape](X[:, j]) for j, shape in enumerate(self.shapes)], axis=0)
        eta += self.mean - eta.mean()
        y = NOISES[self.noise][1](rng, eta, X[:, 0], rng.standard_normal(self.n), self.sd)
        return Case(X, 1.0 * y, X[:2000], eta[:2000], (np.arange(self.p) < len(self.shapes)).astype(float), self.family)


SUMS = {
    "four": Sum(400, 4, ("arch", "growth", "humps"), 2),
    "twenty": Sum(400, 20, ("arch", "humps", "line", "line"), 1.5),
    "local": Sum(600, 6, ("hinge", "peak", "step", "line"), 1),
    "large": Sum(20_000, 10, ("arch", "growth", "humps", "hinge", "peak"), 3),
}
UNTIDY = {
    "outliers": Sum(200, 1, ("wave",), 0.2, noise="outliers"),
    "binary": Sum(1000, 6, ("arch", "humps", "line"), 0, noise="binary", scale=0.4),
    "counts": Sum(400, 6, ("arch", "peak", "line"), 0, noise="counts", scale=0.4, mean=1),
    "spread_counts": Sum(400, 3, ("arch", "hinge"), 3, noise="spread", scale=0.6, mean=1),
}
