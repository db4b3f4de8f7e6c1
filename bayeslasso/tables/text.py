"""The columns of a text file or a sheet. Those of plain numbers are read together, and never become objects."""

from collections import defaultdict
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pyarrow as pa
from pyarrow import csv

from bayeslasso.errors import InputError, listing
from bayeslasso.tables import limits
from bayeslasso.tables.cells import ABSENT, Column, Grid, Table, among, matches, trimmed
from bayeslasso.tables.conversion import plain_numbers, shown_marks
from bayeslasso.tables.delimited import read_delimited
from bayeslasso.tables.layout import Layout, find_layout
from bayeslasso.tables.names import Request

LONG_BYTES = 2**20  # from this size, Arrow reads the rows
_END_BYTES, _END_LINES = 2**15, 20  # the least that is read at each end to find the layout


def read_text(data: bytes, request: Request) -> Table:
    """Read UTF-8 text. A long file's layout is judged by its two ends, as long as the rows between them are regular."""
    starts = np.r_[0, np.flatnonzero(np.frombuffer(data, np.uint8) == ord("\n")) + 1, len(data)]
    count = len(starts) - 1
    limits.check_shape(count - 1, 1)
    end, layout = max(_END_LINES, int(np.searchsorted(starts, _END_BYTES))), None
    # Whatever is odd or wrong is left to the reading of every line, which can name it.
    if len(data) >= LONG_BYTES and count > 2 * end:
        with suppress(InputError):
            text = (data[: starts[end]] + data[starts[count - end] :]).decode()
            ends = read_delimited(text, [*range(1, end + 1), *range(count - end + 1, count + 1)], request.options)
            layout = find_layout(ends, replace(request, options=replace(request.options, drop_missing=False)))
    if layout:
        first, last = ends.lines[layout.rows[[0, -1]]]
        bare = np.diff(starts[first - 1 : last + 1]) <= ends.fields[layout.rows[0]] + (b"\r" in data)
        if first <= end < last and not bare.any():
            with suppress(pa.ArrowInvalid):
                return from_grid(ends, layout, request, memoryview(data)[starts[first - 1] : starts[last]])
    grid = read_delimited(data.decode(), range(1, count + 1), request.options)
    return from_grid(grid, find_layout(grid, request), request)


def from_grid(grid: Grid, layout: Layout, request: Request, body: memoryview | None = None) -> Table:
    """Return the columns that were asked for. If the grid holds only a file's ends, ``body`` has all the rows."""
    advice = " If that should be several columns, give --sep or --header-row." if grid.width == 1 and grid.sep else ""
    chosen, labels = request.resolve(layout.names, advice)
    if unnamed := [name for name in layout.unnamed if name in chosen and name not in request.wanted]:
        raise InputError(f"The header has no name for {listing(unnamed)}. Add one, or give --drop {unnamed[0]!r}.")
    chosen, rows, lines = {name: layout.columns[j] for name, j in chosen.items()}, layout.rows, grid.lines[layout.rows]

    marks = shown_marks(grid.take(rows[: max(5, 10_000 // grid.width)]), grid.width)
    likely = marks or ({"."} if grid.sep == "," else set())
    mark = request.options.decimal or (min(likely) if len(likely) == 1 else None)
    values = plain_numbers(grid.cells, mark).reshape(-1, grid.width)[rows].T
    number, absent = ~np.isnan(values), among(grid.cells, ABSENT).reshape(-1, grid.width)[rows].T
    plain = number.any(axis=1) & (number | absent).all(axis=1)
    plain[[chosen[name] for name in labels]] = False

    if body is None:
        texts = {j: grid.take(rows, j) for j in chosen.values() if not plain[j]}
    else:
        lines = np.arange(lines[0], lines[-1] + 1)
        kinds = [pa.float64() if each else pa.string() for each in plain[: layout.columns[-1] + 1]]
        kinds += [pa.null()] * (grid.fields[rows[0]] - len(kinds))
        values, texts = _read_rows(body, len(lines), kinds, str(grid.sep), mark)
    columns = {name: values[j] if plain[j] else Column(name, texts[j], lines) for name, j in chosen.items()}
    return Table(columns, lines, labels, marks, grid.sep)


def _read_rows(
    body: memoryview, count: int, kinds: list[pa.DataType], sep: str, mark: str | None
) -> tuple[np.ndarray, dict[int, pa.Array]]:
    """Return the numbers as columns by rows, and the columns of text. Raise Arrow's error unless a line is a row."""
    limits.check_shape(count, len(kinds))
    types = {str(j): kind for j, kind in enumerate(kinds)}
    batches = csv.open_csv(
        pa.py_buffer(body),
        csv.ReadOptions(column_names=list(types), use_threads=False, block_size=max(2**20, len(kinds) * 2**11)),
        csv.ParseOptions(delimiter=sep),
        # Where the file has shown no decimal mark, none is accepted.
        csv.ConvertOptions(column_types=types, null_values=list(ABSENT), decimal_point=mark or "~", check_utf8=False),
    )
    values, done, pieces = np.empty((len(kinds), count)), 0, defaultdict(list)
    for batch in batches:
        for j, cells in enumerate(batch.columns):
            if pa.types.is_floating(cells.type):
                values[j, done : done + len(batch)] = cells.to_numpy(zero_copy_only=False)
            elif pa.types.is_string(cells.type):
                pieces[j].append(cells)
        done += len(batch)
    texts = {j: pa.concat_arrays(each) for j, each in pieces.items()}
    # Arrow leaves single quotation marks in a cell, and double ones that follow a space.
    if done != count or any(matches(cells, r"""^( +"| *'.*'$)""").any() for cells in texts.values()):
        raise pa.ArrowInvalid("The rows are not regular.")
    return values, {j: trimmed(cells) for j, cells in texts.items()}
