"""The conditional of τ given β, in plain arithmetic so that it serves both arrays and compiled loops."""

from typing import Any


def scaled_tau(t: Any, normal: Any, uniform: Any) -> Any:
    """Turn a standard normal and a uniform into a draw of η = s²τ given t = s√φ|β|, where s = √(2λ).

    1/η is inverse Gaussian with mean 1/t and shape 1. The two candidates of Michael, Schucany and Haas's method
    multiply to t², and the larger is a sum of positive terms, so neither cancels, even at t = 0.
    """
    half = 0.5 * normal * normal
    larger = t + half + (half * (half + 2.0 * t)) ** 0.5
    keep = uniform * (larger + t) <= larger
    return keep * larger + (1 - keep) * (t * t / larger)
