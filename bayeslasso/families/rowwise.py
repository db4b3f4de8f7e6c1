"""What a family offers whose rows cannot be reduced, so that backends must visit them."""

from abc import abstractmethod
from collections.abc import Callable
from typing import ClassVar

import numpy as np

from bayeslasso.arrays import Array, quantiles, scrambled_levels
from bayeslasso.families.base import Family, Values
from bayeslasso.families.functions import Real


class RowWise(Family):
    """It may have a φ, and one more parameter, its ``shape``, between the least and the most. Those it lacks are 1.

    The static methods are compiled into the sampler too, so they are written in ``functions``.
    """

    shape: ClassVar[str | None] = None
    """That parameter's name."""
    least_shape: ClassVar[float] = 0.0
    most_shape: ClassVar[float] = np.inf
    restraint: ClassVar[float] = 0.0
    """The prior's log density falls by this times the rows' mean of ``beyond``."""

    @staticmethod
    @abstractmethod
    def log_kernel(y: Real, size: Real, eta: Real, phi: Real, shape: Real) -> Real:
        """Return the part of the log-likelihood that depends on η."""

    @staticmethod
    @abstractmethod
    def log_rest(y: Real, size: Real, phi: Real, shape: Real) -> Real:
        """Return the rest of it."""

    @staticmethod
    @abstractmethod
    def score(y: Real, size: Real, eta: Real, phi: Real, shape: Real) -> Real:
        """Return its derivative in η."""

    @staticmethod
    def log_prior(excess: Real) -> Real:
        """Return the log prior density of ln(shape − ``least_shape``)."""
        return 0.0

    def draw_shape(self, rng: np.random.Generator) -> float:
        """Return the shape from that prior."""
        return 1.0

    @abstractmethod
    def weight(self, y: Array, size: Array, eta: Array, phi: float, shape: float) -> Array:
        """Return the working weight: minus the second derivative in η, or something positive with the same mean."""

    @abstractmethod
    def start(self, y: Array, size: Array, counts: Array, offset: Array) -> tuple[Array, float, float]:
        """Return an η, a φ and a shape at which to take the first working weights."""

    def information(self, y: Array, size: Array, counts: Array) -> float:
        """Return what an average row tells of η when no column matters, over φ. An automatic prior is scaled by it."""
        return 1.0

    def open_side(self, y: Array, size: Array) -> Array:
        """Return 1 or −1 for each row whose likelihood never falls as η goes that way, and 0 for the others."""
        return np.zeros(len(y))

    def tally(self, y: Array, counts: Array) -> tuple[Array, Array]:
        """Return as few values of y and their counts as give the sum of ``log_rest``, up to a constant."""
        distinct, place = np.unique(0 * y if self.has_phi else y, return_inverse=True)
        return distinct, np.bincount(place, counts)

    def interval(self, levels: tuple[float, ...], values: Values) -> Callable[[Array, Array], list[Array]]:
        """Return a function from draws of η, and the rows' sizes, to these quantiles of each row's y.

        The same draws give the same answer. A family that knows its quantiles has less Monte Carlo error than this.
        """
        return lambda eta, size: quantiles(self.simulate(eta, values, size, np.random.default_rng(0)), levels)

    def scalars(self, values: Values) -> tuple[Real, Real]:
        """Return φ and the shape."""
        return values["phi"] if self.has_phi else 1.0, values[self.shape] if self.shape else 1.0

    def log_likelihood(self, y: Array, eta: Array, values: Values, size: Array) -> Array:
        scalars = self.scalars(values)
        return np.asarray(self.log_kernel(y, size, eta, *scalars) + self.log_rest(y, size, *scalars))


def scattered_quantiles(
    levels: tuple[float, ...], inverse: Callable[[Array], Array], phi: Array
) -> Callable[[Array, Array], list[Array]]:
    """Return the ``interval`` of η plus noise, whose distribution at a precision of 1 has this ``inverse``."""
    errors = inverse(scrambled_levels(len(phi))[:, None]) / np.sqrt(phi)
    return lambda eta, size: quantiles((eta.T + errors.T / np.sqrt(np.atleast_2d(size)).T).T, levels)
