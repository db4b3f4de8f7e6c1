"""The search across degrees, and the average curve with its uncertainty."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from bayeslasso.arrays import Array
from bayeslasso.backends.knots.axes import Grid, grids, to_unit
from bayeslasso.backends.knots.degree import MOST_KNOTS, Outcome, search_degree
from bayeslasso.backends.knots.pieces import Dictionary, Moments
from bayeslasso.data.axis import Axis
from bayeslasso.data.observations import Observations
from bayeslasso.errors import InputError, warn
from bayeslasso.posterior.band import Band
from bayeslasso.terms.smooth import crowding

_TEMPERATURE = 3.0  # softer than Akaike weights, whose own noise would otherwise pick a single degree
_CLEARLY = 6.0  # the fall in DIC for which an axis is bent further
_CROWDED = 15.0  # the crowding of x from which bent axes are tried
_TAME = 10.0  # how far a curve may stray, where another does not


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
    degrees = [d for d in degrees if _supports(len(distinct), n, d + 1)]
    if not degrees:
        raise InputError(f"{n:g} rows at {len(distinct)} values of x are too few. A line needs 3 rows, and a cubic 7.")
    level, slope, scale, residual = _detrend(u, y, weights)
    grid, outcomes = _choose_axis(list(_search_axes(u, residual, weights, distinct, degrees, seed)))
    edges = grid.edges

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

    if grid.bent:  # only at degree 1 is a spline on a bent axis a spline in x, with knots at the bends too
        outcomes = outcomes[:1]
    best = max(outcomes, key=lambda outcome: outcome.scores.max())
    size = int(best.scores.argmax())
    if size > 0.75 * MOST_KNOTS:
        warn(f"The curve uses {size} knots, near the search's limit. It may hold finer detail: try SplineModel.")
    path = {
        "degree": np.concatenate([np.full(len(outcome.scores), outcome.degree) for outcome in outcomes]),
        "n_knots": np.concatenate([_sizes(outcome.order, grid.bends) for outcome in outcomes]),
        "log_evidence": np.concatenate([outcome.scores for outcome in outcomes]) - (n - 2) * math.log(scale),
    }
    path["chosen"] = np.arange(len(path["degree"])) == path["log_evidence"].argmax()
    candidates = axis.low + axis.span * edges[1:-1]
    return Found(best.degree, candidates[np.union1d(best.order[:size], grid.bends)], candidates, path, band)


def _search_axes(
    u: Array, y: Array, weights: Array, distinct: Array, degrees: list[int], seed: int
) -> Iterator[tuple[Grid, list[Outcome]]]:
    """Search on x itself and, if its values crowd or a degree fails there, on more even axes."""
    n = float(weights.sum())
    for grid in grids(distinct, max(min(len(distinct) - 2, int(np.clip(n / 5, 60, 120))), 1)):
        moments, outcomes = Moments.of(grid.edges, u, y, weights), []
        for d in degrees:
            if _supports(len(distinct), n, d + 1 + grid.bent):
                dictionary, rng = Dictionary.of(moments, d, grid.places), np.random.default_rng([seed, d])
                if outcome := search_degree(moments, dictionary, len(distinct), rng):
                    outcomes.append(outcome)
        yield grid, outcomes
        if not (grid.bent or crowding(distinct) > _CROWDED) and sum(o.stray <= _TAME for o in outcomes) == len(degrees):
            return
        if not (grid.bent or outcomes):  # the bare polynomial may still hold
            dictionary = Dictionary.of(moments, degrees[0], grid.places)
            if outcome := search_degree(moments, dictionary, degrees[0] + 1, np.random.default_rng(seed)):
                yield grid, [outcome]


def _choose_axis(searched: list[tuple[Grid, list[Outcome]]]) -> tuple[Grid, list[Outcome]]:
    """Return the least bent axis that no other beats clearly, with its curves that keep to the scale of y."""
    strays = [outcome.stray for _, outcomes in searched for outcome in outcomes]
    if not strays:
        raise InputError("The gaps in x are too wide for a curve of this degree. Use degree=1, or drop the far values.")
    least, best, limit = math.inf, searched[0], max(min(strays), _TAME)
    for grid, outcomes in searched:
        tame = [outcome for outcome in outcomes if outcome.stray <= limit]
        if (dic := min((outcome.dic for outcome in tame), default=math.inf)) < least - _CLEARLY:
            least, best = dic, (grid, tame)
    return best


def _supports(distinct: int, n: float, terms: int) -> bool:
    """Return whether the rows can bear this many unpenalised terms."""
    return distinct >= terms and n >= terms + (1 if terms == 2 else 3)


def _sizes(order: Array, bends: Array) -> Array:
    """Return how many knots each start of ``order`` has, together with the bends."""
    return np.cumsum(np.append(len(bends), ~np.isin(order, bends)))


def _canonical_rows(axis: Axis, data: Observations) -> tuple[Array, Array, Array]:
    """Return (u, y, weights), sorted and with repeated rows merged, so that not even rounding can steer the walk."""
    weights = data.counts * data.relative_precision  # their sum is still the number of observations
    used = weights > 0
    rows, inverse = np.unique(data.X[used, 0] + 1j * data.y[used], return_inverse=True)
    return to_unit(axis, rows.real), rows.imag.copy(), np.bincount(inverse, weights[used])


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
