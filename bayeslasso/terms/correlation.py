"""Where each row lies in time: in which series, and at how many steps from the start."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayeslasso.arrays import Array
from bayeslasso.data.dates import from_days
from bayeslasso.data.inputs import require_finite
from bayeslasso.terms.base import Term
from bayeslasso.terms.grouping import Grouping

APART = 1e15
"""The gap between rows of two series."""
NEARLY = 0.05
"""A gap this near to a whole number of steps may be taken as one, as a day of 23 hours is."""


@dataclass(frozen=True, eq=False)
class Correlation:
    """``time`` reads numbers or dates, which may be counted in ``months``. Each level of ``series`` is one.

    The gaps of the training rows are ``whole`` numbers of the ``step``, or not. ``text`` is kept only to be shown.
    """

    text: str
    time: Term
    series: Grouping | None
    step: float = 1.0
    months: bool = False
    whole: bool = False

    @property
    def needed(self) -> list[str]:
        """The input columns that it reads."""
        return [*self.time.sources, *(self.series.needed if self.series else ())]

    def read(self, frame: pd.DataFrame) -> Array:
        """Return each row's series and time. A new series has a negative number."""
        times = np.zeros((len(frame), 2))
        self.time.read(frame, times[:, 1:])
        require_finite(times[:, 1], f"Column {self.time.label!r}", frame.index)
        if self.months:
            dates = from_days(times[:, 1], getattr(self.time, "zone", None))
            times[:, 1] = 12 * dates.year + dates.month
        if self.series:
            times[:, 0] = self.series.members(frame)[:, 0]
        return times

    def steps(self, earlier: Array, later: Array) -> Array:
        """Return how many lie between such rows, which is vast if they are of two series."""
        gaps = np.where(earlier[:, 0] == later[:, 0], (later[:, 1] - earlier[:, 1]) / self.step, APART)
        return np.where(self.whole & (np.abs(gaps - gaps.round()) <= NEARLY), gaps.round(), gaps)

    def gaps(self, times: Array) -> Array:
        """Return the steps from the row before, for rows that are in order."""
        return np.append(APART, self.steps(times[:-1], times[1:]))[: len(times)]
