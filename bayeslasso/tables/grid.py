"""The cells of a text file or a sheet, before any has a meaning."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc


@dataclass(frozen=True)
class Grid:
    """A rectangle of trimmed text. Arrow holds it in one array, so that width costs no more than length."""

    cells: pa.Array  # row by row
    width: int
    lines: np.ndarray  # where each row starts in the file, from 1
    sep: str | None = None
    fields: np.ndarray | None = None  # how many fields each row of a text file has
    numbers: np.ndarray | None = None  # the cells that a sheet stores as numbers, and NaN elsewhere

    @cached_property
    def filled(self) -> np.ndarray:
        """Which cells are not empty, as rows by columns."""
        return pc.not_equal(self.cells, "").to_numpy(zero_copy_only=False).reshape(-1, self.width)

    def row(self, position: int) -> list[str]:
        """Return the cells of one row."""
        return self.cells.slice(position * self.width, self.width).to_pylist()

    def take(self, rows: np.ndarray, columns: np.ndarray) -> pa.Array:
        """Return a block of cells, column by column."""
        return self.cells.take((columns[:, None] + rows * self.width).ravel())


def trimmed(cells: pa.Array) -> pa.Array:
    """Remove spaces of every kind from both ends of each cell."""
    return pc.utf8_trim(cells, " \t\n\r\f\v\xa0\u2007\u2009\u200b\u200e\u200f\u202f\u3000\ufeff")


def matches(cells: pa.Array, pattern: str) -> np.ndarray:
    """Return which cells contain a match of a regular expression."""
    return pc.match_substring_regex(cells, pattern).to_numpy(zero_copy_only=False)


def distinct(cells: pa.Array) -> tuple[list[str], np.ndarray]:
    """Return the distinct texts in order of appearance, and each cell's position among them."""
    encoded = cells.dictionary_encode()
    return encoded.dictionary.to_pylist(), encoded.indices.to_numpy()


def quoted(text: str) -> str:
    """Quote the start of a cell or a row for a message."""
    return repr(text if len(text) <= 60 else text[:59] + "…")
