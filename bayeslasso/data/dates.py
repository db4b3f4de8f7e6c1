"""Dates and times, counted in days, and read the same way by every model."""

import datetime
import re

import numpy as np
import pandas as pd

from bayeslasso.arrays import Array
from bayeslasso.errors import InputError, warn

DAY = np.timedelta64(86400, "s")
_EPOCH = pd.Timestamp("1970-01-01").as_unit("s")
_ISO = re.compile(r"\d{4}-\d\d-\d\d")
_OFFSET = re.compile(r"[T ]\d\d[\d:.,]*\s*(Z|[+-]\d\d(?::?\d\d)?)\s*$")


def is_date(column: pd.Series) -> bool:
    """Say whether a column holds dates or times of day with a date."""
    if column.dtype in (object, "category"):
        present = column.dropna()
        return len(present) > 0 and all(isinstance(value, datetime.date | np.datetime64) for value in present)
    return column.dtype.kind == "M" or isinstance(column.dtype, pd.PeriodDtype)


def is_iso_text(column: pd.Series, *, zoned: bool = False) -> bool:
    """Say whether a column starts with an ISO date, the one spelling that needs no guess; or with an offset too."""
    first = next(iter(column.dropna()), None) if column.dtype.kind in "OU" else None
    return isinstance(first, str) and bool(_ISO.match(first)) and (not zoned or _offset(first) is not None)


def as_times(column: pd.Series, role: str) -> pd.Series:
    """Return dates, periods or ISO text as pandas times. Times whose offsets differ are put in UTC."""
    if isinstance(column.dtype, pd.PeriodDtype):
        return column.dt.to_timestamp()
    if isinstance(column.dtype, pd.ArrowDtype):
        column = column.astype(object)
    if column.dtype.kind == "M":
        return column
    column = column.astype(object)
    present = column.dropna()
    offsets = {_offset(value) for value in present}
    if None in offsets and len(offsets) > 1:
        raise InputError(f"{role} has times with a zone or offset and times without. Give it to all, or to none.")
    readable = [isinstance(value, str | datetime.date | np.datetime64) for value in column]
    times = pd.to_datetime(column.where(readable), format="ISO8601", utc=bool(offsets - {None}), errors="coerce")
    if (stray := np.flatnonzero(column.notna() & times.isna())).size:
        raise InputError(
            f"{role} must be dates like 2020-03-01, but row {column.index[stray[0]]} holds {column.iloc[stray[0]]!r}."
        )
    return times.dt.tz_convert(pd.Timestamp(present.iloc[0]).tz) if len(offsets - {None}) == 1 else times


def zone_of(times: pd.Series) -> str | None:
    """Return the name of the times' zone, or UTC for a zone that cannot be rebuilt from a name."""
    if times.dt.tz is None:
        return None
    name = re.sub(r"^tzfile\('(?:.*zoneinfo/)?(.*)'\)$", r"\1", str(times.dt.tz))
    try:
        return str(pd.Timestamp(0, tz=name).tz)
    except (KeyError, ValueError):
        return "UTC"


def to_days(column: pd.Series, zone: str | None, role: str) -> Array:
    """Return days since 1970 began in UTC, for a model whose times are in ``zone``. Naive times are local to it."""
    times = as_times(column, role)
    if times.dt.tz is None and zone is not None:
        local = times.dt.tz_localize(zone, ambiguous="NaT", nonexistent="NaT")
        if (lost := times[local.isna() & times.notna()]).size:
            raise InputError(f"{role} holds {lost.iloc[0]}, which clocks in {zone} skip or repeat. Give its offset.")
        times = local
    elif times.dt.tz is not None and zone is None:
        warn(f"{role} has a time zone, and the model's times have none. They are taken to have been in UTC.")
    stamps = times if times.dt.tz is None else times.dt.tz_convert(None)
    return np.asarray(((stamps - _EPOCH) / DAY).to_numpy(dtype=float, na_value=np.nan))


def from_days(days: Array, zone: str | None) -> pd.DatetimeIndex:
    """Invert ``to_days``, to the microsecond."""
    stamps = pd.DatetimeIndex(np.round(np.asarray(days) * 86400e6).astype("datetime64[us]"))
    return stamps if zone is None else stamps.tz_localize("UTC").tz_convert(zone)


def _offset(value: object) -> str | None:
    if isinstance(value, str):
        return found[1] if (found := _OFFSET.search(value)) else None
    return None if (zone := getattr(value, "tzinfo", None)) is None else str(zone)
