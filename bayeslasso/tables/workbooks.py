"""Reading one sheet of an Excel workbook."""

import io
import re
import zipfile
from collections.abc import Callable, Iterator, Sequence
from itertools import islice

import pandas as pd

from bayeslasso.errors import InputError, listing, suggestion, warn
from bayeslasso.tables import limits
from bayeslasso.tables.cells import SURE_POINT, UNCALCULATED, Grid
from bayeslasso.tables.names import fold
from bayeslasso.tables.sources import library_errors

# Whether each sheet is visible, and a function that gives a sheet's rows.
Book = tuple[dict[str, bool], Callable[[str], Iterator[list[object]]]]


def read_workbook(data: bytes, kind: str, sheet: str | int | None, wanted: Sequence[str]) -> Grid:
    """Return the cells of the sheet that was asked for, or else of the only one that can be meant."""
    with library_errors("workbook"):
        visible, rows_of = _open_xls(data) if kind == "xls" else _open_xlsx(data)
        names = [name for name in visible if visible[name]] if sheet is None else [_named(list(visible), str(sheet))]
        used = {name: peek for name in names if (peek := list(islice(filter(any, rows_of(name)), 100)))}
        if not used:
            raise InputError(f"The sheet {names[0]!r} is empty.")
        rows = enumerate(rows_of(_choose(used, wanted)), 1)
        return Grid.of(((line, list(map(_text, row))) for line, row in rows if row), None)


def _text(value: object) -> str:
    if isinstance(value, float):  # pandas turns an error cell such as #DIV/0! into NaN
        return "#N/A" if value != value else repr(value).replace(".", SURE_POINT)
    return "" if value is None else str(value)


def _open_xls(data: bytes) -> Book:
    limits.check_bytes(len(data), workbook=True)
    file = pd.ExcelFile(io.BytesIO(data), engine="xlrd", engine_kwargs={"logfile": io.StringIO()})
    visible = {sheet.name: not sheet.visibility for sheet in file.book.sheets()}
    return visible, lambda name: iter(file.parse(name, header=None, dtype=object, na_filter=False).to_numpy().tolist())


def _open_xlsx(data: bytes) -> Book:
    from openpyxl import load_workbook

    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            raise InputError("The file is an OpenDocument or office file other than .xlsx. Save it as CSV or .xlsx.")
        limits.check_bytes(sum(item.file_size for item in archive.infolist()), workbook=True)
        parts = (archive.read(name) for name in archive.namelist() if name.startswith("xl/worksheets/"))
        # Only a second reading tells which cells hold formulas.
        views = (True, False) if any(re.search(rb"<(\w+:)?f[ >]", part) for part in parts) else (True,)
        # A program that cannot calculate stores no result, or else 0 and a request that Excel calculate.
        unknown = (None, 0) if re.search(rb'fullCalcOnLoad="[1t]', archive.read("xl/workbook.xml")) else (None,)
    books = [load_workbook(io.BytesIO(data), read_only=True, data_only=values) for values in views]

    def rows(name: str) -> Iterator[list[object]]:
        for book in books:
            book[name].reset_dimensions()  # the stated size counts cells that only have a format
        for versions in zip(*(book[name].rows for book in books), strict=True):
            row = [
                UNCALCULATED if raw.data_type == "f" and cell.data_type == "n" and cell.value in unknown else cell.value
                for cell, raw in zip(versions[0], versions[-1], strict=True)
            ]
            yield row[: max((j + 1 for j, value in enumerate(row) if value is not None), default=0)]

    return {sheet.title: sheet.sheet_state == "visible" for sheet in books[0].worksheets}, rows


def _named(names: list[str], sheet: str) -> str:
    if found := [name for name in names if name == sheet] or [name for name in names if fold(name) == fold(sheet)]:
        return found[0]
    if sheet.isdecimal() and 1 <= int(sheet) <= len(names):
        return names[int(sheet) - 1]
    raise InputError(f"There is no sheet {sheet!r}.{suggestion(sheet, names)} --sheet can be {listing(names, 20)}.")


def _choose(peeks: dict[str, list[list[object]]], wanted: Sequence[str]) -> str:
    if len(peeks) == 1:
        return next(iter(peeks))
    keys = set(map(fold, wanted))
    names = [name for name in peeks if any(keys <= {fold(_text(cell)) for cell in row} for row in peeks[name])]
    if len(names) != 1:
        raise InputError(f"The workbook has several sheets: {listing(peeks, 20)}. Choose one with --sheet.")
    warn(f"Read the sheet {names[0]!r}, the only one with {listing(wanted)}. Give --sheet for another.")
    return names[0]
