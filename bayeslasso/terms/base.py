"""What every term offers."""

from abc import ABC, abstractmethod
from typing import ClassVar, Self, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayeslasso.arrays import Array
from bayeslasso.data.inputs import require_finite
from bayeslasso.errors import InputError
from bayeslasso.linalg.implicit import Matrix

Given: TypeAlias = dict[frozenset[str], dict[int, float]]
"""By the names that it multiplies, each column as given: a weighted sum of reported columns, the intercept last."""


class Term(ABC):
    """Input columns → predictors → design rows.

    Predictors are the numbers that a model keeps of each row. They are the design's own columns, unless the term
    expands them, as a smooth does x.
    """

    expands: ClassVar[bool] = False
    """Whether it is a smooth, whose design columns are not its predictors. The prior sees them in ``scales``."""
    centres: tuple[float | None, ...] = ()
    """The value from which each of the ``components`` is measured, if it is centred."""
    implied: bool = False
    """Whether it is a pair that is only being tried."""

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
    def components(self) -> tuple["Term", ...]:
        """The terms that read its input columns, one each."""
        return (self,)

    @property
    def is_curve(self) -> bool:
        """Whether it is a smooth of one variable."""
        return self.expands and len(self.components) == 1

    @property
    def held(self) -> dict[str, str]:
        """The values of its other input columns, if it is shown along its first alone."""
        return {}

    @property
    def separated(self) -> tuple["Term", ...]:
        """The terms that a user counts in it."""
        return (self,)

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

    def expected(self, smooths: int) -> Array:
        """Return three rows on its curved columns' blocks, in a model of so many smooths. See ``Partition``."""
        return np.zeros((3, len(self.names)))

    @property
    def candidates(self) -> tuple[Array, Array] | None:
        """If it chooses its knots: the places that they may take, and whether each column has a knot at each."""
        return None

    @property
    def expansion(self) -> Array | None:
        """What ``local`` must multiply to give the design rows, unless it gives them itself."""
        return None

    @abstractmethod
    def read(self, frame: pd.DataFrame, out: Array) -> None:
        """Fill ``out`` with the predictors of these rows."""

    def rows(self, predictors: Array) -> Array:
        """Return the design rows."""
        return predictors

    def local(self, predictors: Array) -> Matrix:
        """Return the fewest numbers for each row from which all its columns follow."""
        return self.rows(predictors)

    def slopes(self, predictors: Array) -> Array:
        """Return the derivative of the design rows."""
        raise InputError("Only a spline has a derivative of its own. For the slope in one column, name it with term=.")

    def rates(self, frame: pd.DataFrame, component: "Term") -> Array:
        """Return that in one of its ``components``, at these rows."""
        self.read(frame, predictors := np.empty((len(frame), 1)))
        require_finite(predictors[:, 0], f"Column {self.label!r}", frame.index)
        return self.slopes(predictors) if self.expands else np.ones(predictors.shape)

    def places(self, predictors: Array) -> Array:
        """Return where each row lies along a plot of it."""
        return predictors[:, 0]

    def grid(self, count: int, low: Array, high: Array) -> tuple[ArrayLike, Array]:
        """Return the points at which to show it, and their predictors. Its columns range from ``low`` to ``high``."""
        if len(low) > 1:
            return self.names, np.eye(len(low))
        x = np.linspace(low[0], high[0], count)
        return self.values(x), x[:, None]

    def values(self, x: Array) -> ArrayLike:
        """Return values of its one predictor in the user's own terms, such as dates."""
        return x

    def probes(self, count: int) -> Array | None:
        """Return design rows at which to judge a chain, if only the sum of its columns need converge."""
        return None

    def as_given(self, columns: Array, intercept: int) -> Given:
        """Return its straight columns as the user has them, in terms of the design's ``columns`` and ``intercept``."""
        return {frozenset([name]): {j: 1.0, intercept: 0.0} for name, j in zip(self.names, columns, strict=True)}

    def with_free_line(self) -> Self:
        """Return a smooth with its line out of the penalty."""
        return self

    @abstractmethod
    def keeping(self, mask: Array) -> Self:
        """Return the term with only these design columns, of which there is at least one."""
