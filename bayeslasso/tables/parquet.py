"""Reading Parquet, whose columns come with names and types."""

import numpy as np
import pyarrow as pa

from bayeslasso.errors import InputError
from bayeslasso.tables import limits
from bayeslasso.tables.grid import trimmed


def read_parquet(data: bytes) -> pa.Table:
    """Return the stored table. An unnamed pandas index is left out, and a named one is a column."""
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(pa.BufferReader(data))
        limits.check_shape(file.metadata.num_rows, file.metadata.num_columns)
        table = file.read()
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"The Parquet file is damaged or cut short ({error}). Save or download it again.") from None
    names = table.column_names
    table = table.select([i for i, name in enumerate(names) if not name.startswith(("__index_level_", "Unnamed: 0"))])
    for index in (table.schema.pandas_metadata or {}).get("index_columns", []):
        # pandas stores an evenly spaced index as a description, with no column.
        if isinstance(index, dict) and index.get("name") and index["name"] not in names:
            values = range(index["start"], index["stop"], index["step"])
            if len(values) == table.num_rows:
                table = table.add_column(0, str(index["name"]), pa.array(values))
    if not table.num_rows or not table.num_columns:
        raise InputError("The table has no rows of data.")
    return table


def typed_values(column: pa.ChunkedArray) -> np.ndarray | None:
    """Return a column of numbers or times as it is stored, and None for any other."""
    kind = column.type
    if pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_boolean(kind):
        return column.cast(pa.float64(), safe=False).to_numpy()
    if pa.types.is_decimal(kind):
        return column.cast(pa.string()).cast(pa.float64()).to_numpy()
    if pa.types.is_timestamp(kind) or pa.types.is_date(kind):
        return column.cast(pa.timestamp("us"), safe=False).to_numpy()
    return None


def text_cells(column: pa.ChunkedArray, name: str) -> pa.Array:
    """Return a column as trimmed text."""
    refusal = InputError(f"Column {name!r} has the type {column.type}. Convert it, or leave it out with --drop.")
    if pa.types.is_duration(column.type) or isinstance(column.type, pa.BaseExtensionType):
        raise refusal
    try:
        return trimmed(column.cast(pa.large_string()).fill_null("").combine_chunks())
    except pa.ArrowException:
        raise refusal from None
