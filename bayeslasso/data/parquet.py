"""A Parquet file, folder or dataset as a stream of the frames that were written to it."""

from collections.abc import Iterator
from functools import reduce
from itertools import repeat
from operator import methodcaller
from typing import TYPE_CHECKING, Any

import pandas as pd

from bayeslasso.data.inputs import require_columns, require_same_columns
from bayeslasso.errors import InputError, listing, warn

if TYPE_CHECKING:
    from pyarrow import RecordBatch, Schema
    from pyarrow.dataset import Dataset

_BATCH_ROWS = 32_768


def parquet_frames(source: Any, used: list[str] | None) -> Iterator[pd.DataFrame]:
    """Yield the ``used`` columns, or all but a stored index, a batch at a time."""
    import pyarrow as pa
    from pyarrow import dataset

    try:
        data = source if hasattr(source, "get_fragments") else dataset.dataset(source, partitioning="hive")
        in_paths, unsure = _partition_columns(data), set()
        for schema, batch in _batches(data, in_paths, used):
            kinds = {c["field_name"]: c["pandas_type"] for c in (schema.pandas_metadata or {}).get("columns", [])}
            frame = batch.to_pandas(ignore_metadata=True)
            unsure |= {
                name for name in in_paths or () if name in frame and name not in kinds and frame[name].dtype.kind == "i"
            }
            yield _as_written(frame, kinds, in_paths or [])
    except (OSError, pa.ArrowException) as error:
        reason = "it does not exist" if isinstance(error, FileNotFoundError) else error
        raise InputError(f"Cannot read {source} as Parquet: {reason}") from error
    if unsure:
        warn(
            f"The partition column {listing(sorted(unsure))} is read as numbers. If it holds labels, pass a PyArrow "
            "dataset whose partitioning gives it a dictionary type."
        )


def _partition_columns(data: "Dataset") -> list[str] | None:
    """Return the columns that only the paths hold, or None if the schema is the user's own and not the first file's."""
    if not getattr(data, "files", None):
        return None
    first = data.format.inspect(data.files[0], data.filesystem)
    in_paths = [name for name in getattr(data.partitioning, "schema", first).names if name not in first.names]
    return in_paths if [field for field in data.schema if field.name not in in_paths] == list(first) else None


def _batches(
    data: "Dataset", in_paths: list[str] | None, used: list[str] | None
) -> Iterator[tuple["Schema", "RecordBatch"]]:
    """Arrow would force the first file's schema on the rest, and read ahead without bound. So go by row groups."""
    options = {"batch_size": _BATCH_ROWS, "use_threads": False}

    def whole(own: "Schema") -> "Schema":
        if in_paths is None:
            return data.schema
        return reduce(type(own).append, (data.schema.field(name) for name in in_paths if name not in own.names), own)

    try:
        files = data.get_fragments()
    except ValueError:  # a filtered dataset hides its files' rows, but not their schemas
        names = _columns(data.schema, used)
        for path in () if in_paths is None else data.files:
            require_same_columns(names, _columns(whole(data.format.inspect(path, data.filesystem)), used))
        yield from zip(repeat(data.schema), data.to_batches(columns=names, fragment_readahead=1, **options))
        return
    for file in filter(methodcaller("count_rows"), files):
        schema = whole(file.physical_schema)
        for group in file.split_by_row_group() if hasattr(file, "split_by_row_group") else [file]:
            yield from zip(repeat(schema), group.to_batches(schema, _columns(schema, used), **options))


def _columns(schema: "Schema", used: list[str] | None) -> list[str]:
    require_columns(used or [], schema.names)
    stored_index = (schema.pandas_metadata or {}).get("index_columns", [])
    return used or [name for name in schema.names if name not in stored_index]


def _as_written(frame: pd.DataFrame, kinds: dict[str, str], in_paths: list[str]) -> pd.DataFrame:
    """Restore the pandas types that Parquet loses: categories of numbers, and whatever a path held as text."""
    for name in frame:
        kind = kinds.get(name, "")
        if kind == "categorical":
            frame[name] = frame[name].astype("category")
        elif name in in_paths and frame[name].dtype.kind == "O":
            if kind == "bool":
                frame[name] = frame[name].astype(object).str.lower().map({"true": 1.0, "false": 0.0})
            elif kind.startswith("date"):
                frame[name] = pd.to_datetime(frame[name].astype(object), format="ISO8601", utc=kind == "datetimetz")
    return frame
