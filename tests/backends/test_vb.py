import tracemalloc

import numpy as np
import pytest
from scipy import special, stats

import bayeslasso as bl
from studies.benchmarks.workloads import problem
from tests.support import REFERENCE, Z, diabetes, one_predictor, points, regression, stacked

PAPER = bl.Prior.paper()


def plain_vb(X, y, X1=None, iterations=5000):
    """The paper's coordinate updates under its prior, with dense inverses and Bessel functions."""
    n, p = X.shape
    X1 = np.zeros((n, 0)) if X1 is None else X1
    q = X1.shape[1]
    w, lam, phi = np.full(p, 1e-6 if q else 1.0), 1e-6 if q else 1.0, 1.0
    for _ in range(iterations):
        C, C1 = np.linalg.inv(X.T @ X + np.diag(w)), np.linalg.inv(phi * X1.T @ X1 + np.eye(q) / 100)
        both, prior = np.hstack([X, X1]), np.append(w, np.full(q, 0.01 / phi))
        means = np.linalg.solve(both.T @ both + np.diag(prior), both.T @ y + prior * (np.arange(p + q) >= p))
        m, a = means[:p], 0.1 + n / 2
        b = 0.1 + (np.sum((y - both @ means) ** 2) + m**2 @ w + np.trace(X1.T @ X1 @ C1)) / 2
        phi, d = a / b, 2 * lam
        f = m**2 * phi + np.diag(C)
        ratio = special.kve(1.5, np.sqrt(d * f)) / special.kve(0.5, np.sqrt(d * f))
        w, h = np.sqrt(d / f) * ratio - 1 / f, 0.1 + np.sum(np.sqrt(f / d) * ratio)
        lam = (0.1 + p) / h
    return {"means": means, "C": C, "C1": C1, "a": a, "b": b, "h": h, "f": f}


@pytest.mark.parametrize(
    ("model", "expected"),
    [(one_predictor, REFERENCE["one_predictor"]["vb"]), (diabetes, REFERENCE["diabetes"]["vb_no_intercept"])],
)
def test_matches_the_reference_to_five_digits(model, expected):
    fit = bl.fit(model())
    table = fit.summary().iloc[:-2]
    found = fit.variational | {"elbo": fit.elbo, "beta_mean": table["mean"], "beta_sd": table["sd"]}
    for name in expected.keys() - {"source"}:
        np.testing.assert_allclose(found[name], expected[name], rtol=1e-5, err_msg=name)


@pytest.mark.parametrize(("n", "p"), [(50, 6), (10, 20), (12, 12), (13, 12), (30, 1), (3, 2)])
def test_reaches_the_fixed_point_of_plain_iteration(n, p):
    X, y = regression(n, p)
    fit, expected = bl.fit(bl.LinearModel(X, y, prior=PAPER, intercept=False, standardize=False)), plain_vb(X, y)
    a, b, C = expected["a"], expected["b"], expected["C"]
    np.testing.assert_allclose(fit.variational["m"], expected["means"], rtol=1e-4, atol=1e-7)
    np.testing.assert_allclose(fit.variational["f"], expected["f"], rtol=1e-4)
    np.testing.assert_allclose(fit.covariance(), C * b / (a - 1), rtol=1e-4, atol=1e-7)
    new = np.random.default_rng(1).standard_normal((4, p))
    exact = stats.t(2 * a, new @ expected["means"], np.sqrt((1 + np.diag(new @ C @ new.T)) * b / a))
    np.testing.assert_allclose(fit.predict(new, prob=0.8)[["lower", "upper"]].T, exact.interval(0.8), atol=1e-4)


def test_splines_under_the_papers_prior_have_its_four_factors():
    x, y = points()
    model = bl.SplineModel(x, y, knots=8, prior=PAPER)
    expected = plain_vb(np.maximum(x[:, None] - model.knots, 0) ** 3, y, x[:, None] ** [1, 2, 3, 0])
    table = bl.fit(model).summary()
    order = [*model.names[3:], *model.names[:3], "intercept"]
    variances = np.append(np.diag(expected["C"]) * expected["b"] / (expected["a"] - 1), np.diag(expected["C1"]))
    np.testing.assert_allclose(table.loc[order, "mean"], expected["means"], rtol=1e-4)
    np.testing.assert_allclose(table.loc[order, "sd"], np.sqrt(variances), rtol=1e-4)


@pytest.mark.parametrize("spline", [False, True])
def test_elbo_is_the_monte_carlo_average_of_its_definition(spline):
    rng, count = np.random.default_rng(0), 40_000
    if spline:
        x, y = (values[::6] for values in points())
        model = bl.SplineModel(x / x.max(), y, degree=2, knots=4, prior=PAPER)
        X, X1 = np.maximum(x[:, None] / x.max() - model.knots, 0) ** 2, (x[:, None] / x.max()) ** [1, 2, 0]
    else:
        X, y = regression(30, 3)
        model, X1 = bl.LinearModel(X, y, prior=PAPER, intercept=False, standardize=False), np.zeros((30, 0))
    fit, q, p = bl.fit(model), plain_vb(X, y, X1), X.shape[1]
    q_phi, q_lam = stats.gamma(q["a"], scale=1 / q["b"]), stats.gamma(0.1 + p, scale=1 / q["h"])
    d = 2 * q_lam.mean()
    q_tau, q_z = (
        stats.geninvgauss(0.5, np.sqrt(d * q["f"]), scale=np.sqrt(q["f"] / d)),
        stats.multivariate_normal(cov=q["C"]),
    )
    phi, lam, z = (factor.rvs(count, random_state=rng) for factor in (q_phi, q_lam, q_z))
    tau, sd = q_tau.rvs((count, p), random_state=rng), phi[:, None] ** -0.5
    beta, mean = q["means"][:p] + z * sd, 0
    logs = -q_phi.logpdf(phi) - q_lam.logpdf(lam) - q_tau.logpdf(tau).sum(axis=1) - q_z.logpdf(z) - p / 2 * np.log(phi)
    if spline:
        q_polynomial = stats.multivariate_normal(q["means"][p:], q["C1"])
        polynomial = q_polynomial.rvs(count, random_state=rng)
        logs += stats.norm(1, 10).logpdf(polynomial).sum(axis=1) - q_polynomial.logpdf(polynomial)
        mean = polynomial @ X1.T
    logs += stats.norm(mean + beta @ X.T, sd).logpdf(y).sum(axis=1) + stats.gamma(0.1, scale=10).logpdf([phi, lam]).sum(
        axis=0
    )
    logs += (stats.norm(0, np.sqrt(tau) * sd).logpdf(beta) + stats.expon(scale=1 / lam[:, None]).logpdf(tau)).sum(
        axis=1
    )
    assert abs(fit.elbo - logs.mean()) < Z * stats.sem(logs)


def test_elbo_is_below_the_exact_evidence():
    assert bl.fit(one_predictor()).elbo < REFERENCE["one_predictor"]["exact"]["log_evidence"]


@pytest.mark.parametrize("prior", [None, PAPER], ids=["default", "paper"])
def test_elbo_never_falls_and_converges_quickly(prior):
    models = [bl.LinearModel(*problem(name), prior=prior) for name in ("diabetes64", "correlated", "wide")]
    x = np.linspace(0, 1, 300)
    for seed, knots in enumerate((10, 30, 50, 200) * 3):
        y = (points("two_bumps", seed)[1], np.random.default_rng(seed).standard_normal(300))[seed % 3 == 0]
        models.append(bl.SplineModel(x, y, knots=knots, prior=prior))
    for model in models:
        trace = bl.fit(model).elbo_trace
        assert np.diff(trace).min() > -1e-10 * abs(trace[-1])
        assert trace[-1] > trace[0]
        assert len(trace) < 150


@pytest.mark.parametrize("shape", [(40, 3), (8, 15)])
def test_draws_follow_q(shape):
    fit = bl.fit(bl.LinearModel(*regression(*shape), prior=bl.Prior(a0=5, b0=5, g0=1, h0=1)), random_seed=0)
    draws, table, q = stacked(fit, "beta", "intercept", "phi", "lam")[0], fit.summary(0.5), fit.variational
    for column, level in (("lower", 0.25), ("upper", 0.75)):
        assert np.abs((draws < table[column].to_numpy()).mean(axis=0) - level).max() < Z * (0.1875 / len(draws)) ** 0.5
    products = (draws[:, :-2] - table["mean"].to_numpy()[:-2])[:, :, None] * (
        draws[:, :2] - table["mean"].to_numpy()[:2]
    )[:, None]
    assert np.abs((products.mean(axis=0) - fit.covariance().to_numpy()[:, :2]) / stats.sem(products)).max() < Z
    tau = stacked(fit, "tau")[0] * regression(*shape)[0].var(axis=0, ddof=1)
    assert np.abs((tau.mean(axis=0) - np.sqrt(q["f"] / q["d"]) - 1 / q["d"]) / stats.sem(tau)).max() < Z


def test_wide_problems_form_nothing_p_by_p():
    X, y = regression(20, 6000)
    bl.fit(bl.LinearModel(X[:, :50], y)).to_arviz(draws=5)  # compile and import outside the measurement
    tracemalloc.start()
    fit = bl.fit(bl.LinearModel(X, y))
    fit.summary(), fit.predict(X), fit.to_arviz(draws=20)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 6000**2 * 8 / 10


def test_jeffreys_prior_fits_a_strong_signal_and_reports_running_off_on_none():
    X, y = regression()
    assert bl.fit(bl.LinearModel(X, y, prior=bl.Prior.jeffreys())).select().tolist()[:2] == [True, True]
    design = np.column_stack([np.ones(len(y)), X])
    residual = y - design @ np.linalg.lstsq(design, y)[0]
    with pytest.warns(bl.ConvergenceWarning, match="ran off"):
        assert not bl.fit(bl.LinearModel(X, residual + 0.01 * y, prior=bl.Prior.jeffreys())).converged
