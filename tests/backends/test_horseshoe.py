import json

import numpy as np
import pytest
from scipy import special, stats

import bayeslasso as bl
from bayeslasso.backends.gibbs import run
from bayeslasso.priors.horseshoe import HorseshoeConditionals
from studies.benchmarks.workloads import problem
from tests.support import (
    FIXTURES,
    SCANS,
    TWINS,
    Z,
    allowing,
    assert_moments,
    curve_draws,
    moments,
    points,
    regression,
    seeded_fit,
    short_fit,
    stacked,
)

SCANS = [scan for scan in SCANS if scan != "paper"]


def logged(fit):
    return np.dstack([np.log(stacked(fit, "phi", "global_scale")), stacked(fit, "beta")])


def assert_same_medians(draws, expected):
    """Compare shares above the median, since a coefficient in the spike has no variance that draws can estimate."""
    middle = np.median(expected, axis=(0, 1))
    mean, _, error, _ = moments(1.0 * (expected > middle))
    assert_moments(1.0 * (draws > middle), mean, mean_error=error)


@pytest.mark.parametrize("scan", SCANS)
def test_matches_the_r_package_on_diabetes(scan):
    reference = json.loads((FIXTURES / "horseshoe.json").read_text())
    model = bl.LinearModel(*problem("diabetes"), prior=bl.Prior.horseshoe(1), standardize=False)
    draws = stacked(seeded_fit(model, "gibbs", scan=scan, draws=600 if scan == "coordinate" else 3000), "beta", "phi")
    assert_moments(draws, *(reference[name] for name in ("mean", "sd", "mean_error", "sd_error")))


@pytest.mark.parametrize("scan", SCANS)
def test_matches_quadrature_with_one_predictor(scan):
    x, y = np.random.default_rng(0).standard_normal((2, 12))
    y += 0.7 * x
    g, local = np.meshgrid(*[np.exp(np.linspace(-16, 16, 400))] * 2)
    shrunk = 1 / (x @ x + (g * local) ** -2)
    squares = y @ y - shrunk * (x @ y) ** 2
    weight = np.sqrt(shrunk) / (0.09 + g**2) / (1 + local**2) * squares ** (-len(y) / 2)
    exact = [np.average(each, weights=weight) for each in (shrunk * (x @ y), len(y) / squares, np.log(g))]
    model = bl.LinearModel(x, y, prior=bl.Prior.horseshoe(0.3), standardize=False, intercept=False)
    draws = stacked(seeded_fit(model, "gibbs", scan=scan, draws=5000), "beta", "phi", "global_scale")
    draws[..., 2] = np.log(draws[..., 2])
    assert_moments(draws, exact)


@pytest.mark.parametrize(("precision", "evidence"), [(1e-4, 0.1), (1e-6, 9.0), (1.0, 2.0), (1e5, 0.5), (50.0, 1e6)])
def test_a_jump_keeps_the_local_scale_at_its_conditional(precision, evidence):
    rng, grid = np.random.default_rng(0), np.exp(np.linspace(-50, 30, 40_000))
    kappa = grid / (grid + precision)
    cdf = special.softmax(0.5 * np.log(grid * kappa) - np.log(4 + grid) - evidence * kappa).cumsum()
    before = np.interp(rng.random(3000), cdf, grid)
    after = before
    for _ in range(3):
        after = [HorseshoeConditionals(1.0).update_local(rng, w, 2.0, precision, evidence) for w in after]
    assert stats.kstest(np.interp(after, grid, cdf), "uniform").pvalue > 1e-6
    assert np.mean(after != before) > 0.7


@pytest.mark.parametrize("design", ["wide", "square", "twins", "unpenalized"])
@allowing(TWINS)
@pytest.mark.slow
def test_scans_agree_on_awkward_designs(design):
    X, y = regression(*{"wide": (15, 40), "square": (12, 11)}.get(design, (40, 5)))
    if design == "twins":
        X[:, 3] = X[:, 0]
    model = bl.LinearModel(X, y, prior="horseshoe", unpenalized=[1] if design == "unpenalized" else ())
    expected = logged(seeded_fit(model, "gibbs", scan="block", draws=1500, thin=8, random_seed=2))
    for scan in ("marginal", "dual"):
        assert_same_medians(logged(seeded_fit(model, "gibbs", scan=scan, draws=1000, thin=2)), expected)


def test_scans_agree_on_a_spline():
    model, grid = bl.SplineModel(*points(), knots=10, prior="horseshoe"), np.linspace(0, 1, 9)
    expected = moments(curve_draws(seeded_fit(model, "gibbs", scan="block", draws=4000, random_seed=2), grid))
    assert_moments(curve_draws(seeded_fit(model, "gibbs"), grid), *expected)


@pytest.mark.parametrize(
    ("n", "p", "noise"), [(200, 20, 1e-9), (300, 80, 1e-4), (30, 30, 1e-7), (40, 100, 1e-4), (40, 100, 1e-9)]
)
def test_a_nearly_exact_fit_keeps_its_digits(n, p, noise):
    X, y = regression(n, p, noise=noise)
    fit = short_fit(bl.LinearModel(X, y, prior="horseshoe"), "gibbs", draws=100, tune=100)
    beta, phi = stacked(fit, "beta"), stacked(fit, "phi")
    assert np.abs(np.median(beta, axis=(0, 1)) - np.append([3, -2], np.zeros(p - 2))).max() < 2 * noise
    assert 0.3 < np.median(phi) ** -0.5 / noise < 2


def test_the_dual_scan_agrees_with_the_marginal_one_on_a_nearly_exact_fit():
    model = bl.LinearModel(*regression(16, 24, noise=1e-9), prior="horseshoe")
    ours, expected = (logged(seeded_fit(model, "gibbs", scan=scan)) for scan in ("dual", "marginal"))
    assert_same_medians(ours, expected)


def test_without_penalised_columns_the_global_scale_keeps_its_prior():
    model = bl.LinearModel(*regression(30, 1), prior=bl.Prior.horseshoe(0.5), unpenalized=[0])
    level = stats.halfcauchy(scale=0.5).cdf(run(model.problem, np.random.default_rng(0)).parameters["global_scale"])
    assert_moments(level[..., None], 0.5, 12**-0.5)


@pytest.mark.parametrize("name", ["diabetes", "diabetes64"])
def test_converges_with_the_defaults(name):
    fit = seeded_fit(bl.LinearModel(*problem(name), prior="horseshoe"), "gibbs")
    assert fit.diagnostics["scan"] == "marginal"
    assert fit.diagnostics["r_hat"] <= 1.01


@pytest.mark.parametrize("shape", [(20, 4), (8, 18)])
def test_is_calibrated(shape):
    model = bl.LinearModel(*regression(*shape), prior=bl.Prior.horseshoe(a0=3, b0=3))
    ranks = bl.calibrate(model, replicates=300, random_seed=0, chains=1, draws=50, tune=30)
    assert min(stats.kstest(ranks[name], "uniform").pvalue for name in ranks) > 2 * stats.norm.sf(Z)


def test_the_papers_scan_is_the_lassos_own():
    with pytest.raises(bl.InputError, match="is for the lasso"):
        bl.fit(bl.LinearModel(*regression(), prior="horseshoe"), scan="paper")
