"""The data frame in an .rds or .RData file, with each column as R understands it."""

import io
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from bayeslasso.data.inputs import require_unique
from bayeslasso.errors import InputError
from bayeslasso.tables.epochs import DAY, since


class _Vector(NamedTuple):
    values: pa.Array
    meanings: Mapping[object, str] = {}


class _Frame(NamedTuple):
    columns: Mapping[str, Any]
    about: Mapping[str, Any]


def read_r(data: bytes) -> tuple[pa.Table, dict[str, Mapping[object, str]]]:
    """Return the one data frame in the file, and its columns' value labels."""
    import rdata

    classes: dict[str | bytes, Callable[[Any, Mapping[str, Any]], object]] = {
        "data.frame": _Frame,
        "factor": _factor,
        "haven_labelled": _labelled,
        "labelled_spss": _labelled,
        "integer64": _integer64,
        "Date": lambda days, _: _Vector(pa.array(since("1970", _floats(days), DAY))),
        "POSIXct": lambda seconds, _: _Vector(pa.array(since("1970", _floats(seconds), 1))),
    }
    content = rdata.read_rda(io.BytesIO(data), constructor_dict=classes)
    frames = [x for x in (content.values() if isinstance(content, dict) else [content]) if isinstance(x, _Frame)]
    if len(frames) != 1:
        raise InputError(f"The R file holds {len(frames)} data frames. Save one alone, with saveRDS().")
    columns = list(_columns(frames[0], ""))
    table = pa.table([own.values for _, own in columns], [name for name, _ in columns])
    return table, {name: own.meanings for name, own in columns}


def _columns(frame: _Frame, prefix: str) -> Iterator[tuple[str, _Vector]]:
    """A matrix or a frame within the frame gives a column for each of its own, named as R prints them."""
    require_unique(frame.about.get("names", ()))
    labels = frame.about["row.names"]
    rows = abs(labels[1]) if np.ma.is_masked(labels) else len(labels)  # plain row numbers are stored as NA and a count
    for name, column in dict(frame.columns).items():
        name = f"{prefix}{name}"
        if isinstance(column, _Frame):
            yield from _columns(column, f"{name}.")
        elif isinstance(column, _Vector):
            yield name, column
        elif not hasattr(column, "dtype") or column.dtype.kind == "c":  # refused only if it is used
            yield name, _Vector(pa.repeat(pa.scalar([], pa.list_(pa.null())), rows))
        else:
            matrix = np.ma.asarray(column).reshape((rows, column.size // max(rows, 1)), order="F")
            own = column.indexes.get(column.dims[-1]) if hasattr(column, "dims") and column.ndim == 2 else None
            for j, values in enumerate(matrix.T):
                suffix = f".{j + 1 if own is None else own[j]}" * (matrix.shape[1] > 1)
                yield name + suffix, _Vector(pa.array(values.data, mask=np.ma.getmaskarray(values)))


def _floats(values: Any) -> np.ndarray:
    return np.asarray(np.ma.asarray(values, dtype=float).filled(np.nan)).ravel()


def _factor(codes: Any, about: Mapping[str, Any]) -> _Vector:
    """NA is a level where addNA() has made it one."""
    spare = "<NA>" if "NA" in list(about["levels"]) else "NA"
    levels = pa.array([spare if level is None else level for level in about["levels"]], pa.string())
    return _Vector(pa.DictionaryArray.from_arrays(pa.array(_floats(codes) - 1, pa.int32(), from_pandas=True), levels))


def _labelled(values: Any, about: Mapping[str, Any]) -> _Vector:
    """The values that SPSS declares to be missing are kept by haven, beside their list and their range."""
    values = np.asarray(values, dtype=object) if values.dtype.kind in "UO" else _floats(values)
    missing = np.isin(values, np.asarray(about.get("na_values", []), dtype=values.dtype))
    if "na_range" in about and values.dtype == float:
        low, high = _floats(about["na_range"])
        missing |= (low <= values) & (values <= high)
    labels = about["labels"].to_series() if hasattr(about.get("labels"), "to_series") else {}
    array = pa.array(np.where(missing, None, values), from_pandas=True)
    return _Vector(array, {code: str(name) for name, code in labels.items()})


def _integer64(bits: Any, about: Mapping[str, Any]) -> _Vector:
    """The bits of each double are those of an integer, and the least integer is NA."""
    values = np.asarray(bits, dtype=float).view(np.int64)
    return _Vector(pa.array(values, mask=values == np.iinfo(np.int64).min))
