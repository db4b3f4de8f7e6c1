"""A column of the user's, or one of a few named functions of it."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayeslasso.data.inputs import require_finite, row_name, to_numbers
from bayeslasso.errors import InputError

FUNCTIONS = {
    "log": np.log,
    "log2": np.log2,
    "log10": np.log10,
    "log1p": np.log1p,
    "sqrt": np.sqrt,
    "exp": np.exp,
    "abs": np.abs,
}


class Variable(NamedTuple):
    """``function`` is a key of ``FUNCTIONS``, or "" for the column as it is."""

    source: str
    function: str = ""

    @property
    def name(self) -> str:
        """What it is called in a formula."""
        return f"{self.function}({self.source})" if self.function else self.source

    def values(self, frame: pd.DataFrame) -> pd.Series:
        """Return it for these rows."""
        column = frame[self.source]
        if not self.function:
            return column
        require_finite(numbers := to_numbers(column, f"Column {self.source!r}"), f"Column {self.source!r}", frame.index)
        with np.errstate(all="ignore"):
            values = FUNCTIONS[self.function](numbers)
        if (bad := np.flatnonzero(~np.isfinite(values))).size:
            raise InputError(
                f"{self.name} is not finite in {bad.size:,} of {len(values):,} rows, first in "
                f"{row_name(frame.index, bad[0])}, where {self.source} is {numbers[bad[0]]:g}."
            )
        return pd.Series(values, frame.index, name=self.name)


def with_derived(frame: pd.DataFrame, variables: Iterable[Variable]) -> pd.DataFrame:
    """Return the frame with a column for each of the variables that is a function of one of its own."""
    derived = {variable.name: variable.values(frame) for variable in variables if variable.function}
    return frame.assign(**derived) if derived else frame
