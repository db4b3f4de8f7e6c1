"""What each draw says of each training row: its log-likelihood, or a new y."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from bayeslasso.arrays import Array
from bayeslasso.families.counts import Counts
from bayeslasso.model.specification import Specification
from bayeslasso.posterior.prediction import link_draws
from bayeslasso.posterior.sampled import Sampled
from bayeslasso.posterior.tables import Points
from bayeslasso.resources import blocks

_LARGEST_COUNT = 2.0**62


def at_rows(
    spec: Specification, sample: Sampled[Any], rows: Array, rng: np.random.Generator | None = None
) -> Iterator[tuple[slice, Array]]:
    """Yield blocks of ``rows``, each with one observation's log-likelihood as (chain, draw, row).

    With ``rng``, it is a new y instead.
    """
    family, held = spec.data.family, spec.data.held("The log-likelihood or a predictive draw")
    values = {name: sample.draws.scalars[name][..., None] for name in family.parameters}
    points, y, size = Points.of(held), held.y, held.size
    for part in blocks(len(rows), sample.width + len(spec.names)):
        own = rows[part]
        eta = link_draws(spec, sample, points[own]).reshape(*sample.draws.phi.shape, -1)
        if rng is None:
            yield part, family.log_likelihood(y[own], eta, values, size[own])
        else:
            yield part, typed(spec, family.simulate(eta, values, size[own], rng))


def typed(spec: Specification, y: Array) -> Array:
    """ArviZ tells counts from numbers by their type."""
    return np.minimum(y, _LARGEST_COUNT).astype(np.int64) if isinstance(spec.data.family, Counts) else y
