"""Products of centred columns, and the way back to the columns as given.

The prior is on the coefficient of (a − ā)(b − b̄), so that no column's origin matters. That is ab − b̄a − āb + āb̄, which
is the formula's own model only if it has a and b too. So a product is centred only as far as its lower terms are there.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations
from typing import TYPE_CHECKING

import numpy as np

from bayeslasso.arrays import Array
from bayeslasso.resources import blocks
from bayeslasso.terms.base import Given
from bayeslasso.terms.columns import Product
from bayeslasso.terms.design import Design

if TYPE_CHECKING:
    from scipy.sparse import csc_array


def supported(design: Design, mask: Array) -> Design:
    """Return the design with only those centres whose lower terms are among the columns in ``mask``."""
    if not design.centres:
        return design
    given, terms = _given(design.keeping(mask)), []
    for term, kept in design.split(mask, predictors=False):
        if isinstance(term, Product):
            columns, centres = term.keeping(kept).columns, list[float | None]([None] * len(term.centres))
            for k, centre in enumerate(term.centres):
                centres[k] = centre
                if not all(lower in given for names in columns for lower, _ in _lower(names, centres)):
                    centres[k] = None
            term = replace(term, centres=tuple(centres))
        terms.append(term)
    return replace(design, terms=tuple(terms))


def uncentring(design: Design) -> "csc_array":
    """Return T, such that the design's rows are the rows as given times T, and Tu the coefficients as given.

    The intercept is last. An entry is held wherever a product has a lower term, even if a centre of 0 makes it 0.
    """
    from scipy.sparse import csc_array

    given, size = _given(design), len(design.names) + 1
    entries = [(1.0, j, j) for j in range(size)]
    for term, columns in design.split(np.arange(size - 1), predictors=False):
        if isinstance(term, Product):
            for names, j in zip(term.columns, columns, strict=True):
                for lower, factor in _lower(names, term.centres):
                    entries += [(factor * weight, i, j) for i, weight in given[lower].items()]
    values, *places = zip(*entries, strict=True)
    return csc_array((values, places), shape=(size, size))


def with_lower_terms(design: Design, mask: Array) -> Array:
    """Return the mask with the lower terms of its centred products, whose coefficients as given are not zero either."""
    if not design.centres:
        return mask
    return np.isin(np.arange(len(mask)), uncentring(design)[:, np.flatnonzero(mask)].indices)


def conversion(old: Design, new: Design) -> "csc_array":
    """Return what the rows of one design, with the intercept, multiply to give the same with other centres."""
    start = change = uncentring(new)
    (lower := uncentring(old)).setdiag(0)
    for _ in range(max(len(term.components) for term in old.terms)):
        change = start - lower @ change  # solves (I + lower) · change = start, for one more order of products each time
    return change


def converted(old: Design, new: Design, predictors: Array) -> Array:
    """Return the predictors of one design as those of the same with other centres."""
    out, change = np.array(predictors, order="F"), conversion(old, new)
    columns, places = (np.flatnonzero(_in_products(old, predictors=own)) for own in (False, True))
    for rows in blocks(len(out), change.shape[0]):
        out[rows, places] = old.rows(predictors[rows], intercept=True) @ change[:, columns]
    return out


def as_given(design: Design, predictors: Array) -> Array:
    """Return the predictors with no product centred."""
    terms = tuple(replace(term, centres=()) if isinstance(term, Product) else term for term in design.terms)
    return converted(design, replace(design, terms=terms), predictors) if design.centres else predictors


def _in_products(design: Design, *, predictors: bool) -> Array:
    sizes = [len(term.predictors if predictors else term.names) for term in design.terms]
    return np.repeat([isinstance(term, Product) for term in design.terms], sizes)


def _lower(names: tuple[str, ...], centres: Sequence[float | None]) -> Iterator[tuple[frozenset[str], float]]:
    """Multiply out the product of these columns less their centres. Yield each lower product, and its multiple."""
    shifted = {name: -centre for name, centre in zip(names, centres, strict=False) if centre is not None}
    for count in range(1, len(shifted) + 1):
        for dropped in combinations(shifted, count):
            yield frozenset(names).difference(dropped), math.prod(shifted[name] for name in dropped)


def _given(design: Design) -> Given:
    intercept = len(design.names)
    given: Given = {frozenset(): {intercept: 1.0}}
    for term, columns in design.split(np.arange(intercept), predictors=False):
        given |= term.as_given(columns, intercept)
    return given
