"""Checks and conversions of the user's arrays, frames and columns."""

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from bayeslasso.arrays import Array, is_sparse
from bayeslasso.data.dates import DAY, is_date
from bayeslasso.errors import InputError, listing, suggestion

Table: TypeAlias = pd.DataFrame | Array
MISSING = "is missing (NaN)"


def plain(data: Any) -> Any:
    """Turn Polars, Arrow, xarray, sparse and masked data, and columns by name, into pandas or NumPy."""
    if type(data) is np.ndarray and data.dtype.names is None:
        return data
    if isinstance(data, list | tuple) and any(isinstance(item, np.ma.MaskedArray) for item in data):
        data = np.ma.array([np.ma.asarray(item) for item in data])
    if isinstance(data, np.ma.MaskedArray) and data.dtype.names is None:
        if data.dtype.kind in "biuf":
            return np.ma.filled(data.astype(float), np.nan)
        if data.dtype.kind in "mM":
            return np.where(np.ma.getmaskarray(data), np.array("NaT", data.dtype), data.data)
        return np.array(data.tolist(), dtype=object)
    if isinstance(data, pd.DataFrame | pd.Series):
        return data
    if hasattr(data, "npartitions"):
        raise InputError("This is a Dask collection. Call its compute(), or give a Dask DataFrame to from_chunks.")
    try:
        for method in ("to_pandas", "toarray"):
            if hasattr(data, method):
                return getattr(data, method)()
        if isinstance(data, np.ndarray) and data.dtype.names:
            data = {name: data[name] for name in data.dtype.names}
        if isinstance(data, Mapping):
            return pd.DataFrame({name: plain(column) for name, column in data.items()})
    except ValueError as error:
        raise InputError(f"The data must be columns of the same length: {error}.") from error
    return data


def as_table(X: Any, *, sparse: bool = False) -> tuple[Table, pd.Index | None]:
    """Return X as a numeric array or a frame with unique text names, and the labels that its columns came with.

    With ``sparse``, a sparse matrix stays one, in compressed rows.
    """
    if sparse and is_sparse(X) and X.ndim == 2 and X.dtype.kind in "biuf":
        from scipy.sparse import csr_array

        return csr_array(X, dtype=float), None
    X = plain(X)
    if isinstance(X, pd.Series):
        X = X.to_frame(name="x0" if X.name is None else X.name)
    if isinstance(X, pd.DataFrame):
        names = [str(name) for name in X.columns]
        require_unique(names)
        return X.set_axis(names, axis=1), X.columns.copy()
    if isinstance(X, pd.Index) and X.nlevels == 1:
        return pd.DataFrame({"x0": X}), None
    try:
        array = np.atleast_1d(np.asarray(X))
    except ValueError as error:
        raise InputError("X must be a table, but its rows differ in length.") from error
    if array.ndim > 2:
        raise InputError(f"X must be a table of rows and columns, but it has shape {array.shape}.")
    array = array[:, None] if array.ndim == 1 else array
    if array.dtype.kind in "biuf":
        return array, None
    return pd.DataFrame(array, columns=positional_names(array.shape[1])).infer_objects(), None


def positional_names(width: int) -> tuple[str, ...]:
    """Return the names of columns that came without any."""
    return tuple([f"x{j}" for j in range(width)])


def as_series(values: Any, role: str) -> pd.Series:
    """Return one-dimensional data, or a table's only column, as a Series."""
    values = plain(values)
    if isinstance(values, pd.DataFrame) and values.shape[1] == 1:
        return values.iloc[:, 0]
    if isinstance(values, pd.Series | pd.Index | pd.Categorical):
        return pd.Series(values)
    try:
        array = np.atleast_1d(np.asarray(values))
    except ValueError as error:
        raise InputError(f"{role} must be one column of values, but its rows differ in length.") from error
    if array.ndim > 2 or (array.ndim == 2 and array.shape[1] != 1):
        raise InputError(f"{role} must be one column of values, but it has shape {array.shape}.")
    return pd.Series(array.reshape(-1))


def to_numbers(column: pd.Series, name: str) -> Array:
    """Return a column as float64, with NaN where it is missing. Durations are in days."""
    kind = column.dtype.kind
    if kind == "c":
        raise InputError(f"{name} holds complex numbers. Use their real and imaginary parts as separate columns.")
    if kind == "m":
        column = column / DAY
    elif kind not in "biuf":
        if is_date(column):
            raise InputError(f"{name} holds dates, where numbers are needed.")
        numbers = pd.to_numeric(column.astype(object), errors="coerce")
        if (stray := np.flatnonzero(numbers.isna() & column.notna())).size:
            raise InputError(
                f"{name} must hold numbers, but {row_name(column.index, stray[0])} holds {column.iloc[stray[0]]!r} "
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
        role = role_of(series, role)
        vector, index = to_numbers(series, role), series.index
    require_finite(vector, role, index)
    return vector


def as_counts(values: Any, role: str, when: str, *, least: int = 0, signed: bool = False) -> Array:
    """Return whole numbers as float64, or name the first row that is not one. ``when`` begins that message."""
    vector, series = as_vector(values, role), as_series(values, role)
    whole = np.round(vector)
    faults = {"be whole numbers": np.abs(vector - whole) > 1e-9 + 1e-13 * whole, "be below 1e15": whole >= 1e15}
    faults["not be negative" if least == 0 else f"be at least {least}"] = (vector < least - 1e-9) & (not signed)
    for rule, fault in reversed(faults.items()):
        if (bad := np.flatnonzero(fault)).size:
            raise InputError(
                f"{when} {role_of(series, role)} must {rule}, but {row_name(series.index, bad[0])} has "
                f"{vector[bad[0]]:.12g} ({bad.size:,} of {len(vector):,} rows). Correct or remove such rows."
            )
    return np.asarray(whole + 0.0)


def role_of(series: pd.Series, role: str) -> str:
    """Return what a message calls a column in this role."""
    return role if series.name in (None, role) else f"{role} (column {series.name!r})"


def require_finite(vector: Array, name: str, index: pd.Index | None = None) -> None:
    """Refuse NaN and infinity, counting the rows and naming the first."""
    if not np.isfinite(vector).all():
        bad = np.flatnonzero(~np.isfinite(vector))
        raise InputError(
            f"{name} {MISSING} or infinite in {bad.size:,} of {len(vector):,} rows, first in "
            f"{row_name(index, bad[0])}. Remove or fill those rows."
        )


def require_rows(rows: int, **lengths: int) -> None:
    """Refuse columns whose length is not that of the predictors."""
    for role, length in lengths.items():
        if length != rows:
            raise InputError(f"The predictors have {rows:,} rows, but {role} has {length:,}. They must match.")


def require_unique(names: Iterable[str]) -> None:
    """Refuse columns that share a name."""
    if len(set(names := list(names))) < len(names):
        repeated = [name for name, count in Counter(names).items() if count > 1]
        raise InputError(f"Duplicate column names: {listing(repeated)}. Give each column a name of its own.")


def require_columns(names: Iterable[str], present: Iterable[str]) -> None:
    """Refuse names that are not those of columns."""
    known = list(present)
    if missing := [name for name in names if name not in known]:
        raise InputError(f"There is no column {listing(missing)}.{suggestion(missing[0], known)}")


def require_same_columns(first: Iterable[str], second: Iterable[str]) -> None:
    """Refuse two chunks of one table whose columns differ."""
    if differ := set(first) ^ set(second):
        raise InputError(f"Every chunk must have the same columns, but only some have {listing(sorted(differ))}.")


def common_index(**tables: Any) -> pd.Index | None:
    """Return the rows' labels, if any came with them. Refuse to pair by position rows whose labels differ."""
    indexed = [(role, index) for role, data in tables.items() if (index := _index_of(data)) is not None]
    for role, index in indexed[1:]:
        first_role, first = indexed[0]
        if len(index) == len(first) and not index.equals(first):
            raise InputError(
                f"{first_role} and {role} have different pandas indexes, so their rows may not belong together. "
                f"Align them, as in {role}.loc[{first_role}.index], or pass {role}.to_numpy() to pair by position."
            )
    return indexed[0][1].copy() if indexed else None


def _index_of(data: Any) -> pd.Index | None:
    if data is None or type(data) is np.ndarray:
        return None
    if isinstance(data, pd.DataFrame | pd.Series):
        return data.index
    if hasattr(data, "indexes") and hasattr(data, "dims"):  # xarray, whose first dimension may have no coordinate
        return data.indexes.get(next(iter(data.dims), None))
    if isinstance(data, Mapping) and any(_index_of(column) is not None for column in data.values()):
        return plain(data).index
    return None


def name_of(values: Any, default: str) -> str:
    """Return the name that a column came with."""
    names = getattr(values, "columns", None)
    name = names[0] if names is not None and len(names) == 1 else getattr(values, "name", None)
    return default if name in (None, "") else str(name)


def row_name(index: object, position: int) -> str:
    """Return a row as a message names it: by its label or its line in a file, or else by its position."""
    if not isinstance(index, pd.Index):
        return f"row {position}"
    return f"{'line' if index.name == 'line' else 'row'} {index[position]}"
