"""The result of a knot search."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from bayeslasso.arrays import Array, Record
from bayeslasso.backends import running
from bayeslasso.data.axis import Axis
from bayeslasso.model.base import Observations
from bayeslasso.model.spline import SplineModel
from bayeslasso.posterior.band import Band
from bayeslasso.posterior.tables import bands, wants_noise
from bayeslasso.results.fit import Fit


@dataclass(frozen=True, eq=False, repr=False)
class Curve(Record):
    """A spline whose knots were chosen by ``select_knots``.

    Under the default method, predictions and bands average over the whole search, and ``knots``, ``degree`` and
    ``fit`` describe its best compact model. Under the paper's, everything comes from the refit on the kept knots.
    """

    method: str
    degree: int
    random_seed: int
    _axis: Axis
    _observations: Observations
    _target: str
    _knots: Array
    _candidates: Array
    _path: Mapping[str, Array]
    _band: Band | None = None
    _fit: Fit | None = None

    @property
    def knots(self) -> Any:
        """The kept knots, in the units of x: an array, or a DatetimeIndex."""
        return self._axis.values(self._knots)

    @property
    def candidates(self) -> Any:
        """The knots from which they were chosen."""
        return self._axis.values(self._candidates)

    @property
    def path(self) -> pd.DataFrame:
        """The models compared, one of them ``chosen``: by ``log_evidence``, or for each ``K`` by ``elbo``."""
        return pd.DataFrame(dict(self._path))

    @cached_property
    def fit(self) -> Fit:
        """The VB fit on the kept knots. Pass ``fit.model`` to ``bayeslasso.fit`` for another backend."""
        if self._fit is not None:
            return self._fit
        model = SplineModel._at(self._axis, self._observations, self._target, self.degree, self._knots, None)
        return running.fit(model, "vb", random_seed=self.random_seed)

    def predict(
        self, x: Any = None, *, prob: float = 0.95, kind: str = "observation", return_sd: bool = False
    ) -> pd.DataFrame:
        """Return the mean and interval of a new "observation" at each x, or of the curve itself ("mean")."""
        if self._band is None:
            return self.fit.predict(x, prob=prob, kind=kind, return_sd=return_sd)
        return self._from_band(self._band, x, prob, return_sd, observation=wants_noise(kind))

    def derivative(self, x: Any = None, *, prob: float = 0.95) -> pd.DataFrame:
        """Return the mean and interval of the slope, per unit of x (per day, for dates)."""
        if self._band is None:
            return self.fit.derivative(x, prob=prob)
        return self._from_band(self._band, x, prob, False, per=self._axis.span)

    def summary(self, prob: float = 0.95) -> pd.DataFrame:
        """Return the summary of ``fit``."""
        return self.fit.summary(prob)

    def to_arviz(self, **options: Any) -> Any:
        """Convert ``fit``, as ``Fit.to_arviz`` does."""
        return self.fit.to_arviz(**options)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write one netCDF file, which ``load`` restores and ArviZ opens."""
        from bayeslasso.storage import save

        save(self, path)

    def plot(self, ax: Any = None, *, prob: float = 0.95) -> Any:
        """Draw the data, the curve, its bands, and the kept and dropped knots."""
        from bayeslasso.reporting.plots import plot_curve

        return plot_curve(self, ax, prob)

    def plot_path(self, ax: Any = None) -> Any:
        """Draw the evidence of each model in ``path``."""
        from bayeslasso.reporting.plots import plot_path

        return plot_path(self, ax)

    def __repr__(self) -> str:
        return (
            f"Curve({self._target!r} on {self._axis.name!r} by method={self.method!r}; degree {self.degree}, "
            f"{len(self._knots)} of {len(self._candidates)} knots: [{', '.join(self._axis.labels(self._knots))}])"
        )

    def _from_band(self, band: Band, x: Any, prob: float, sd: bool, **which: Any) -> pd.DataFrame:
        points, index = (self._observations.X[:, 0], None) if x is None else self._axis.new_points(x)
        u = (points - self._axis.low) / self._axis.span
        return bands(lambda part: band.at(part, **which), u, index, 32, prob, sd)
