"""What the Gibbs sampler asks of a slab, and the draws that several slabs share.

Every slab is βⱼ ~ N(0, 1/(φwⱼ)) with wⱼ = 1/τⱼ = s²/ηⱼ, where the local scales η are independent of the global s.
The updates are plain Python, in the subset that numba compiles, so that building a model does not import numba.
"""

import math
from collections.abc import Callable
from typing import Protocol, Self, TypeVar, runtime_checkable

from numpy.random import Generator

from bayeslasso.arrays import Array

Function = TypeVar("Function", bound=Callable[..., object])
HELPERS: list[Callable[..., object]] = []


class Conditionals(Protocol):
    """A NamedTuple of a slab's constants. Its methods see one block of coefficients, which share an s."""

    def like(self, constants: Array) -> Self:
        """Return the same kind with another block's constants."""

    def log_global(self, s: float) -> float:
        """Return the log prior density of ln s, up to a constant."""

    def update_scales(self, rng: Generator, beta: Array, w: Array, phi: float, s: float, scratch: Array) -> float:
        """Update w in place and return a new s, given β and φ."""


@runtime_checkable
class Spiked(Conditionals, Protocol):
    """Those of a slab with a spike at zero and heavy tails, between which a sampler must be helped to move."""

    def update_local(self, rng: Generator, w: float, s: float, precision: float, evidence: float) -> float:
        """Update one w with its β integrated out. The likelihood is √κ exp(−evidence·κ), κ = w/(w + precision)."""


@runtime_checkable
class Conjugate(Conditionals, Protocol):
    """Those of a slab whose full conditionals can be drawn from."""

    def draw_locals(self, rng: Generator, beta: Array, w: Array, phi: float, s: float, scratch: Array) -> None:
        """Draw w given β, φ and s."""

    def draw_global(self, rng: Generator, w: Array) -> float:
        """Return s given w."""


@runtime_checkable
class Selectable(Conditionals, Protocol):
    """Those of a slab whose coefficients can be switched in and out."""

    def draw_local(self, rng: Generator, s: float) -> float:
        """Return one w from its prior."""

    def log_local(self, w: float, s: float) -> float:
        """Return the log prior density of 1/w."""


def helper(function: Function) -> Function:
    """Mark a function that compiled updates may call. It stays a Python function too."""
    HELPERS.append(function)
    return function


@helper
def positive_root(h: float, B: float, k: float) -> float:
    """Return the x > 0 with hx² + Bx = k."""
    return 2.0 * k / (B + math.sqrt(B * B + 4.0 * h * k))


@helper
def update_gamma(rng: Generator, x: float, k: float, B: float, h: float, relaxation: float) -> float:
    """Update x > 0, whose density is x^(k−1) exp(−Bx − hx²/2).

    √x is nearly normal. Adler's step, with a Metropolis correction, gives it a correlation of −``relaxation`` with its
    last value, which cancels the memory that the other parameters carry. That step can stick far out in a tail, so one
    update in ten is an exact draw, by rejection from a gamma. With no relaxation, all are.
    """
    if k > 1.5 and rng.random() < 0.9 and relaxation > 0.0:
        mode = positive_root(h, B, k - 0.5)
        centre, sd = math.sqrt(mode), 0.5 / math.sqrt(B + 2.0 * h * mode)
        before = (math.sqrt(x) - centre) / sd
        after = math.sqrt(1.0 - relaxation**2) * rng.standard_normal() - relaxation * before
        root = centre + sd * after
        new = root * root
        gain = (k - 0.5) * math.log(new / x) - (new - x) * (B + 0.5 * h * (new + x)) + 0.5 * (after**2 - before**2)
        return new if root > 0 and gain > -rng.standard_exponential() else x
    if h == 0.0:
        return rng.standard_gamma(k) / B
    touch = positive_root(h, B, k)
    while True:
        new = rng.standard_gamma(k) * touch / k
        if not 0.5 * h * (new - touch) ** 2 > rng.standard_exponential():
            return new
