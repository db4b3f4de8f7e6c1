"""From a path to a frame of typed columns."""

import os
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from bayeslasso.errors import InputError, listing, warn
from bayeslasso.tables.conversion import Block, convert
from bayeslasso.tables.dates import numbers_as_dates
from bayeslasso.tables.decoding import decode
from bayeslasso.tables.delimited import read_delimited
from bayeslasso.tables.grid import Grid
from bayeslasso.tables.layout import find_layout
from bayeslasso.tables.names import locate, tidy
from bayeslasso.tables.options import ReadOptions
from bayeslasso.tables.parquet import read_parquet, text_cells, typed_values
from bayeslasso.tables.sources import load
from bayeslasso.tables.workbooks import read_workbook

_DETECT = ReadOptions()


@dataclass(frozen=True)
class _Request:
    """The columns that the caller asked for."""

    columns: list[str] | None
    require: list[str]
    drop: list[str]
    categorical: tuple[str, ...]

    @property
    def wanted(self) -> list[str]:
        return [*self.require, *(self.columns or [])]

    def resolve(self, names: list[str]) -> tuple[dict[str, int], set[str]]:
        """Return each result column's position among the names, and the result columns that are labels."""
        required = locate(names, self.require)
        if self.columns is not None:
            chosen = dict(zip(self.columns, locate(names, self.columns), strict=True))
        else:
            # Dropping a repeated name drops every column that has it.
            unique = list(dict.fromkeys(names))
            dropped = {unique[j] for j in locate(unique, self.drop)}
            if both := [names[j] for j in required if names[j] in dropped]:
                raise InputError(f"The column {listing(both)} is needed, so --drop cannot remove it.")
            if repeated := [name for name, count in Counter(names).items() if count > 1 and name not in dropped]:
                raise InputError(
                    f"Duplicate column names: {listing(repeated)}. Rename them, or remove them with --drop."
                )
            chosen = {name: j for j, name in enumerate(names) if name not in dropped}
        if not chosen and self.columns is None:
            raise InputError("--drop leaves no columns.")
        if len(set(chosen.values())) < len(chosen):
            shared = Counter(chosen.values()).most_common(1)[0][0]
            asked = [name for name, j in chosen.items() if j == shared]
            raise InputError(f"The names {listing(asked)} all match the one column {names[shared]!r}.")
        labels = set(locate(names, self.categorical))
        return chosen, {name for name, j in chosen.items() if j in labels}


def read_table(
    path: str | os.PathLike[str],
    options: ReadOptions = _DETECT,
    *,
    columns: Iterable[str] | None = None,
    require: Iterable[str] = (),
    drop: Iterable[str] = (),
    keep_missing: bool = False,
) -> pd.DataFrame:
    """Read a delimited text, Excel or Parquet file into float64, datetime64[us] and text columns.

    Parameters
    ----------
    path, options
        The file, and whatever about it should not be left to detection.
    columns
        The only columns to read and check. They come back in this order and spelling. None means all but ``drop``.
    require
        Columns that must be in the file.
    keep_missing
        Leave missing values as NaN or NaT, unless ``options.drop_missing`` removes their rows.

    Returns
    -------
    A frame whose index, "line", is each row's line or row number in the file, from 1.
    """
    request = _Request(None if columns is None else _names(columns), _names(require), _names(drop), options.categorical)
    try:
        values, lines = _read_columns(Path(path), options, request)
        frame = pd.DataFrame(_checked(values, lines), index=pd.Index(lines, name="line"))
        return _without_missing(_without_sums(frame), options.drop_missing, keep_missing)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except MemoryError:
        raise InputError(f"{path}: The table does not fit in memory. Save fewer rows or columns.") from None


def _names(names: Iterable[str]) -> list[str]:
    return [names] if isinstance(names, str) else list(names)


def _read_columns(path: Path, options: ReadOptions, request: _Request) -> tuple[dict[str, np.ndarray], np.ndarray]:
    kind, data = load(path)
    if options.sheet is not None and kind not in ("xlsx", "xls"):
        raise InputError("--sheet is for Excel workbooks, and this file is not one.")
    if kind == "parquet":
        return _from_parquet(read_parquet(data), options, request)
    if kind == "text":
        grid = read_delimited(decode(data, options.encoding), options)
    else:
        grid = read_workbook(data, kind, options.sheet, request.wanted)
    del data
    return _from_grid(grid, options, request)


def _from_grid(grid: Grid, options: ReadOptions, request: _Request) -> tuple[dict[str, np.ndarray], np.ndarray]:
    layout = find_layout(grid, options, request.wanted)
    try:
        chosen, labels = request.resolve(layout.names)
    except InputError as error:
        if len(layout.names) > 1 or grid.sep is None:
            raise
        raise InputError(f"{error} If that should be several columns, give --sep or --header-row.") from None
    if request.columns is None and (
        unnamed := [name for name in layout.unnamed if name in chosen and name not in request.require]
    ):
        raise InputError(f"The header has no name for {listing(unnamed)}. Add one, or give --drop {unnamed[0]!r}.")

    def block(rows: np.ndarray, columns: np.ndarray) -> Block:
        stored = None if grid.numbers is None else grid.numbers[np.ix_(rows, columns)].T
        return Block(grid.take(rows, columns), grid.lines[rows], stored)

    rows = layout.rows[~layout.short]
    if not len(rows):
        raise InputError("Every row has fewer fields than the header has names. Check --sep and --header-row.")
    if layout.short.any():
        short = grid.lines[layout.rows[layout.short]]
        warn(f"Dropped {len(short):,} of {len(layout.rows):,} rows for missing fields, the first on line {short[0]}.")
    values = convert(
        block(rows, layout.columns[list(chosen.values())]),
        list(chosen),
        options,
        categorical=labels,
        sep=grid.sep,
        other_marks=lambda: block(rows[:1000], layout.columns).marks(),
    )
    return values, grid.lines[rows]


def _from_parquet(table: pa.Table, options: ReadOptions, request: _Request) -> tuple[dict[str, np.ndarray], np.ndarray]:
    chosen, labels = request.resolve([tidy(name) for name in table.column_names])
    lines = np.arange(1, table.num_rows + 1)
    values = {}
    for name, j in chosen.items():
        typed = None if name in labels else typed_values(table.column(j))
        if typed is None:
            block = Block(text_cells(table.column(j), name), lines)
            typed = convert(block, [name], options, categorical=labels, sep=None)[name]
        values[name] = typed
    return values, lines


def _checked(values: dict[str, np.ndarray], lines: np.ndarray) -> dict[str, np.ndarray]:
    """Refuse infinite numbers, and find the dates that are written as numbers."""
    for name, column in values.items():
        if column.dtype.kind != "f":
            continue
        if np.isinf(column).any():
            line = lines[np.isinf(column).argmax()]
            raise InputError(f"Column {name!r}: the value on line {line} is infinite. Correct it or empty it.")
        values[name] = numbers_as_dates(name, column)
    return values


def _without_sums(frame: pd.DataFrame) -> pd.DataFrame:
    """Remove a last row with no label in which every number is the sum of those above."""
    numbers = frame.select_dtypes("float").to_numpy()
    numbers = numbers[:, ~np.isnan(numbers[-1])]
    above, last = numbers[:-1], numbers[-1]
    # With few columns or few terms the sums could agree by chance.
    if len(above) < 5 or (np.count_nonzero(above, axis=0) >= 5).sum() < 2:
        return frame
    with np.errstate(over="ignore", invalid="ignore"):
        if not np.allclose(last, np.nansum(above, axis=0), rtol=1e-4, atol=0):
            return frame
    warn(f"Skipped line {frame.index[-1]} as a row of totals: each number is the sum of its column.")
    return frame.iloc[:-1]


def _without_missing(frame: pd.DataFrame, drop: bool, keep: bool) -> pd.DataFrame:
    missing = frame.isna().to_numpy()
    if not missing.any() or (keep and not drop):
        return frame
    counts, rows = missing.sum(axis=0), missing.any(axis=1)
    if empty := list(frame.columns[counts == len(frame)]):
        raise InputError(f"Every value is missing in {listing(empty)}. Fill it in, or leave it out with --drop.")
    affected = np.flatnonzero(counts)
    where = ", ".join(
        f"{frame.columns[j]!r} ({counts[j]:,}, first on line {frame.index[missing[:, j].argmax()]})"
        for j in affected[:8]
    ) + (f" and {len(affected) - 8:,} more columns" if len(affected) > 8 else "")
    if rows.all():
        raise InputError(f"Every row has a missing value: {where}. Leave the emptiest columns out with --drop.")
    summary = f"{rows.sum():,} of {len(frame):,} rows"
    if not drop:
        raise InputError(f"Values are missing in {summary}: {where}. Fill them in, or give --drop-missing.")
    warn(f"Dropped {summary} for missing values: {where}.")
    return frame[~rows]
