"""The functions in which the families write their formulas: for arrays here, and for numbers in a kernel."""

from typing import Any, TypeAlias

import numpy as np
from scipy import special

Real: TypeAlias = Any
"""An array, or in a kernel one number."""
_LARGEST = 700.0  # exponent


def exp(x: Real) -> Real:
    """Return eˣ, which stays finite."""
    return np.exp(np.minimum(x, _LARGEST))


def log(x: Real) -> Real:
    """Return ln x, for a positive x."""
    return np.log(x)


def lgamma(x: Real) -> Real:
    """Return ln Γ(x)."""
    return special.gammaln(x)


def softplus(x: Real) -> Real:
    """Return ln(1 + eˣ)."""
    return 0.5 * (x + abs(x)) + log(1.0 + exp(-abs(x)))


def expit(x: Real) -> Real:
    """Return 1/(1 + e⁻ˣ), from the same exponential as ``softplus``."""
    small = exp(-abs(x))
    return np.maximum(small, 1.0 * (x > 0)) / (1.0 + small)


def beyond(eta: Real, bound: float) -> Real:
    """Return how far a log odds or a log mean lies beyond ±``bound``."""
    return np.maximum(abs(eta) - bound, 0.0)


def beyond_slope(eta: Real, bound: float) -> Real:
    """Return its derivative."""
    return 1.0 * (eta > bound) - 1.0 * (eta < -bound)
