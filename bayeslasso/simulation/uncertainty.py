"""Means over replicates with their Monte Carlo errors."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd


@dataclass(frozen=True)
class Mean:
    """An estimate and its Monte Carlo standard error. It formats as "value ± error"."""

    value: float
    error: float

    @classmethod
    def of(cls, values: Any) -> "Mean":
        """Average independent values. One value has no error."""
        values = np.asarray(values, dtype=float)
        error = values.std(ddof=1) / math.sqrt(values.size) if values.size > 1 else math.nan
        return cls(float(values.mean()) if values.size else math.nan, float(error))

    def __sub__(self, other: "Mean") -> "Mean":
        """The difference of two means, taken as independent."""
        return Mean(self.value - other.value, math.hypot(self.error, other.error))

    def scaled(self, factor: float) -> "Mean":
        """Return it in other units."""
        return Mean(self.value * factor, self.error * abs(factor))

    def __format__(self, spec: str) -> str:
        if math.isnan(self.value):
            return ""
        return format(self.value, spec) + ("" if math.isnan(self.error) else f" ± {self.error:{spec.lstrip('+')}}")


def paired(first: pd.Series, second: pd.Series) -> Mean:
    """Return the mean of first − second over the replicates that both have."""
    return Mean.of((first - second).dropna())
