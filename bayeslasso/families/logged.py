"""What the families with a link share."""

from typing import ClassVar

import numpy as np

from bayeslasso.arrays import Array
from bayeslasso.families.functions import exp
from bayeslasso.families.rowwise import RowWise


class Logged(RowWise):
    """As it stands here, the mean is exp(η)."""

    sized_by: ClassVar[str | None] = None
    scale: ClassVar[str] = "log mean of {}"

    def mean(self, eta: Array, size: Array) -> Array:
        return np.asarray(np.exp(eta))

    def mean_slope(self, eta: Array, size: Array) -> Array:
        return self.mean(eta, size)

    def per_unit(self, y: Array, offset: Array, size: Array) -> Array:
        return np.asarray(y * exp(-offset))
