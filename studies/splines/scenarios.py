"""The simulated curves."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from studies.curves import bump, two_bumps

Vector = NDArray[np.float64]


@dataclass(frozen=True)
class Data:
    """Noisy points, and the true curve at each."""

    x: Vector
    y: Vector
    truth: Vector


@dataclass(frozen=True)
class NoisyCurve:
    """``curve`` at ``n`` equally spaced points of [0, 1], with normal noise."""

    name: str
    curve: Callable[[Vector], Vector]
    n: int
    noise_sd: float

    def draw(self, rng: np.random.Generator) -> Data:
        """Simulate one replicate."""
        x = np.linspace(0, 1, self.n)
        truth = self.curve(x)
        return Data(x, rng.normal(truth, self.noise_sd), truth)


# The first of each pair has the noise that the paper states, and decides the verdicts.
EXERCISE4 = (
    NoisyCurve("Bump, variance 0.3", bump, 100, math.sqrt(0.3)),
    NoisyCurve("Bump, sd 0.3", bump, 100, 0.3),
)
EXERCISE5 = (
    NoisyCurve("Two bumps, variance 0.3", two_bumps, 300, math.sqrt(0.3)),
    NoisyCurve("Two bumps, sd 0.3", two_bumps, 300, 0.3),
)
