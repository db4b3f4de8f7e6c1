"""A curve as release 0.1 saved it: a cubic on each piece of [0, 1], with a covariance for its four coefficients."""

from dataclasses import dataclass

import numpy as np

from bayeslasso.arrays import Array, Record
from bayeslasso.posterior.distributions import StudentMixture
from bayeslasso.terms.pieces import locate, powers


@dataclass(frozen=True, eq=False)
class Band(Record):
    """``mean`` is (piece, power of t) and ``covariance`` is (piece, power, power). Intervals are t with ``df``."""

    edges: Array
    mean: Array
    covariance: Array
    noise_variance: float
    df: float

    def at(self, u: Array, noise: Array | None = None, *, per: float | None = None) -> StudentMixture:
        """Return the curve, plus ``noise`` times the average row's; or its slope, given ``per``, the span of x."""
        piece, t = locate(self.edges, u)
        rows = powers(t, None if per is None else np.diff(self.edges)[piece] * per)
        mean = np.einsum("ia,ia->i", rows, self.mean[piece])
        variance = np.einsum("ia,iab,ib->i", rows, self.covariance[piece], rows)
        scale = np.sqrt(np.maximum(variance, 0) + (0 if noise is None else noise * self.noise_variance))
        return StudentMixture(np.ones(1), mean[None], scale[None], np.array([[self.df]]))
