import numpy as np
import pytest
from scipy import stats

import bayeslasso as bl
from bayeslasso.priors.laplace import scaled_tau
from studies.benchmarks.plain import plain_gibbs
from studies.benchmarks.workloads import problem
from tests.support import (
    REFERENCE,
    SCANS,
    TWINS,
    allowing,
    assert_matches_diabetes,
    assert_moments,
    curve_draws,
    diabetes,
    moments,
    one_predictor,
    points,
    regression,
    seeded_fit,
    short_fit,
    stacked,
)


@pytest.mark.parametrize("intercept", [False, True])
@pytest.mark.parametrize("scan", SCANS)
def test_matches_the_r_packages_on_diabetes(scan, intercept):
    assert_matches_diabetes(seeded_fit(diabetes(intercept), "gibbs", scan=scan, draws=5000))


@pytest.mark.parametrize("scan", SCANS)
def test_matches_quadrature_with_one_predictor(scan):
    exact = REFERENCE["one_predictor"]["exact"]
    draws = stacked(seeded_fit(one_predictor(), "gibbs", scan=scan, draws=20_000), "beta", "phi", "lam")
    assert_moments(draws, [exact["beta_mean"], exact["phi_mean"], exact["lam_mean"]])
    assert_moments(draws[..., :1], exact["beta_mean"], exact["beta_sd"])


SLOWER = dict.fromkeys(SCANS, 2) | {"paper": 40}


@pytest.fixture(scope="module", params=["collinear", "wide", "noise"])
def against_numpy(request):
    X, y = regression(*{"collinear": (40, 4), "wide": (10, 20), "noise": (200, 4)}[request.param])
    if request.param == "collinear":
        X[:, 3] = X[:, 0]
    if request.param == "noise":
        y = np.random.default_rng(5).standard_normal(len(y))
    draws = plain_gibbs(X, y, 1000, 40_000, np.random.default_rng(0))[None]
    draws[..., :2] = np.log(draws[..., :2])
    return bl.LinearModel(X, y, prior=bl.Prior.paper(), intercept=False, standardize=False), moments(draws)


@pytest.mark.parametrize("scan", SCANS)
@allowing(TWINS)
@pytest.mark.slow
def test_matches_the_plain_sampler_on_awkward_designs(against_numpy, scan):
    model, expected = against_numpy
    draws = stacked(seeded_fit(model, "gibbs", scan=scan, draws=4000, thin=SLOWER[scan]), "phi", "lam", "beta")
    draws[..., :2] = np.log(draws[..., :2])
    assert_moments(draws, *expected)


@pytest.mark.parametrize("prior", [None, bl.Prior.paper()], ids=["default", "paper"])
@pytest.mark.parametrize("scan", SCANS[1:])
@pytest.mark.slow
def test_scans_agree_on_a_spline(scan, prior):
    model, grid = bl.SplineModel(*points(), knots=10, prior=prior), np.linspace(0, 1, 9)
    expected = moments(curve_draws(seeded_fit(model, "gibbs", scan="block", draws=5000, random_seed=2), grid))
    assert_moments(curve_draws(seeded_fit(model, "gibbs", scan=scan, draws=2500, thin=SLOWER[scan]), grid), *expected)


def test_coordinate_scan_stays_exact_over_a_long_run_on_noise():
    rng = np.random.default_rng(0)
    model = bl.LinearModel(rng.standard_normal((300, 6)), rng.standard_normal(300))
    fits = [seeded_fit(model, "gibbs", scan=scan, draws=30_000, chains=2) for scan in ("coordinate", "block")]
    assert_moments(stacked(fits[0], "beta", "phi"), *moments(stacked(fits[1], "beta", "phi")))


@pytest.mark.parametrize(("name", "scan"), [("diabetes64", "block"), ("wide", "dual"), ("tall", "coordinate")])
def test_the_scan_follows_the_shape(name, scan):
    assert short_fit(bl.LinearModel(*problem(name)), "gibbs", draws=4, tune=0).diagnostics["scan"] == scan


def test_a_spline_gets_the_marginal_scan():
    assert short_fit(bl.SplineModel(*points(), degree=1), "gibbs", draws=4).diagnostics["scan"] == "marginal"


def test_collinear_columns_rule_out_the_coordinate_scan():
    X, y = regression(1000, 100)
    assert short_fit(bl.LinearModel(X, y), "gibbs", draws=4).diagnostics["scan"] == "coordinate"
    X[:, 1] = X[:, 0] + 0.05 * X[:, 1]
    assert short_fit(bl.LinearModel(X, y), "gibbs", draws=4).diagnostics["scan"] == "block"


def test_converges_on_wide_with_the_defaults():
    fit = seeded_fit(bl.LinearModel(*problem("wide"), prior=bl.Prior.paper()), "gibbs")
    assert fit.diagnostics["r_hat"] <= 1.01


def test_thinning_keeps_every_kth_draw():
    every = short_fit(diabetes(), "gibbs", draws=30)
    thinned = short_fit(diabetes(), "gibbs", draws=10, thin=3)
    np.testing.assert_array_equal(stacked(thinned, "beta"), stacked(every, "beta")[:, 2::3])


@pytest.mark.parametrize("t", [1e-12, 1e-8, 0.3, 50.0])
def test_inverse_gaussian_draw_is_exact_at_any_mean(t):
    rng = np.random.default_rng(0)
    eta = scaled_tau(t, rng.standard_normal(50_000), rng.random(50_000))
    assert eta.min() > 0
    assert stats.kstest(1 / eta, stats.invgauss(1 / t).cdf).pvalue > 1e-6
