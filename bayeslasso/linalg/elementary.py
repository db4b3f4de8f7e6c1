"""exp and log in plain arithmetic, good to 14 digits. A loop that calls the C library's cannot be vectorised."""

import math

import numpy as np

from bayeslasso.linalg.simd import fma

_LOG_2 = math.log(2)
_ROOT_HALF = int(np.float64(0.5**0.5).view(np.int64))  # its bits


def exp(x: float) -> float:
    """Return 2ᵏeʳ with |r| ≤ ln(2)/2, and Taylor's series for eʳ. x is first brought within ±700."""
    x = min(max(x, -700.0), 700.0)
    k = np.floor(fma(x, 1 / _LOG_2, 0.5))
    r = fma(k, -_LOG_2, x)
    square = r * r
    even = fma(square, fma(square, fma(square, fma(square, 1 / 3_628_800, 1 / 40_320), 1 / 720), 1 / 24), 1 / 2)
    odd = fma(square, fma(square, fma(square, fma(square, 1 / 39_916_800, 1 / 362_880), 1 / 5040), 1 / 120), 1 / 6)
    return float(fma(square, fma(r, odd, even), 1.0 + r) * np.int64((np.int32(k) + 1023) << 52).view(np.float64))


def log(x: float) -> float:
    """Return k ln 2 + 2 artanh((m − 1)/(m + 1)) for a positive x = 2ᵏm, with √½ ≤ m < √2."""
    bits = np.float64(x).view(np.int64)
    k = (bits - _ROOT_HALF) >> 52
    m = np.int64(bits - (k << 52)).view(np.float64)
    s = (m - 1.0) / (m + 1.0)
    z = s * s
    series = fma(z, fma(z, fma(z, fma(z, 1 / 17, 1 / 15), 1 / 13), 1 / 11), 1 / 9)
    series = fma(z, fma(z, fma(z, fma(z, series, 1 / 7), 1 / 5), 1 / 3), 1.0)
    return float(fma(2.0 * s, series, np.int32(k) * _LOG_2))
