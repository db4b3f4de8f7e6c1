"""Log odds and log means far from zero: the prior leaves alone what the data determine, and bounds the rest."""

import numpy as np
import pandas as pd
import pytest
from scipy import sparse, special

import bayeslasso as bl
from tests.support import assert_moments, stacked


def steep(family, top=100, n=1000):
    rng = np.random.default_rng(0)
    x = rng.uniform(0, top, n)
    return x, rng.random(n) < special.expit(x - 10) if family == "binomial" else rng.poisson(np.exp(3 - x))


@pytest.mark.parametrize(("family", "top"), [("binomial", 100), ("binomial", 300), ("poisson", 200)])
def test_a_steep_slope_has_the_posterior_of_the_stated_prior(family, top):
    """λ is pinned, so that the slope is Laplace with rate 0.1. The intercept is flat."""
    x, y = steep(family, top)
    model = bl.LinearModel(x, y, family=family, prior=bl.Prior(g0=1e6, h0=2e8), standardize=False)
    if family == "binomial":
        slope, middle = np.meshgrid(np.linspace(0.1, 12, 200), np.linspace(6, 14, 80))
        eta = slope[..., None] * (x - middle[..., None])
        logs = (y * eta - np.logaddexp(0, eta)).sum(axis=-1) + np.log(slope)  # the Jacobian of the intercept
    else:
        slope, level = np.meshgrid(np.linspace(-1.7, -0.5, 120), np.linspace(2, 4, 80))
        eta = level[..., None] + slope[..., None] * x
        logs = (y * eta - np.exp(eta)).sum(axis=-1)
    free = np.exp(logs - logs.max() - 0.1 * abs(slope))
    mass = free * np.exp(model.problem.likelihood.log_restraint(eta))
    mean, square = (np.average(slope**k, weights=mass) for k in (1, 2))
    assert abs(np.average(slope, weights=free) - mean) < 0.25 * np.sqrt(square - mean**2)  # it trims only a far tail
    fit = bl.fit(model, draws=4000, thin=2, random_seed=0)
    assert_moments(stacked(fit, "beta"), mean, np.sqrt(square - mean**2))


def beside_noise(x, count):
    return np.column_stack([x, np.random.default_rng(1).standard_normal((len(x), count))])


ENTRIES = {
    "more columns than rows": lambda x, y, **own: bl.LinearModel(beside_noise(x, 1100), y, prior="sparse", **own),
    "a sparse matrix": lambda x, y, **own: bl.LinearModel(
        sparse.csr_array(beside_noise(x, 5).clip(0)), y, prior="sparse", **own
    ),
    "a level that is separated": lambda x, y, **own: bl.LinearModel(
        np.column_stack([x, (y == 0) & (np.arange(len(x)) % 10 == 0)]), y, **own
    ),
    "unpenalised": lambda x, y, **own: bl.LinearModel(beside_noise(x, 2), y, unpenalized=0, **own),
    "a formula": lambda x, y, **own: bl.AdditiveModel("y ~ s(x)", pd.DataFrame({"x": x, "y": y}), **own),
}


@pytest.mark.parametrize("family", ["binomial", "poisson", "negative_binomial"])
@pytest.mark.parametrize("entry", ENTRIES)
def test_the_bound_is_beyond_the_true_curve(entry, family):
    assert ENTRIES[entry](*steep(family), family=family).problem.likelihood.bound > 100


@pytest.mark.parametrize("family", ["binomial", "poisson"])
def test_separated_rows_do_not_raise_the_bound(family):
    rng = np.random.default_rng(0)
    x, level = rng.standard_normal(200), np.arange(200) % 4 == 0
    assert bl.LinearModel(x, x > 0.3, family="binomial").problem.likelihood.bound == 20
    y = (rng.random(200) < 0.5) & ~level
    assert bl.LinearModel(np.column_stack([x, level]), y, family=family).problem.likelihood.bound == 20
