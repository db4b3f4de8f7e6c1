"""What the families of whole numbers share. As it stands here, a count has no upper limit, and its mean is exp(η)."""

from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np

from bayeslasso.arrays import Array
from bayeslasso.data.inputs import as_counts, name_of
from bayeslasso.families.base import Values
from bayeslasso.families.logged import Logged

_NODES = 250  # of the draws, evenly spaced in η, over which a predictive distribution is averaged
_LARGEST = 1e15  # the count beyond which a float skips whole numbers, near enough


class Counts(Logged):
    """A y of 0, 1, 2 and so on.

    Without its ``restraint``, separable classes would have no posterior. The flat intercept then has the more room the
    larger the coefficients are, which cancels the tail of their prior.
    """

    restraint: ClassVar[float] = 0.5
    first_shape: ClassVar[float] = 1.0

    def read(self, y: Any, trials: Any = None) -> tuple[Array, str]:
        return as_counts(y, "y", f"Under the {self.name} family,"), name_of(y, "y")

    def link(self, mean: Array) -> Array:
        """Return the η at which one trial has this mean."""
        return np.asarray(np.log(mean))

    def start(self, y: Array, size: Array, counts: Array, offset: Array) -> tuple[Array, float, float]:
        """Each row's own mean, drawn towards the overall one by half an event."""
        return self.link((y + 0.5) / (size + 0.5 / _overall(y, size, counts))), 1.0, self.first_shape

    def information(self, y: Array, size: Array, counts: Array) -> float:
        mean = _overall(y, size, counts)
        weights = self.weight(mean * size, size, self.link(mean), 1.0, self.first_shape)
        return float(np.average(weights, weights=counts))

    def open_side(self, y: Array, size: Array) -> Array:
        return np.asarray(-1.0 * (y == 0))

    def interval(self, levels: tuple[float, ...], values: Values) -> Callable[[Array, Array], list[Array]]:
        def at(eta: Array, size: Array) -> list[Array]:
            count = min(len(eta), max(_NODES, int(5 / min(*levels, 1 - max(levels)))))
            nodes = ((np.arange(count) + 0.5) * len(eta) / count).astype(int)
            if not values:
                return self._quantiles(levels, np.sort(eta.T).T[nodes], {}, size)
            chosen = np.argsort(eta.T).T[nodes]
            paired = {name: own[chosen, 0] for name, own in values.items()}
            return self._quantiles(levels, np.take_along_axis(eta, chosen, 0), paired, size)

        return at

    def _quantiles(self, levels: tuple[float, ...], eta: Array, values: Values, size: Array) -> list[Array]:
        """Bisect for the least count that reaches each level, between the bounds of Cantelli's inequality."""
        means = self.mean(eta, size)
        mean, variance = means.mean(axis=0), means.var(axis=0) + self.variance(eta, values, size).mean(axis=0)
        found = []
        for level in levels:
            low = np.fmax(np.ceil(mean - np.sqrt(variance * (1 - level) / level)) - 1, -1)
            high = np.fmin(np.floor(mean + np.sqrt(variance * level / (1 - level))), size if self.sized_by else 1e300)
            while (rows := np.flatnonzero(high - low > np.maximum(1, high / _LARGEST))).size:
                middle, own = np.floor((low + high)[rows] / 2), {name: own[:, rows] for name, own in values.items()}
                reached = self.cdf(middle, eta[:, rows], own, size[rows]).mean(axis=0) >= level
                high[rows[reached]], low[rows[~reached]] = middle[reached], middle[~reached]
            found.append(high)
        return found


def _overall(y: Array, size: Array, counts: Array) -> Array:
    return np.asarray((counts @ y + 0.5) / (counts @ size + 1))
