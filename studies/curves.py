"""The paper's two test curves, on [0, 1]."""

import numpy as np
from numpy.typing import ArrayLike, NDArray


def bump(x: ArrayLike) -> NDArray[np.float64]:
    """x + 2 exp(−(16 (x − ½))²), from exercise 4."""
    x = np.asarray(x, dtype=float)
    return x + 2 * np.exp(-((16 * (x - 0.5)) ** 2))


def two_bumps(x: ArrayLike) -> NDArray[np.float64]:
    """0.3 N(x | 0.4, 0.1²) + 0.7 N(x | 0.8, 0.1²), from exercise 5."""
    x = np.asarray(x, dtype=float)
    return (0.3 * np.exp(-50 * (x - 0.4) ** 2) + 0.7 * np.exp(-50 * (x - 0.8) ** 2)) / np.sqrt(0.02 * np.pi)
