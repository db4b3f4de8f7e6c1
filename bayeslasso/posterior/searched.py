"""What a knot search found: the value behind a ``Curve``."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from bayeslasso.arrays import Array, Record
from bayeslasso.data.observations import Observations
from bayeslasso.posterior.band import Band
from bayeslasso.posterior.inference import Inference
from bayeslasso.posterior.tables import Points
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

    def predict(
        self, x: Any, prob: float, kind: str, *, precision: Any = None, sd: bool = False, slopes: bool = False
    ) -> pd.DataFrame:
        """Return the bands at new points or the training points, or those of the ``slopes`` there."""
        if (band := self.band) is None:
            behind = self.posterior or self.refit
            assert behind is not None
            return behind.predict(x, prob, kind, precision=precision, sd=sd, slopes=slopes)
        axis, held = self.smooth.axis, self.observations
        points = Points.at(Design.of_smooth(self.smooth), held, held.unit, x, kind, precision)
        per = axis.span if slopes else None
        return points.bands(lambda x, noise: band.at((x[:, 0] - axis.low) / axis.span, noise, per=per), 32, prob, sd)
