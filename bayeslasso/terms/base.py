"""What every term offers."""

from abc import ABC, abstractmethod
from typing import ClassVar, Self

import numpy as np
import pandas as pd

from bayeslasso.arrays import Array
from bayeslasso.errors import InputError


class Term(ABC):
    """Input columns → predictors → design rows.

    Predictors are the numbers that a model keeps of each row. They are the design's own columns, unless the term
    expands them, as a smooth does x.
    """

    expands: ClassVar[bool] = False
    """Whether it is a smooth. Its one predictor then has an ``axis``, and the prior sees its columns in ``scales``."""

    @property
    def label(self) -> str:
        """What it is called among an additive model's terms."""
        return ":".join(self.sources)

    @property
    @abstractmethod
    def sources(self) -> tuple[str, ...]:
        """The input columns that it reads."""

    @property
    @abstractmethod
    def names(self) -> tuple[str, ...]:
        """The name of each of its design columns."""

    @property
    def predictors(self) -> tuple[str, ...]:
        """The name of each of its predictors."""
        return self.names

    @property
    def polynomial(self) -> int:
        """How many of its first design columns are never penalised."""
        return 0

    @property
    def scales(self) -> Array:
        """The units in which the prior sees its design columns, unless they are standardised."""
        return np.ones(len(self.names))

    @property
    def blocks(self) -> list[str]:
        """In an additive model, the block whose λ each column has. "" is that of the plain columns."""
        return [self.label if len(self.names) > 1 else ""] * len(self.names)

    @property
    def curved(self) -> Array:
        """Which of its columns are not straight in a predictor."""
        return np.zeros(len(self.names), dtype=bool)

    @abstractmethod
    def read(self, frame: pd.DataFrame, out: Array) -> None:
        """Fill ``out`` with the predictors of these rows."""

    def rows(self, predictors: Array) -> Array:
        """Return the design rows."""
        return predictors

    def slopes(self, predictors: Array) -> Array:
        """Return the derivative of the design rows."""
        raise InputError("Only a spline has a derivative. A linear model's slopes are its coefficients.")

    @abstractmethod
    def keeping(self, mask: Array) -> Self:
        """Return the term with only these design columns, of which there is at least one."""
