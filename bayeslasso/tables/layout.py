"""Deciding which rows and columns of a grid are the table."""

import re
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from bayeslasso.errors import InputError, listing, warn
from bayeslasso.tables.cells import ABSENT, Grid, among, matches
from bayeslasso.tables.dates import looks_like_dates
from bayeslasso.tables.header import commented, find_header, is_units, kinds, value_columns
from bayeslasso.tables.names import Request, tidy

ROW_NAMES = re.compile(r"|Unnamed: 0(\.\d+)?|\.\.\.1|__index_level_\d+__")
TOTAL = (
    r"(?i)^((grand|sub)[ -]?)?(totals?|totale|totaal|totaux|overall|sum|summe|summa|suma|somme|gesamt(summe)?)"
    r"\s*(\(.*\))?:?$"
)
_STATISTIC = re.compile(r"(?i)(mean|average|avg|median|sd|std|stdev|std\.? dev\.?|min|max|count|mittelwert|moyenne):?")
_ALSO_A_NAME = re.compile(r"(?i)max|min|sd|std|count")
_SENTENCE = re.compile(r"(?i).*:|\S+ \S+ \S|[*†©(]|end\b|source|notes?\b")
_MARKER = re.compile(r"\W+|REM|HDR")
_FOOTER_ROWS = 50


@dataclass(frozen=True)
class Layout:
    """Where the table lies in a grid."""

    names: list[str]
    columns: list[int]
    rows: np.ndarray
    unnamed: list[str]  # the names made up for columns that have none


def find_layout(grid: Grid, request: Request) -> Layout:
    """Find the header and the rows of data."""
    rows, options, wanted = np.flatnonzero(grid.filled.any(axis=1)), request.options, request.wanted
    if not len(rows):
        raise InputError("The file is empty" + (" from --header-row on." if options.header_row else "."))
    if options.header_row is None:
        header = find_header(grid, rows, wanted)
    elif options.header_row in grid.lines[rows]:
        header = int(np.searchsorted(grid.lines, options.header_row))
    else:
        raise InputError(f"--header-row is {options.header_row}, but that line is empty.")
    names = [tidy(cell) for cell in grid.row(header)]
    numeric = value_columns(grid, rows := rows[rows > header])
    for without in (_without_comments, _without_units, _without_footer):
        rows = without(grid, rows, numeric) if len(rows) else rows
    if not len(rows):
        raise InputError(f"The table has no rows of data below the header on line {grid.lines[header]}.")

    occupied = np.asarray(grid.filled[rows].any(axis=0))
    if commented(grid, np.array([header]))[0] or (grid.sep == " " and _MARKER.fullmatch(names[0])):
        names = _uncommented(grid, header, rows[0], names, asked=options.header_row is not None)
    if grid.sep:
        if _lacks_corner(grid, header, rows, names, occupied):
            names = ["", *names[:-1]]
        rows = _without_short(grid, header, rows, names, options.drop_missing)
    columns = [j for j, name in enumerate(names) if name or occupied[j]]
    while len(columns) > 1 and ROW_NAMES.fullmatch(names[columns[0]]) and f"column {columns[0] + 1}" not in wanted:
        check_row_names(grid.take(rows, columns[0]), f"Column {columns.pop(0) + 1}", grid.lines[-1])
    # pandas reads a trailing separator as an empty column, and saves it under this name.
    columns = [j for j in columns if occupied[j] or not re.fullmatch(r"Unnamed: \d+", names[j])]
    unnamed = [f"column {j + 1}" for j in columns if not names[j]]
    return Layout([names[j] or f"column {j + 1}" for j in columns], columns, rows, unnamed)


def _uncommented(grid: Grid, header: int, first: int, names: list[str], *, asked: bool) -> list[str]:
    """Return the names on a comment line. Only a lone comment is surely a header, as NumPy writes one."""
    alone = not commented(grid, np.arange(header)).any()
    lone_marker = grid.sep == " " and bool(_MARKER.fullmatch(names[0]))
    if lone_marker and grid.fields[header] == grid.fields[first] + 1:
        names, lone_marker = [*names[1:], ""], False
    elif lone_marker and not asked and not (alone and grid.row(first)[0] in ("0", "1")):
        cause = f"does not name the {grid.fields[first]} columns of {grid.shown(first)}. Add a row of column names."
        raise InputError(f"The comment on line {grid.lines[header]} ({grid.shown(header)}) {cause}")
    elif re.match(r"(#+|//|;) (?!of )", names[0]) or (not alone and " " in names[0]):
        names = [names[0].split(" ", 1)[1], *names[1:]]
    if not alone or lone_marker:
        pairs = [f"{name} = {cell}" for name, cell in zip(names, grid.row(first), strict=True) if name]
        warn(f"The names come from the comment on line {grid.lines[header]}. Check them: {listing(pairs, 20)}.")
    return names


def _without_comments(grid: Grid, rows: np.ndarray, numeric: np.ndarray) -> np.ndarray:
    marked = np.flatnonzero(commented(grid, rows) & ~matches(grid.take(rows, 0), "^###+$"))
    # A label such as "#12" may start a row of data, which has values.
    comment = ~kinds(grid, rows[marked])[0][:, numeric].any(axis=1) & numeric.any()
    comment |= numeric[0] & ~matches(first := grid.take(rows[marked], 0), r"^[^\w ]+\w") & ~among(first, ABSENT)
    return np.delete(rows, marked[comment])


def _without_units(grid: Grid, rows: np.ndarray, numeric: np.ndarray) -> np.ndarray:
    value, word = kinds(grid, rows[:1])
    # A single word may be a stray one, unless it is in brackets or a sign.
    words = word[0, numeric].sum() + any(cell.startswith(tuple("([$€£%°")) for cell in grid.row(rows[0]))
    if len(rows) < 2 or value[0, numeric].any() or words < 2 or not is_units(grid.row(rows[0])):
        return rows
    warn(f"Skipped line {grid.lines[rows[0]]} as a row of units: {grid.shown(rows[0])}.")
    return rows[1:]


def _without_footer(grid: Grid, rows: np.ndarray, numeric: np.ndarray) -> np.ndarray:
    end = len(rows)
    while end > max(1, len(rows) - _FOOTER_ROWS) and _is_footer(grid, rows[:end], numeric):
        end -= 1
    if end < len(rows):
        lines = f"line {grid.lines[rows[end]]}" + (f" to line {grid.lines[rows[-1]]}" if end + 1 < len(rows) else "")
        warn(f"Skipped {lines} as totals or notes below the table: {grid.shown(rows[end])}.")
    return rows[:end]


def _is_footer(grid: Grid, rows: np.ndarray, numeric: np.ndarray) -> bool:
    """Whether the last of the rows is a total, a summary statistic or a note."""
    value, word = kinds(grid, rows[-1:])
    column = int(grid.filled[rows[-1]].argmax())
    label = grid.row(rows[-1])[column]
    if not word[0, column] or not numeric.any():
        return False
    parted = grid.lines[rows[-1]] - grid.lines[rows[-2]] > 1 and grid.lines[rows[1]] - grid.lines[rows[0]] == 1
    if (total := re.match(TOTAL, label)) or _STATISTIC.fullmatch(label):
        # "average" can also be one of a few levels.
        earlier = pc.unique(grid.take(rows[:-1], column)).to_pylist()
        among_names = len(earlier) > len(rows) / 2
        if _ALSO_A_NAME.fullmatch(label):
            among_names = bool(re.match(TOTAL, earlier[-1]) or _STATISTIC.fullmatch(earlier[-1]))
        return bool(total or numeric[column] or parted or among_names) and label not in earlier
    if grid.sep == " " and grid.fields[rows[-1]] != grid.fields[rows[0]]:
        return bool(parted or _SENTENCE.match(label))
    if value[0, numeric].any():
        return bool(numeric[column] and (parted or ":" in label) and value[0, numeric].sum() == 1)
    alone = numeric[column] and grid.filled[rows[-1]].sum() == 1 and numeric.sum() > 1
    return bool(parted or alone or _SENTENCE.match(label))


def _lacks_corner(grid: Grid, header: int, rows: np.ndarray, names: list[str], occupied: np.ndarray) -> bool:
    """Whether the header starts above the second column, as R's write.table leaves it."""
    count = max((j + 1 for j, name in enumerate(names) if name), default=0)
    if not names[0] or count == grid.width or not grid.filled[rows, count].all() or occupied[count + 1 :].any():
        return False
    labels, narrower = grid.take(rows, 0), grid.fields[header] < grid.fields[rows[0]]
    if not narrower or len(pc.unique(labels)) < len(rows) or not matches(labels, r"^\d+$|^\D*\pL").all():
        return False
    if any(label != str(number) for number, label in enumerate(labels[:10].to_pylist(), 1)):
        if grid.sep == "," and matches(labels, r"^\d+$").all():
            return False  # as likely the whole parts of numbers with decimal commas
        warn(f"The header is one name short, so the first column ({listing(labels[:3])}) is taken for row names.")
    return True


def _without_short(grid: Grid, header: int, rows: np.ndarray, names: list[str], allowed: bool) -> np.ndarray:
    """Refuse rows with too many fields, and those with too few unless they are ``allowed`` to be dropped."""
    count, fields = max((j + 1 for j, name in enumerate(names) if name), default=1), grid.fields[rows]
    # Beyond the header's trailing separators, a few filled cells mean that their rows have shifted.
    long = grid.filled[rows, count:].any(axis=1) & ((fields > grid.fields[header]) | (grid.sep == " "))
    short = fields < count
    if (wrong := long if allowed and not short.all() else long | short).any():
        row = rows[wrong.argmax()]
        remedy = "Put quotation marks round a cell that holds the separator, or check --sep and --header-row."
        if short[wrong.argmax()]:
            remedy = "The file may be cut short. Complete the line, or leave such rows out with --drop-missing."
        raise InputError(
            f"The field count is {grid.fields[row]:,} on line {grid.lines[row]} ({grid.shown(row)}), but the header "
            f"on line {grid.lines[header]} has {count:,} names. {remedy}"
        )
    if short.any():
        line = grid.lines[rows[short.argmax()]]
        warn(f"Dropped {short.sum():,} of {len(rows):,} rows for missing fields, the first on line {line}.")
    return rows[~short]


def are_row_names(labels: pa.Array, most: int) -> bool:
    """Whether a column names the rows, or counts them up to ``most``."""
    if matches(labels, r"^\d{1,9}$").all():
        counts = np.sort(labels.cast(pa.int64()).to_numpy(), kind="stable")
        return bool(counts[-1] <= most and np.diff(counts).all())
    names = matches(labels, r"^\D*\pL").all() and not looks_like_dates(labels)
    return bool(names) and len(pc.unique(labels)) == len(labels)


def check_row_names(labels: pa.Array, name: str, most: int) -> None:
    """Warn of an unnamed column that is left out, unless it holds row names."""
    if not are_row_names(labels, most):
        warn(f"{name} ({listing(labels[:3])}) has no name and is left out as row names. Name it to use it.")
