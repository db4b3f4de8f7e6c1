"""Random effects: which level of a grouping each row is in, and the columns that the level's effects multiply."""

import hashlib
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby

import numpy as np
import pandas as pd

from bayeslasso.arrays import Array
from bayeslasso.data.inputs import require_finite
from bayeslasso.terms.base import Term
from bayeslasso.terms.columns import Factor
from bayeslasso.terms.variables import Variable, columns_of, with_derived

INTERCEPT = "1"


@dataclass(frozen=True, eq=False)
class Grouping:
    """A level is a row of ``cells``, which has the place of its label in each of the ``factors``.

    Its effects are of the ``terms``' columns, where None is the intercept. Those with the same ``part`` are correlated.
    The prior sees the columns times ``transform``. The terms read the ``variables``.
    """

    factors: tuple[Factor, ...]
    cells: Array
    terms: tuple[Term | None, ...]
    variables: tuple[Variable, ...]
    part: tuple[int, ...]
    transform: Array

    @property
    def name(self) -> str:
        """What stands after the bar."""
        return ":".join(own.source for own in self.factors)

    @property
    def columns(self) -> list[str]:
        """The name of each of a level's effects."""
        return [name for term in self.terms for name in (term.names if term else [INTERCEPT])]

    @property
    def label(self) -> str:
        """As a formula would write it."""
        parts = (
            [name for _, name in run] for _, run in groupby(zip(self.part, self.columns, strict=True), lambda x: x[0])
        )
        return " + ".join(f"({'0 + ' * (INTERCEPT not in own)}{' + '.join(own)} | {self.name})" for own in parts)

    @cached_property
    def levels(self) -> list[str]:
        """The name of each."""
        return [":".join(cell) for cell in self._numbers]

    @property
    def needed(self) -> list[str]:
        """The input columns that it reads."""
        return list(dict.fromkeys([*(own.source for own in self.factors), *columns_of(self.variables)]))

    def members(self, frame: pd.DataFrame) -> Array:
        """Return each row's level, and its standardised columns. A new level has a negative number, by its name."""
        codes, seen = zip(*(own.labels(frame) for own in self.factors), strict=True)
        cells, place = np.unique(np.column_stack(codes), axis=0, return_inverse=True)
        named = (tuple(own[k] for own, k in zip(seen, cell, strict=True)) for cell in cells.tolist())
        levels = np.array([self._numbers[cell] if cell in self._numbers else _new(cell) for cell in named], dtype=float)
        return np.column_stack([levels[place.ravel()], self.read(frame) @ self.transform])

    def read(self, frame: pd.DataFrame) -> Array:
        """Return the columns as the user has them."""
        frame, out, start = with_derived(frame, self.variables), np.ones((len(frame), len(self.part))), 0
        for term in self.terms:
            stop = start + (len(term.names) if term else 1)
            if term:
                term.read(frame, out[:, start:stop])
                require_finite(out[:, start], f"Column {term.label!r}", frame.index)
            start = stop
        return out

    @cached_property
    def _numbers(self) -> dict[tuple[str, ...], int]:
        labels = (np.array(own.levels, dtype=object)[k] for own, k in zip(self.factors, self.cells.T, strict=True))
        return {cell: k for k, cell in enumerate(zip(*labels, strict=True))}


def _new(cell: tuple[str, ...]) -> int:
    return -1 - int.from_bytes(hashlib.blake2b(repr(cell).encode(), digest_size=6).digest())
