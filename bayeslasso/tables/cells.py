"""Cells of text in Arrow arrays, as a grid or a column, and the texts with a fixed meaning."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice
from string import ascii_lowercase

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from bayeslasso.errors import InputError
from bayeslasso.tables import limits

_MISSING = "|NA|N/A|n.a.|NaN|-nan|NaT|Null|<NA>|\\N"
_EXCEL_ERRORS = "#N/A|#NV|#DIV/0!|#VALUE!|#REF!|#NAME?|#NUM!|#NULL!|#SPILL!|#CALC!|#ERROR!"
MISSING = {case(word) for word in f"{_MISSING}|{_EXCEL_ERRORS}".split("|") for case in (str, str.lower, str.upper)}
# Among numbers or dates these also mean "missing", but among labels they can be a level.
_MARKS = (
    "- -- --- – — . .. ... .... … ? ?? / * ** *** _ : ._ None Missing Unknown N.A n.d. N/D k.A. (NA) (Null) (D) (X)"
    " Nan -NaN +NaN"
)
# Stata's and SAS's lettered marks, Eurostat's flagged colon, and the brackets of British statistics.
_LETTERED = [form.format(letter) for form in (".{}", ":{}", ": {}") for letter in ascii_lowercase]
_LETTERED += ["[c]", "[u]", "[x]", "[z]"]
ABSENT = MISSING | {case(word) for word in _MARKS.split() + _LETTERED for case in (str, str.lower, str.upper)}
SURE_POINT = "\u066b"  # the Arabic decimal mark never groups thousands, so a sheet's numbers are written with it
UNCALCULATED = "#UNCALCULATED"  # stands for a sheet's formula that has no result
COMMENT = r"^([#%!;]|//|(\*+|--|@|'|REM|HDR)( |$))"


@dataclass(frozen=True)
class Column:
    """A named column's cells and their line numbers."""

    name: str
    cells: pa.Array
    lines: np.ndarray

    def only(self, keep: np.ndarray) -> "Column":
        """Return the column with just the marked cells."""
        return Column(self.name, pc.filter(self.cells, keep), self.lines[keep])

    def refusal(self, wrong: np.ndarray, fault: str, remedy: str) -> InputError:
        """Return an error that names the first of the marked cells and counts the others."""
        first, more = int(wrong.argmax()), f" ({wrong.sum() - 1:,} more like it)" if wrong.sum() > 1 else ""
        cell = _quoted(self.cells[first].as_py())
        return InputError(f"Column {self.name!r}: {cell} on line {self.lines[first]} {fault}{more}. {remedy}")


@dataclass(frozen=True)
class Grid:
    """A rectangle of trimmed text. Arrow holds it in one array, so that width costs no more than length."""

    cells: pa.Array  # row by row
    width: int
    lines: np.ndarray  # where each row starts in the file, from 1
    fields: np.ndarray  # how many cells each row had before it was padded
    sep: str | None  # None for a sheet

    @classmethod
    def of(cls, records: Iterator[tuple[int, list[str]]], sep: str | None) -> "Grid":
        """Collect numbered rows, and pad them to one width."""
        lines: list[int] = []
        batches = [pa.array([], pa.list_(pa.large_string()))]
        while batch := list(islice(records, 500)):
            lines += [line for line, _ in batch]
            batches.append(pa.array([row for _, row in batch], batches[0].type))
        rows = pa.concat_arrays(batches)
        cells, fields = trimmed(rows.flatten()), rows.value_lengths().to_numpy()
        width = int(fields.max(initial=1))
        limits.check_shape(len(lines), width)
        if (padding := (np.arange(width) >= fields[:, None]).ravel()).any():
            cells = cells.take(pa.array(np.cumsum(~padding) - 1, mask=padding)).fill_null("")
        return cls(cells, width, np.array(lines), fields, sep)

    @cached_property
    def filled(self) -> np.ndarray:
        """Which cells are not empty, as rows by columns."""
        return pc.not_equal(self.cells, "").to_numpy(zero_copy_only=False).reshape(-1, self.width)

    def row(self, position: int) -> list[str]:
        """Return the cells of one row."""
        return self.cells.slice(position * self.width, self.width).to_pylist()

    def shown(self, position: int) -> str:
        """Quote one row for a message."""
        return _quoted(" ".join(filter(None, self.row(position))))

    def take(self, rows: np.ndarray, column: int | None = None) -> pa.Array:
        """Return one column's cells in some rows, or else all the columns', end to end."""
        columns = np.arange(self.width)[:, None] if column is None else column
        return self.cells.take((columns + rows * self.width).ravel())


@dataclass(frozen=True)
class Table:
    """The columns that were asked for, each as finished values or as text."""

    columns: dict[str, np.ndarray | Column]
    lines: np.ndarray
    labels: Mapping[str, Sequence[str] | None]  # as `Request.resolve` gives them
    marks: set[str]  # the decimal marks that the file shows
    sep: str | None
    others: Iterator[tuple[str, np.ndarray | pa.Array]]  # the unused columns, unchecked, and made only on demand
    orders: Mapping[str, list[str]] = field(default_factory=dict)  # of the levels, where the file stores one


def trimmed(cells: pa.Array) -> pa.Array:
    """Remove spaces of every kind from both ends of each cell."""
    return pc.utf8_trim(cells, " \t\n\r\f\v\xa0\u2007\u2009\u200b\u200e\u200f\u202f\u3000\ufeff")


def matches(cells: pa.Array, pattern: str) -> np.ndarray:
    """Return which cells contain a match of a regular expression."""
    return pc.match_substring_regex(cells, pattern).to_numpy(zero_copy_only=False)


def among(cells: pa.Array, texts: Iterable[str]) -> np.ndarray:
    """Return which cells are one of the texts."""
    return pc.is_in(cells, pa.array(list(texts), cells.type)).to_numpy(zero_copy_only=False)


def distinct(cells: pa.Array) -> tuple[list[str], np.ndarray]:
    """Return the distinct texts in order of appearance, and each cell's position among them."""
    encoded = cells.dictionary_encode()
    return encoded.dictionary.to_pylist(), encoded.indices.to_numpy()


def spread(values: np.ndarray, present: np.ndarray) -> np.ndarray:
    """Return the values at the marked places, with NaN or NaT between them."""
    full = np.full(len(present), "NaT" if values.dtype.kind == "M" else np.nan, dtype=values.dtype)
    full[present] = values
    return full


def _quoted(text: str) -> str:
    """Quote the start of a cell or a row for a message."""
    text = text.replace(SURE_POINT, ".")
    return repr(text if len(text) <= 60 else text[:59] + "…")
