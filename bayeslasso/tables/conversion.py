"""Giving each column of text its type: numbers, truth values, dates or labels."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from bayeslasso.errors import warn
from bayeslasso.tables.column import Column
from bayeslasso.tables.dates import looks_like_dates, read_dates
from bayeslasso.tables.grid import distinct, matches
from bayeslasso.tables.labels import read_labels
from bayeslasso.tables.markers import MISSING, PLACEHOLDERS, TRUTH, among
from bayeslasso.tables.numbers import CURRENCY, read_numbers
from bayeslasso.tables.options import ReadOptions

_MEASUREMENT = r"^[<>≤≥~≈]? ?[-+−]?\d[\d.,]* ?[\pL°/²³*]{0,8}$|^\d\d?:\d\d"
_MOST_NUMBERED_LEVELS = 12
_IN_HEADER = " If that line belongs to the header, remove it or give --header-row."
_AS_LABELS = "or read the column as labels with --categorical."


@dataclass(frozen=True)
class Reading:
    """Columns by rows of cells, read with one decimal mark."""

    values: np.ndarray
    dressed: np.ndarray  # numbers with more than a sign, digits and the mark
    complete: np.ndarray  # the columns in which every cell is a number or missing


@dataclass(frozen=True)
class Block:
    """Columns of text, end to end in one array so that all their numbers are read at once."""

    cells: pa.Array
    lines: np.ndarray
    stored: np.ndarray | None = None  # columns by rows: numbers that need no reading, and NaN elsewhere

    @cached_property
    def absent(self) -> np.ndarray:
        """Which cells are missing if their column holds numbers or dates."""
        return among(self.cells, MISSING | PLACEHOLDERS).reshape(-1, len(self.lines))

    @cached_property
    def point(self) -> Reading:
        """The cells read with a decimal point."""
        return self._read(".")

    @cached_property
    def comma(self) -> Reading:
        """The cells read with a decimal comma."""
        return self._read(",")

    def _read(self, mark: str) -> Reading:
        values, dressed = (array.reshape(self.absent.shape) for array in read_numbers(self.cells, mark))
        if self.stored is not None:
            values = np.where(np.isnan(self.stored), values, self.stored)
        return Reading(values, dressed, (self.absent | ~np.isnan(values)).all(axis=1))

    def column(self, position: int, name: str) -> Column:
        """Return one column."""
        return Column(name, self.cells.slice(position * len(self.lines), len(self.lines)), self.lines)

    def marks(self) -> set[str]:
        """Return the decimal marks that some column can only be read with."""
        point, comma = self.point.complete, self.comma.complete
        return {mark for mark, only in ((".", point & ~comma), (",", comma & ~point)) if only.any()}


def convert(
    block: Block,
    names: list[str],
    options: ReadOptions,
    *,
    categorical: Collection[str],
    sep: str | None,
    other_marks: Callable[[], set[str]] = set,
) -> dict[str, np.ndarray]:
    """Return each column's values. ``other_marks`` finds the decimal marks that the rest of the file shows."""
    converted = {}
    marks: set[str] | None = None
    for j, name in enumerate(names):
        column = block.column(j, name)
        if name in categorical:
            converted[name] = _labels(column, merge=False)
            continue
        readings = _readings(block, j, options.decimal)
        if not readings:
            converted[name] = _not_numbers(column, block, j, options)
            continue
        reading = readings[0]
        if len(readings) == 2 and (differ := ~block.absent[j] & (reading.values[j] != readings[1].values[j])).any():
            marks = block.marks() | other_marks() if marks is None else marks
            reading = block.point if _settle_mark(column, differ, marks, sep) == "." else block.comma
        if reading.dressed[j].any():
            _check_signs(column.only(~block.absent[j]))
        converted[name] = reading.values[j]
    return converted


def _readings(block: Block, j: int, decimal: str | None) -> list[Reading]:
    """Return the ways in which the whole column reads as numbers."""
    if decimal == ",":
        return [block.comma] if block.comma.complete[j] else []
    if decimal == "." or (block.point.complete[j] and _plainly_point(block.point, j)):
        return [block.point] if block.point.complete[j] else []
    return [reading for reading in (block.point, block.comma) if reading.complete[j]]


def _plainly_point(reading: Reading, j: int) -> bool:
    """Whether the values rule out thousands separators. This spares most files a second reading."""
    size = np.abs(reading.values[j, :100])
    size = size[np.isfinite(size)]
    return not reading.dressed[j].any() and bool(((size > 0) & (size < 1)).any())


def _settle_mark(column: Column, differ: np.ndarray, marks: set[str], sep: str | None) -> str:
    """Decide what 1,234 or 1.234 means, from the file's other columns or else from its separator."""
    example = column.cells[int(differ.argmax())].as_py()
    if len(marks) == 1 and not (marks == {","} and sep == "," and "." in example):
        return next(iter(marks))
    if "." in example and "," not in marks and sep != ";":
        # Whole numbers among the others are how a thousands separator would look.
        if sep != "," and matches(column.cells, r"^-?\d{2,3}$").any():
            warn(f"Column {column.name!r}: the point in {example!r} is read as decimal. If not, give --decimal ','.")
        return "."
    raise column.refusal(
        differ,
        "is ambiguous: its mark could be a decimal mark or a thousands separator",
        "Give the decimal mark with --decimal '.' or --decimal ','.",
    )


def _check_signs(column: Column) -> None:
    """Refuse a column whose numbers are in different units."""
    percent = matches(column.cells, "[%％]")
    if percent.all():
        warn(f"Column {column.name!r} holds percentages, which are read as fractions: 50% is 0.5.")
    elif percent.any():
        odd = percent if percent.mean() < 0.5 else ~percent
        raise column.refusal(odd, "differs from the rest in its percent sign", "Write all the values one way.")
    signs = pc.extract_regex(column.cells, f"(?P<sign>{CURRENCY})").field("sign").fill_null("")
    texts, codes = distinct(signs)
    currencies = [code for code, text in enumerate(texts) if text]
    if len(currencies) > 1:
        raise column.refusal(codes == currencies[1], "is in another currency", "Convert the column to one currency.")


def _not_numbers(column: Column, block: Block, j: int, options: ReadOptions) -> np.ndarray:
    """Read truth values, dates or labels, unless the column is one of numbers with a fault."""
    present = ~block.absent[j]
    given = column.only(present)
    point, comma = (~np.isnan(reading.values[j, present]) for reading in (block.point, block.comma))
    number = point | comma
    texts, codes = distinct(pc.utf8_lower(given.cells))
    truth = np.array([TRUTH.get(text, np.nan) for text in texts])[codes]
    if not np.isnan(truth).all():
        truth = np.where(matches(given.cells, "^[01]$"), block.point.values[j, present], truth)
        if not np.isnan(truth).any():
            return _spread(truth, present, np.nan)
        if np.isnan(truth).mean() < 0.1:
            raise given.refusal(np.isnan(truth), "is neither TRUE nor FALSE", f"Correct it, {_AS_LABELS}")
    if number.all():
        usual = {".": point, ",": comma}.get(options.decimal or "", max(point, comma, key=np.count_nonzero))
        other = "--decimal gives" if options.decimal else "the rest of the column has"
        raise given.refusal(~usual, f"has another decimal mark than {other}", "Correct it, or check --decimal.")
    if number.mean() < 0.5 and looks_like_dates(given.cells):
        return _spread(read_dates(given, options.date_order), present, np.datetime64("NaT", "us"))
    if number.mean() >= 0.5 or len(np.unique(codes[number])) >= len(texts) / 2:
        header = _IN_HEADER if not number[0] and np.isnan(block.point.values[:, 0]).all() else ""
        raise given.refusal(~number, "is not a number", f"Correct it, empty it, {_AS_LABELS}{header}")
    if len(texts) > _MOST_NUMBERED_LEVELS and matches(given.cells, _MEASUREMENT).mean() > 0.8:
        raise given.refusal(~number, "is not a plain number", f"Write the values with no unit, {_AS_LABELS}")
    return _labels(column, merge=True)


def _labels(column: Column, *, merge: bool) -> np.ndarray:
    present = ~among(column.cells, MISSING)
    return _spread(read_labels(column.only(present), merge=merge), present, np.nan)


def _spread(values: np.ndarray, present: np.ndarray, missing: float | np.datetime64) -> np.ndarray:
    full = np.full(len(present), missing, dtype=values.dtype)
    full[present] = values
    return full
