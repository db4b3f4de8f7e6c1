import numpy as np
import pytest
from scipy import stats

import bayeslasso as bl
from bayeslasso.lazy import import_heavy
from tests.posterior.test_export import assert_arviz_works
from tests.support import (
    assert_matches_diabetes,
    assert_moments,
    curve_draws,
    diabetes,
    moments,
    points,
    quiet_fit,
    regression,
    stacked,
)

pytestmark = pytest.mark.filterwarnings(
    "ignore::UserWarning:(pytensor|numba|pymc).*", "ignore::RuntimeWarning:(pytensor|pymc).*"
)
SHORT = {"chains": 2, "cores": 1, "tune": 500}


@pytest.mark.parametrize("intercept", [False, True])
def test_matches_the_r_packages_without_divergences(intercept):
    fit = quiet_fit(diabetes(intercept), "pymc", draws=1500, **SHORT)
    assert_matches_diabetes(fit)
    assert fit.diagnostics["divergences"] == 0
    if intercept:
        assert_arviz_works(fit)


@pytest.mark.parametrize("prior", [None, bl.Prior.paper()], ids=["default", "paper"])
def test_agrees_with_gibbs_on_a_splines_curve_and_bands(prior):
    model, grid = bl.SplineModel(*points(), knots=10, prior=prior), np.linspace(0, 1, 9)
    gibbs, nuts = quiet_fit(model, "gibbs", draws=10_000), quiet_fit(model, "pymc", draws=1000, **SHORT)
    band = gibbs.predict(grid, kind="mean", prob=0.8)

    def curve_and_inside(fit):
        curve = curve_draws(fit, grid)
        return np.dstack([curve, curve < band["lower"].to_numpy(), curve < band["upper"].to_numpy()])

    assert_moments(curve_and_inside(nuts), *moments(curve_and_inside(gibbs)))


# pytest.warns re-issues the other warnings without their module, so Python's notice of PyMC's fork needs naming here.
@pytest.mark.filterwarnings("ignore::RuntimeWarning", "ignore:.*use of fork:DeprecationWarning")
def test_divergences_are_flagged_and_cores_do_not_change_the_draws():
    options = {"chains": 2, "tune": 30, "draws": 50, "target_accept": 0.01, "random_seed": 0}
    fits = []
    for cores in (1, 2):
        with pytest.warns(bl.ConvergenceWarning) as caught:
            fits.append(bl.fit(diabetes(), "pymc", cores=cores, **options))
        assert any("divergences" in str(warning.message) for warning in caught)
    assert not fits[0].converged
    assert fits[0].to_arviz().sample_stats["diverging"].sum() == fits[0].diagnostics["divergences"] > 0
    np.testing.assert_array_equal(stacked(fits[0], "beta"), stacked(fits[1], "beta"))


def test_the_users_model_has_the_stated_density_and_can_be_extended():
    pm, (X, y), rng = import_heavy("pymc"), regression(30, 3), np.random.default_rng(0)
    X = X * [1, 10, 0.1] + 5
    with bl.to_pymc(bl.LinearModel(X, y, prior=bl.Prior(a0=1, b0=2, g0=3, h0=4), unpenalized=[1])) as model:
        pm.Potential("extra", pm.logp(pm.Normal.dist(0, 1), model["beta"][1]))
    outputs = model.replace_rvs_by_values([model[name] for name in ("beta", "intercept", "phi", "lam")])
    evaluate, gaps = model.compile_fn([model.logp(), *outputs], inputs=model.value_vars), []
    for _ in range(5):
        point = {name: rng.standard_normal(np.shape(value)) for name, value in model.initial_point().items()}
        logp, beta, intercept, phi, lam = evaluate(point)
        expected = stats.norm(intercept + X @ beta, phi**-0.5).logpdf(y).sum() + stats.norm.logpdf(beta[1])
        expected += stats.laplace(0, (2 * lam * phi) ** -0.5).logpdf((beta * X.std(axis=0, ddof=1))[[0, 2]]).sum()
        expected += (
            stats.gamma(1, scale=1 / 2).logpdf(phi) + stats.gamma(3, scale=1 / 4).logpdf(lam) + np.log(phi * lam)
        )
        gaps.append(logp - expected)
    assert np.ptp(gaps) < 1e-8
