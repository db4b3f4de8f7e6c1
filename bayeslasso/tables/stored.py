"""Files whose columns come with names and types: Parquet, and those of Stata, SPSS, SAS and R."""

import io
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from bayeslasso.errors import InputError, listing, warn
from bayeslasso.tables import limits
from bayeslasso.tables.cells import Column, Table, trimmed
from bayeslasso.tables.layout import ROW_NAMES, check_row_names
from bayeslasso.tables.names import Request, tidy
from bayeslasso.tables.sources import library_errors

_READSTAT = {"Stata": "dta", "SPSS": "sav", "SPSS portable": "por", "SAS": "sas7bdat", "SAS transport": "xport"}


def read_stored(data: bytes, kind: str, path: Path, request: Request) -> Table:
    """Return the columns that were asked for. A factor, or a column whose every value has a label, holds labels."""
    with library_errors(f"{kind} file"):
        whole = {"Parquet": _parquet, "R": _r_frame}.get(kind)
        table, value_labels = (whole(data), {}) if whole else _readstat(data, _READSTAT[kind], path)
    limits.check_shape(table.num_rows, table.num_columns)
    if not table.num_rows or not table.num_columns:
        raise InputError("The table has no rows of data.")
    for name in filter(ROW_NAMES.fullmatch, table.column_names):
        if name == "Unnamed: 0" or not pa.types.is_integer(table[name].type):
            check_row_names(_text(table[name], name), "The index", table.num_rows)
        table = table.drop_columns(name)
    chosen, labels = request.resolve([tidy(name) for name in table.column_names])
    lines = np.arange(1, table.num_rows + 1)
    columns: dict[str, np.ndarray | Column] = {}
    for name, j in chosen.items():
        column, meanings = table[j], value_labels.get(table.field(j).name, {})
        used = column.drop_null().unique().to_pylist() if meanings else []
        if used and (name in labels or (set(used) <= set(meanings) and name not in request.require)):
            named = pa.array([meanings.get(code, str(code).removesuffix(".0")) for code in used])
            column = pa.chunked_array(
                [named.take(pc.index_in(column, pa.array(used, column.type)))]
            ).dictionary_encode()
        elif shown := listing(f"{code} = {meanings[code]}" for code in used if code in meanings):
            warn(f"Column {name!r} is read by its codes, and not by their labels: {shown}.")
        typed = None if name in labels else _typed(column, name, factors=kind != "Parquet")
        columns[name] = Column(name, _text(column, name), lines) if typed is None else typed
    return Table(columns, lines, labels, set(), None)


def _parquet(data: bytes) -> pa.Table:
    from pyarrow.parquet import ParquetFile

    file = ParquetFile(pa.BufferReader(data))
    limits.check_shape(file.metadata.num_rows, file.metadata.num_columns)
    table = file.read()
    for index in (table.schema.pandas_metadata or {}).get("index_columns", []):
        # pandas stores an evenly spaced index as a description, with no column.
        if isinstance(index, dict) and index.get("name") and index["name"] not in table.column_names:
            values = range(index["start"], index["stop"], index["step"])
            table = table.add_column(0, str(index["name"]), [values]) if len(values) == len(table) else table
    return table


def _readstat(data: bytes, kind: str, path: Path) -> tuple[pa.Table, dict[str, dict[object, str]]]:
    import pyreadstat

    frame, about = getattr(pyreadstat, f"read_{kind}")(io.BytesIO(data))
    # SAS keeps its value labels in a catalogue beside the data.
    for catalogue in (path.parent / "formats.sas7bcat", path.parent / f"{path.stem}.sas7bcat"):
        if kind == "sas7bdat" and catalogue.is_file():
            about.value_labels.update(pyreadstat.read_sas7bcat(catalogue)[1].value_labels)
    return pa.table(frame), {name: about.value_labels.get(form, {}) for name, form in about.variable_to_label.items()}


def _r_frame(data: bytes) -> pa.Table:
    """Return the one data frame in an .rds or .RData file."""
    import rdata
    from xarray import DataArray

    def labelled(codes: np.ndarray, about: Mapping[str, DataArray]) -> np.ndarray | pd.Categorical:
        named = pd.Series(codes).map({code: name for name, code in about["labels"].to_series().items()})
        return pd.Categorical(named) if named.count() == pd.Series(codes).count() else codes

    classes = {**rdata.conversion.DEFAULT_CLASS_MAP, "haven_labelled": labelled}
    classes["Date"] = lambda days, _: pd.to_datetime(pd.Series(days), unit="D").array
    classes["POSIXct"] = lambda seconds, _: pd.to_datetime(pd.Series(seconds), unit="s").array
    content = rdata.read_rda(io.BytesIO(data), constructor_dict=classes)
    frames = [x for x in (content.values() if isinstance(content, dict) else [content]) if isinstance(x, pd.DataFrame)]
    if len(frames) != 1:
        raise InputError(f"The R file holds {len(frames)} data frames. Save one alone, with saveRDS().")
    return pa.Table.from_pandas(frames[0].rename(columns=str), preserve_index=False)


def _typed(column: pa.ChunkedArray, name: str, *, factors: bool) -> np.ndarray | None:
    """Return a column of numbers, of times or of a factor's levels as it is stored, and None for any other."""
    if pa.types.is_dictionary(kind := column.type) and factors:
        return np.array([tidy(text) or np.nan for text in _text(column, name).to_pylist()], object)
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
