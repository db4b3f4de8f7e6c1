"""What a knot search found: the value behind a ``Curve``."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, cast

import pandas as pd

from bayeslasso.arrays import Array, Record
from bayeslasso.data.observations import Observations
from bayeslasso.errors import InputError
from bayeslasso.families import FAMILIES
from bayeslasso.families.gaussian import GAUSSIAN
from bayeslasso.model.reading import Series
from bayeslasso.model.specification import Data
from bayeslasso.posterior.band import Band
from bayeslasso.posterior.inference import Inference
from bayeslasso.posterior.prediction import points_for
from bayeslasso.posterior.tables import Points, describe
from bayeslasso.terms.design import Design
from bayeslasso.terms.smooth import Smooth


@dataclass(frozen=True, eq=False)
class Searched(Record):
    """``smooth`` has the kept knots. The curve is the ``posterior`` over all knots, or else the ``refit`` on those.

    In a file of release 0.1 it is that search's average ``band``.
    """

    method: str
    random_seed: int
    smooth: Smooth
    observations: Observations
    target: str
    candidates: Array
    path: Mapping[str, Array]
    band: Band | None = None
    refit: Inference | None = None
    posterior: Inference | None = None

    @property
    def behind(self) -> Inference | None:
        """What ``predict`` reads, unless that is the ``band``."""
        return None if self.band else self.posterior or self.refit

    @property
    def series(self) -> Series:
        """The rows, with their family."""
        family = GAUSSIAN if self.behind is None else FAMILIES[self.behind.spec.data.family.name]
        return Series(self.smooth.axis, self.observations, family, self.target)

    def predict(
        self, x: Any, prob: float, kind: str, *, sd: bool = False, slopes: bool = False, **roles: Any
    ) -> pd.DataFrame:
        """Return the bands at new points or the training points, or those of the ``slopes`` there."""
        if self.behind is not None:
            return self.behind.predict(x, prob, kind, sd=sd, slopes=slopes, **roles)
        axis, band = self.smooth.axis, cast(Band, self.band)
        data = Data.of(Design.of_smooth(self.smooth), GAUSSIAN, self.target, self.observations)

        def at(points: Points) -> Array:
            noise = 1 / points.size if kind == "observation" else None
            u = (points.predictors[:, 0] - axis.low) / axis.span
            return describe(band.at(u, noise, per=axis.span if slopes else None), prob)

        if roles.get("offset") is not None:
            raise InputError("This curve is from release 0.1, which had no offsets.")
        return points_for(data, x, kind, slopes, roles).bands(at, 32, sd)
