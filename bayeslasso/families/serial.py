"""Gaussian noise that is correlated in time: two rows of a series, so many steps apart, have the correlation ρ^steps.

That is a Markov chain in z, the noise over its sd. So a row depends on the others only through its two neighbours. φ is
the precision of a row by itself, and a priori p(ρ) ∝ 1 − ρ². Under a uniform prior, the intercept would have no sd.
"""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from bayeslasso.arrays import Array
from bayeslasso.families.functions import Real, log
from bayeslasso.families.grouped import GaussianRows


class Serial(GaussianRows):
    """The methods that it inherits are of one row, whose η and size may have been set ``given`` its neighbours."""

    parameters: ClassVar[Mapping[str, str]] = {
        **GaussianRows.parameters,
        "rho": "its correlation from one step to the next",
    }
    shape: ClassVar[str | None] = "rho"
    least_shape: ClassVar[float] = -1.0
    most_shape: ClassVar[float] = 1.0

    @staticmethod
    def log_prior(excess: Real) -> Real:
        return log(0.75 * excess**2 * (2.0 - excess))

    def draw_shape(self, rng: np.random.Generator) -> float:
        return 2 * rng.beta(2, 2) - 1

    def start(self, y: Array, size: Array, counts: Array, offset: Array) -> tuple[Array, float, float]:
        return *super().start(y, size, counts, offset)[:2], 0.5


class Continuous(Serial):
    """Where some gaps are fractions of a step, ρ is positive."""

    least_shape: ClassVar[float] = 0.0

    @staticmethod
    def log_prior(excess: Real) -> Real:
        return log(1.5 * excess * (1.0 - excess**2))

    def draw_shape(self, rng: np.random.Generator) -> float:
        return abs(super().draw_shape(rng))


def link(gap: Real, rho: Real) -> Real:
    """Return ρ^gap, or its real part."""
    return abs(rho) ** gap * (1.0 - (rho < 0) * (1.0 - np.cos(np.pi * gap)))


def bridge(before: Array, after: Array | float) -> tuple[Array, Array, Array]:
    """From a row's links to its neighbours, return the weights of their z in the mean of its own, and its variance."""
    whole = 1 - (before * after) ** 2
    return before * (1 - after**2) / whole, after * (1 - before**2) / whole, (1 - before**2) * (1 - after**2) / whole


def given(
    eta: Array, size: Array, z: Array, before: Array, later: Array | float = 0, after: Array | float = 0
) -> tuple[Array, Array]:
    """Return η and the size of rows whose earlier neighbours have this ``z``, times √φ, and perhaps the ``later``."""
    first, second, variance = bridge(before, after)
    return eta + (first * z + second * later) / np.sqrt(size), size / variance


def given_previous(y: Array, eta: Array, size: Array, links: Array) -> tuple[Array, Array]:
    """Return the same of rows that are in order, each given the one before."""
    return given(eta, size, np.roll((y - eta) * np.sqrt(size), 1, axis=-1), links)


def chained(links: Array, rng: np.random.Generator) -> Array:
    """Return a draw of z for rows that are in order along the last axis."""
    z = np.ascontiguousarray((rng.standard_normal(links.shape) * np.sqrt(1 - links**2)).T)
    for i, own in enumerate(links.T[1:]):
        z[i + 1] += own * z[i]
    return z.T
