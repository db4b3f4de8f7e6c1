"""The prior of the noise."""

from typing import NamedTuple

import numpy as np

from bayeslasso.arrays import Array
from bayeslasso.priors.slab import log_gamma_constant


class Noise(NamedTuple):
    """One precision φ ~ Ga(a0, rate b0), which known precisions multiply. If it is not ``free``, it is 1."""

    a0: float
    b0: float
    free: bool

    @property
    def proper(self) -> bool:
        """Whether it can be drawn from."""
        return bool(self.a0 * self.b0 or not self.free)

    @property
    def log_constant(self) -> float:
        """What ``log_density`` leaves out."""
        return log_gamma_constant(self.a0, self.b0)

    def log_density(self, phi: Array) -> Array:
        """Return ln p(φ) − ``log_constant``."""
        return np.asarray((self.a0 - 1) * np.log(phi) - phi * self.b0)

    def draw(self, rng: np.random.Generator) -> float:
        """Return φ from the prior."""
        return rng.gamma(self.a0, 1 / self.b0) if self.free else 1.0
