"""The horseshoe goes wherever the lasso does, under its own parameter's name."""

import json

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from scipy import integrate, stats

import bayeslasso as bl
from tests.support import Z, python, regression, seeded_fit, short_runs, stacked

X, Y = regression(60, 4)
FRAME = pd.DataFrame(X, columns=["a", "lam", "global_scale", "d"])


def test_gibbs_is_the_default_and_the_others_are_refused_by_name():
    model = bl.LinearModel(FRAME, Y, prior="horseshoe")
    assert model.prior == bl.Prior.horseshoe() == eval(f"bl.{model.prior!r}")
    fit = bl.fit(model, random_seed=1)
    assert fit.backend == "gibbs"
    assert list(fit.summary().index) == ["a", "lam", "global_scale (column)", "d", "intercept", "phi", "global_scale"]
    assert fit.refit(["a"]).model.prior == model.prior
    bl.register_backend("lasso only", lambda problem, rng: None)
    for backend in ("vb", "ep", "lasso only"):
        for call in (bl.fit, bl.compare, bl.calibrate):
            with pytest.raises(bl.InputError, match=r"does not fit the horseshoe prior. Use 'gibbs', 'pymc'"):
                call(model, backend)


@pytest.mark.parametrize("scale", [0, -1, np.inf, "1", True])
def test_a_bad_scale_is_named(scale):
    with pytest.raises(bl.InputError, match="scale must be"):
        bl.Prior.horseshoe(scale)


@pytest.mark.parametrize("standardize", [True, False])
def test_the_default_scale_is_free_of_units(standardize):
    models = (
        bl.LinearModel(X * c, Y * d, prior="horseshoe", standardize=standardize) for c, d in ((1, 1), (1e6, 1e-3))
    )
    own, scaled = (model.problem for model in models)
    np.testing.assert_allclose(*(each.X * each.prior.sole.slab.scale for each in (own, scaled)), atol=1e-9)


def marginal(beta, phi, g):
    def joint(log_local):
        local = np.exp(log_local)
        return stats.norm.pdf(beta, 0, g * local / np.sqrt(phi)) * stats.halfcauchy.pdf(local) * local

    centre = np.log(abs(beta) * np.sqrt(phi) / g)
    return joint, centre - 4, max(centre, 0) + 25


@pytest.mark.parametrize("beta", [1e-4, 0.3, 2.0, 80.0])
def test_the_density_and_the_conditional_of_tau_match_quadrature(beta):
    slab, phi, g, count = bl.Prior.horseshoe(0.7).on(X).sole.slab, 2.0, 0.4, 40_000
    joint, low, high = marginal(beta, phi, g)
    total = integrate.quad(joint, low, high, limit=200)[0]
    found = slab.log_density(np.array([beta]), 1, np.array(phi), np.array(g)) + slab.log_constant
    assert found == pytest.approx(np.log(total) + stats.halfcauchy.logpdf(g, scale=0.7), abs=1e-6)
    tau = slab.draw_tau(np.full((count, 1), beta), np.full(count, phi), np.full(count, g), np.random.default_rng(0))
    for level in (0.05, 0.5, 0.95):
        below = integrate.quad(joint, low, np.log(np.quantile(tau, level) ** 0.5 / g), limit=200)[0] / total
        assert abs(below - level) < Z * np.sqrt(level * (1 - level) / count)


def test_the_export_has_its_parameters_in_the_users_units():
    fit = seeded_fit(bl.LinearModel(X * [1, 1e3, 1, 1e-3], Y, prior="horseshoe"), "gibbs")
    data = fit.to_arviz(log_likelihood=True)
    assert set(data.posterior.data_vars) == {"beta", "tau", "phi", "global_scale", "intercept"}
    assert np.isfinite(data.sample_stats["lp"]).all()
    z = stacked(fit, "beta") * np.sqrt(stacked(fit, "phi") / stacked(fit, "tau"))
    assert (np.median(np.abs(z), axis=(0, 1)) > 0.2).all()
    assert (np.median(np.abs(z), axis=(0, 1)) < 5).all()


@pytest.mark.slow
@short_runs
def test_compare_the_estimator_and_chunks(tmp_path):
    model = bl.LinearModel.from_chunks([FRAME.assign(y=Y)], "y", prior="horseshoe")
    comparison = bl.compare(model, random_seed=1, draws=300, tune=300, chains=2)
    assert list(comparison.fits) == ["gibbs", "pymc"]
    assert comparison.table["global_scale_sd_ratio"].notna().sum() == 1
    assert comparison.plot_marginals().axes[-1].get_title() == "global_scale"
    comparison.report(tmp_path / "report.html")
    pyplot.close("all")
    estimator = bl.BayesianLasso(prior="horseshoe", random_state=1).fit(FRAME, Y)
    expected = bl.fit(bl.LinearModel(FRAME, Y, prior="horseshoe"), random_seed=1).summary()["mean"]
    np.testing.assert_allclose(estimator.coef_, expected[:4])


def test_the_command_line(tmp_path):
    FRAME.assign(y=Y).to_csv(tmp_path / "data.csv", index=False)
    done = python("-m", "bayeslasso", "fit", tmp_path / "data.csv", "--target", "y", "--prior", "horseshoe", "--json")
    found = json.loads(done.stdout)
    assert (found["backend"], list(found["parameters"])) == ("gibbs", ["intercept", "phi", "global_scale"])
    assert found["coefficients"]["a"]["selected"]
