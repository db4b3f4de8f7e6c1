"""Reading one sheet of an Excel workbook."""

import io
import warnings
from collections.abc import Sequence

import numpy as np
import pandas as pd
import pyarrow as pa

from bayeslasso.errors import InputError, listing, suggestion, warn
from bayeslasso.tables import limits
from bayeslasso.tables.grid import Grid, trimmed
from bayeslasso.tables.names import fold

_PEEK_ROWS = 100


def read_workbook(data: bytes, kind: str, sheet: str | int | None, wanted: Sequence[str]) -> Grid:
    """Return the cells of the sheet that was asked for, or else of the only one that can be meant."""
    try:
        with warnings.catch_warnings():
            # openpyxl remarks on styles and extensions that have no bearing on the values.
            warnings.simplefilter("ignore")
            with _open(data, kind) as book:
                sheets = _visible_sheets(book, kind) if sheet is None else [_named_sheet(book.sheet_names, sheet)]
                peeks = {name: _parse(book, name, _PEEK_ROWS) for name in sheets}
                used = {name: peek for name, peek in peeks.items() if peek.size}
                chosen = _choose(used, wanted) if used else sheets[0]
                values = _parse(book, chosen)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # the Excel libraries raise many unrelated types on a damaged file
        raise InputError(f"The workbook is damaged or has a password ({error}). Save it again, or as CSV.") from None
    if not values.size:
        raise InputError(f"The sheet {chosen!r} is empty.")
    if len(used) > 1:
        warn(f"Read the sheet {chosen!r}, the only one with {listing(wanted)}. Give --sheet for another.")
    flat = values.ravel()
    numbers = np.array([value if type(value) in (int, float) else np.nan for value in flat], dtype=float)
    # pandas turns an error cell such as #DIV/0! into NaN.
    cells = pa.array(["#N/A" if value != value else str(value) for value in flat], pa.large_string())
    return Grid(trimmed(cells), values.shape[1], np.arange(1, len(values) + 1), numbers=numbers.reshape(values.shape))


def _open(data: bytes, kind: str) -> pd.ExcelFile:
    if kind == "xls":
        return pd.ExcelFile(io.BytesIO(data), engine="xlrd", engine_kwargs={"logfile": io.StringIO()})
    return pd.ExcelFile(io.BytesIO(data), engine="openpyxl")


def _visible_sheets(book: pd.ExcelFile, kind: str) -> list[str]:
    if kind == "xls":
        return [sheet.name for sheet in book.book.sheets() if not sheet.visibility]
    return [sheet.title for sheet in book.book.worksheets if sheet.sheet_state == "visible"]


def _parse(book: pd.ExcelFile, name: str, rows: int | None = None) -> np.ndarray:
    if book.engine == "openpyxl":
        # One stray cell in a far corner makes pandas fill in the whole rectangle.
        limits.check_shape(book.book[name].max_row or 0, book.book[name].max_column or 0)
    return book.parse(name, header=None, dtype=object, na_filter=False, nrows=rows).to_numpy()


def _named_sheet(names: list[str], sheet: str | int) -> str:
    text = str(sheet)
    found = [name for name in names if name == text] or [name for name in names if fold(name) == fold(text)]
    if found:
        return found[0]
    if text.isdecimal() and 1 <= int(text) <= len(names):
        return names[int(text) - 1]
    raise InputError(f"There is no sheet {text!r}.{suggestion(text, names)} --sheet can be {listing(names, 20)}.")


def _choose(peeks: dict[str, np.ndarray], wanted: Sequence[str]) -> str:
    names = list(peeks)
    if len(names) > 1:
        keys = set(map(fold, wanted))
        names = [name for name in names if any(keys <= {fold(str(cell)) for cell in row} for row in peeks[name])]
    if len(names) != 1:
        raise InputError(f"The workbook has several sheets: {listing(peeks, 20)}. Choose one with --sheet.")
    return names[0]
