"""Deciding which rows and columns of a grid are the table."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow.compute as pc

from bayeslasso.errors import InputError, listing, warn
from bayeslasso.tables.grid import Grid, matches, quoted
from bayeslasso.tables.header import Kinds, find_header, is_units, top_rows
from bayeslasso.tables.markers import MISSING, TOTAL, among
from bayeslasso.tables.names import tidy
from bayeslasso.tables.options import ReadOptions

_ROW_NAMES = re.compile(r"|Unnamed: 0(\.\d+)?|\.\.\.1")
_STATISTIC = re.compile(r"(?i)(mean|average|avg|median|sd|std|stdev|std\.? dev\.?|min|max|count|mittelwert|moyenne):?")
_ALSO_A_NAME = re.compile(r"(?i)max|min|sd|std|count")
_SENTENCE = re.compile(r"(?i).*:|\S+ \S+ \S|[*†©(]|end\b|source|notes?\b")
_FOOTER_ROWS = 50


@dataclass(frozen=True)
class Layout:
    """Where the table lies in a grid."""

    names: list[str]
    columns: np.ndarray
    rows: np.ndarray
    unnamed: list[str]  # the names made up for columns that have none
    short: np.ndarray  # which rows lack fields, so that their cells may have shifted


def find_layout(grid: Grid, options: ReadOptions, wanted: Sequence[str]) -> Layout:
    """Find the header and the rows of data. ``wanted`` are names that the header should have."""
    rows = np.flatnonzero(grid.filled.any(axis=1))
    if not len(rows):
        raise InputError("The file is empty.")
    if options.header_row is None:
        header = find_header(grid, rows, wanted)
    elif options.header_row in grid.lines[rows]:
        header = int(np.searchsorted(grid.lines, options.header_row))
    else:
        raise InputError(f"--header-row is {options.header_row}, but that line is empty.")
    names = [tidy(cell) for cell in grid.row(header)]
    rows = rows[rows > header]
    if len(rows):
        numeric = Kinds.of(grid, top_rows(grid, rows)).value_columns
        rows = _without_comments(grid, rows, numeric)
        rows = _without_units(grid, rows, numeric)
        rows = _without_footer(grid, rows, numeric)
    if not len(rows):
        raise InputError(f"The table has no rows of data below the header on line {grid.lines[header]}.")

    occupied = np.asarray(grid.filled[rows].any(axis=0))
    if names[0] == "#" and grid.sep == " " and not occupied[max(j for j, name in enumerate(names) if name)]:
        names = [*names[1:], ""]  # "# x y", as NumPy writes a header
    elif re.match(r"# (?!of )", names[0]):
        names[0] = names[0][2:]
    short = np.zeros(len(rows), dtype=bool)
    if grid.fields is not None:
        if _lacks_corner(grid, header, rows, names, occupied):
            names = ["", *names[:-1]]
        short = _short_rows(grid, grid.fields, header, rows, names, options.drop_missing)
    columns = [j for j, name in enumerate(names) if name or occupied[j]]
    _warn_of_totals(grid, rows, columns[0])
    while len(columns) > 1 and _ROW_NAMES.fullmatch(names[columns[0]]):
        _check_row_names(grid, rows, columns.pop(0))
    # pandas reads a trailing separator as an empty column, and saves it under this name.
    columns = [j for j in columns if occupied[j] or not re.fullmatch(r"Unnamed: \d+", names[j])]
    unnamed = [f"column {j + 1}" for j in columns if not names[j]]
    return Layout([names[j] or f"column {j + 1}" for j in columns], np.array(columns), rows, unnamed, short)


def _text(grid: Grid, row: int) -> str:
    return quoted(" ".join(filter(None, grid.row(row))))


def _without_comments(grid: Grid, rows: np.ndarray, numeric: np.ndarray) -> np.ndarray:
    first = grid.take(rows, np.array([0]))
    marked = np.flatnonzero(matches(first, "^#([^#]|$|#+ )") & ~among(first, MISSING))
    if not len(marked):
        return rows
    # A label such as "#12" may start a row of data, which has values.
    comment = ~Kinds.of(grid, rows[marked]).value[:, numeric].any(axis=1) & numeric.any()
    if numeric[0]:
        comment |= matches(first.take(marked), "^#( |$)")
    return np.delete(rows, marked[comment])


def _without_units(grid: Grid, rows: np.ndarray, numeric: np.ndarray) -> np.ndarray:
    if len(rows) < 2:
        return rows
    kinds = Kinds.of(grid, rows[:1])
    # A single word may be a stray one, unless it is in brackets or a sign.
    words = kinds.word[0, numeric].sum() + any(cell.startswith(tuple("([$€£%°")) for cell in grid.row(rows[0]))
    if kinds.value[0, numeric].any() or words < 2 or not is_units(grid.row(rows[0])):
        return rows
    warn(f"Skipped line {grid.lines[rows[0]]} as a row of units: {_text(grid, rows[0])}.")
    return rows[1:]


def _without_footer(grid: Grid, rows: np.ndarray, numeric: np.ndarray) -> np.ndarray:
    end = len(rows)
    while end > max(1, len(rows) - _FOOTER_ROWS) and _is_footer(grid, rows[:end], numeric):
        end -= 1
    if end < len(rows):
        lines = f"line {grid.lines[rows[end]]}" + (f" to line {grid.lines[rows[-1]]}" if end + 1 < len(rows) else "")
        warn(f"Skipped {lines} as totals or notes below the table: {_text(grid, rows[end])}.")
    return rows[:end]


def _is_footer(grid: Grid, rows: np.ndarray, numeric: np.ndarray) -> bool:
    """Whether the last of the rows is a total, a summary statistic or a note."""
    kinds = Kinds.of(grid, rows[-1:])
    column = int(grid.filled[rows[-1]].argmax())
    label = grid.row(rows[-1])[column]
    if not kinds.word[0, column] or not numeric.any():
        return False
    has_values = kinds.value[0, numeric].any()
    parted = grid.lines[rows[-1]] - grid.lines[rows[-2]] > 1 and grid.lines[rows[1]] - grid.lines[rows[0]] == 1
    total = re.match(TOTAL, label)
    if total or _STATISTIC.fullmatch(label):
        # "average" can also be one of a few levels.
        earlier = pc.unique(grid.take(rows[:-1], np.array([column]))).to_pylist()
        among_names = len(earlier) > len(rows) / 2
        if _ALSO_A_NAME.fullmatch(label):
            among_names = bool(re.match(TOTAL, earlier[-1]) or _STATISTIC.fullmatch(earlier[-1]))
        return bool(total or numeric[column] or parted or among_names) and label not in earlier
    if grid.sep == " " and grid.fields is not None and grid.fields[rows[-1]] != grid.fields[rows[0]]:
        return bool(parted or _SENTENCE.match(label))
    if has_values:
        return bool(numeric[column] and (parted or ":" in label) and kinds.value[0, numeric].sum() == 1)
    alone = numeric[column] and grid.filled[rows[-1]].sum() == 1 and numeric.sum() > 1
    return bool(parted or alone or _SENTENCE.match(label))


def _warn_of_totals(grid: Grid, rows: np.ndarray, column: int) -> None:
    totals = matches(grid.take(rows, np.array([column])), TOTAL)
    if totals.any():
        warn(
            f"Line {grid.lines[rows[totals.argmax()]]} looks like a total but is read as data. Remove it if it is one."
        )


def _lacks_corner(grid: Grid, header: int, rows: np.ndarray, names: list[str], occupied: np.ndarray) -> bool:
    """Whether the header starts above the second column, as R's write.table leaves it."""
    count = max((j + 1 for j, name in enumerate(names) if name), default=0)
    if not names[0] or count == grid.width or not grid.filled[rows, count].all() or occupied[count + 1 :].any():
        return False
    if grid.fields is not None and grid.fields[header] >= grid.fields[rows[0]]:
        return False
    labels = grid.take(rows, np.array([0]))
    if len(pc.unique(labels)) < len(rows) or not matches(labels, r"^\d+$|^[^\d]*\pL").all():
        return False
    if labels.to_pylist() != [str(number + 1) for number in range(len(rows))]:
        if grid.sep == "," and matches(labels, r"^\d+$").all():
            return False  # as likely the whole parts of numbers with decimal commas
        warn(f"The header is one name short, so the first column ({listing(labels[:3])}) is taken for row names.")
    return True


def _short_rows(
    grid: Grid, fields: np.ndarray, header: int, rows: np.ndarray, names: list[str], allowed: bool
) -> np.ndarray:
    """Return which rows have too few fields. Refuse any with too many, and those too unless ``allowed``."""
    count = max(j + 1 for j, name in enumerate(names) if name) if any(names) else 1
    # Beyond the header's trailing separators, a few filled cells mean that their rows have shifted.
    beyond = grid.filled[rows, count:].any(axis=1)
    long = beyond & ((fields[rows] > fields[header]) | (grid.sep == " "))
    short = fields[rows] < count
    wrong = long if allowed else long | short
    if wrong.any():
        row = rows[wrong.argmax()]
        remedy = (
            "Put quotation marks round a cell that holds the separator, or check --sep and --header-row."
            if fields[row] > count
            else "The file may be cut short. Complete the line, or leave such rows out with --drop-missing."
        )
        raise InputError(
            f"The field count is {fields[row]:,} on line {grid.lines[row]} ({_text(grid, row)}), but the header on "
            f"line {grid.lines[header]} has {count:,} names. {remedy}"
        )
    return short


def _check_row_names(grid: Grid, rows: np.ndarray, column: int) -> None:
    """Warn if the column that is left out could be data."""
    labels = grid.take(rows[:1000], np.array([column]))
    counts = matches(labels, r"^\d+$").all()
    names = matches(labels, r"^[^\d]*\pL").all() and len(pc.unique(labels)) == len(labels)
    if not counts and not names:
        warn(
            f"Column {column + 1} ({listing(labels[:3])}) has no name and is left out as row names. Name it to use it."
        )
