import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from scipy import stats

import bayeslasso as bl
from tests.support import FAST, Z, az, ignoring, points, quiet_fit, regression

X, y = regression(40, 3)
X = X * [100, 1, 0.01] + 7


def assert_arviz_works(fit):
    data = fit.to_arviz(log_likelihood=True, posterior_predictive=True)
    assert set(data.posterior.data_vars) == {"beta", "tau", "phi", "lam", "intercept"}
    assert data.posterior["beta"].dims == ("chain", "draw", "coef")
    assert data.posterior["tau"].dims[2] == ("coef" if isinstance(fit.model, bl.LinearModel) else "penalized_coef")
    assert data.log_likelihood["y"].dims == data.posterior_predictive["y"].dims == ("chain", "draw", "obs")
    assert np.isfinite(data.sample_stats["lp"]).all()
    with ignoring():
        table, ours = az.summary(data, var_names=["phi"], round_to="none"), fit.summary().loc["phi"]
        assert abs(float(table["mean"].iloc[0]) - ours["mean"]) < Z * ours["sd"] / 4000**0.5
        null = quiet_fit(fit.model.subset([])).to_arviz(log_likelihood=True)
        assert list(az.compare({"null": null, "fit": data}).index) == ["fit", "null"]
        predictive = az.plot_ppc if az.__version__.startswith("0.") else az.plot_ppc_dist
        az.plot_trace(data, var_names=["phi", "lam"]), az.plot_forest(data, var_names=["beta", "tau"])
        predictive(data.isel(draw=slice(20)))
    assert len(pyplot.get_fignums()) >= 3
    pyplot.close("all")


@pytest.mark.parametrize("backend", FAST)
def test_arviz_works_on_a_linear_model(backend):
    assert_arviz_works(quiet_fit(bl.LinearModel(X, y), backend))


def test_arviz_works_on_a_spline():
    assert_arviz_works(quiet_fit(bl.SplineModel(*points(), knots=6, prior=bl.Prior.paper()), "gibbs"))


@pytest.mark.parametrize("backend", FAST)
def test_everything_is_in_the_users_units(backend):
    weights = np.resize([1.0, 2.0, 0.0], 40)
    fit, used = quiet_fit(bl.LinearModel(X, y, weights=weights), backend), weights > 0
    data = fit.to_arviz(log_likelihood=True, posterior_predictive=True)
    beta, intercept, phi = (data.posterior[name].values for name in ("beta", "intercept", "phi"))
    np.testing.assert_array_equal(data.constant_data["X"], X[used])
    np.testing.assert_array_equal(data.observed_data["y"], y[used])
    model = stats.norm(beta @ X[used].T + intercept[..., None], phi[..., None] ** -0.5)
    np.testing.assert_allclose(data.log_likelihood["y"], weights[used] * model.logpdf(y[used]), atol=1e-8)
    assert stats.kstest(model.cdf(data.posterior_predictive["y"]).ravel(), "uniform").pvalue > 1e-6


def test_tau_has_the_scale_of_beta():
    posterior = quiet_fit(bl.LinearModel(X, y, standardize=False), "gibbs").to_arviz().posterior
    s = np.sqrt(2 * posterior["lam"])
    gap = (posterior["tau"] - np.abs(posterior["beta"]) * np.sqrt(posterior["phi"]) / s - 1 / s**2).values.reshape(
        -1, 3
    )
    assert np.abs(gap.mean(axis=0) / stats.sem(gap)).max() < Z
    taus = [quiet_fit(bl.LinearModel(X * k, y), "gibbs").to_arviz().posterior["tau"] for k in (1, 8)]
    np.testing.assert_allclose(taus[0], 64 * taus[1])


@pytest.mark.parametrize("backend", ["vb", "ep"])
def test_approximations_do_not_pose_as_chains(backend):
    data = bl.fit(bl.LinearModel(X, y), backend).to_arviz(draws=500)
    assert dict(data.posterior["phi"].sizes) == {"chain": 1, "draw": 500}
    assert "approximation" in data.posterior.attrs["draws_are"]
    with ignoring():
        assert pd.to_numeric(az.summary(data)["r_hat"], errors="coerce").isna().all()


def test_changing_the_export_does_not_change_the_fit():
    fit = quiet_fit(bl.LinearModel(X, y), "gibbs")
    before = fit.predict(X)
    for values in fit.to_arviz().posterior.data_vars.values():
        values.values[:] = 0
    pd.testing.assert_frame_equal(fit.predict(X), before)
