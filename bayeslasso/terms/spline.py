"""What every smooth of one x shares."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import pandas as pd
from numpy.typing import ArrayLike

from bayeslasso.arrays import Array, Record
from bayeslasso.data.axis import Axis
from bayeslasso.terms.base import Given, Term


@dataclass(frozen=True, eq=False)
class Spline(Record, Term):
    """Its one predictor is x. Its line, if it has one, is its first column: x − min x."""

    axis: Axis

    expands: ClassVar[bool] = True

    @property
    def sources(self) -> tuple[str, ...]:
        return (self.axis.name,)

    @property
    def predictors(self) -> tuple[str, ...]:
        return (self.label,)

    @abstractmethod
    def along(self, count: int) -> Array:
        """Return values of x from end to end, closer together where the curve can bend more."""

    def read(self, frame: pd.DataFrame, out: Array) -> None:
        out[:, 0] = self.axis.new_points(frame[self.axis.name])

    def grid(self, count: int, low: Array, high: Array) -> tuple[ArrayLike, Array]:
        x = self.along(count)
        return self.values(x), x[:, None]

    def values(self, x: Array) -> ArrayLike:
        return self.axis.values(x)

    def as_given(self, columns: Array, intercept: int) -> Given:
        return {frozenset(self.sources): {j: 1.0, intercept: self.axis.low} for j in columns[~self.curved]}
