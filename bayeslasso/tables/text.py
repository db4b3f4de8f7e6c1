"""The columns of a text file or a sheet. Those of plain numbers are read together, and never become objects."""

import warnings
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from bayeslasso.errors import InputError, listing, warn
from bayeslasso.tables import limits
from bayeslasso.tables.cells import ABSENT, COMMENT, Column, Grid, Table, among, matches, trimmed
from bayeslasso.tables.conversion import plain_numbers, shown_marks
from bayeslasso.tables.delimited import read_delimited
from bayeslasso.tables.layout import Layout, are_row_names, find_layout
from bayeslasso.tables.names import Request

LONG_BYTES = 2**20  # from this size, Arrow reads the rows
_END_BYTES, _END_LINES = 2**15, 20  # the least that is read at each end to find the layout
_MARK_CELLS = 10_000  # those at the top, which show the decimal mark
_BLANK = r"^[^\pL\pN]*$"
_BLANK_OR_UNEVEN = _BLANK + r"|^(\pZ|\*|--)|\t|\pZ([ \r\n]|$)"  # where a space separates


def read_text(data: bytes, request: Request) -> Table:
    """Read UTF-8 text. Whatever is odd or wrong in a long file is left to the reading of every line."""
    starts = np.r_[0, np.flatnonzero(np.frombuffer(data, np.uint8) == ord("\n")) + 1, len(data)]
    limits.check_shape(len(starts) - 2, 1)
    if len(data) >= LONG_BYTES:
        with suppress(pa.ArrowInvalid), _warnings_unless_irregular():
            return _read_long(data, starts, request)
    grid = read_delimited(data.decode(), range(1, len(starts)), request.options)
    return from_grid(grid, find_layout(grid, request), request)


def _read_long(data: bytes, starts: np.ndarray, request: Request) -> Table:
    """Judge the layout by the file's two ends. Raise Arrow's error unless the rows between them are regular."""
    count, tail = len(starts) - 1, max(_END_LINES, int(np.searchsorted(starts, _END_BYTES)))

    def ends(head: int) -> Grid:
        _require_regular(count > head + tail)
        text = (data[: starts[head]] + data[starts[count - tail] :]).decode()
        return read_delimited(text, [*range(1, head + 1), *range(count - tail + 1, count + 1)], request.options)

    try:
        grid = ends(tail)
        head = tail + _MARK_CELLS // grid.width
        grid = ends(head) if head > tail else grid
        layout = find_layout(grid, replace(request, options=replace(request.options, drop_missing=False)))
    except InputError as error:
        raise pa.ArrowInvalid(str(error)) from None
    first, last = grid.lines[layout.rows[[0, -1]]]
    # Only the whole column tells a last row of totals from one of its labels.
    _require_regular(first <= head < last and not (grid.filled[layout.rows[-1] + 1 :].sum(axis=1) > 1).any())
    lines = pa.LargeStringArray.from_buffers(count, pa.py_buffer(starts.astype(np.int64)), pa.py_buffer(data))
    _require_regular(not matches(lines[first - 1 : last], _BLANK_OR_UNEVEN if grid.sep == " " else _BLANK).any())
    return from_grid(grid, layout, request, memoryview(data)[starts[first - 1] : starts[last]])


def from_grid(grid: Grid, layout: Layout, request: Request, body: memoryview | None = None) -> Table:
    """Return the columns that were asked for. If the grid holds only a file's ends, ``body`` has all the rows."""
    advice = " If that should be several columns, give --sep or --header-row." if grid.width == 1 and grid.sep else ""
    chosen, labels = request.resolve(layout.names, advice)
    if unnamed := [name for name in layout.unnamed if name in chosen and name not in request.wanted]:
        raise InputError(f"The header has no name for {listing(unnamed)}. Add one, or give --drop {unnamed[0]!r}.")
    unused = (j for j in request.unused(layout.names, chosen) if layout.names[j] not in layout.unnamed)
    chosen, rows, lines = {name: layout.columns[j] for name, j in chosen.items()}, layout.rows, grid.lines[layout.rows]

    shown = shown_marks(grid.take(rows[: max(5, _MARK_CELLS // grid.width)]), grid.width)
    # The point in a label such as 3.1 may be no decimal mark, so the other columns come first.
    marks = set(np.delete(shown, [chosen[name] for name in labels])) - {""} or set(shown) - {""}
    likely = marks or ({"."} if grid.sep == "," else set())
    mark = request.options.decimal or (min(likely) if len(likely) == 1 else None)
    values = plain_numbers(grid.cells, mark).reshape(-1, grid.width)[rows].T
    number, absent = ~np.isnan(values), among(grid.cells, ABSENT).reshape(-1, grid.width)[rows].T
    plain = number.any(axis=1) & (number | absent).all(axis=1)
    plain &= np.isin(np.arange(grid.width), layout.columns)
    plain[[chosen[name] for name in labels]] = False

    if body is not None:
        lines = np.arange(lines[0], lines[-1] + 1)
        kinds = [pa.float64() if each else pa.string() for each in plain[: grid.fields[rows[0]]]]
        values, texts = _read_rows(body, len(lines), kinds, str(grid.sep), mark)
        # A column that is left out must be throughout what it is at the ends: empty, or row names.
        for j in set(texts).difference(layout.columns):
            alike = are_row_names(texts[j], grid.lines[-1]) == are_row_names(grid.take(rows, j), grid.lines[-1])
            _require_regular(alike if grid.filled[rows, j].any() else among(texts[j], [""]).all())

    def cells(j: int) -> np.ndarray | pa.Array:
        return values[j] if plain[j] else grid.take(rows, j) if body is None else texts[j]

    columns = {name: cells(j) if plain[j] else Column(name, cells(j), lines) for name, j in chosen.items()}
    return Table(columns, lines, labels, marks, grid.sep, ((layout.names[j], cells(layout.columns[j])) for j in unused))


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
        # Where the file has shown no decimal mark, none is accepted: no cell of a regular row has a line break.
        csv.ConvertOptions(column_types=types, null_values=list(ABSENT), decimal_point=mark or "\n", check_utf8=False),
    )
    values, done, pieces = np.empty((len(kinds), count)), 0, defaultdict(list)
    for batch in batches:
        for j, cells in enumerate(batch.columns):
            if pa.types.is_floating(cells.type):
                values[j, done : done + len(batch)] = numbers = cells.to_numpy(zero_copy_only=False)
                _require_regular(np.isfinite(numbers).sum() + cells.null_count == len(cells))  # Arrow reads nAn and inf
            else:
                pieces[j].append(cells)
        done += len(batch)
    texts = {j: pa.concat_arrays(each) for j, each in pieces.items()}
    # Arrow leaves single quotation marks in a cell, and double ones that follow a space.
    _require_regular(done == count and not any(matches(each, r"""^( +"| *'.*'$)""").any() for each in texts.values()))
    texts = {j: trimmed(cells) for j, cells in texts.items()}
    _require_regular(0 not in texts or among(pc.filter(texts[0], matches(texts[0], COMMENT)), ABSENT).all())
    return values, texts


def _require_regular(regular: object) -> None:
    if not regular:
        raise pa.ArrowInvalid("The rows are not regular.")


@contextmanager
def _warnings_unless_irregular() -> Iterator[None]:
    """Hold back what is said of a file's ends, until it is known to be true of the file."""
    try:
        with warnings.catch_warnings(record=True, action="always") as held:
            yield
    except pa.ArrowInvalid:
        held.clear()
        raise
    finally:
        for each in held:
            warn(str(each.message), each.category)
