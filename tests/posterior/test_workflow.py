"""The groups that ArviZ's prior checks and sensitivity need, and an additive model's effects."""

import numpy as np
import pytest
from matplotlib import pyplot
from scipy import stats

import bayeslasso as bl
from tests.comparison.models import MODELS, SHORT, additive, frame
from tests.fixtures.make import examples, versions
from tests.support import FIXTURES, Z, az, regression, seeded_fit, short_fit

OLD = az.__version__.startswith("0.")
PROPER = bl.Prior(a0=3, b0=2, g0=4, h0=5)
X, y = regression(30, 3)
pytestmark = pytest.mark.filterwarnings("ignore:DataTree.ds is deprecated")  # by ArviZ's own use of it


def sensitivity(data, name, parts=None):
    if OLD:
        return az.psens(data, var_names=[name], component_var_names=parts).values
    return az.psense(data, var_names=[name], group_var_names=parts)[name].values


def test_the_prior_and_its_predictive_are_the_models():
    model = bl.LinearModel(X, y, prior=PROPER, intercept=False, standardize=False, offset=X[:, 0])
    data = seeded_fit(model).to_arviz(prior=True)
    beta, phi, lam = (data.prior[name].values[0] for name in ("beta", "phi", "lam"))
    levels = [
        stats.gamma(3, scale=1 / 2).cdf(phi),
        stats.gamma(4, scale=1 / 5).cdf(lam),
        stats.laplace.cdf(beta * np.sqrt(2 * lam * phi)[:, None]),
        stats.norm(beta @ X.T + X[:, 0], phi[:, None] ** -0.5).cdf(data.prior_predictive["y"].values[0]),
    ]
    assert min(stats.kstest(own.ravel(), "uniform").pvalue for own in levels) > 1e-6
    assert "held" not in data.prior.attrs


def test_what_is_improper_is_held_and_no_origin_moves_the_prior_predictive():
    fits = [seeded_fit(bl.LinearModel(X + origin, y)) for origin in (0, 1000)]
    near, far = (fit.to_arviz(prior=True) for fit in fits)
    assert "'intercept', 'phi'" in far.prior.attrs["held"]
    for name in ("intercept", "phi"):
        np.testing.assert_allclose(far.prior[name], fits[1].summary().loc[name, "mean"])
    np.testing.assert_allclose(near.prior_predictive["y"], far.prior_predictive["y"], atol=1e-5)
    levels = far.prior_predictive["y"].values[0].mean(axis=1)
    assert abs(levels.mean() - y.mean()) < Z * stats.sem(levels)


@pytest.mark.parametrize("name", MODELS)
def test_every_model_has_every_group(name):
    data = short_fit(MODELS[name](), **SHORT).to_arviz(prior=True, log_prior=True)
    assert set(data.prior.data_vars) == set(data.posterior.data_vars)
    assert data.prior_predictive["y"].shape == (1, 500, data.observed_data["y"].size)
    assert {*data.posterior.data_vars} - {"tau", "intercept", "model_size", "effect"} == {*data.log_prior.data_vars}
    for group in (data.prior, data.prior_predictive, data.log_prior):
        assert all(np.isfinite(values).all() for values in group.data_vars.values())


def test_the_log_prior_is_the_models():
    data = seeded_fit(bl.LinearModel(X, y, prior=PROPER, standardize=False)).to_arviz(log_prior=True, draws=50)
    beta, phi, lam = (data.posterior[name].values for name in ("beta", "phi", "lam"))
    np.testing.assert_allclose(data.log_prior["phi"], stats.gamma(3, scale=1 / 2).logpdf(phi))
    np.testing.assert_allclose(data.log_prior["lam"], stats.gamma(4, scale=1 / 5).logpdf(lam))
    laplace = stats.laplace(scale=(2 * lam * phi)[..., None] ** -0.5)
    np.testing.assert_allclose(data.log_prior["beta"], laplace.logpdf(beta).sum(axis=-1))


@pytest.mark.parametrize("name", ["student", "negative_binomial", "additive poisson", "paper's spline"])
def test_the_log_prior_and_likelihood_add_up_to_the_joint_density(name):
    data = short_fit(MODELS[name](), **SHORT).to_arviz(log_prior=True, log_likelihood=True)
    parts = [*data.log_prior.data_vars.values(), data.log_likelihood["y"]]
    total = sum(part.values.reshape(2, 100, -1).sum(axis=-1) for part in parts)
    assert np.ptp(data.sample_stats["lp"].values - total) < 1e-7


def test_arviz_finds_a_prior_that_conflicts_with_the_data():
    asked = {"log_prior": True, "log_likelihood": True}
    weak, strong = (
        seeded_fit(bl.LinearModel(*regression(), prior=prior), "ep").to_arviz(**asked)
        for prior in (None, bl.Prior(a0=50, b0=1))
    )
    assert sensitivity(weak, "phi", ["phi"]) < 0.05 < sensitivity(strong, "phi", ["phi"])


def test_sensitivity_under_the_sparse_prior_is_free_of_units():
    fits = (short_fit(bl.LinearModel(X, unit * y, prior="sparse"), **SHORT) for unit in (1, 1024))
    small, large = (fit.to_arviz(log_prior=True, log_likelihood=True) for fit in fits)
    assert small.posterior["model_size"].std() > 0
    np.testing.assert_allclose(small.log_prior["beta"], large.log_prior["beta"])
    np.testing.assert_allclose(sensitivity(small, "lam"), sensitivity(large, "lam"), rtol=1e-5)


def test_the_effects_are_the_fits_own():
    fit = short_fit(additive(unpenalized="b"), **SHORT)
    data = fit.to_arviz()
    assert data.posterior["effect"].dims == ("chain", "draw", "term", "point")
    means, at = data.posterior["effect"].mean(("chain", "draw")), data.constant_data["effect_at"]
    for term in ("a", "b", "g"):
        x = at.sel(term=term).values
        x = np.array(list("uvw"))[x.astype(int)] if term == "g" else x
        np.testing.assert_allclose(means.sel(term=term), fit.effect(term, x)["mean"], atol=1e-9)
    assert set(at.sel(term="g").values) == {0, 1, 2}


@pytest.mark.slow
def test_arviz_draws_the_effects_of_a_fit_of_five_terms():
    data = short_fit(additive(), **SHORT).to_arviz()
    for plot in (az.plot_trace, az.plot_rank):
        plot(data, var_names=["effect"])
    assert len(pyplot.gcf().axes) >= data.constant_data["effect_at"].size == 40
    pyplot.close("all")


@pytest.mark.parametrize(
    "text",
    ["log(v + 1)", "I(-v / 4)", "I(3 - 2 * v)", "I(2 / v)", "I((v - 9)^3)", "sqrt(10^v - 1)", "I(log2(v)^-1 + exp(1))"],
)
def test_the_log_likelihood_of_an_arithmetic_response_is_that_of_its_column(text):
    def model(v):
        return bl.AdditiveModel(f"{text} ~ b", frame().assign(v=v), prior=None)

    v = 1.5 + frame()["a"]
    plain = bl.LinearModel(frame()[["b"]], model(v).y)
    found, expected = (
        seeded_fit(own).to_arviz(log_likelihood=True, draws=9).log_likelihood for own in (model(v), plain)
    )
    slope = (model(v + 1e-6).y - model(v - 1e-6).y).to_numpy() / 2e-6
    np.testing.assert_allclose(found["y"], expected["y"] + np.log(np.abs(slope)), atol=1e-5)
    assert found.attrs["log_likelihood_of"] == "v"


@pytest.mark.parametrize("text", ["I(y / years)", "I(y^2)", "log(a / (1 - a))", "I(y > 1)", "log(abs(y))"])
def test_a_response_that_does_not_determine_one_column_stays_on_its_scale(text):
    fit = seeded_fit(bl.AdditiveModel(f"{text} ~ b", frame(), prior=None))
    with pytest.warns(bl.BayesLassoWarning, match="no Jacobian"):
        assert fit.to_arviz(log_likelihood=True, draws=9).log_likelihood.attrs["log_likelihood_of"] == text


def test_a_curves_prior_is_not_thinned_with_its_posterior():
    data = bl.load(FIXTURES / "format-2" / "curve.nc").to_arviz(prior=True, log_prior=True, draws=20)
    assert data.posterior.sizes["draw"] == data.log_prior.sizes["draw"] <= 20
    assert data.prior.sizes["draw"] == 500


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::bayeslasso.ConvergenceWarning")
@pytest.mark.parametrize(("name", "version"), [(name, version) for name in examples() for version in versions(name)])
def test_files_of_every_format_have_the_whole_workflow(name, version):
    loaded = bl.load(FIXTURES / f"format-{version}" / f"{name}.nc")
    fit = loaded if isinstance(loaded, bl.Fit) else loaded.fit if loaded.searched.band else loaded.posterior
    data = fit.to_arviz(prior=True, log_prior=True)
    assert np.isfinite(data.prior["beta"]).all()
    assert np.isfinite(data.log_prior["beta"]).all()
    np.testing.assert_allclose(
        bl.from_arviz(fit.model, data).to_arviz().posterior["beta"], data.posterior["beta"], 1e-6
    )
    if "chunks" not in name and fit.backend in ("vb", "ep", "gibbs"):
        assert np.isfinite(fit.kfold(2).elpd)
