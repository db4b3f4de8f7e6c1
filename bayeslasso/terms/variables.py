"""A column of the user's, or some arithmetic on a few of them."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayeslasso.arrays import Array
from bayeslasso.data.inputs import require_finite, row_name, to_numbers
from bayeslasso.errors import InputError
from bayeslasso.terms.arithmetic import FUNCTIONS, parse

WRAPPERS: dict[str, Callable[[Array], Array]] = {**FUNCTIONS, "I": np.asarray, "offset": np.asarray}
LOG_SLOPES: dict[str, Callable[[Array], Array]] = {
    "log": np.negative,
    "log2": lambda value: -value * np.log(2) - np.log(np.log(2)),
    "log10": lambda value: -value * np.log(10) - np.log(np.log(10)),
    "log1p": np.negative,
    "sqrt": lambda value: -np.log(2 * value),
    "exp": np.log,
}
"""For each function that has an inverse, the logarithm of its slope, from its own value."""
_STEP = 1e-30  # of a column's size


class Variable(NamedTuple):
    """``function`` is a key of ``WRAPPERS``, or "" for the column as it is. C() reads it as ``labels``.

    If it is ``arithmetic``, the ``source`` is no column's name, but the text of an expression.
    """

    source: str
    function: str = ""
    labels: bool = False
    arithmetic: bool = False

    @property
    def name(self) -> str:
        """What it is called in a formula."""
        function = "C" if self.labels else self.function
        return f"{function}({self.source})" if function else self.source

    @property
    def columns(self) -> tuple[str, ...]:
        """The input columns that it reads."""
        return parse(self.source).columns if self.arithmetic else (self.source,)

    def values(self, frame: pd.DataFrame) -> pd.Series:
        """Return it for these rows."""
        if not self.function:
            return frame[self.source].astype("category") if self.labels else frame[self.source]
        return pd.Series(self._computed(self._numbers(frame), frame.index), frame.index, name=self.name)

    def slopes(self, frame: pd.DataFrame, column: str) -> Array:
        """Return its derivative in one of its columns. A complex step gives that without the error of a difference."""
        numbers = self._numbers(frame)
        step = _STEP * np.where(numbers[column] == 0, 1, np.abs(numbers[column]))
        return np.asarray(self._computed(numbers | {column: numbers[column] + 1j * step}, frame.index).imag / step)

    def _numbers(self, frame: pd.DataFrame) -> dict[str, Array]:
        numbers = {name: to_numbers(frame[name], f"Column {name!r}") for name in self.columns}
        for name, values in numbers.items():
            require_finite(values, f"Column {name!r}", frame.index)
        return numbers

    def _computed(self, numbers: dict[str, Array], index: pd.Index) -> Array:
        inside = parse(self.source).value(numbers) if self.arithmetic else numbers[self.source]
        with np.errstate(all="ignore"):
            values = WRAPPERS[self.function](inside)
        if (bad := np.flatnonzero(~np.isfinite(values))).size:
            where = " and ".join(f"{name} is {own[bad[0]].real:g}" for name, own in numbers.items())
            raise InputError(
                f"{self.name} is not finite in {bad.size:,} of {len(values):,} rows, first in "
                f"{row_name(index, bad[0])}, where {where}."
            )
        return values


def with_derived(frame: pd.DataFrame, variables: Iterable[Variable]) -> pd.DataFrame:
    """Return the frame with a column for each of the variables that is a function of some of its own."""
    derived = {variable.name: variable.values(frame) for variable in variables if variable.name != variable.source}
    return frame.assign(**derived) if derived else frame


def columns_of(variables: Iterable[Variable]) -> list[str]:
    """Return the input columns that they read, each once."""
    return list(dict.fromkeys(column for variable in variables for column in variable.columns))


def summed(variables: Iterable[Variable], frame: pd.DataFrame) -> Array:
    """Return their sum in each row."""
    return sum((variable.values(frame).to_numpy() for variable in variables), np.zeros(len(frame)))
