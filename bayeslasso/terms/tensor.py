"""A curve in two variables: products of a few columns of each, in bands that are each a Gaussian block.

That is a surface's interaction, a level's departure from a shared curve, a varying coefficient, or a pair of terms.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress
from typing import ClassVar, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayeslasso.arrays import Array, Record, scrambled_levels
from bayeslasso.data.inputs import require_finite
from bayeslasso.terms import gentle
from bayeslasso.terms.base import Given, Term
from bayeslasso.terms.columns import Factor


@dataclass(frozen=True, eq=False)
class Margin(Record):
    """The columns of a ``term`` of one variable, less their ``centres``. A number ranges over its two ``ends``."""

    term: Term
    centres: Array
    ends: tuple[float, ...] = (0.0, 1.0)

    def grid(self, count: int) -> tuple[ArrayLike, Array]:
        """Return values of the variable, and their predictors."""
        return self.term.grid(count, np.array(self.ends[:1]), np.array(self.ends[1:]))


@dataclass(frozen=True, eq=False)
class Tensor(Term):
    """A column is a product that is ``chosen`` among those of one column of each margin, times its entry in ``sds``.

    Each of the ``bands`` has its prior chance and size. A pair that the formula does not name is ``implied``.
    """

    name: str
    margins: tuple[Margin, ...]
    chosen: tuple[int, ...]
    sds: tuple[float, ...]
    bands: tuple[int, ...]
    chances: tuple[float, ...]
    sizes: tuple[float, ...]
    implied: bool = False

    expands: ClassVar[bool] = True

    @property
    def label(self) -> str:
        return self.name

    @property
    def components(self) -> tuple[Term, ...]:
        return tuple(margin.term for margin in self.margins)

    @property
    def sources(self) -> tuple[str, ...]:
        return tuple(part.sources[0] for part in self.components)

    @property
    def held(self) -> dict[str, str]:
        """A level's departure has that level's dummy alone, and does not centre it."""
        last = self.margins[1]
        lone = isinstance(last.term, Factor) and not last.centres.any()
        return {last.term.source: last.term.coded[0]} if isinstance(last.term, Factor) and lone else {}

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(f"{block} {j}" for block, j in zip(self.blocks, self.chosen, strict=True))

    @cached_property
    def predictors(self) -> tuple[str, ...]:
        return tuple(f"{self.name}: {name}" for part in self.components for name in part.predictors)

    @property
    def blocks(self) -> list[str]:
        return [f"{self.name}: {gentle.BANDS[band]}" for band in self.bands]

    @property
    def curved(self) -> Array:
        return np.ones(len(self.chosen), dtype=bool)

    def expected(self, smooths: int) -> Array:
        return np.array([self.chances, np.zeros(len(self.chances)), self.sizes])[:, self.bands]

    def read(self, frame: pd.DataFrame, out: Array) -> None:
        for part, own in zip(self.components, self.split(out), strict=True):
            part.read(frame, own)

    def split(self, predictors: Array) -> list[Array]:
        """Return each margin's."""
        return np.hsplit(predictors, [len(self.margins[0].term.predictors)])

    def rows(self, predictors: Array) -> Array:
        return self._products(self._centred(predictors))

    def rates(self, frame: pd.DataFrame, component: Term) -> Array:
        self.read(frame, predictors := np.empty((len(frame), len(self.predictors))))
        require_finite(predictors.sum(axis=1), f"A column of {self.name}", frame.index)
        each = zip(self.components, self._centred(predictors), strict=True)
        return self._products([part.rates(frame, part) if part is component else own for part, own in each])

    def grid(self, count: int, low: Array, high: Array) -> tuple[ArrayLike, Array]:
        """Return every pair of the margins' points, or a departure's points at its own level."""
        if self.held:
            values, predictors = self.margins[0].grid(count)
            return values, np.column_stack([predictors, np.ones(count)])
        (a, first), (b, second) = (margin.grid(math.ceil(math.sqrt(3 * count))) for margin in self.margins)
        index = pd.MultiIndex.from_product([a, b], names=[part.label for part in self.components])
        return index, np.hstack([np.repeat(first, len(second), axis=0), np.tile(second, (len(first), 1))])

    def probes(self, count: int) -> Array:
        """The points of a lattice."""
        first, second = (margin.grid(count)[1] for margin in self.margins)
        steps = np.arange(count) * len(first) // count, (scrambled_levels(count) * len(second)).astype(int)
        return self.rows(np.hstack([first[steps[0]], np.ones((count, 1)) if self.held else second[steps[1]]]))

    def as_given(self, columns: Array, intercept: int) -> Given:
        return {}

    def keeping(self, mask: Array) -> Self:
        chosen, bands = (tuple(compress(own, mask)) for own in (self.chosen, self.bands))
        return replace(self, chosen=chosen, sds=tuple(compress(self.sds, mask)), bands=bands)

    def _centred(self, predictors: Array) -> list[Array]:
        each = zip(self.margins, self.split(predictors), strict=True)
        return [margin.term.rows(own) - margin.centres for margin, own in each]

    def _products(self, columns: list[Array]) -> Array:
        first, second = np.divmod(self.chosen, columns[1].shape[1])
        return np.asarray(columns[0][:, first] * columns[1][:, second] * self.sds)
