"""What a step asks of its target, and the Gaussian likelihood, which needs no correction."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol, TypeVar

from numpy.random import Generator

from bayeslasso.arrays import Array
from bayeslasso.backends.gibbs.position import Position
from bayeslasso.compiled import by_class
from bayeslasso.linalg.active import Factor
from bayeslasso.linalg.columns import Columns
from bayeslasso.model.problem import Problem
from bayeslasso.posterior.results import Draws, SparseDraws

Drawn = TypeVar("Drawn", bound=Draws | SparseDraws)


class Constants(NamedTuple):
    """A problem's scalars. Given the scales alone, φ is gamma with the shape ``power``."""

    power: float
    a0: float
    b0: float
    p: int
    normal_variance: float


class Target(Protocol):
    """A step makes a move that is right for a Gaussian likelihood, tells the target of it, and asks if it stands."""

    @property
    def constants(self) -> Constants:
        """The problem's."""

    def refresh(self, data: Columns, members: Array) -> None:
        """Compute what it keeps from scratch, so that rounding cannot build up. Only ``members`` are not zero."""

    def held_squares(self, found: float) -> float:
        """Return twice the rate of φ's gamma, given what it is under the Gaussian likelihood."""

    def withdraw(self, f: Factor, k: int, slot: int) -> None:
        """Hear that one of k active columns is about to be dropped."""

    def introduce(self, rng: Generator, f: Factor, k: int) -> None:
        """Hear that the last of k active columns has just been added."""

    def assign(self, j: int, value: float) -> None:
        """Hear that one coefficient is to take this value."""

    def accept(self, rng: Generator, data: Columns, members: Array, passed: bool) -> bool:
        """Decide on what it has heard of these coefficients, which has ``passed`` the Gaussian test or not."""


refresh = by_class(Target.refresh)
held_squares = by_class(Target.held_squares)
withdraw = by_class(Target.withdraw)
introduce = by_class(Target.introduce)
assign = by_class(Target.assign)
accept = by_class(Target.accept)


class Gaussian(NamedTuple):
    """Every move stands."""

    constants: Constants

    def refresh(self, data: Columns, members: Array) -> None:
        pass

    def held_squares(self, found: float) -> float:
        return found

    def withdraw(self, f: Factor, k: int, slot: int) -> None:
        pass

    def introduce(self, rng: Generator, f: Factor, k: int) -> None:
        pass

    def assign(self, j: int, value: float) -> None:
        pass

    def accept(self, rng: Generator, data: Columns, members: Array, passed: bool) -> bool:
        return passed


class Aim:
    """What the chains' targets share. ``working`` is the Gaussian problem on which they move: here, their own."""

    stages = 1
    """Of tuning. It follows the draws after each but the last."""
    warming = False
    spread: "Aim | None" = None

    def __init__(self, problem: Problem) -> None:
        self.problem = self.working = problem
        own = problem.a0 + problem.n / 2, problem.a0, problem.b0
        self.constants = Constants._make([*map(float, own), int(problem.p), float(problem.normal_variance)])

    def start(self, phi: float) -> tuple[float, float]:
        """Return the first φ and shape, given the φ that would suit a Gaussian likelihood."""
        return phi, 1.0

    def target(self, at: Position, spread: Position | None = None) -> Target:
        """Return the target of the chain at this position, beside that of any spread."""
        return Gaussian(self.constants)

    def follow(self, drawn: Draws | SparseDraws, positions: Sequence[Position]) -> float:
        """Fit the working problem, and any spread's, to where these draws lie, and return how much they changed."""
        return 0.0

    def complete(self, drawn: Drawn, gamma: Array) -> Drawn:
        """Add the flat-prior coefficients to a round's draws, if they were sampled."""
        return drawn
