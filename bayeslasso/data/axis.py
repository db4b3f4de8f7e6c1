"""A spline's x: numbers or dates, measured from the smallest training value."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayeslasso.arrays import Array
from bayeslasso.data.dates import as_times, from_days, is_date, is_iso_text, to_days, zone_of
from bayeslasso.data.inputs import as_series, name_of, require_finite, require_rows, to_numbers
from bayeslasso.data.observations import Observations
from bayeslasso.errors import InputError, warn


@dataclass(frozen=True)
class Axis:
    """The name, kind and training range of x. Dates are counted in days."""

    name: str
    low: float
    high: float
    dates: bool = False
    zone: str | None = None

    @classmethod
    def covering(cls, name: str, role: str, values: Array, dates: bool, zone: str | None) -> "Axis":
        """Return the axis of these training values. A message calls them ``role``."""
        low, high = float(values.min()), float(values.max())
        if low == high:
            raise InputError(f"{role} is constant, so there is no curve to fit.")
        if not 1e-30 < high - low < 1e30:
            raise InputError(f"{role} spans {high - low:g}, which is beyond 1e±30. Change its units.")
        return cls(name, low, high, dates, zone)

    @property
    def span(self) -> float:
        """The length of the training range."""
        return self.high - self.low

    def numbers(self, x: Any, role: str = "x") -> Array:
        """Return values of x as finite numbers."""
        series = as_series(x, role)
        values = to_days(series, self.zone, role) if self.dates else to_numbers(series, role)
        require_finite(values, role, series.index)
        return values

    def new_points(self, x: pd.Series) -> Array:
        """Return new values of x as numbers. Warn of any outside the training range."""
        values = self.numbers(x)
        slack = 1e-9 * self.span
        if outside := int(((values < self.low - slack) | (values > self.high + slack)).sum()):
            low, high = self.labels(np.array([self.low, self.high]))
            warn(
                f"Extrapolating: {outside:,} of {len(values):,} points lie outside the training range, {low} to "
                f"{high}. The curve in {self.name!r} goes on from its end, and its band does not allow for new knots."
            )
        return values

    def values(self, numbers: Array) -> Array | pd.DatetimeIndex:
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


def read_points(x: Any, y: Array, index: pd.Index | None, **roles: Any) -> tuple[Axis, Observations]:
    """Check a spline's x, and return its axis and a copy of the rows, with the weights and other ``roles``."""
    series = as_series(x, "x")
    name = name_of(series, "x")
    role = "x" if name == "x" else f"x (column {name!r})"
    dates, zone = is_date(series) or is_iso_text(series), None
    if dates:
        zone = zone_of(series := as_times(series, role))
    numbers = to_days(series, zone, role) if dates else to_numbers(series, role)
    require_finite(numbers, role, series.index)
    require_rows(len(numbers), y=len(y))
    observations = Observations.checked(np.array([numbers, y]).T, index, **roles)
    used = numbers[observations.used]
    if len(used) < 2:
        raise InputError(f"A spline needs at least 3 rows with positive weight, but there is {len(used)} sample.")
    return Axis.covering(name, role, used, dates, zone), observations
