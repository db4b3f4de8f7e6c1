"""One column of text, with what a message needs to point at a cell."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from bayeslasso.errors import InputError
from bayeslasso.tables.grid import quoted


@dataclass(frozen=True)
class Column:
    """A named column's cells and their line numbers."""

    name: str
    cells: pa.Array
    lines: np.ndarray

    def only(self, keep: np.ndarray) -> "Column":
        """Return the column with just the marked cells."""
        return Column(self.name, self.cells.filter(keep), self.lines[keep])

    def refusal(self, wrong: np.ndarray, fault: str, remedy: str) -> InputError:
        """Return an error that names the first of the marked cells and counts the others."""
        first, others = int(wrong.argmax()), int(wrong.sum()) - 1
        more = f" ({others:,} more like it)" if others else ""
        cell = quoted(self.cells[first].as_py())
        return InputError(f"Column {self.name!r}: {cell} on line {self.lines[first]} {fault}{more}. {remedy}")
