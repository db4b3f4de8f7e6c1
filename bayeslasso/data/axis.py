"""A spline's x: numbers or dates, measured from the smallest training value."""

import re
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayeslasso.arrays import Array
from bayeslasso.data.inputs import (
    as_series,
    as_vector,
    as_weights,
    from_days,
    is_date,
    name_of,
    require_finite,
    require_rows,
    require_same_index,
    to_days,
    to_numbers,
)
from bayeslasso.errors import InputError, warn
from bayeslasso.model.base import Observations


@dataclass(frozen=True)
class Axis:
    """The name, kind and training range of x. Dates are counted in days."""

    name: str
    low: float
    high: float
    dates: bool = False
    zone: str | None = None

    @property
    def span(self) -> float:
        """The length of the training range."""
        return self.high - self.low

    def numbers(self, x: Any, role: str = "x") -> Array:
        """Return values of x as finite numbers."""
        series = as_series(x, role)
        values = to_days(self._as_dates(series, role)) if self.dates and len(series) else to_numbers(series, role)
        require_finite(values, role, series.index)
        return values

    def new_points(self, x: Any) -> tuple[Array, Any]:
        """Return new values of x as numbers, with their index. Warn of any outside the training range."""
        if hasattr(x, "columns") and len(x.columns) > 1:
            if self.name not in list(x.columns):
                raise InputError(f"The new rows lack the column {self.name!r}, which the spline uses.")
            x = x[self.name]
        values = self.numbers(x)
        slack = 1e-9 * self.span
        if outside := int(((values < self.low - slack) | (values > self.high + slack)).sum()):
            low, high = self.labels(np.array([self.low, self.high]))
            warn(
                f"Extrapolating: {outside:,} of {len(values):,} points lie outside the training range, {low} to "
                f"{high}. The curve continues there as a polynomial, and its band does not allow for new knots."
            )
        return values, x.index if isinstance(x, pd.Series | pd.DataFrame) else None

    def values(self, numbers: Array) -> Any:
        """Return numbers in the user's own terms: as they are, or as dates."""
        return from_days(numbers, self.zone) if self.dates else np.array(numbers)

    def labels(self, numbers: Array) -> list[str]:
        """Return the shortest texts that tell these values apart."""
        distinct = len(set(numbers))
        if self.dates:
            stamps = from_days(numbers, self.zone)
            forms = ["%Y-%m-%d", "%Y-%m-%d %H:%M", "%Y-%m-%d %H:%M:%S", "%Y-%m-%d %H:%M:%S.%f"][self.span < 30 :]
            attempts = (list(stamps.strftime(form)) for form in forms)
        else:
            least = 4 + int(np.log10(max(-self.low, self.high, self.span) / self.span))
            attempts = ([f"{value:.{digits}g}" for value in numbers] for digits in range(min(least, 17), 18))
        return next((texts for texts in attempts if len(set(texts)) == distinct), [repr(float(v)) for v in numbers])

    def _as_dates(self, series: pd.Series, role: str) -> pd.Series:
        if not is_date(series):
            try:
                if series.dtype.kind in "biufc":
                    raise ValueError("numbers are not dates")
                series = pd.to_datetime(series, format="ISO8601")
            except (ValueError, TypeError) as error:
                raise InputError(f"The spline was fitted on dates, so {role} must be dates like 2020-03-01.") from error
        if self.zone is not None and not isinstance(series.dtype, pd.PeriodDtype):
            series = pd.to_datetime(series)
            series = series.dt.tz_localize(self.zone) if series.dt.tz is None else series
        return series


def read_points(x: Any, y: Any, weights: Any) -> tuple[Axis, Observations, str]:
    """Check a spline's data, and return its axis, a copy of the rows, and the name of y."""
    require_same_index(x=x, y=y, weights=weights)
    series = as_series(x, "x")
    if series.dtype.kind == "O" and len(series) and re.match(r"\d{4}-\d\d-\d\d", str(series.iloc[0])):
        with suppress(ValueError, TypeError):  # ISO text is the one spelling that needs no guess
            series = pd.to_datetime(series, format="ISO8601")
    dates = is_date(series)
    name = name_of(series, "x")
    role = "x" if name == "x" else f"x (column {name!r})"
    numbers = to_days(series) if dates else to_numbers(series, role)
    require_finite(numbers, role, series.index)
    response = as_vector(y, "y")
    require_rows(len(numbers), y=len(response))
    observations = Observations(np.array([numbers, response]).T, as_weights(weights, len(numbers)))
    used = numbers if observations.weights is None else numbers[observations.weights > 0]
    if len(used) < 2:
        raise InputError(f"A spline needs at least 3 rows with positive weight, but there is {len(used)} sample.")
    low, high = float(used.min()), float(used.max())
    if low == high:
        raise InputError(f"{role} is constant, so there is no curve to fit.")
    if not 1e-30 < high - low < 1e30:
        raise InputError(f"{role} spans {high - low:g}, which is beyond 1e±30. Change its units.")
    return Axis(name, low, high, dates, _zone(series)), observations, name_of(y, "y")


def _zone(series: pd.Series) -> str | None:
    """Return the time zone's name, or UTC for a zone that cannot be rebuilt from its name."""
    zone = getattr(series.dtype, "tz", None)
    try:
        return None if zone is None else str(pd.Timestamp(0, tz=str(zone)).tz)
    except (KeyError, ValueError):
        return "UTC"
