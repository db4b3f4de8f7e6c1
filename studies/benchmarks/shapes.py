"""The additive models on which smoothing is measured: simulated ones with a known mean, and real tables."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from studies.benchmarks.designs import Case, split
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
}


class Sum(NamedTuple):
    """The first predictors have these ``shapes``, and the others no effect. Any two are correlated at 0.2."""

    n: int
    p: int
    shapes: tuple[str, ...]
    sd: float
    replicates: int = 20

    def draw(self, rng: np.random.Generator) -> Case:
        """Return a replicate, whose test is the true mean at up to 2,000 of its own rows."""
        X = (rng.random((self.n, self.p)) + 0.5 * rng.random((self.n, 1))) / 1.5
        mean = np.sum([SHAPES[shape](X[:, j]) for j, shape in enumerate(self.shapes)], axis=0)
        mean -= mean.mean()
        effects = (np.arange(self.p) < len(self.shapes)).astype(float)
        return Case(X, mean + self.sd * rng.standard_normal(self.n), X[:2000], mean[:2000], effects)


SUMS = {
    "four": Sum(400, 4, ("arch", "growth", "humps"), 2),
    "twenty": Sum(400, 20, ("arch", "humps", "line", "line"), 1.5),
    "local": Sum(600, 6, ("hinge", "peak", "step", "line"), 1),
    "large": Sum(20_000, 10, ("arch", "growth", "humps", "hinge", "peak"), 3, replicates=3),
}
# name: the R package and data set, the target, and columns that are left out
TABLES = {
    "concrete": ("modeldata", "concrete", "compressive_strength", []),
    "auto": ("ISLR", "Auto", "mpg", ["name"]),
    "ozone": ("datasets", "airquality", "Ozone", []),
}
SERIES = ("AirPassengers", "lynx", "Nile", "LakeHuron", "uspop")


def replicates(name: str, count: int, seed: int = 0) -> Iterator[Case]:
    """Yield a model's replicates."""
    return (SUMS[name].draw(np.random.default_rng([seed, k, *name.encode()])) for k in range(count))


def folds(name: str) -> Iterator[Case]:
    """Yield the folds of a table."""
    return split(*TABLES[name])
