"""The search across degrees, and the average curve with its uncertainty."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from bayeslasso.arrays import Array
from bayeslasso.backends.knots.degree import MOST_KNOTS, search_degree
from bayeslasso.backends.knots.pieces import Moments
from bayeslasso.data.axis import Axis
from bayeslasso.data.observations import Observations
from bayeslasso.errors import InputError, warn
from bayeslasso.posterior.band import Band

_TEMPERATURE = 3.0  # softer than Akaike weights, whose own noise would otherwise pick a single degree


@dataclass(frozen=True)
class Found:
    """The compact set that has the most evidence, the sets it was compared with, and the average curve."""

    degree: int
    knots: Array
    candidates: Array
    path: dict[str, Array]
    band: Band


def search(axis: Axis, data: Observations, degrees: Iterable[int], seed: int) -> Found:
    """Search the knots at each degree that the data can support."""
    u, y, weights = _canonical_rows(axis, data)
    distinct, n = np.unique(u), float(weights.sum())
    degrees = [d for d in degrees if len(distinct) > d and n >= d + (2 if d == 1 else 4)]
    if not degrees:
        raise InputError(f"{n:g} rows at {len(distinct)} values of x are too few. A line needs 3 rows, and a cubic 7.")
    # Half by quantile and half evenly, so that neither a crowded nor a sparse stretch goes without candidates.
    count = max(min(len(distinct) - 2, int(np.clip(n / 5, 60, 120))), 1)
    edges = np.interp(np.linspace(0, 2, count + 2), distinct + np.linspace(0, 1, len(distinct)), distinct)

    level, slope, scale, residual = _detrend(u, y, weights)
    moments = Moments.of(edges, u, residual, weights)
    outcomes = [search_degree(moments, d, len(distinct), np.random.default_rng([seed, d])) for d in degrees]

    dic = np.array([outcome.dic for outcome in outcomes])
    share = np.exp((dic.min() - dic) / (2 * _TEMPERATURE))
    share /= share.sum()
    means = np.array([outcome.mean for outcome in outcomes])
    mean = np.tensordot(share, means, 1)
    covariance = np.tensordot(share, [outcome.covariance for outcome in outcomes], 1)
    covariance += np.einsum("k,kia,kib->iab", share, means - mean, means - mean)
    mean *= scale
    mean[:, 0] += level + slope * edges[:-1]
    mean[:, 1] += slope * np.diff(edges)
    noise, freedom = share @ [(outcome.noise_variance, outcome.freedom) for outcome in outcomes]
    band = Band(edges, mean, covariance * scale**2, float(noise * scale**2), max(float(n - freedom), min(n - 2, 3)))

    best = max(outcomes, key=lambda outcome: outcome.scores.max())
    size = int(best.scores.argmax())
    if size > 0.75 * MOST_KNOTS:
        warn(f"The curve uses {size} knots, near the search's limit. It may hold finer detail: try SplineModel.")
    path = {
        "degree": np.concatenate([np.full(len(outcome.scores), outcome.degree) for outcome in outcomes]),
        "n_knots": np.concatenate([np.arange(len(outcome.scores)) for outcome in outcomes]),
        "log_evidence": np.concatenate([outcome.scores for outcome in outcomes]) - (n - 2) * math.log(scale),
    }
    path["chosen"] = (path["degree"] == best.degree) & (path["n_knots"] == size)
    candidates = axis.low + axis.span * edges[1:-1]
    return Found(best.degree, candidates[np.sort(best.order[:size])], candidates, path, band)


def _canonical_rows(axis: Axis, data: Observations) -> tuple[Array, Array, Array]:
    """Return (u, y, weights), sorted and with repeated rows merged, so that not even rounding can steer the walk."""
    weights = data.counts * data.relative_precision  # their sum is still the number of observations
    used = weights > 0
    rows, inverse = np.unique(data.X[used, 0] + 1j * data.y[used], return_inverse=True)
    return (rows.real - axis.low) / axis.span, rows.imag.copy(), np.bincount(inverse, weights[used])


def _detrend(u: Array, y: Array, weights: Array) -> tuple[float, float, float, Array]:
    """Return (level, slope, scale, r) with y = level + slope·u + scale·r, where r has unit mean square or is zero."""
    if not (y.any() and 1e-100 < np.abs(y).max() < 1e100) or np.ptp(y) <= 1e-15 * np.abs(y).max():
        raise InputError(f"y is constant or too extreme to square (from {y.min():g} to {y.max():g}): no curve to fit.")
    share = weights / weights.sum()
    centre, mean = share @ u, share @ y
    slope = (share * (u - centre)) @ (y - mean) / (share @ (u - centre) ** 2)
    residual = y - mean - slope * (u - centre)
    scale, spread = math.sqrt(share @ residual**2), math.sqrt(share @ (y - mean) ** 2)
    if scale <= 1e-12 * spread:
        return mean - slope * centre, slope, spread, np.zeros(len(y))
    return mean - slope * centre, slope, scale, residual / scale
