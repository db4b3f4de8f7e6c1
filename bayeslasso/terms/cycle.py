"""A curve that repeats: cosines and sines of its period, in bands that are each a Gaussian block."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from bayeslasso.arrays import Array
from bayeslasso.data.axis import Axis
from bayeslasso.data.dates import from_days, to_days
from bayeslasso.errors import InputError
from bayeslasso.terms import gentle
from bayeslasso.terms.spline import Spline

PERIODS = {"day": 1.0, "week": 7.0, "year": 365.2425}
"""Those that have names, in days. They go by the local clock."""
_PHASES = 10**6  # that can be told apart
_CLUSTER = 0.01  # of a period


@dataclass(frozen=True, eq=False)
class Cycle(Spline):
    """A column is √2 cos(2πht) if its entry in ``orders`` is h, and the sine if it is −h, times its entry in ``sds``.

    t counts periods from the least x. It is ``tagged`` with its period if another term is of the same x.
    """

    period: float | str
    orders: Array
    sds: Array
    bands: Array
    tagged: bool = False

    @classmethod
    def on(cls, axis: Axis, distinct: Array, n: float, period: float | str, *, tagged: bool) -> Self:
        """Return as many waves as n rows at these values can tell apart. Their sds are a second-order random walk's."""
        cycle = cls(axis, period, np.zeros(0, dtype=int), np.zeros(0), np.zeros(0, dtype=int), tagged)
        if isinstance(period, str) and not axis.dates:
            raise InputError(f"period={period!r} needs dates, but {axis.name!r} holds numbers. Give it in their units.")
        if not 1 / _PHASES < axis.span / cycle.length < _PHASES**1.5:
            raise InputError(f"A period of {cycle.called} does not suit {axis.name!r}, which spans {axis.span:g}.")
        if (phases := _points(cycle.turns(distinct))) < 2:
            raise InputError(f"With a period of {cycle.called}, every {axis.name!r} is at one point of the cycle.")
        harmonics = np.repeat(np.arange(1, min(phases, gentle.most_waves(n)) // 2 + 1), 2)[: gentle.EDGES[-1]]
        bands = gentle.bands_of(len(harmonics))
        orders, sds = harmonics * np.resize([1, -1], len(harmonics)), (harmonics[gentle.EDGES[bands]] / harmonics) ** 2
        return replace(cycle, orders=orders, sds=sds, bands=bands)

    @property
    def length(self) -> float:
        """The period, in the units of x or in days."""
        return PERIODS[self.period] if isinstance(self.period, str) else self.period

    @property
    def called(self) -> str:
        """The period as a formula writes it."""
        return self.period if isinstance(self.period, str) else f"{self.period:.12g}"

    @property
    def label(self) -> str:
        return self.axis.name + f" ({self.called})" * self.tagged

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(f"{self.label}: {'cos' if order > 0 else 'sin'} {abs(order)}" for order in self.orders.tolist())

    @property
    def blocks(self) -> list[str]:
        return [f"{self.label}: {gentle.BANDS[band]}" for band in self.bands.tolist()]

    @property
    def curved(self) -> Array:
        return np.ones(len(self.orders), dtype=bool)

    def expected(self, smooths: int) -> Array:
        return gentle.expected(self.bands, smooths)

    def read(self, frame: pd.DataFrame, out: Array) -> None:
        """No x lies beyond a cycle."""
        out[:, 0] = self.axis.numbers(frame[self.axis.name], f"Column {self.axis.name!r}")

    def turns(self, x: Array) -> Array:
        """Return t."""
        x = np.append(x, self.axis.low)
        if isinstance(self.period, str) and self.axis.zone:
            x = to_days(pd.Series(from_days(x, self.axis.zone).tz_localize(None)), None, "x")
        return np.asarray((x[:-1] - x[-1]) / self.length)

    def along(self, count: int) -> Array:
        return np.linspace(self.axis.low, self.axis.low + self.length, count)

    def places(self, predictors: Array) -> Array:
        return np.asarray(self.axis.low + self.length * (np.round(self.turns(predictors[:, 0]), 9) % 1))

    def rows(self, predictors: Array) -> Array:
        return np.asarray(np.cos(self._angles(predictors)) * (2**0.5 * self.sds))

    def slopes(self, predictors: Array) -> Array:
        rates = 2 * np.pi * np.abs(self.orders) / self.length
        return np.asarray(-np.sin(self._angles(predictors)) * (2**0.5 * self.sds * rates))

    def probes(self, count: int) -> Array:
        return self.rows(self.along(count + 1)[:-1, None])

    def keeping(self, mask: Array) -> Self:
        return replace(self, orders=self.orders[mask], sds=self.sds[mask], bands=self.bands[mask])

    def _angles(self, predictors: Array) -> Array:
        phases = self.turns(predictors[:, 0])[:, None] % 1
        return np.asarray(2 * np.pi * (phases * np.abs(self.orders) - (self.orders < 0) / 4))


def _points(turns: Array) -> int:
    """Count the places in the cycle. Where all lie in tight clusters, as months do in a year, count those."""
    phases = np.unique(np.round(turns * _PHASES) % _PHASES) / _PHASES
    ends = np.flatnonzero(np.diff(phases, append=phases[0] + 1) > _CLUSTER)
    widths = (phases[np.roll(ends, -1)] - phases[(ends + 1) % len(phases)]) % 1
    return len(ends) if len(ends) > 1 and widths.max() < _CLUSTER else len(phases)
