"""Finding the row of names below any titles and comments."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bayeslasso.errors import InputError
from bayeslasso.tables.grid import Grid, matches, quoted
from bayeslasso.tables.markers import MISSING, PLACEHOLDERS, among
from bayeslasso.tables.names import fold

# Digits with no letters other than those of an exponent, a time or a month.
_VALUE = (
    r"^[^\pL#]*\d[^\pL]*([eEdDT][-+]?\d[^\pL]*)?(Z|UTC|[AP]M)?$"
    r"|(?i)^[\d\W]*(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\W+\d[\d\W]*$"
)
_UNIT = re.compile(
    r"(?i)[(\[].*[)\]]|units?:?|[-–%‰$€£]|°.?|(deg ?)[cf]?|.{1,5}/.{1,5}|[kcmµμn]?(m|g|l|s|pa|w|v|j|hz|mol)[23²³]?"
    r"|years?|yrs?|months?|days?|hours?|h|min|sec|usd|eur|gbp|lbs?|ft|in|mph|mpg|hp|ppm|ppb|mmhg|hpa|kwh|k|count"
)
_SAMPLE_ROWS = 400
_SAMPLE_CELLS = 500_000


@dataclass(frozen=True)
class Kinds:
    """Which cells of some rows hold a number or a date, and which hold a word. Missing ones hold neither."""

    value: np.ndarray
    word: np.ndarray

    @classmethod
    def of(cls, grid: Grid, rows: np.ndarray) -> "Kinds":
        """Classify every cell in the rows."""
        cells = grid.take(rows, np.arange(grid.width))
        value = matches(cells, _VALUE)
        word = ~value & ~among(cells, MISSING | PLACEHOLDERS)
        return cls(value.reshape(grid.width, -1).T, word.reshape(grid.width, -1).T)

    @property
    def value_columns(self) -> np.ndarray:
        """Which columns mostly hold values, among the rows that hold any."""
        rows = self.value.any(axis=1)
        return self.value[rows].sum(axis=0) > self.word[rows].sum(axis=0)


def top_rows(grid: Grid, rows: np.ndarray) -> np.ndarray:
    """Return enough of the first rows to judge the layout by."""
    return rows[: min(_SAMPLE_ROWS, max(20, _SAMPLE_CELLS // grid.width))]


def is_units(cells: list[str]) -> bool:
    """Whether a row reads as units of measurement."""
    filled = [cell for cell in cells if cell not in MISSING and cell not in PLACEHOLDERS]
    return bool(filled) and sum(bool(_UNIT.fullmatch(cell)) for cell in filled) > len(filled) / 2


def find_header(grid: Grid, rows: np.ndarray, wanted: Sequence[str]) -> int:
    """Return the position of the header in the grid.

    In doubt the earlier row wins: a true header taken for data is refused as a stray word, whereas data taken
    for a header would be lost without notice.
    """
    rows = top_rows(grid, rows)
    kinds = Kinds.of(grid, rows)
    filled = grid.filled[rows]
    used = filled[len(rows) // 3 :].mean(axis=0) >= 0.5
    numeric = kinds.value_columns & used
    cover = filled[:, used].sum(axis=1)
    # The corner above row names is blank.
    cover += (cover > 0) & ~filled[:, used.argmax()]
    wide = cover > used.sum() / 2
    first_cells = grid.take(rows, np.array([0]))
    comment = matches(first_cells, "^#") & ~among(first_cells, MISSING)
    data = wide & (kinds.value[:, numeric].sum(axis=1) > numeric.sum() / 2) & ~comment & ~matches(first_cells, ":$")
    start = int(data.argmax()) if data.any() else len(rows)

    above = [i for i in range(start) if wide[i] and kinds.word[i].any()]
    if keys := set(map(fold, wanted)):
        named = [i for i in above if keys <= set(map(fold, grid.row(rows[i])))]
        if not named and numeric.any():
            # A preamble such as "Exported, 2024-01-05" can pass for data.
            below = np.flatnonzero(kinds.word[:, numeric].all(axis=1) & wide)
            named = [int(i) for i in below if keys <= set(map(fold, grid.row(rows[i])))]
            named = [] if data.any() and keys <= set(map(fold, grid.row(rows[start]))) else named
        if named:
            return int(rows[max(named, key=lambda i: (not comment[i], cover[i]))])
    if not data.any():
        return int(rows[max(above, key=lambda i: (not comment[i], cover[i]), default=0)])
    # A row of mostly numbers still has names if a word tops a column of values, as in "y, 400, 402".
    if _has_numeric_names(grid.row(rows[start]), kinds.word[start] & numeric, keys) and not any(
        cover[i] >= cover[start] - 1 and not comment[i] for i in above
    ):
        return int(rows[start])
    if not above and start and grid.fields is not None and kinds.word[start - 1].sum() > 1 and not comment[start - 1]:
        return int(rows[start - 1])  # too narrow, which is reported as the fault
    if not above:
        line = grid.lines[rows[start]]
        raise InputError(
            f"The table seems to have no header: line {line} holds values ({quoted(' '.join(grid.row(rows[start])))}). "
            f"Add a row of column names, or give --header-row {line} if those are the names."
        )
    above = (
        [i for i in above if not comment[i] and not kinds.value[i].any()]
        or [i for i in above if not comment[i]]
        or above[-1:]
    )
    above = [i for i in above if i == above[0] or not is_units(grid.row(rows[i]))]
    most = max(cover[above])
    best = [i for i in above if cover[i] == most]
    # Of equal candidates, one that a blank line parts from the table is a title.
    attached = [i for i in best if grid.lines[rows[start]] - grid.lines[rows[i]] == start - i]
    return int(rows[(attached or best)[0]])


def _has_numeric_names(cells: list[str], words_over_values: np.ndarray, keys: set[str]) -> bool:
    names = [cell for cell in cells if cell]
    if len(set(names)) < len(names):
        return False
    counting = len(names) > 1 and names == [str(number) for number in range(len(names))]
    years = sum(bool(re.fullmatch(r"(19|20)\d\d", name)) for name in names) >= max(2, len(names) / 2)
    asked = bool(keys) and keys <= set(map(fold, names)) and any(re.search(r"[^\W\d]", key) for key in keys)
    return bool(words_over_values.any()) or counting or years or asked
