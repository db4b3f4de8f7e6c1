"""Checks and conversions for one column of the user's data at a time."""

import datetime
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from bayeslasso.arrays import Array
from bayeslasso.errors import InputError

_EPOCH = pd.Timestamp("1970-01-01").as_unit("s")
_DAY = np.timedelta64(86400, "s")


def plain(data: Any) -> Any:
    """Turn Polars, Arrow, sparse and masked data into pandas or NumPy."""
    if isinstance(data, np.ma.MaskedArray):
        return np.ma.filled(data.astype(float), np.nan)
    if isinstance(data, np.ndarray | pd.DataFrame | pd.Series):
        return data
    if hasattr(data, "npartitions"):
        raise InputError("This is a Dask collection. Call its compute(), or use LinearModel.from_chunks.")
    for method in ("to_pandas", "toarray"):
        if hasattr(data, method):
            return getattr(data, method)()
    return data


def as_series(values: Any, role: str) -> pd.Series:
    """Return one-dimensional data, or a table's only column, as a Series."""
    values = plain(values)
    if isinstance(values, pd.DataFrame) and values.shape[1] == 1:
        return values.iloc[:, 0]
    if isinstance(values, pd.Series | pd.Index):
        return pd.Series(values)
    try:
        array = np.atleast_1d(np.asarray(values))
    except ValueError as error:
        raise InputError(f"{role} must be one column of values, but its rows differ in length.") from error
    if array.ndim > 2 or (array.ndim == 2 and array.shape[1] != 1):
        raise InputError(f"{role} must be one column of values, but it has shape {array.shape}.")
    return pd.Series(array.reshape(-1))


def is_date(column: pd.Series) -> bool:
    """Say whether a column holds dates or times of day with a date."""
    if column.dtype == object:
        present = column.dropna()
        return len(present) > 0 and all(isinstance(value, datetime.date | np.datetime64) for value in present)
    return column.dtype.kind == "M" or isinstance(column.dtype, pd.PeriodDtype)


def to_days(column: pd.Series) -> Array:
    """Return dates as days since 1970 began in UTC."""
    if isinstance(column.dtype, pd.PeriodDtype):
        column = column.dt.to_timestamp()
    stamps = pd.to_datetime(column, utc=True).dt.tz_localize(None)
    return np.asarray(((stamps - _EPOCH) / _DAY).to_numpy(dtype=float, na_value=np.nan))


def from_days(days: Array, zone: str | None) -> pd.DatetimeIndex:
    """Invert ``to_days``, to the microsecond."""
    stamps = pd.DatetimeIndex(np.round(np.asarray(days) * 86400e6).astype("datetime64[us]"))
    return stamps if zone is None else stamps.tz_localize("UTC").tz_convert(zone)


def to_numbers(column: pd.Series, name: str) -> Array:
    """Return a column as float64, with NaN where it is missing. Durations are in days."""
    kind = column.dtype.kind
    if kind == "c":
        raise InputError(f"{name} holds complex numbers. Use their real and imaginary parts as separate columns.")
    if kind == "m":
        column = column / _DAY
    elif kind not in "biuf":
        if is_date(column):
            raise InputError(f"{name} holds dates, where numbers are needed.")
        numbers = pd.to_numeric(column.astype(object), errors="coerce")
        if (stray := np.flatnonzero(numbers.isna() & column.notna())).size:
            raise InputError(
                f"{name} must hold numbers, but {_row(column.index, stray[0])} holds {column.iloc[stray[0]]!r} "
                f"({stray.size:,} of {len(column):,} rows are not numbers). Correct or remove such rows."
            )
        column = numbers
    return np.asarray(column.to_numpy(dtype=float, na_value=np.nan))


def as_vector(values: Any, role: str) -> Array:
    """Return the response or the weights as finite float64, possibly sharing memory with ``values``."""
    if type(values) is np.ndarray and values.ndim == 1 and values.dtype.kind in "biuf":
        vector, index = values.astype(float, copy=False), None
    elif values is None:
        raise InputError(f"{role} is None. Give one number for each row.")
    else:
        series = as_series(values, role)
        role = role if series.name in (None, role) else f"{role} (column {series.name!r})"
        vector, index = to_numbers(series, role), series.index
    require_finite(vector, role, index)
    return vector


def as_weights(weights: Any, rows: int) -> Array | None:
    """Return a checked copy of the weights, or None when there are none."""
    if weights is None:
        return None
    vector = as_vector(weights, "weights").copy()
    require_rows(rows, weights=len(vector))
    if (negative := np.flatnonzero(vector < 0)).size:
        raise InputError(f"weights count rows and cannot be negative, but row {negative[0]} has {vector[negative[0]]}.")
    return vector


def require_finite(vector: Array, name: str, index: Sequence[Any] | None = None) -> None:
    """Refuse NaN and infinity, counting the rows and naming the first."""
    if not np.isfinite(vector).all():
        bad = np.flatnonzero(~np.isfinite(vector))
        raise InputError(
            f"{name} is missing (NaN) or infinite in {bad.size:,} of {len(vector):,} rows, first in "
            f"{_row(index, bad[0])}. Remove or fill those rows."
        )


def require_rows(rows: int, **lengths: int) -> None:
    """Refuse columns whose length is not that of the predictors."""
    for role, length in lengths.items():
        if length != rows:
            raise InputError(f"The predictors have {rows:,} rows, but {role} has {length:,}. They must match.")


def require_same_index(**tables: Any) -> None:
    """Refuse pandas objects whose rows would be paired by position although their labels differ."""
    indexed = [(role, data.index) for role, data in tables.items() if isinstance(data, pd.DataFrame | pd.Series)]
    for role, index in indexed[1:]:
        first_role, first = indexed[0]
        if len(index) == len(first) and not index.equals(first):
            raise InputError(
                f"{first_role} and {role} have different pandas indexes, so their rows may not belong together. "
                f"Align them, as in {role}.loc[{first_role}.index], or pass {role}.to_numpy() to pair by position."
            )


def name_of(values: Any, default: str) -> str:
    """Return the name that a column came with."""
    names = getattr(values, "columns", None)
    name = names[0] if names is not None and len(names) == 1 else getattr(values, "name", None)
    return default if name in (None, "") else str(name)


def _row(index: Any, position: int) -> str:
    if index is None:
        return f"row {position}"
    return f"{'line' if index.name == 'line' else 'row'} {index[position]}"
