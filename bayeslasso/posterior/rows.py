"""What each draw says of any rows: their η, their noise, and a new y."""

from typing import Any, NamedTuple

import numpy as np

from bayeslasso.arrays import Array
from bayeslasso.families.functions import exp
from bayeslasso.families.serial import bridge, chained, given, link
from bayeslasso.linalg.implicit import Matrix
from bayeslasso.model.specification import Specification
from bayeslasso.posterior.grouped import at_members
from bayeslasso.posterior.sampled import Sampled
from bayeslasso.posterior.tables import Points
from bayeslasso.posterior.view import View
from bayeslasso.resources import blocks, require_memory
from bayeslasso.terms.correlation import APART


def rows_for(spec: Specification, view: View, points: Points) -> Matrix:
    """Return what the view's coefficients multiply."""
    local = isinstance(view, Sampled) and view.expansion is not None
    return spec.design.local(points.predictors).tocsr() if local else spec.rows(points.predictors)


def link_draws(spec: Specification, sample: Sampled[Any], points: Points, draws: Array | None = None) -> Array:
    """Return η as (draw, point), for every draw or for these."""
    eta = sample.stacked_times(rows_for(spec, sample, points), draws) + points.offset
    return eta if points.members is None else eta + at_members(spec, sample, points.members, draws)


def marginal(
    spec: Specification, sample: Sampled[Any], points: Points, draws: Array | None = None
) -> tuple[Array, Array]:
    """Return η, and the size of each point by itself. Under a formula for the noise, that is (draw, point) too."""
    eta = link_draws(spec, sample, points, draws)
    if spec.spread is None or sample.spread is None or points.spreads is None:
        return eta, points.size
    log_sd = link_draws(spec.spread, sample.spread, Points.plain(points.spreads, None), draws)
    return eta, points.size * exp(-2 * log_sd) / sample.values(["phi"], draws)["phi"]


class Neighbours(NamedTuple):
    """For some points: the observed ``rows`` before and after each, the ``gaps`` to them, and if one is ``at`` it."""

    rows: Array
    gaps: Array
    at: Array

    @classmethod
    def of(cls, spec: Specification, times: Array) -> "Neighbours":
        """Find them in the same series. Where there is none, the gap is vast."""
        held, own = spec.data.held("A forecast"), spec.design.correlation
        assert own is not None
        assert held.times is not None
        known, keys = held.times[held.ordered], [1, 1j]  # complex numbers sort by their real part first
        places = np.searchsorted(known @ keys, times @ keys) + np.arange(-2, 2)[:, None]
        near = known[inside := places.clip(0, len(known) - 1)]
        gaps = np.where(inside == places, np.abs([own.steps(each, times) for each in near]), APART)
        sides, each = np.array([1 - (gaps[1] == 0), 2 + (gaps[2] == 0)]), np.arange(len(times))
        return cls(held.ordered[inside[sides, each]], gaps[sides, each], (gaps == 0).any(axis=0))

    def forecasting(self) -> "Neighbours":
        """Return them for a new y. At a time that was observed, that is of a new series."""
        return self._replace(gaps=np.where(self.at, APART, self.gaps))

    def errors(self, spec: Specification, sample: Sampled[Any], draws: Array | None) -> list[Array]:
        """Return √size times the residual of the rows before, and of those after."""
        held, (rows, place) = spec.data.held("A forecast"), np.unique(self.rows, return_inverse=True)
        eta, size = marginal(spec, sample, Points.of(held)[rows], draws)
        return [((held.y[rows] - eta) * np.sqrt(size))[:, own] for own in place.reshape(2, -1)]


def conditional(
    spec: Specification, sample: Sampled[Any], points: Points, on: str, draws: Array | None = None
) -> tuple[Array, Array]:
    """Return η and the size, given the observed y: of the "other" rows, the "earlier" ones, or for a "new" y, all."""
    eta, size = marginal(spec, sample, points, draws)
    if spec.design.correlation is None or points.times is None:
        return eta, size
    near = Neighbours.of(spec, points.times)
    near, rho = near.forecasting() if on == "new" else near, sample.values(["rho"], draws)["rho"]
    (before, after), (earlier, later) = (_links(own, rho) for own in near.gaps), near.errors(spec, sample, draws)
    return given(eta, size, earlier, before, later, after * (on != "earlier"))


def simulated(
    spec: Specification, sample: Sampled[Any], points: Points, rng: np.random.Generator, draws: Array | None = None
) -> Array:
    """Return a new y at each point, jointly.

    A whole series is drawn afresh, through the points and their neighbours, and then bent to pass through what those
    were seen to be.
    """
    family, own = spec.data.family, spec.design.correlation
    (eta, size), values = marginal(spec, sample, points, draws), sample.values(spec.data.family.parameters, draws)
    if own is None or points.times is None or (known := spec.data.held("A forecast").times) is None:
        return family.simulate(eta, values, size, rng)
    near = Neighbours.of(spec, points.times).forecasting()
    times, place = np.unique(np.vstack([points.times, *known[near.rows]]), axis=0, return_inverse=True)
    fresh = chained(_links(own.gaps(times), values["rho"]), rng) / np.sqrt(values["phi"])
    z, *drawn = (fresh[:, each] for each in place.reshape(3, -1))
    weights = bridge(*(_links(each, values["rho"]) for each in near.gaps))
    for weight, seen, guess in zip(weights, near.errors(spec, sample, draws), drawn, strict=False):
        z += weight * (seen - guess)
    return np.asarray(eta + z / np.sqrt(size))


def together(spec: Specification, count: int, width: int) -> list[slice]:
    """Return the blocks in which to draw a new y at so many points. Correlated ones cannot be parted."""
    if spec.design.correlation is None:
        return list(blocks(count, width))
    require_memory(12.0 * count * width, f"Correlated draws at {count:,} rows", "Use fewer rows or draws.")
    return [slice(None)]


def _links(gaps: Array, rho: Array) -> Array:
    distinct, place = np.unique(gaps, return_inverse=True)
    return np.asarray(link(distinct, rho)[:, place])
