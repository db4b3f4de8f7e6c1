"""What every form of the posterior offers, in the user's units."""

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np

from bayeslasso.arrays import Array
from bayeslasso.model.layout import Layout
from bayeslasso.posterior.distributions import Joined, Marginals


class View(ABC):
    """The coefficients multiply the design's rows, in which a product is centred. They are reported as given."""

    layout: Layout

    @cached_property
    def parameters(self) -> Marginals:
        """The coefficients of the columns as given, the intercept, and the family's and the prior's parameters."""
        if self.layout.mixing is None:
            return self.centred
        taken = np.arange(len(self.centred.mean))
        taken[list(self.layout.moved)] = len(taken) + np.arange(len(self.layout.moved))
        return Joined((self.centred, self.linear(self.layout.mixing)), taken)

    @property
    @abstractmethod
    def centred(self) -> Marginals:
        """The same, with the coefficients of the design's own columns."""

    @abstractmethod
    def linear(self, design: Array, noise: Array | None = None) -> Marginals:
        """Return the distributions of design @ coefficients, plus each row's noise of variance ``noise``/φ."""
