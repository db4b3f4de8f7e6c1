import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from scipy import stats

import bayeslasso as bl
from bayeslasso.terms.variables import FUNCTIONS
from tests.families.cases import table
from tests.support import FAST, Z, az, points, regression, seeded_fit

X, y = regression(40, 3)
X = X * [100, 1, 0.01] + 7


def assert_arviz_works(fit):
    data = fit.to_arviz(log_likelihood=True, posterior_predictive=True)
    assert set(data.posterior.data_vars) == {"beta", "tau", "phi", "lam", "intercept"}
    assert data.posterior["beta"].dims == ("chain", "draw", "coef")
    assert data.posterior["tau"].dims[2] == ("coef" if isinstance(fit.model, bl.LinearModel) else "penalized_coef")
    assert data.log_likelihood["y"].dims == data.posterior_predictive["y"].dims == ("chain", "draw", "obs")
    assert np.isfinite(data.sample_stats["lp"]).all()
    theirs, ours = az.summary(data, var_names=["phi"], round_to="none"), fit.summary().loc["phi"]
    assert abs(float(theirs["mean"].iloc[0]) - ours["mean"]) < Z * ours["sd"] / 4000**0.5
    null = seeded_fit(fit.model.subset([])).to_arviz(log_likelihood=True)
    assert list(az.compare({"null": null, "fit": data}).index) == ["fit", "null"]
    predictive = az.plot_ppc if az.__version__.startswith("0.") else az.plot_ppc_dist
    az.plot_trace(data, var_names=["phi", "lam"]), az.plot_forest(data, var_names=["beta", "tau"])
    predictive(data.isel(draw=slice(50)))
    assert len(pyplot.get_fignums()) >= 3
    pyplot.close("all")


@pytest.mark.parametrize("backend", FAST)
def test_arviz_works_on_a_linear_model(backend):
    assert_arviz_works(seeded_fit(bl.LinearModel(X, y), backend))


def test_arviz_works_on_a_spline():
    assert_arviz_works(seeded_fit(bl.SplineModel(*points(), knots=6, prior=bl.Prior.paper()), "gibbs"))


@pytest.mark.parametrize("backend", FAST)
def test_everything_is_in_the_users_units(backend):
    weights = np.resize([1.0, 2.0, 0.0], 40)
    fit, used = seeded_fit(bl.LinearModel(X, y, weights=weights), backend), weights > 0
    data = fit.to_arviz(log_likelihood=True, posterior_predictive=True)
    beta, intercept, phi = (data.posterior[name].values for name in ("beta", "intercept", "phi"))
    np.testing.assert_array_equal(data.constant_data["X"], X[used])
    np.testing.assert_array_equal(data.observed_data["y"], y[used])
    model = stats.norm(beta @ X[used].T + intercept[..., None], phi[..., None] ** -0.5)
    np.testing.assert_allclose(data.log_likelihood["y"], weights[used] * model.logpdf(y[used]), atol=1e-8)
    assert stats.kstest(model.cdf(data.posterior_predictive["y"]).ravel(), "uniform").pvalue > 1e-6


def test_tau_has_the_scale_of_beta():
    posterior = seeded_fit(bl.LinearModel(X, y, standardize=False), "gibbs").to_arviz().posterior
    s = np.sqrt(2 * posterior["lam"])
    gap = (posterior["tau"] - np.abs(posterior["beta"]) * np.sqrt(posterior["phi"]) / s - 1 / s**2).values.reshape(
        -1, 3
    )
    assert np.abs(gap.mean(axis=0) / stats.sem(gap)).max() < Z
    taus = [seeded_fit(bl.LinearModel(X * k, y), "gibbs").to_arviz().posterior["tau"] for k in (1, 8)]
    np.testing.assert_allclose(taus[0], 64 * taus[1])


@pytest.mark.parametrize("backend", ["vb", "ep"])
def test_approximations_do_not_pose_as_chains(backend):
    data = bl.fit(bl.LinearModel(X, y), backend).to_arviz(draws=500)
    assert dict(data.posterior["phi"].sizes) == {"chain": 1, "draw": 500}
    assert "approximation" in data.posterior.attrs["draws_are"]
    assert pd.to_numeric(az.summary(data)["r_hat"], errors="coerce").isna().all()


def test_changing_the_export_does_not_change_the_fit():
    fit = seeded_fit(bl.LinearModel(X, y), "gibbs")
    before = fit.predict(X)
    for values in fit.to_arviz().posterior.data_vars.values():
        values.values[:] = 0
    pd.testing.assert_frame_equal(fit.predict(X), before)


@pytest.mark.parametrize("family", ["binomial", "poisson", "negative_binomial"])
def test_counts_are_integers(family):
    fit = seeded_fit(bl.LinearModel(*table(family, 30), family=family))
    data = fit.to_arviz(posterior_predictive=True, draws=40)
    assert data.observed_data["y"].dtype == data.posterior_predictive["y"].dtype == np.int64
    if family == "poisson" and hasattr(az, "plot_ppc_rootogram"):
        az.plot_ppc_rootogram(data)
        pyplot.close("all")


def log_likelihood(formula, frame):
    fit = seeded_fit(bl.AdditiveModel(formula, frame, prior=bl.Prior(), weights=np.resize([1, 2], 40)))
    return fit.to_arviz(log_likelihood=True, draws=20).log_likelihood


@pytest.mark.parametrize("function", sorted(set(FUNCTIONS) - {"abs"}))
def test_the_log_likelihood_of_a_transformed_response_is_that_of_its_column(function):
    of, v, name = FUNCTIONS[function], np.exp(y / 8), f"{function}(v)"
    found = log_likelihood(f"{name} ~ x", {"x": X[:, 0], "v": v})
    plain = log_likelihood(f"`{name}` ~ x", {"x": X[:, 0], name: of(v)})
    jacobian = np.resize([1, 2], 40) * np.log((of(v + 1e-6) - of(v - 1e-6)) / 2e-6)
    np.testing.assert_allclose(found["y"], plain["y"] + jacobian, atol=1e-6)
    assert (found.attrs["log_likelihood_of"], plain.attrs["log_likelihood_of"]) == ("v", name)


@pytest.mark.parametrize(("name", "v"), [("abs(v)", y), ("sqrt(v)", y - y.min())])
def test_the_export_says_when_there_is_no_jacobian(name, v):
    with pytest.warns(bl.BayesLassoWarning, match="no Jacobian"):
        assert log_likelihood(f"{name} ~ x", {"x": X[:, 0], "v": v}).attrs["log_likelihood_of"] == name
