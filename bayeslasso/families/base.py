"""What every family offers."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar, TypeAlias

import numpy as np

from bayeslasso.arrays import Array
from bayeslasso.data.inputs import as_vector, name_of
from bayeslasso.data.observations import Observations

Values: TypeAlias = Mapping[str, Any]
"""A family's parameters by name, as numbers or as arrays that broadcast against η."""


class Family(ABC):
    """The distribution of y given the linear predictor η. As it stands here, y is any number and η is its mean.

    In the methods, ``eta`` has a row of the data along its last axis. ``size`` is what the family is ``sized_by``:
    each row's precision relative to the average row's, or its trials, or else 1.
    """

    name: ClassVar[str]
    parameters: ClassVar[Mapping[str, str]]
    """Each parameter's name, and what it is in a few words."""
    sized_by: ClassVar[str | None] = "precision"
    scale: ClassVar[str] = "{}"
    """What η is of y, for a label."""

    @property
    def has_phi(self) -> bool:
        """Whether the noise has a precision φ. Where it has none, φ is 1 in the prior."""
        return "phi" in self.parameters

    def read(self, y: Any, trials: Any = None) -> tuple[Array, str]:
        """Return the user's y as numbers, and what to call them. Or refuse it."""
        return as_vector(y, "y"), name_of(y, "y")

    def screen(self, held: Observations) -> None:
        """Refuse rows whose y and offset cannot belong together."""
        return

    def screen_draws(self, held: Observations, values: Values) -> None:
        """Refuse a fit whose draws of the family's parameters show that there is no posterior to be found."""
        return

    def mean(self, eta: Array, size: Array) -> Array:
        """Return the mean of y."""
        return eta

    def mean_slope(self, eta: Array, size: Array) -> Array:
        """Return its derivative in η."""
        return np.ones(eta.shape)

    def variance(self, eta: Array, values: Values, size: Array) -> Array:
        """Return the variance of y."""
        return np.asarray(1 / (values["phi"] * size))

    def per_unit(self, y: Array, offset: Array, size: Array) -> Array:
        """Return y as it would be without an offset and in one trial, for a plot."""
        return np.asarray(y - offset)

    @abstractmethod
    def log_likelihood(self, y: Array, eta: Array, values: Values, size: Array) -> Array:
        """Return ln p(y | η) for one observation of each row."""

    @abstractmethod
    def cdf(self, y: Array, eta: Array, values: Values, size: Array) -> Array:
        """Return the probability of at most y."""

    @abstractmethod
    def simulate(self, eta: Array, values: Values, size: Array, rng: np.random.Generator) -> Array:
        """Return a draw of y for each η."""

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self)

    def __hash__(self) -> int:
        return hash(self.name)
