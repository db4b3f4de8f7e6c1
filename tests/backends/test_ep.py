import numba
import numpy as np
import pytest
from scipy import integrate, stats

import bayeslasso as bl
from bayeslasso.backends.ep import checks, sites
from bayeslasso.posterior.importance import log_weights
from studies.benchmarks.workloads import problem
from tests.support import Z, az, curve_draws, diabetes, exact_evidence, moments, points, regression, seeded_fit, stacked


def assert_close(mean, sd, draws, tolerance):
    """The tolerance is EP's, in sds and as a ratio. The reference's Monte Carlo error comes on top."""
    exact_mean, exact_sd, mean_error, sd_error = moments(draws)
    assert (np.abs(mean - exact_mean) < tolerance * exact_sd + Z * mean_error).all()
    assert (np.abs(sd - exact_sd) < tolerance * exact_sd + Z * sd_error).all()


@pytest.mark.parametrize(
    ("name", "draws", "tolerance"),
    [("diabetes", 20_000, 0.05), ("diabetes64", 10_000, 0.05), ("correlated", 10_000, 0.05), ("tall", 1000, 0.05)],
)
def test_is_as_accurate_as_gibbs(name, draws, tolerance):
    model = bl.LinearModel(*problem(name), prior=bl.Prior.paper())
    table, exact = bl.fit(model, "ep").summary(), seeded_fit(model, "gibbs", draws=draws)
    assert_close(table["mean"], table["sd"], stacked(exact, "beta", "intercept", "phi", "lam"), tolerance)


@pytest.mark.slow
def test_is_accurate_with_more_columns_than_rows():
    model = bl.LinearModel(*regression(30, 120), prior=bl.Prior.paper())
    table, exact = bl.fit(model, "ep").summary(), seeded_fit(model, "gibbs", draws=5000)
    assert_close(table["mean"], table["sd"], stacked(exact, "beta", "intercept", "phi", "lam"), 0.15)


@pytest.mark.parametrize("prior", [None, bl.Prior.paper()], ids=["default", "paper"])
@pytest.mark.parametrize("name", ["bump", "doppler"])
@pytest.mark.slow
def test_is_accurate_on_splines(name, prior):
    model, grid = bl.SplineModel(*points(name), prior=prior), np.linspace(0, 1, 15)
    band = bl.fit(model, "ep").predict(grid, kind="mean", return_sd=True)
    assert_close(band["mean"], band["sd"], curve_draws(seeded_fit(model, "gibbs", draws=4000), grid), 0.15)


@pytest.mark.parametrize(("n", "p", "noise"), [(30, 1, 1), (30, 3, 2), (60, 4, 8)])
def test_log_evidence_is_near_the_exact_value_and_above_the_elbo(n, p, noise):
    (X, y), prior = regression(n, p, noise=noise), bl.Prior(a0=0.1, b0=0.1, g0=1, h0=1)
    model = bl.LinearModel(X, y, prior=prior, intercept=False, standardize=False)
    exact, error = exact_evidence(X, y, prior)
    assert abs(bl.fit(model, "ep").log_evidence - exact) < 0.1 + Z * error
    assert bl.fit(model).elbo < exact


@pytest.mark.parametrize("prior", [None, bl.Prior.paper()], ids=["default", "paper"])
def test_log_evidence_of_a_spline_agrees_with_importance_sampling(prior):
    fit = bl.fit(bl.SplineModel(*points(), degree=2, knots=5, prior=prior), "ep")
    weights = np.exp(log_weights(fit.inference.view, 40_000, np.random.default_rng(0)) - fit.log_evidence)
    assert abs(weights.mean() - 1) < 0.1 + Z * stats.sem(weights)


def test_finds_a_second_mode_in_lam_behind_a_valley():
    X, y = regression(80, 30)
    y = y - 1 + 2 * X[:, 1]
    X[:, 0] *= 0.01  # VB starts where λ is small enough for this effect, and the null model has far more of the mass
    prior = bl.Prior(a0=0.1, b0=0.1, g0=1, h0=0.01)
    exact, error = exact_evidence(X, y, prior, count=10_000)
    fit = bl.fit(bl.LinearModel(X, y, prior=prior, intercept=False, standardize=False), "ep")
    assert abs(fit.log_evidence - exact) < 0.1 + Z * error


def test_intervals_and_draws_agree():
    fit = bl.fit(diabetes(intercept=True), "ep", random_seed=0)
    draws, table = stacked(fit, "beta", "intercept", "phi", "lam")[0], fit.summary(0.8)
    assert np.abs((draws < table["upper"].to_numpy()).mean(axis=0) - 0.9).max() < Z * (0.09 / len(draws)) ** 0.5
    np.testing.assert_allclose(np.diag(fit.covariance()), table["sd"][:-2] ** 2)


@numba.njit
def laplace_moments(precision, shift, s):
    return sites.laplace_moments(precision, shift, s)


@pytest.mark.parametrize(
    ("precision", "shift", "s"), [(1, 0.3, 1), (4, -30, 2), (1e-12, 0.5, 1), (1, 2, 8), (1, 0, 1e-3)]
)
def test_tilted_moments_match_quadrature(precision, shift, s):
    def integral(power):
        def integrand(x):
            return x**power * s / 2 * np.exp(-precision * x * x / 2 + shift * x - s * abs(x))

        return integrate.quad(integrand, -120, 120, points=[-15, -7, -1, 0, 1, 7, 15], limit=500)[0]

    mass, first, second = map(integral, range(3))
    expected = np.log(mass), first / mass, second / mass - (first / mass) ** 2
    np.testing.assert_allclose(laplace_moments(*map(float, (precision, shift, s))), expected, rtol=1e-6, atol=1e-8)


def test_a_site_is_matched_to_the_marginal_that_includes_the_spread_of_rho():
    s, power, A, B, m, pull, c, w, nu = 1.5, 6.0, 4.0, 0.5, 2.0, -1.9, 0.3, 0.4, -0.2
    rho = np.linspace(1e-9, 8, 20_001)
    density = rho ** (power - 1) * np.exp(-A * rho**2 / 2 + B * rho)
    mean = np.average(rho * m + pull, weights=density)
    variance = c + np.average((rho * m + pull - mean) ** 2, weights=density)
    precision, shift = 1 / variance - w, mean / variance - nu
    _, tilted_mean, tilted_variance = laplace_moments(precision, shift, s)
    site = np.array([[w], [nu]])
    sites.match_moments(s, power, A, B, 1.0, np.array([m]), np.array([pull]), np.array([c]), site)
    np.testing.assert_allclose(
        site[:, 0], [1 / tilted_variance - precision, tilted_mean / tilted_variance - shift], 1e-4
    )


def collinear(n, p, gap, effect, noise=1.0, copies=2):
    """Correlated columns, of which the first few differ by ``gap`` and share an effect of so many standard errors."""
    rng = np.random.default_rng([n, p])
    X = rng.standard_normal((n, p)) + 0.7 * rng.standard_normal((n, 1))
    X[:, 1:copies] = X[:, :1] + gap * rng.standard_normal((n, copies - 1))
    return bl.LinearModel(X, (effect * X[:, 0] + 5 * X[:, -1]) / n**0.5 + noise * rng.standard_normal(n))


@pytest.mark.parametrize(
    ("design", "cause"),
    [
        ((45, 15, 0.05, 15), "collinear"),
        ((2000, 6, 0.001, 40), "collinear"),
        ((200, 12, 0.001, 40, 1, 3), "collinear"),
        ((8, 9, 1, 5, 0.5), "too few rows"),
        ((20, 17, 1, 5, 0.001), "too few rows"),
    ],
)
def test_says_when_its_sds_are_off(design, cause):
    with pytest.warns(bl.ConvergenceWarning, match=f"more than 5%, because .*{cause}.*gibbs"):
        assert not bl.fit(collinear(*design), "ep").converged


@pytest.mark.parametrize(
    "design",
    [
        (20, 3, 1, 10),
        (30, 10, 1, 10),
        (45, 15, 0.5, 15),
        (300, 6, 0.3, 60),
        (200, 12, 0.001, 40, 1, 8),
        (60, 50, 1, 10),
    ],
)
def test_is_within_five_percent_where_it_says_nothing(design):
    model = collinear(*design)
    fit = bl.fit(model, "ep")
    assert fit.converged
    table = fit.summary()[:-2]
    assert_close(table["mean"], table["sd"], stacked(seeded_fit(model, "gibbs", draws=5000), "beta", "intercept"), 0.05)


def test_the_estimated_error_of_a_pair_is_the_true_one(monkeypatch):
    estimates, estimate = [], checks.pair_error
    monkeypatch.setattr(checks, "pair_error", lambda *arguments: estimates.append(estimate(*arguments)) or 0.0)
    model = collinear(300, 6, 0.001, 40)
    sd = bl.fit(model, "ep").summary()["sd"].iloc[0]
    _, exact, _, error = moments(stacked(seeded_fit(model, "gibbs", draws=20_000), "beta"))
    assert sd > 1.05 * exact[0]
    assert abs(sd / (1 + estimates[0]) - exact[0]) < 0.02 * exact[0] + Z * error[0]


def test_pareto_k_warns_of_a_poor_approximation_and_not_of_a_good_one():
    assert bl.fit(bl.LinearModel(*regression(2000, 2)), "ep", random_seed=0).pareto_k(draws=20_000) < 0.7
    with pytest.warns(bl.BayesLassoWarning, match="gibbs"):
        assert bl.fit(bl.SplineModel(*points(), knots=40, prior=bl.Prior.paper()), random_seed=0).pareto_k() > 0.7
    with pytest.raises(bl.InputError, match="approximation"):
        seeded_fit(diabetes(), "gibbs").pareto_k()


def test_pareto_k_reads_the_upper_tail(monkeypatch):
    shape, count = 0.5, 200_000
    tail = np.log(stats.pareto(1 / shape).rvs(count, random_state=0))
    monkeypatch.setattr("bayeslasso.posterior.importance.log_weights", lambda *_: tail)
    error = (1 + shape) / (3 * count**0.5) ** 0.5  # PSIS fits the largest 3√n weights
    assert abs(bl.fit(diabetes()).pareto_k() - shape) < Z * error, az.__version__
