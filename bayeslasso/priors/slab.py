"""What every slab offers. A slab is the prior of a coefficient that is in the model."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar, Self

import numpy as np

from bayeslasso.arrays import Array
from bayeslasso.priors.conditionals import Conditionals


class Slab(ABC):
    """βⱼ | φ, τⱼ ~ N(0, τⱼ/φ), where the prior of a block's τⱼ has one scalar parameter.

    It is a dataclass of its constants, under their public names. In the methods, ``beta`` has a block's coefficients
    along its last axis. ``phi`` and the parameter's ``value`` have its leading axes.
    """

    name: ClassVar[str]
    parameter: ClassVar[str]
    meaning: ClassVar[str]
    """What the parameter is, in a few words."""
    update_factors: ClassVar[Callable[..., tuple[float, ...]] | None] = None
    """VB's update of the factors of τ and the parameter, if it has a closed form. It is compiled as a kernel."""

    @classmethod
    @abstractmethod
    def on(cls, X: Array, *settings: Any, **named: Any) -> Self:
        """Return the slab for these columns. A setting of None is chosen from them, free of units."""

    @property
    def proper(self) -> bool:
        """Whether it can be drawn from."""
        return True

    @property
    def runs_off(self) -> bool:
        """Whether it leaves the posterior without a finite integral."""
        return False

    @property
    @abstractmethod
    def log_constant(self) -> float:
        """What ``log_density`` leaves out because it depends on no parameter. An improper prior has none."""

    @abstractmethod
    def log_density(self, beta: Array, count: Array | int, phi: Array, value: Array) -> Array:
        """Return ln p(β, parameter | φ) − ``log_constant`` with τ integrated out, where ``count`` of β are in."""

    @abstractmethod
    def draw(self, count: int, rng: np.random.Generator) -> tuple[Array, float]:
        """Return τ for ``count`` coefficients, and the parameter, from the prior."""

    @abstractmethod
    def draw_tau(self, beta: Array, phi: Array, value: Array, rng: np.random.Generator) -> Array:
        """Return τ from its exact conditional, so that no backend need keep it."""

    @property
    @abstractmethod
    def conditionals(self) -> Conditionals:
        """Its Gibbs updates."""

    @abstractmethod
    def value_at(self, s: Array) -> Array:
        """Return the parameter for values of the sampler's global scale."""


class Bounded(Slab):
    """A slab whose factors VB can solve for, given the variance τⱼ of a normal prior on each coefficient that is in.

    Those matter through their ``count``, their ``total`` and the sum of their ``logs``. The constants may be arrays.
    """

    @property
    @abstractmethod
    def usual_variance(self) -> float:
        """A τ that the prior finds likely."""

    @abstractmethod
    def bound(self, count: Array | int, total: Array | float, logs: Array | float) -> Array:
        """Return what the ELBO adds to the log evidence under that normal prior, less ``log_constant``."""

    def reach(self, count: int) -> float:
        """Return the width in ln τ that ``bound`` has already integrated over, where a block's τ move as one."""
        return 0.0

    @abstractmethod
    def variance(self, square: Array, tau: Array, count: Array, total: Array) -> Array:
        """Return a coefficient's best τ, given E[φβ²], its present τ, and the others in its block."""

    @abstractmethod
    def draw_given(self, count: Array, total: Array, rng: np.random.Generator) -> Array:
        """Return the parameter from its factor."""


def log_gamma_constant(shape: float, rate: float) -> float:
    """Return the log of a gamma density's normalising factor, or 0 if it is improper."""
    return shape * math.log(rate) - math.lgamma(shape) if shape > 0 and rate > 0 else 0.0
