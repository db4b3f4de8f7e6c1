"""y ~ Binomial(trials, 1/(1 + exp(−η))). Without trials, y is yes or no."""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from scipy import special

from bayeslasso.arrays import Array
from bayeslasso.data.inputs import as_counts, as_series, name_of, require_finite, role_of, row_name
from bayeslasso.data.observations import as_trials
from bayeslasso.errors import InputError, listing
from bayeslasso.families.base import Values
from bayeslasso.families.counts import Counts
from bayeslasso.families.functions import Real, expit, lgamma, softplus


class Binomial(Counts):
    """Successes, with the logit for a link."""

    name: ClassVar[str] = "binomial"
    parameters: ClassVar[Mapping[str, str]] = {}
    sized_by: ClassVar[str | None] = "trials"
    scale: ClassVar[str] = "log odds of {}"

    def read(self, y: Any, trials: Any = None) -> tuple[Array, str]:
        """Of two labels, the success is the later in a categorical's order, or else in sorted order."""
        series, name = as_series(y, "y"), name_of(y, "y")
        if trials is None:
            return _yes_or_no(series, name)
        successes = as_counts(series, "y", "With trials,")
        if (bad := np.flatnonzero(successes > (most := as_trials(trials, len(series))))).size:
            raise InputError(
                f"y has more successes than trials in {bad.size:,} of {len(series):,} rows: "
                f"{row_name(series.index, bad[0])} has {successes[bad[0]]:g} of {np.asarray(most)[bad[0]]:g}."
            )
        return successes, name

    @staticmethod
    def log_kernel(y: Real, size: Real, eta: Real, phi: Real, shape: Real) -> Real:
        return y * eta - size * softplus(eta)

    @staticmethod
    def log_rest(y: Real, size: Real, phi: Real, shape: Real) -> Real:
        return lgamma(size + 1.0) - lgamma(y + 1.0) - lgamma(size - y + 1.0)

    @staticmethod
    def score(y: Real, size: Real, eta: Real, phi: Real, shape: Real) -> Real:
        return y - size * expit(eta)

    def weight(self, y: Array, size: Array, eta: Array, phi: float, shape: float) -> Array:
        return self.mean_slope(eta, size)

    def link(self, mean: Array) -> Array:
        return np.asarray(special.logit(mean))

    def mean(self, eta: Array, size: Array) -> Array:
        return np.asarray(size * special.expit(eta))

    def mean_slope(self, eta: Array, size: Array) -> Array:
        return np.asarray(self.mean(eta, size) * special.expit(-eta))

    def per_unit(self, y: Array, offset: Array, size: Array) -> Array:
        return np.asarray(y / size)

    def open_side(self, y: Array, size: Array) -> Array:
        return np.asarray(1.0 * (y == size) - (y == 0))

    def variance(self, eta: Array, values: Values, size: Array) -> Array:
        return self.mean_slope(eta, size)

    def cdf(self, y: Array, eta: Array, values: Values, size: Array) -> Array:
        within = np.clip(y, 0, size - 1)
        return np.where(y == within, special.betainc(size - within, within + 1, special.expit(-eta)), y > within)

    def simulate(self, eta: Array, values: Values, size: Array, rng: np.random.Generator) -> Array:
        return np.asarray(rng.binomial(size.astype(int), special.expit(eta)), dtype=float)


def _yes_or_no(series: pd.Series, name: str) -> tuple[Array, str]:
    role, numeric = role_of(series, "y"), series.dtype.kind in "iuf"
    require_finite(np.where(series.isna(), np.nan, 0), role, series.index)
    if numeric:
        as_counts(series, "y", "Without trials=,", signed=True)
    series = series if series.dtype == "category" else series.astype(object).astype("category")
    common = series.value_counts(sort=False).loc[lambda found: found > 0].sort_values(ascending=False, kind="stable")
    two = [0, 1] if numeric and {0, 1} <= set(common.index) else list(common.index[:2])
    if (bad := np.flatnonzero(~series.isin(two))).size:
        raise InputError(
            f"{role} has a third label beside {listing(two)}: {row_name(series.index, bad[0])} has "
            f"{str(series.iloc[bad[0]])!r} ({bad.size:,} of {len(series):,} rows). The binomial family takes two."
            + " If y counts successes, give trials=."
            * numeric
        )
    if len(two) < 2:
        raise InputError(f"{role} has one class only: every row is {listing(two)}. A fit needs both.")
    failure, success = sorted(two, key=series.cat.categories.get_loc)
    return series.eq(success).to_numpy(float), name if (failure, success) == (0, 1) else f"{name} = {success}"
