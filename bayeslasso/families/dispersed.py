"""What the families share whose variance has a term αμ². A priori √α ~ Exp(1)."""

import math
from typing import ClassVar

import numpy as np

from bayeslasso.families.functions import Real, log
from bayeslasso.families.rowwise import RowWise

_LOG_2 = math.log(2)


class Dispersed(RowWise):
    """α is the ``shape``."""

    shape: ClassVar[str | None] = "dispersion"
    least_shape: ClassVar[float] = 1e-8  # below this, ln Γ(1/α) has too few digits

    @staticmethod
    def log_prior(excess: Real) -> Real:
        return 0.5 * log(excess) - excess**0.5 - _LOG_2

    def draw_shape(self, rng: np.random.Generator) -> float:
        return self.least_shape + rng.exponential() ** 2
