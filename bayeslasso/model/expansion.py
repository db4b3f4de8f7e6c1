"""Reducing the rows of a design whose smooths expand them, without ever holding all their columns."""

from dataclasses import replace
from functools import reduce

import numpy as np

from bayeslasso.arrays import Array
from bayeslasso.data.observations import Observations
from bayeslasso.data.reduction import Reduction, Scatter
from bayeslasso.linalg.dense import compress
from bayeslasso.linalg.implicit import side_by_side
from bayeslasso.resources import blas_threads, blocks, require_memory
from bayeslasso.terms.base import Term
from bayeslasso.terms.design import Design

_MOST_SORTED = 20_000  # rows


def reduce_whole(design: Design, held: Observations) -> Reduction:
    """Reduce rows that are in memory.

    A dictionary's are first sorted and their repeats merged, so that not even rounding lets their order steer a chain.
    """
    values, weights, precision = held.values, held.weights, held.precision
    if len(held.used) <= _MOST_SORTED and design.has_local:
        rows = np.column_stack([values, np.ones(len(values)) if precision is None else precision])[held.used]
        rows, place = np.unique(rows, axis=0, return_inverse=True)
        values, weights = rows[:, :-1], np.bincount(place.ravel(), held.counts[held.used])
        precision = None if precision is None else rows[:, -1]
    return replace(expanded(design, reduce_rows(design, values, weights, precision, len(values))), rows=len(held.used))


def reduce_rows(design: Design, values: Array, weights: Array | None, precision: Array | None, total: int) -> Reduction:
    """Reduce some of ``total`` rows of predictors and y, a block at a time. ``expanded`` finishes the merged parts.

    Dictionaries have hundreds of columns, but only four numbers of a row's own. With many rows, those are summed.
    """
    local = sum(map(_local_width, design.terms))
    summed = design.has_local and total > local
    size = local if summed else len(design.names)
    require_memory(6.0 * size * min(size, total), f"{size:,} columns of splines", "Use fewer knots or smooths.")

    def part(rows: slice) -> Reduction:
        block, masses = values[rows], [None if each is None else each[rows] for each in (weights, precision)]
        if not summed:
            return Reduction.of(np.column_stack([design.rows(block, intercept=False), block[:, -1]]), *masses)
        own = [term.local(x) for term, x in design.split(block, predictors=True)]
        return Scatter.of_sparse(side_by_side([*own, block[:, -1:]]), *masses)

    with blas_threads(1):
        width = values.shape[1] if summed else (size + 1) * (len(values) > size)  # so few rows reduce to no fewer
        return reduce(Reduction.merge, map(part, blocks(len(values), width)))


def expanded(design: Design, reduction: Reduction) -> Reduction:
    """Return the reduction of the design's own columns and y."""
    if not isinstance(reduction, Scatter):
        return reduction
    local, start = reduction.reduction(), 0
    both, parts = np.vstack([local.factor, local.mean, local.low, local.high]), []
    for term in design.terms:
        own = both[:, start : (start := start + _local_width(term))]
        if term.expansion is not None:  # the range of its columns is needed only to tell which are constant
            own = own @ term.expansion
            sd = np.sqrt(np.square(own[:-3]).sum(axis=0) / local.n)
            own[-2:] = own[-3] + np.outer([-1, 1], sd * (sd > 1e-7 * term.scales))
        parts.append(own)
    both = side_by_side([*parts, both[:, -1:]])
    factor = compress(np.asfortranarray(both[:-3]))
    return replace(local, factor=factor, mean=both[-3].copy(), low=both[-2].copy(), high=both[-1].copy())


def _local_width(term: Term) -> int:
    return len(term.names if term.expansion is None else term.expansion)
