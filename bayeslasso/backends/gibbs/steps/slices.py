"""Slice sampling (Neal 2003), which needs no tuning, and crosses a long tail in one step."""

from typing import Any, Protocol

from numpy.random import Generator

from bayeslasso.arrays import Array
from bayeslasso.compiled import by_class, inner

_MOST_WIDTHS, _MOST_TRIES = 16, 100


class Law(Protocol):
    """A NamedTuple of its constants."""

    def log_density(self, here: Any) -> float:
        """Return it, up to a constant, at the values as they now stand."""


log_density = by_class(Law.log_density)


@inner
def redraw(law: Law, here: Any, rng: Generator, values: Array, k: int, width: float, now: float) -> float:
    """Move ``values[k]``, whose log density is ``now``, and return the new one. That was the last to be computed."""
    old, level, left = values[k], now - rng.standard_exponential(), int(_MOST_WIDTHS * rng.random())
    low = old - width * rng.random()
    low, high = _end(law, here, values, k, low, -width, left, level), low + width
    high = _end(law, here, values, k, high, width, _MOST_WIDTHS - 1 - left, level)
    for tries in range(_MOST_TRIES, -1, -1):
        values[k] = low + (high - low) * rng.random() if tries else old
        now = log_density(law, here)
        if now > level:
            break
        low, high = (values[k], high) if values[k] < old else (low, values[k])
    return now


@inner
def _end(law: Law, here: Any, values: Array, k: int, end: float, step: float, most: int, level: float) -> float:
    for _ in range(most):
        values[k] = end
        if not log_density(law, here) > level:
            break
        end += step
    return end
