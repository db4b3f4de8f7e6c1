"""What every family offers."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from bayeslasso.arrays import Array


class Family(ABC):
    """The distribution of y given the linear predictor η.

    In the methods, ``eta`` has a row of the data along its last axis. Each of ``values``, which holds the parameters by
    name, has its leading axes. ``precision`` is each row's, relative to the average row's.
    """

    name: ClassVar[str]
    parameters: ClassVar[Mapping[str, str]]
    """Each parameter's name, and what it is in a few words."""

    @abstractmethod
    def read(self, y: Any) -> Array:
        """Return the user's y as numbers, or refuse it."""

    @abstractmethod
    def log_likelihood(self, y: Array, eta: Array, values: Mapping[str, Array], precision: Array) -> Array:
        """Return ln p(y | η) for one observation of each row."""

    @abstractmethod
    def simulate(self, eta: Array, values: Mapping[str, Array], precision: Array, rng: np.random.Generator) -> Array:
        """Return a draw of y for each η."""
