"""Factors measured from their first level, as R's treatment contrasts are.

A penalised factor has a dummy for every level, so that none is special. The first level's dummy is 1 less the others,
and writing it so moves its coefficient into the lower term, wherever the model has that term.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple, TypeAlias

import numpy as np

from bayeslasso.arrays import Array
from bayeslasso.terms.base import Term
from bayeslasso.terms.columns import Factor, Product
from bayeslasso.terms.design import Design

_Cell: TypeAlias = tuple[tuple[Term, str], ...]
"""What a column multiplies: for each component of its term, the name of one of that component's columns."""


class Contrast(NamedTuple):
    """A coefficient of R's table, as ``weights`` on those of the columns as given. The intercept has no ``name``."""

    name: str | None
    weights: dict[int, float]


def contrasts(design: Design, means: Array, *, intercept: bool) -> list[Contrast]:
    """Return all that lie outside the smooths, in R's order. With the columns' ``means``, each smooth is centred."""
    coding, last = _Coding.of(design, intercept), len(design.names)
    found: dict[frozenset[str], dict[int, float]] = defaultdict(lambda: defaultdict(float))
    constant, lines = found[frozenset()], {}
    constant |= {last: 1.0} if intercept else {}
    for term, columns in design.parts.values():
        if term.expands:
            constant |= dict(zip(columns.tolist(), means[columns], strict=True))
            for key, weights in term.as_given(columns, last).items():
                lines[key] = sum(weight * (1 if j == last else means[j]) for j, weight in weights.items())
    straight = [own for own in design.parts.values() if not own[0].expands]
    for term, columns in straight:
        for cell, j in zip(_cells(term), columns.tolist(), strict=True):
            for own, weight in coding.recoded(cell):
                key = frozenset(name for _, name in own)  # a smooth takes its own line, less the mean of that
                (constant if key in lines else found[key])[j] += weight * lines.get(key, 1)
    listed = [Contrast(None, constant)] * intercept
    for term, _ in sorted(straight, key=lambda own: len(own[0].components)):
        every = (names[::-1] for names in product(*map(_every_name, term.components[::-1])))
        listed += [Contrast(":".join(names), found[key]) for names in every if (key := frozenset(names)) in found]
    return listed


def from_first_levels(design: Design, labels: set[str]) -> Array:
    """Return which columns remain when these terms are coded by contrasts, as an unpenalised term must be.

    So is a product that is centred through one of them.
    """
    coding, mask = _Coding.of(design, intercept=True), np.ones(len(design.names), dtype=bool)
    products = [own for label in labels if len(own := _labels(design.parts[label][0].components)) > 1]
    for label, (term, columns) in design.parts.items():
        above = any(own is not None for own in term.centres) and any(own < _labels(term.components) for own in products)
        if (label in labels or above) and not term.expands:
            kept = [next(coding.recoded(cell))[0] == cell for cell in _cells(term)]
            mask[columns] = kept if any(kept) else True  # a lone level is named later, as a constant column
    return mask


@dataclass(frozen=True)
class _Coding:
    """The model has the terms that are ``present``. Without an intercept, its ``first`` factor stands for one."""

    present: set[frozenset[str]]
    first: Factor | None

    @classmethod
    def of(cls, design: Design, intercept: bool) -> "_Coding":
        straight = (term for term, _ in design.parts.values() if not term.curved.all())
        present = {frozenset[str](), *(_labels(term.components) for term in straight)}
        return cls(present, None if intercept else next(iter(design.factors), None))

    def recoded(self, cell: _Cell) -> Iterator[tuple[_Cell, float]]:
        """Yield the columns of R's coding whose weighted sum is this one."""
        if not cell and self.first:
            yield from ((((self.first, name),), 1.0) for name in _every_name(self.first))
            return
        factors = [k for k, (part, _) in enumerate(cell) if isinstance(part, Factor) and part != self.first]
        for chosen in [*([k] for k in factors), *[factors] * (len(factors) > 1)]:  # a:b alone has one first cell
            rest = tuple(own for k, own in enumerate(cell) if k not in chosen)
            at_first = all(cell[k][1] == _name(cell[k][0]) for k in chosen)
            if at_first and _labels(tuple(part for part, _ in rest)) in self.present:
                yield from self.recoded(rest)
                each = (_every_name(part) if k in chosen else [name] for k, (part, name) in enumerate(cell))
                for names in list(product(*each))[1:]:
                    other = tuple((part, name) for (part, _), name in zip(cell, names, strict=True))
                    yield from ((own, -weight) for own, weight in self.recoded(other))
                return
        yield cell, 1.0


def _cells(term: Term) -> list[_Cell]:
    every = term.columns if isinstance(term, Product) else [(name,) for name in term.names]
    return [tuple(zip(term.components, names, strict=True)) for names in every]


def _labels(parts: tuple[Term, ...]) -> frozenset[str]:
    return frozenset(part.label for part in parts)


def _every_name(part: Term) -> tuple[str, ...]:
    return part.dummies if isinstance(part, Factor) else part.names


def _name(factor: Term) -> str:
    return _every_name(factor)[0]
