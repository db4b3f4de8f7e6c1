"""From a path to a frame of typed columns."""

import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from bayeslasso.errors import InputError, listing, warn
from bayeslasso.tables.cells import UNCALCULATED, Column, Table, among, matches
from bayeslasso.tables.conversion import convert, match_numbers
from bayeslasso.tables.decoding import decode
from bayeslasso.tables.labels import read_labels
from bayeslasso.tables.layout import TOTAL, find_layout
from bayeslasso.tables.names import Request
from bayeslasso.tables.options import ReadOptions
from bayeslasso.tables.periods import numbers_as_dates
from bayeslasso.tables.sources import load
from bayeslasso.tables.spare import spare_columns
from bayeslasso.tables.stored import read_stored
from bayeslasso.tables.text import from_grid, read_text
from bayeslasso.tables.workbooks import read_workbook

_DETECT = ReadOptions()


def read_table(
    path: str | os.PathLike[str],
    options: ReadOptions = _DETECT,
    *,
    columns: Sequence[str] | None = None,
    require: Sequence[str] = (),
    drop: Sequence[str] = (),
    levels: Mapping[str, Sequence[str]] | None = None,
    named: Sequence[str] = (),
    optional: Sequence[str] = (),
    keep_missing: bool = False,
    spare: bool = False,
) -> pd.DataFrame:
    """Read a table file, or standard input for "-", into float64, datetime64[us] and text columns.

    ``columns`` are the only ones to read and check, with those of ``optional`` that are there, and come back in that
    order and spelling; None means all but ``drop``. ``require`` are columns of numbers that must be there, and
    ``named`` are others. ``levels`` names columns of labels, each with any that a model knows, which come back in its
    spelling. Labels whose order the file stores come back as a categorical. ``keep_missing`` leaves missing values as
    NaN or NaT, unless ``options.drop_missing`` removes their rows. The index, "line", is each row's line or row number.
    ``spare`` adds, after ``columns`` and unchecked, those of the others that could group the rows.
    """
    request = Request(options, columns, require, drop, levels or {}, named, optional)
    source = "Standard input" if str(path) == "-" else path
    try:
        table = _open(Path(path), request)
        values = {name: _values(name, table, request) for name in table.columns}
        ordered = {name: _in_order(values[name], own) for name, own in table.orders.items()}
        # pandas is slow with many separate columns, and copying a few long ones is slow too.
        frame = pd.DataFrame(values | ordered, index=pd.Index(table.lines, name="line"), copy=len(values) > 100)
        kept = _without_missing(frame.iloc[:-1] if _ends_in_sums(values, table.lines) else frame, options, keep_missing)
        return kept.join(pd.DataFrame(spare_columns(table.others), frame.index, copy=False)) if spare else kept
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    except MemoryError:
        raise InputError(f"{source}: The table does not fit in memory. Save fewer rows or columns.") from None


def _open(path: Path, request: Request) -> Table:
    kind, data = load(path)
    if kind in ("xlsx", "xls"):
        grid = read_workbook(data, kind, request.options.sheet, request.wanted)
        return from_grid(grid, find_layout(grid, request), request)
    if request.options.sheet is not None:
        raise InputError("--sheet is for Excel workbooks, and this file is not one.")
    if kind == "text":
        return read_text(decode(data, request.options.encoding), request)
    return read_stored(data, kind, path, request)


def _values(name: str, table: Table, request: Request) -> np.ndarray:
    column = table.columns[name]
    if isinstance(column, Column):
        if table.sep is None and (formulas := among(column.cells, [UNCALCULATED])).any():
            remedy = "Open the workbook in a spreadsheet program, recalculate it and save it."
            raise column.refusal(formulas, "is a formula that was never calculated, so it has no value", remedy)
        if name == next(iter(table.columns)) and (totals := matches(column.cells, TOTAL)).any():
            warn(f"Line {table.lines[totals.argmax()]} looks like a total but is read as data. Remove it if it is one.")
        if name not in table.labels:
            column = convert(column, request.options, table.marks, table.sep)
        elif (known := table.labels[name]) is None:
            return read_labels(column, asked=True, drop=request.options.drop_missing)
        else:
            column = match_numbers(column, known, request.options, table.marks, table.sep)
            return read_labels(column, known, asked=bool(known))
    return _checked(name, column, table.lines) if column.dtype.kind == "f" else column


def _in_order(values: np.ndarray, order: list[str]) -> np.ndarray | pd.Categorical:
    if values.dtype != object:
        return values
    labels, rank = pd.Categorical(values), {level: k for k, level in enumerate(dict.fromkeys(order))}
    return labels.reorder_categories(sorted(labels.categories, key=lambda level: rank.get(level, len(rank))))


def _checked(name: str, values: np.ndarray, lines: np.ndarray) -> np.ndarray:
    """Refuse infinite numbers, warn of codes such as -999, and find the dates that are written as numbers."""
    low, high = np.fmin.reduce(values), np.fmax.reduce(values)
    if np.isinf(low) or np.isinf(high):
        line = lines[np.isinf(values).argmax()]
        raise InputError(f"Column {name!r}: the value on line {line} is infinite. Correct it or empty it.")
    for end in (low, high):
        rest = values[np.abs(values - end) > 0] if re.fullmatch(r"(-9[9.]+|999[9.]*)0?", str(end)) else []
        if len(rest) and np.abs(rest - end).min() > np.ptp(rest) > 0:
            warn(f"Column {name!r}: {end:.10g} is read as a number. If it marks a missing value, empty those cells.")
    return numbers_as_dates(name, values, low, high)


def _ends_in_sums(values: dict[str, np.ndarray], lines: np.ndarray) -> bool:
    """Whether every number in the last row is the sum of those above, in which case it is said to be skipped."""
    numbers = [column for column in values.values() if column.dtype.kind == "f" and not np.isnan(column[-1])]
    with np.errstate(over="ignore", invalid="ignore"):
        sums = all(np.isclose(column[-1], np.nansum(column[:-1]), rtol=1e-4, atol=0) for column in numbers)
    # With few columns or few terms the sums could agree by chance.
    if sums := sums and len([column for column in numbers if np.count_nonzero(column[:-1]) >= 5]) >= 2:
        warn(f"Skipped line {lines[-1]} as a row of totals: each number is the sum of its column.")
    return sums


def _without_missing(frame: pd.DataFrame, options: ReadOptions, keep: bool) -> pd.DataFrame:
    if (keep and not options.drop_missing) or not (missing := frame.isna().to_numpy()).any():
        return frame
    counts, rows = missing.sum(axis=0), missing.any(axis=1)
    if empty := list(frame.columns[counts == len(frame)]):
        raise InputError(f"Every value is missing in {listing(empty)}. Fill it in, or leave it out with --drop.")
    affected = np.flatnonzero(counts)
    first = frame.index[missing.argmax(axis=0)]
    where = ", ".join(f"{frame.columns[j]!r} ({counts[j]:,}, first on line {first[j]})" for j in affected[:8])
    where += f" and {len(affected) - 8:,} more columns" if len(affected) > 8 else ""
    if rows.all():
        raise InputError(f"Every row has a missing value: {where}. Leave the emptiest columns out with --drop.")
    share = f"{rows.sum():,} of {len(frame):,} rows"
    if any(dtype.kind == "O" for dtype in frame.dtypes.iloc[affected]):
        where += ". To keep NA or an empty label as a level, give --categorical"
    if not options.drop_missing:
        raise InputError(f"Values are missing in {share}: {where}. Fill them in, or give --drop-missing.")
    warn(f"Dropped {share} for missing values: {where}.")
    return frame[~rows]
