"""exp and log in plain arithmetic, good to 14 digits. A loop that calls the C library's cannot be vectorised."""

import math

import numpy as np

_LOG_2 = math.log(2)
_ROOT_HALF = int(np.float64(0.5**0.5).view(np.int64))  # its bits


def exp(x: float) -> float:
    """Return 2ᵏeʳ with |r| ≤ ln(2)/2, and Taylor's series for eʳ. x is first brought within ±700."""
    x = min(max(x, -700.0), 700.0)
    k = np.floor(x / _LOG_2 + 0.5)
    r = x - k * _LOG_2
    square = r * r
    even = 1 / 2 + square * (1 / 24 + square * (1 / 720 + square * (1 / 40_320 + square / 3_628_800)))
    odd = 1 / 6 + square * (1 / 120 + square * (1 / 5040 + square * (1 / 362_880 + square / 39_916_800)))
    return float((1.0 + r + square * (even + r * odd)) * np.int64((np.int32(k) + 1023) << 52).view(np.float64))


def log(x: float) -> float:
    """Return k ln 2 + 2 artanh((m − 1)/(m + 1)) for a positive x = 2ᵏm, with √½ ≤ m < √2."""
    bits = np.float64(x).view(np.int64)
    k = (bits - _ROOT_HALF) >> 52
    m = np.int64(bits - (k << 52)).view(np.float64)
    s = (m - 1.0) / (m + 1.0)
    z = s * s
    series = 1 / 3 + z * (1 / 5 + z * (1 / 7 + z * (1 / 9 + z * (1 / 11 + z * (1 / 13 + z * (1 / 15 + z / 17))))))
    return float(np.int32(k) * _LOG_2 + 2.0 * s * (1.0 + z * series))
