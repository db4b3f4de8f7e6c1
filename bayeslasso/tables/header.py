"""Finding the row of names below any titles and comments."""

import re
from collections.abc import Sequence

import numpy as np

from bayeslasso.errors import InputError
from bayeslasso.tables.cells import ABSENT, COMMENT, MISSING, Grid, among, matches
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


def kinds(grid: Grid, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return which cells of some rows hold a number or a date, and which hold a word. Missing ones hold neither."""
    value = matches(cells := grid.take(rows), _VALUE).reshape(grid.width, len(rows)).T
    return value, ~value & ~among(cells, ABSENT).reshape(grid.width, len(rows)).T


def value_columns(grid: Grid, rows: np.ndarray) -> np.ndarray:
    """Return which columns mostly hold values, among the first rows that hold any."""
    value, word = kinds(grid, _top(grid, rows))
    return value.sum(axis=0) > word[value.any(axis=1)].sum(axis=0)


def _top(grid: Grid, rows: np.ndarray) -> np.ndarray:
    return rows[: min(400, max(20, 500_000 // grid.width))]  # enough to judge the layout by


def commented(grid: Grid, rows: np.ndarray) -> np.ndarray:
    """Return which rows start with a comment marker. Some markers, alone in a cell, are marks for a missing value."""
    first = grid.take(rows, 0)
    return matches(first, COMMENT) & ~among(first, MISSING if grid.sep == " " else ABSENT)


def is_units(cells: list[str]) -> bool:
    """Whether a row reads as units of measurement."""
    filled = [cell for cell in cells if cell not in ABSENT]
    return bool(filled) and sum(bool(_UNIT.fullmatch(cell)) for cell in filled) > len(filled) / 2


def find_header(grid: Grid, rows: np.ndarray, wanted: Sequence[str]) -> int:
    """Return the position of the header in the grid.

    In doubt the earlier row wins: a true header taken for data is refused as a stray word, whereas data taken
    for a header would be lost without notice.
    """
    rows = _top(grid, rows)
    (value, word), filled = kinds(grid, rows), grid.filled[rows]
    used = filled[len(rows) // 3 :].mean(axis=0) >= 0.5
    numeric = value_columns(grid, rows) & used
    cover = filled[:, used].sum(axis=1)
    # The corner above row names is blank.
    cover += (cover > 0) & ~filled[:, used.argmax()]
    wide = cover > used.sum() / 2
    comment = commented(grid, rows)
    data = wide & (value[:, numeric].sum(axis=1) > numeric.sum() / 2) & ~comment
    data &= ~matches(grid.take(rows, 0), ".:$")
    start = int(data.argmax()) if data.any() else len(rows)

    above = [i for i in range(start) if wide[i] and word[i].any()]
    if keys := set(map(fold, wanted)):
        named = [i for i in above if keys <= set(map(fold, grid.row(rows[i])))]
        if not named and numeric.any():
            # A preamble such as "Exported, 2024-01-05" can pass for data.
            below = np.flatnonzero(word[:, numeric].all(axis=1) & wide)
            named = [int(i) for i in below if keys <= set(map(fold, grid.row(rows[i])))]
            named = [] if data.any() and keys <= set(map(fold, grid.row(rows[start]))) else named
        if named:
            return int(rows[max(named, key=lambda i: (not comment[i], cover[i]))])
    if not data.any():
        return int(rows[max(above, key=lambda i: (not comment[i], cover[i]), default=0)])
    # A row of mostly numbers still has names if a word tops a column of values, as in "y, 400, 402".
    rival = any(cover[i] >= cover[start] - 1 and not comment[i] for i in above)
    if not rival and _has_numeric_names(grid.row(rows[start]), word[start] & numeric, keys):
        return int(rows[start])
    if not above and start and grid.sep and word[start - 1].sum() > 1 and not comment[start - 1]:
        return int(rows[start - 1])  # too narrow, which is reported as the fault
    if not above:
        line = grid.lines[rows[start]]
        remedy = f"Add a row of column names, or give --header-row {line} if those are the names."
        raise InputError(f"The table has no header: line {line} holds values ({grid.shown(rows[start])}). {remedy}")
    live = [i for i in above if not comment[i]]
    above = [i for i in live if not value[i].any()] or live or above[-1:]
    above = [i for i in above if i == above[0] or not is_units(grid.row(rows[i]))]
    best = [i for i in above if cover[i] == max(cover[above])]
    # Of equal candidates, one that a blank line parts from the table is a title.
    attached = [i for i in best if grid.lines[rows[start]] - grid.lines[rows[i]] == start - i]
    return int(rows[(attached or best)[0]])


def _has_numeric_names(cells: list[str], words_over_values: np.ndarray, keys: set[str]) -> bool:
    names = [cell for cell in cells if cell]
    counting = len(names) > 1 and names == [str(number) for number in range(len(names))]
    years = sum(bool(re.fullmatch(r"(19|20)\d\d", name)) for name in names) >= max(2, len(names) / 2)
    asked = bool(keys) and keys <= set(map(fold, names)) and any(re.search(r"[^\W\d]", key) for key in keys)
    return len(set(names)) == len(names) and (bool(words_over_values.any()) or counting or years or asked)
