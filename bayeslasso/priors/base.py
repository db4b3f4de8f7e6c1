"""What every prior on the coefficients offers."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import Any, ClassVar, Self, TypeAlias

import numpy as np

from bayeslasso.arrays import Array
from bayeslasso.priors.conditionals import Conditionals
from bayeslasso.priors.sets import Sets

Setting: TypeAlias = Any
"""An argument of a prior, as its method on ``Prior`` checked it: a number, a pair of them, or None."""


class Shrinkage(ABC):
    """βⱼ | φ, τⱼ ~ N(0, τⱼ/φ), with a prior on the τⱼ that has named scalar parameters of its own.

    In the methods, ``beta`` has the penalised coefficients along its last axis. ``phi`` and each of ``values``, which
    holds the parameters by name, have its leading axes.
    """

    name: ClassVar[str]
    spiked: ClassVar[bool] = False
    """Whether it has a spike at zero and heavy tails, between which a sampler must be helped to move."""
    exact_zeros: ClassVar[bool] = False
    """Whether a coefficient can be exactly zero. Its draws are then sparse, and every level of a factor is coded."""
    update_factors: ClassVar[Callable[..., tuple[float, ...]] | None] = None
    """VB's update of the factors of τ and the parameters, if it has a closed form. It is compiled like a kernel."""

    @classmethod
    @abstractmethod
    def on(cls, X: Array, settings: Mapping[str, Setting]) -> Self:
        """Return the prior for these penalised columns. A setting of None is chosen from them, free of units."""

    @property
    @abstractmethod
    def parameters(self) -> Mapping[str, str]:
        """Each parameter's name, and what it is in a few words."""

    @property
    @abstractmethod
    def settings(self) -> dict[str, Setting]:
        """The constructor's arguments, which have the settings' public names. A saved file holds these."""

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
    def log_density(self, beta: Array, phi: Array, values: Mapping[str, Array]) -> Array:
        """Return ln p(β, parameters | φ) − ``log_constant``, with τ integrated out."""

    @abstractmethod
    def draw(self, count: int, rng: np.random.Generator) -> tuple[Array, dict[str, float]]:
        """Return τ for ``count`` coefficients, and the parameters, from the prior."""

    @abstractmethod
    def draw_tau(self, beta: Array, phi: Array, values: Mapping[str, Array], rng: np.random.Generator) -> Array:
        """Return τ from its exact conditional, so that no backend need keep it."""

    def of_only(self, columns: Array) -> Self:
        """Return the prior as ``draw_tau`` needs it for only these coefficients."""
        return self

    @property
    def conditionals(self) -> Conditionals:
        """Its Gibbs updates, if all its coefficients share one s."""
        raise NotImplementedError

    def sets(self, count: int) -> Sets:
        """Return its blocks and their tables, if it has exact zeros or more than one s."""
        raise NotImplementedError

    @abstractmethod
    def parameters_at(self, s: Array) -> dict[str, Array]:
        """Return the parameters for values of the sampler's s. In the scan over sets, its last axis is blocks."""


def log_gamma_constant(shape: float, rate: float) -> float:
    """Return the log of a gamma density's normalising factor, or 0 if it is improper."""
    return shape * math.log(rate) - math.lgamma(shape) if shape > 0 and rate > 0 else 0.0
