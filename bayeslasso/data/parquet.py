"""A Parquet file, folder or dataset as a stream of the frames that were written to it."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import pandas as pd

from bayeslasso.data.inputs import require_columns, require_same_columns
from bayeslasso.errors import InputError, listing, warn

if TYPE_CHECKING:
    import pyarrow as pa
    from pyarrow.dataset import Dataset

_BATCH_ROWS = 32_768


def parquet_frames(source: Any, used: list[str] | None) -> Iterator[pd.DataFrame]:
    """Yield the ``used`` columns, or all but a stored index, a batch at a time."""
    import pyarrow as pa
    from pyarrow import dataset

    try:
        data = source if hasattr(source, "get_fragments") else dataset.dataset(source, partitioning="hive")
        data, in_paths = _with_every_file_in_view(data, used)
        written = data.schema.pandas_metadata or {}
        require_columns(used or [], data.schema.names)
        names = used or [name for name in data.schema.names if name not in written.get("index_columns", [])]
        kinds = {column["field_name"]: column["pandas_type"] for column in written.get("columns", [])}
        if unsure := [n for n in in_paths if n in names and n not in kinds and _is_integer(data.schema.field(n))]:
            warn(
                f"The partition column {listing(unsure)} is read as numbers. If it holds labels, pass a PyArrow "
                "dataset whose partitioning gives it a dictionary type."
            )
        for batch in _batches(data, names):
            yield _as_written(batch.to_pandas(ignore_metadata=True), kinds, in_paths)
    except (OSError, pa.ArrowException) as error:
        reason = "it does not exist" if isinstance(error, FileNotFoundError) else error
        raise InputError(f"Cannot read {source} as Parquet: {reason}") from error


def _with_every_file_in_view(data: "Dataset", used: list[str] | None) -> tuple["Dataset", list[str]]:
    """Return the dataset under a schema that suits all its files, and the columns that only their paths hold.

    Arrow takes the first file's schema for the whole. One that the user chose is left as it is.
    """
    import pyarrow as pa
    from pyarrow import dataset

    if not getattr(data, "files", None):
        return data, []
    files = list(dataset.dataset(data.files, format=data.format, filesystem=data.filesystem).get_fragments())
    first, schemas = files[0].physical_schema, [file.physical_schema for file in files if file.count_rows()]
    if not schemas or any(field not in list(data.schema) for field in first):
        return data, []
    in_paths = [field for field in data.schema if all(field.name not in schema.names for schema in [first, *schemas])]
    stored_index = [name for schema in schemas for name in (schema.pandas_metadata or {}).get("index_columns", [])]
    wanted = [[f for f in schema if (f.name in used if used else f.name not in stored_index)] for schema in schemas]
    for fields in wanted:
        require_same_columns((field.name for field in wanted[0]), (field.name for field in fields))
    whole = pa.unify_schemas([pa.schema([*fields, *in_paths]) for fields in wanted], promote_options="permissive")
    # A filter may name a column that is not used.
    whole = pa.schema([*whole, *(f for f in data.schema if used and f.name not in whole.names)], schemas[0].metadata)
    return data.replace_schema(whole), [field.name for field in in_paths]


def _batches(data: "Dataset", names: list[str]) -> Iterator["pa.RecordBatch"]:
    """Arrow reads ahead without bound, so it is given one row group at a time. A filtered dataset hides them."""
    options = {"columns": names, "batch_size": _BATCH_ROWS, "use_threads": False}
    try:
        files = data.get_fragments()
    except ValueError:
        yield from data.to_batches(**options, batch_readahead=1, fragment_readahead=1)
        return
    for file in files:
        for group in file.split_by_row_group() if hasattr(file, "split_by_row_group") else [file]:
            yield from group.to_batches(data.schema, **options)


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


def _is_integer(field: "pa.Field") -> bool:
    import pyarrow as pa

    return bool(pa.types.is_integer(field.type))
