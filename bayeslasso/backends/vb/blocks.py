"""VB for a list of blocks with selections: climb to the best set, and then spread over the sets around it.

The factor of the set is a product over its places. Each has the probabilities that are best for it when the others are
as at the peak. Given a set, β and φ have their exact posterior, so one term makes up for what another leaves.
"""

from typing import Any

import numpy as np
from numpy.random import Generator

from bayeslasso.arrays import Array
from bayeslasso.backends.vb.climb import unfinished
from bayeslasso.backends.vb.peaks import Landscape, Peak, Place, solved
from bayeslasso.model.problem import Problem
from bayeslasso.posterior.results import SparseDraws

_SETS, _DRAWS = 100, 10  # that are drawn, and from each


def climb_sets(problem: Problem, rng: Generator, tol: float, max_iter: int) -> SparseDraws:
    """Climb from the empty set until an iteration gains less than √``tol``. The ELBO is the peak's."""
    land, faults = Landscape(problem), tuple[str, ...](unfinished(max_iter))
    peak = land.at(np.arange(0), np.zeros(0))
    places, trace = land.places(peak), list[float]()
    for _ in range(max_iter):
        higher = _improved(land, peak, places, tol**0.5)
        trace.append(max(higher.elbo, peak.elbo))
        if higher.elbo < peak.elbo + tol**0.5:
            trace[-1], faults = peak.elbo, ()
            break
        peak, places = higher, land.places(higher)
    report = {"info": {"iterations": len(trace), "elbo": trace[-1]}, "faults": faults, "elbo_trace": np.array(trace)}
    return _drawn(land, _spread(places, problem.p, rng), rng, report)


def _improved(land: Landscape, peak: Peak, places: list[Place], least: float) -> Peak:
    """Try the changes that promise most first. Each makes the rest stale, so a group stops adding at its first miss."""
    promised = np.array([max(place.gains.max(), 0) - place.now for place in places])
    chosen = [places[k] for k in np.argsort(-promised, kind="stable")[: np.count_nonzero(promised > least)]]
    land.products(np.concatenate([peak.columns, *(place.columns[place.gains.argmax()] for place in chosen)]))
    missed: set[int] = set()
    for place in chosen:
        best, tau = place.gains.argmax(), np.zeros(land.problem.p)
        if (group := land.sets.group[land.sets.block[place.columns[best, 0]]]) in missed and not place.holds.size:
            continue
        tau[peak.columns] = peak.tau
        tau[place.holds] = 0
        if place.gains[best] > 0:
            tau[place.columns[best]] = place.tau[best]
        if (tried := land.at(np.flatnonzero(tau), tau[tau > 0])).elbo > peak.elbo:
            peak = tried
        elif group:
            missed.add(group)
    return max(peak, land.rescaled(peak), key=lambda own: own.elbo)


def _spread(places: list[Place], p: int, rng: Generator) -> Array:
    """Return τ for each set. Each place has evenly spaced quantiles of its factor, in an order of its own."""
    tau = np.zeros((_SETS, p))
    for place in places:
        weights = np.cumsum(np.exp(np.append(place.gains + np.log(place.share), 0) - max(place.gains.max(), 0)))
        choice = np.searchsorted(weights, (rng.permutation(_SETS) + rng.random()) / _SETS * weights[-1])
        filled = np.flatnonzero(choice < len(place.gains))
        tau[filled[:, None], place.columns[choice[filled]]] = place.tau[choice[filled]]
    return tau


def _drawn(land: Landscape, tau: Array, rng: Generator, report: dict[str, Any]) -> SparseDraws:
    problem, used = land.problem, np.flatnonzero(tau.any(axis=0))
    gram, peaks = (X := problem.X[:, used]).T @ X, []
    for own in tau[:, used]:
        peaks.append(land.at(used[on := np.flatnonzero(own)], own[on], gram[np.ix_(on, on)]))
    phi = 2 * rng.standard_gamma(land.power, (_SETS, _DRAWS)) / [[peak.residual] for peak in peaks]
    values, columns = [], np.concatenate([np.tile(peak.columns, _DRAWS) for peak in peaks])
    for peak, own in zip(peaks, phi, strict=True):
        white = peak.z[:, None] + rng.standard_normal((len(peak.z), _DRAWS)) / np.sqrt(own)
        values.append(solved(peak.root, white, transposed=True).ravel("F"))
    sizes, totals = (np.repeat(own, _DRAWS, axis=0) for own in zip(*((p.sizes, p.totals) for p in peaks), strict=True))
    for blocks, slab in land.slabs:
        totals[:, blocks] = slab.draw_given(sizes[:, blocks], totals[:, blocks], rng)
    named = {name: totals[None, :, b].copy() for b, name in enumerate(problem.prior.parameters)}
    starts = np.append(0, np.cumsum(sizes.sum(axis=1)))
    return SparseDraws(np.concatenate(values), columns, starts, problem.p, phi.reshape(1, -1), named, True, **report)
