"""What a fit found of the noise's sd."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import pandas as pd

from bayeslasso.posterior import coefficients, effects
from bayeslasso.posterior.inference import Inference
from bayeslasso.reporting import printed


@dataclass(frozen=True, eq=False, repr=False)
class Noise:
    """The posterior of a formula for the logarithm of the noise's sd, or under the student family of its scale."""

    inference: Inference

    @property
    def terms(self) -> pd.DataFrame:
        """The probabilities that each term is "absent", "linear" and "curved"."""
        return effects.term_table(self.inference)

    def effect(self, term: Hashable, x: Any = None, *, prob: float = 0.95) -> pd.DataFrame:
        """Return one term's part of the log sd, as ``Fit.effect`` does of the link."""
        return effects.effect(self.inference, term, x, prob)

    def coefficients(self, prob: float = 0.95, *, exponentiate: bool = False) -> pd.DataFrame:
        """Return what lies outside the smooths. ``exponentiate`` gives ratios of sds."""
        return coefficients.coefficients(self.inference, prob, exponentiate)

    def predict(self, X: Any, *, prob: float = 0.95) -> pd.DataFrame:
        """Return the mean and interval of the sd at each row, for one of the mean ``precision``."""
        return self.inference.predict(X, prob, "mean")

    def __repr__(self) -> str:
        return printed.of_noise(self.inference)
