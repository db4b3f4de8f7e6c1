"""The questions that a fit and a curve both answer."""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Any

import pandas as pd

from bayeslasso.arrays import Array
from bayeslasso.errors import InputError
from bayeslasso.posterior import coefficients, questions, residuals
from bayeslasso.posterior.inference import Inference
from bayeslasso.reporting import checking
from bayeslasso.results.noise import Noise

if TYPE_CHECKING:
    import xarray


class Answers(ABC):
    """Rows, their roles and ``groups`` are given as to ``predict``."""

    @property
    @abstractmethod
    def _asked(self) -> Inference: ...

    @property
    def noise(self) -> Noise:
        """What was found of the formula in ``noise=``: its ``terms``, ``effect``, ``coefficients`` and ``predict``."""
        if self._asked.spread is None:
            raise InputError('This model has no formula for the noise. Give one, as in noise="s(x) + g" (--noise).')
        return Noise(self._asked.spread)

    def coefficients(self, prob: float = 0.95, *, exponentiate: bool = False) -> pd.DataFrame:
        """Return the mean, sd and interval of what lies outside the smooths, as R's table has it.

        "race[black]" is that level's difference from the first, and the intercept is that beside centred smooths.
        ``exponentiate`` gives odds or rate ratios. "mean" is then the geometric mean, and "sd" is by the delta method.
        """
        return coefficients.coefficients(self._asked, prob, exponentiate)

    def predict_draws(
        self,
        X: Any = None,
        *,
        kind: str = "mean",
        precision: Any = None,
        offset: Any = None,
        trials: Any = None,
        groups: bool = True,
    ) -> "xarray.DataArray":
        """Return draws of the "mean", the "link" or a new "observation" at each row, as (chain, draw, obs).

        They are joint over the rows, and pair with those of ``to_arviz()``.
        """
        return questions.predict_draws(
            self._asked, X, kind, {"precision": precision, "offset": offset, "trials": trials}, groups
        )

    def contrast(
        self,
        a: Any,
        b: Any,
        *,
        kind: str = "mean",
        average: bool = False,
        prob: float = 0.95,
        offset: Any = None,
        trials: Any = None,
        groups: bool = True,
    ) -> pd.DataFrame:
        """Return the mean, sd, interval and P(> 0) of each row of ``a`` less the same row of ``b``.

        Rows pair by position, and one row alone pairs with all. ``average`` gives their mean difference, in one row:
        with the data twice over, changed in one column, that is the column's average effect on y.
        """
        return questions.contrast(self._asked, a, b, kind, average, prob, {"offset": offset, "trials": trials}, groups)

    def residuals(self, kind: str = "quantile") -> pd.Series:
        """Return one for each training row, at the posterior mean: "quantile", "response" or "pearson".

        Quantile residuals are standard normal if the model is right, in every family. Those of counts are randomised.
        """
        return residuals.at_the_mean(self._asked, kind)

    def plot_checks(self) -> Array:
        """Draw the quantile residuals against the normal, the fit and the chief predictors, and y against its replicas.

        Returns the axes.
        """
        return checking.plot_checks(self._asked)
