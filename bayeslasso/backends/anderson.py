"""Anderson acceleration of a fixed-point iteration x ← x + r(x)."""

import numpy as np
from scipy.linalg import lapack

from bayeslasso.arrays import Array


class Anderson:
    """Proposes the step at which a linear model of the last few residuals would vanish."""

    def __init__(self, size: int, memory: int = 6) -> None:
        self._residuals = np.empty((memory, size))  # differences between successive values
        self._images = np.empty((memory, size))
        self.reset()

    def reset(self) -> None:
        """Forget the history, after a step that it misled."""
        self._count = 0
        self._last: tuple[Array, Array] | None = None

    def step(self, x: Array, residual: Array) -> Array:
        """Record a point and its residual, and return the step to take from it."""
        image = x + residual
        last, self._last = self._last, (image, residual)
        if last is None:
            return residual
        slot = self._count % len(self._images)
        np.subtract(image, last[0], out=self._images[slot])
        np.subtract(residual, last[1], out=self._residuals[slot])
        self._count += 1
        history = self._residuals[: self._count]
        normal = history @ history.T
        normal.reshape(-1)[:: len(normal) + 1] *= 1 + 1e-9
        _, weights, failed = lapack.dposv(normal, history @ residual)
        return residual if failed else np.asarray(residual - weights @ self._images[: self._count])
