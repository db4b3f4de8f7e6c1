"""What each draw says of each training row: its log-likelihood, or a new y."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from bayeslasso.arrays import Array
from bayeslasso.families.counts import Counts
from bayeslasso.model.specification import Specification
from bayeslasso.posterior.rows import conditional, simulated, together
from bayeslasso.posterior.sampled import Sampled
from bayeslasso.posterior.tables import Points
from bayeslasso.resources import blocks

_LARGEST_COUNT = 2.0**62


def at_rows(
    spec: Specification, sample: Sampled[Any], rows: Array, rng: np.random.Generator | None = None
) -> Iterator[tuple[slice, Array]]:
    """Yield blocks of ``rows``, each with one observation's log-likelihood as (chain, draw, row).

    That of a correlated row is given all the others, as leaving one out needs. With ``rng``, it is a new y instead.
    """
    family, held = spec.data.family, spec.data.held("The log-likelihood or a predictive draw")
    values, points, y, width = sample.values(family.parameters), Points.of(held), held.y, sample.width + len(spec.names)
    for part in blocks(len(rows), width) if rng is None else together(spec, len(rows), width):
        if rng is None:
            eta, size = conditional(spec, sample, points[rows[part]], "other")
            found = family.log_likelihood(y[rows[part]], eta, values, size)
        else:
            found = typed(spec, simulated(spec, sample, points[rows[part]], rng))
        yield part, found.reshape(*sample.draws.phi.shape, -1)


def typed(spec: Specification, y: Array) -> Array:
    """ArviZ tells counts from numbers by their type."""
    return np.minimum(y, _LARGEST_COUNT).astype(np.int64) if isinstance(spec.data.family, Counts) else y
