"""y ~ Binomial(trials, 1/(1 + exp(−η))). Without trials, y is yes or no."""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from scipy import special

from bayeslasso.arrays import Array
from bayeslasso.data.inputs import as_counts, as_series, as_vector, name_of, require_finite, role_of, row_name
from bayeslasso.data.observations import as_trials, has_fractions
from bayeslasso.errors import InputError, listing, warn
from bayeslasso.families.base import Values
from bayeslasso.families.counts import Counts
from bayeslasso.families.functions import Real, expit, lgamma, softplus

_SINGLE = 2e-7  # the relative error of a share that was held in single precision
_YES = ("yes", "y", "true", "t")


class Binomial(Counts):
    """Successes, with the logit for a link."""

    name: ClassVar[str] = "binomial"
    parameters: ClassVar[Mapping[str, str]] = {}
    sized_by: ClassVar[str | None] = "trials"
    scale: ClassVar[str] = "log odds of {}"

    def read(self, y: Any, trials: Any = None) -> tuple[Array, str]:
        """Without trials, y is two labels. With them, it counts successes, or is their share if it has fractions."""
        series, name = as_series(y, "y"), name_of(y, "y")
        if trials is None:
            return _yes_or_no(series, name)
        most = np.asarray(as_trials(trials, len(series)))
        series = series.mask((most == 0) & series.isna(), 0) if series.hasnans else series  # a share of 0/0
        numbers = as_vector(series, "y")
        if has_fractions(numbers) and numbers.min() >= 0 and numbers.max() <= 1 + 1e-9:
            return _from_shares(numbers, most, series), name
        successes = as_counts(series, "y", "With trials, unless it is a share from 0 to 1,")
        if (bad := np.flatnonzero(successes > most)).size:
            raise InputError(
                f"y has more successes than trials in {bad.size:,} of {len(series):,} rows: "
                f"{row_name(series.index, bad[0])} has {successes[bad[0]]:g} of {most[bad[0]]:g}."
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
        with np.errstate(over="ignore"):
            return np.asarray(size / (1 + np.exp(-eta)))  # several times as fast as SciPy's expit

    def mean_slope(self, eta: Array, size: Array) -> Array:
        return np.asarray(self.mean(eta, size) * self.mean(-eta, np.ones(1)))

    def per_unit(self, y: Array, offset: Array, size: Array) -> Array:
        return np.asarray(y / np.maximum(size, 1))

    def open_side(self, y: Array, size: Array) -> Array:
        return np.asarray(1.0 * (y == size) - (y == 0))

    def variance(self, eta: Array, values: Values, size: Array) -> Array:
        return self.mean_slope(eta, size)

    def cdf(self, y: Array, eta: Array, values: Values, size: Array) -> Array:
        within = np.clip(y, 0, size - 1)
        return np.where(y == within, special.betainc(size - within, within + 1, special.expit(-eta)), y > within)

    def simulate(self, eta: Array, values: Values, size: Array, rng: np.random.Generator) -> Array:
        return np.asarray(rng.binomial(size.astype(int), special.expit(eta)), dtype=float)


def _from_shares(shares: Array, trials: Array, series: pd.Series) -> Array:
    """Return the successes. The shares may be rounded, all to the same decimals or the same significant digits."""
    successes, step = np.round(shares * trials), _SINGLE * shares
    for unit in (1.0, 10 ** np.ceil(np.log10(np.where(shares > 0, shares, 1e-300)))):
        for digits in range(1, 7):
            if np.allclose(np.round(shares / unit, digits) * unit, shares, rtol=_SINGLE, atol=0):
                step = np.maximum(step, unit * 10.0**-digits)
                break
    errors = np.abs(shares * trials - successes)
    if (bad := np.flatnonzero(errors > (step / 2 + _SINGLE * shares) * trials)).size:
        raise InputError(
            f"{role_of(series, 'y')} looks like shares, but no number of successes gives it in {bad.size:,} of "
            f"{len(shares):,} rows: {row_name(series.index, bad[0])} has {shares[bad[0]]:g} of {trials[bad[0]]:g} "
            "trials. Correct such rows, or give the successes."
        )
    if np.mean(np.square(step * trials) / 12 / (1 + successes * (1 - shares))) > 0.1:
        warn("The shares in y are too coarsely rounded for so many trials, which adds noise. Give the successes.")
    return np.asarray(successes)


def _ordered(series: pd.Series) -> pd.Series:
    """Return labels as a categorical. Text is sorted without regard to its letter case or the spaces around it.

    A categorical keeps its order, unless that is only pandas' own sorting, which puts "Yes" before "no".
    """
    given = series.dtype == "category"
    series = series if given else series.astype(object).astype("category")
    labels = series.cat.categories
    if series.cat.ordered or not all(isinstance(label, str | bytes) for label in labels):
        return series
    folded = pd.Index([str(label).strip().casefold() for label in labels])
    if len(folded) > folded.nunique() == 2 and folded.isin(_YES).any():  # yes and no, each in several spellings
        return series.astype(object).map(dict(zip(labels, folded, strict=True))).astype("category")
    if given and not (labels.is_monotonic_increasing and folded.isin(_YES).any()):
        return series
    return series.cat.reorder_categories(labels[folded.argsort(kind="stable")])


def _yes_or_no(series: pd.Series, name: str) -> tuple[Array, str]:
    role, numeric = role_of(series, "y"), series.dtype.kind in "iuf"
    require_finite(np.where(series.isna(), np.nan, 0), role, series.index)
    if numeric:
        as_counts(series, "y", "Without trials=, which a share needs,", signed=True)
    series = _ordered(series)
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
