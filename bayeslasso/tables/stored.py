"""Files whose columns come with names and types: Parquet, and those of Stata, SPSS, SAS and R."""

import io
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from bayeslasso.errors import InputError, listing, warn
from bayeslasso.tables import limits
from bayeslasso.tables.cells import Column, Table, trimmed
from bayeslasso.tables.epochs import as_dates
from bayeslasso.tables.layout import ROW_NAMES, check_row_names
from bayeslasso.tables.names import Request, tidy
from bayeslasso.tables.rfiles import read_r
from bayeslasso.tables.sources import library_errors

_READSTAT = {"Stata": "dta", "SPSS": "sav", "SPSS portable": "por", "SAS": "sas7bdat", "SAS transport": "xport"}


def read_stored(data: bytes, kind: str, path: Path, request: Request) -> Table:
    """Return the columns that were asked for. A factor, or a column whose every value has a label, holds labels."""
    with library_errors(f"{kind} file"):
        whole = {"Parquet": _parquet, "R": read_r}.get(kind)
        table, value_labels = whole(data) if whole else _readstat(data, kind, path)
    limits.check_shape(table.num_rows, table.num_columns)
    if not table.num_rows or not table.num_columns:
        raise InputError("The table has no rows of data.")
    for name in filter(ROW_NAMES.fullmatch, table.column_names):
        if name == "Unnamed: 0" or not pa.types.is_integer(table[name].type):
            check_row_names(_text(table[name], name), "The index", table.num_rows)
        table = table.drop_columns(name)
    chosen, labels = request.resolve(names := [tidy(name) for name in table.column_names])
    lines = np.arange(1, table.num_rows + 1)
    columns: dict[str, np.ndarray | Column] = {}
    orders = {}
    for name, j in chosen.items():
        column, meanings = table[j], value_labels.get(table.field(j).name, {})
        used = sorted(column.drop_null().unique().to_pylist()) if meanings else []
        if used and (name in labels or (set(used) <= set(meanings) and name not in request.require)):
            named = pa.array([meanings.get(code, str(code).removesuffix(".0")) for code in used])
            codes = pc.index_in(column.combine_chunks(), pa.array(used, column.type))
            column = pa.chunked_array([pa.DictionaryArray.from_arrays(codes, named)])
        elif shown := listing(f"{code} = {meanings[code]}" for code in used if code in meanings):
            warn(f"Column {name!r} is read by its codes, and not by their labels: {shown}.")
        if coded := pa.types.is_dictionary(column.type):
            levels = pa.chunked_array([chunk.dictionary for chunk in column.chunks])
            orders[name] = [tidy(text) for text in _text(levels, name).to_pylist()]
        # A Parquet writer may store any text as a dictionary, so there it gives only the order.
        if coded and kind != "Parquet" and labels.get(name, ()) == ():
            columns[name] = np.array([tidy(text) or np.nan for text in _text(column, name).to_pylist()], object)
        else:
            typed = None if name in labels else _typed(column)
            columns[name] = Column(name, _text(column, name), lines) if typed is None else typed
    return Table(columns, lines, labels, set(), None, _readable(table, names, request.unused(names, chosen)), orders)


def _readable(table: pa.Table, names: list[str], unused: Iterator[int]) -> Iterator[tuple[str, np.ndarray | pa.Array]]:
    for j in unused:
        with suppress(InputError, pa.ArrowException):
            yield names[j], _text(table[j], names[j]) if (typed := _typed(table[j])) is None else typed


def _parquet(data: bytes) -> tuple[pa.Table, dict[str, Mapping[object, str]]]:
    from pyarrow.parquet import ParquetFile

    file = ParquetFile(pa.BufferReader(data))
    limits.check_shape(file.metadata.num_rows, file.metadata.num_columns)
    table = file.read()
    for index in (table.schema.pandas_metadata or {}).get("index_columns", []):
        # pandas stores an evenly spaced index as a description, with no column.
        if isinstance(index, dict) and index.get("name") and index["name"] not in table.column_names:
            values = range(index["start"], index["stop"], index["step"])
            table = table.add_column(0, str(index["name"]), [values]) if len(values) == len(table) else table
    return table, {}


def _readstat(data: bytes, kind: str, path: Path) -> tuple[pa.Table, dict[str, Mapping[object, str]]]:
    import pyreadstat

    options = {"disable_datetime_conversion": True}  # which knows only some of the formats
    frame, about = getattr(pyreadstat, f"read_{_READSTAT[kind]}")(io.BytesIO(data), **options)
    # SAS keeps its value labels in a catalogue beside the data.
    for catalogue in (path.parent / "formats.sas7bcat", path.parent / f"{path.stem}.sas7bcat"):
        if kind == "SAS" and catalogue.is_file():
            about.value_labels.update(pyreadstat.read_sas7bcat(catalogue)[1].value_labels)
    for name, form in about.original_variable_types.items():
        if form and about.readstat_variable_types[name] != "string":
            times = as_dates(frame[name].to_numpy(float, na_value=np.nan), kind, form)
            frame = frame if times is None else frame.assign(**{name: times})
    return pa.table(frame), {name: about.value_labels.get(form, {}) for name, form in about.variable_to_label.items()}


def _typed(column: pa.ChunkedArray) -> np.ndarray | None:
    """Return a column of numbers or of times as it is stored, and None for any other."""
    kind = column.type
    if pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_boolean(kind):
        return column.cast(pa.float64(), safe=False).to_numpy()
    if pa.types.is_decimal(kind):
        return column.cast(pa.string()).cast(pa.float64()).to_numpy()
    if pa.types.is_timestamp(kind) or pa.types.is_date(kind):
        return column.cast(pa.timestamp("us"), safe=False).to_numpy()
    return None


def _text(column: pa.ChunkedArray, name: str) -> pa.Array:
    if not pa.types.is_duration(column.type) and not isinstance(column.type, pa.BaseExtensionType):
        with suppress(pa.ArrowException):
            return trimmed(column.cast(pa.large_string()).fill_null("").combine_chunks())
    raise InputError(f"Column {name!r} has the type {column.type}. Convert it, or leave it out with --drop.")
