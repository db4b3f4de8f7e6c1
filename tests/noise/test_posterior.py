"""The models of the noise against dense algebra, PyMC, R, and their own priors."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayeslasso as bl
from tests.noise.cases import OPTIONS, correlations, model, of_r, posterior_of, visits
from tests.support import Z, allowing, assert_moments, moments, seeded_fit, short_fit


def covariances(fit, rows):
    """Return the mean and the covariance of y at these rows, for each draw, from the exported variables alone."""
    posterior, training = posterior_of(fit).stack(sample=["chain", "draw"]), visits()
    columns = [
        own.assign(**{f"arm[{level}]": own["arm"] == level for level in ("new", "old")}) for own in (rows, training)
    ]
    names = list(posterior["noise_coef"].values)
    centred = columns[0][names].to_numpy(float) - columns[1][names].to_numpy(float).mean(axis=0)
    sds = np.exp(centred @ posterior["noise_beta"].values) / np.sqrt(posterior["phi"].values)
    means = rows[list(posterior["coef"].values)].to_numpy() @ posterior["beta"].values + posterior["intercept"].values
    each = zip(sds.T, posterior["rho"].values, strict=True)
    return means.T, np.array([np.outer(sd, sd) * correlations(rows, rho) for sd, rho in each])


@pytest.fixture(scope="module")
def both():
    return short_fit(model("both"), draws=1000, chains=2)


def test_the_pointwise_likelihood_is_of_each_row_given_all_the_others(both):
    (means, squares), y = covariances(both, visits()), visits()["y"].to_numpy()
    precisions = np.linalg.inv(squares)
    diagonal, pull = np.linalg.diagonal(precisions), np.einsum("dij,dj->di", precisions, y - means)
    found = both.to_arviz(log_likelihood=True).log_likelihood["y"].values.reshape(means.shape)
    np.testing.assert_allclose(found, stats.norm.logpdf(pull / diagonal, scale=diagonal**-0.5), atol=1e-8)


def test_lp_less_the_log_prior_is_the_joint_likelihood(both):
    (means, squares), data = covariances(both, visits()), both.to_arviz(log_prior=True)
    exact = [stats.multivariate_normal.logpdf(visits()["y"], *own) for own in zip(means[:40], squares, strict=False)]
    prior = sum(own.values.reshape(len(means), -1).sum(axis=1) for own in data.log_prior.data_vars.values())
    prior += (data.posterior["model_size"] * np.log(data.posterior["phi"]) / 2).values.ravel()
    assert np.ptp((data.sample_stats["lp"].values.ravel() - prior)[:40] - exact) < 1e-7


def new_rows():
    """Two after the end of a series, one before its start, one in a gap, and two of a new series."""
    seen = visits().query("g == 's0'")["t"]
    gap = next(t for t in range(seen.min(), seen.max()) if t not in set(seen))
    times = {"t": [seen.max() + 1, seen.max() + 3, seen.min() - 1, gap, 1, 2], "g": ["s0"] * 4 + ["other"] * 2}
    return pd.DataFrame({"x": np.linspace(0.1, 0.9, 6), "z": 0.5, "arm": "old", **times})


def test_a_forecast_is_the_conditional_normal(both):
    new, y = new_rows(), visits()["y"].to_numpy()
    means, squares = covariances(both, pd.concat([new, visits()]))
    weights = np.linalg.solve(squares[:, 6:, 6:], squares[:, 6:, :6]).mT
    mean = means[:, :6] + np.einsum("dij,dj->di", weights, y - means[:, 6:])
    square = squares[:, :6, :6] - weights @ squares[:, 6:, :6]
    found = both.predict(new, return_sd=True)
    np.testing.assert_allclose(found["mean"], mean.mean(axis=0))
    np.testing.assert_allclose(found["sd"] ** 2, mean.var(axis=0) + np.linalg.diagonal(square).mean(axis=0), rtol=1e-3)
    np.testing.assert_allclose(both.predict(new, kind="mean")["mean"], means[:, :6].mean(axis=0))
    np.testing.assert_allclose(both.predict(new.drop(columns="g"), groups=False)["mean"], means[:, :6].mean(axis=0))
    drawn = both.predict_draws(new, kind="observation").values.reshape(mean.shape)
    white = np.linalg.solve(np.linalg.cholesky(square), (drawn - mean)[..., None])[..., 0]
    assert np.abs(white.mean(axis=0)).max() < Z / len(white) ** 0.5
    assert np.abs(np.cov(white.T) - np.eye(6)).max() < Z * (2 / len(white)) ** 0.5
    covered = ((found["lower"].to_numpy() < drawn) & (drawn < found["upper"].to_numpy())).mean(axis=0)
    assert np.abs(covered - 0.95).max() < Z * (2 * 0.05 * 0.95 / len(white)) ** 0.5


def test_an_observed_time_is_predicted_as_in_a_new_series(both):
    pd.testing.assert_frame_equal(both.predict(), both.predict(visits()))
    pd.testing.assert_frame_equal(both.predict(), both.predict(groups=False))


def test_replicas_have_the_correlation(both):
    means, squares = covariances(both, visits())
    drawn = both.to_arviz(posterior_predictive=True).posterior_predictive["y"].values.reshape(means.shape)
    white = np.linalg.solve(np.linalg.cholesky(squares), (drawn - means)[..., None])
    assert abs(np.square(white).mean() - 1) < Z * (2 / white.size) ** 0.5


def watched(fit):
    posterior = fit.to_arviz().posterior
    shape = [np.log(posterior[name].values + 1) for name in ("rho", "nu") if name in posterior]
    noise = [posterior["noise_beta"].sel(noise_coef="x").values] if "noise_beta" in posterior else []
    return np.dstack([fit.predict_draws(visits()[:3]).values, np.log(posterior["phi"].values), *shape, *noise])


@pytest.mark.parametrize(
    ("name", "formula", "options"),
    [
        ("both", "y ~ x + z", {}),
        ("student", "y ~ x + z", {"prior": None}),
        ("correlation", "y ~ x + (1 | g)", {"prior": None, "correlation": "ar1(z | g)"}),
    ],
)
@pytest.mark.slow
@allowing("NUTS had", "An inclusion probability", "R-hat is 1.0")
def test_gibbs_and_pymc_agree(name, formula, options):
    own = model(name, formula, **options)
    mean, sd, *errors = moments(watched(seeded_fit(own, "gibbs", draws=4000)))
    assert_moments(watched(seeded_fit(own, "pymc", draws=600, tune=400, chains=2)), mean, sd, *errors)


@pytest.mark.parametrize("name", OPTIONS)
@pytest.mark.slow
def test_gibbs_is_calibrated(name):
    own = model(name, rows=visits(4, 8), prior=bl.Prior.sparse(a0=3, b0=3, g0=3))
    ranks = bl.calibrate(own, replicates=100, random_seed=0, chains=1, tune=100, draws=400)
    assert ("noise: x" in ranks, "rho" in ranks) == ("noise" in OPTIONS[name], "correlation" in OPTIONS[name])
    assert min(stats.kstest(ranks[column], "uniform").pvalue for column in ranks) > 1e-4 / ranks.shape[1]


@pytest.mark.slow
def test_the_motorcycles_noise_is_that_of_gaulss():
    curve = bl.select_knots(*of_r("mcycle", "MASS").T.to_numpy(), noise="s(x)")
    sd = curve.noise.predict([5, 30, 50], prob=0.99)
    assert (sd["lower"] < [0.8, 31, 12]).all()
    assert (sd["upper"] > [0.8, 31, 12]).all()
    assert (np.diff(curve.predict([5, 30, 50])[["lower", "upper"]]).ravel() / sd["mean"]).between(3.5, 6).all()


def test_lake_huron_is_as_in_gls():
    """gls has a slope of −0.019 with a standard error of 0.013, at ρ = 0.82. A posterior allows for ρ's error too."""
    fit = seeded_fit(
        bl.AdditiveModel("value ~ time", of_r("LakeHuron"), unpenalized="time", correlation="ar1(time)"), None
    )
    slope, rho = fit.coefficients().loc["time"], fit.summary().loc["rho"]
    assert abs(slope["mean"] + 0.019) < slope["sd"] / 4
    assert 0.9 * 0.013 < slope["sd"] < 1.3 * 0.013
    assert abs(rho["mean"] - 0.82) < rho["sd"] / 2


def test_the_trees_are_as_in_glm():
    trees = bl.AdditiveModel("Volume ~ log(Girth) + log(Height)", of_r("trees"), family="gamma", unpenalized=".")
    table = seeded_fit(trees, None).coefficients().loc[["log(Girth)", "log(Height)"]]
    assert (np.abs(table["mean"] - [1.98, 1.13]) < table["sd"] / 4).all()
    assert (table["sd"] / [0.074, 0.20]).between(0.9, 1.2).all()


def test_the_noise_names_the_predictor_that_changes_it():
    fit = seeded_fit(bl.AdditiveModel("y ~ x", visits(20, rho=0), noise="s(x) + s(z) + arm"), None)
    assert list(fit.noise.terms["absent"] < 0.5) == [True, False, False]
    slope = np.diff(fit.noise.effect("x", [0.2, 0.8])["mean"])[0] / 0.6
    assert abs(slope - 1.5) < Z * (12 / (2 * 300)) ** 0.5


def test_negative_correlation_is_found():
    rho = seeded_fit(model("correlation", rows=visits(10, rho=-0.6, growth=0)), None).summary().loc["rho"]
    assert abs(rho["mean"] + 0.6) < Z * rho["sd"] < 0.5


def test_the_model_in_pymc_has_the_joint_likelihood():
    rows, built = visits(), bl.to_pymc(model("both", prior=None))
    rng = np.random.default_rng(0)
    point = {
        name: own + rng.normal(0, 0.3, own.shape) if own.dtype == float else 1 + 0 * own
        for name, own in built.initial_point().items()
    }
    wanted = built.replace_rvs_by_values([built[name] for name in ("beta", "intercept", "phi", "rho", "noise_beta")])
    read = built.compile_fn(
        [*wanted, built.logp(built["y"])], inputs=built.value_vars, on_unused_input="ignore", mode="FAST_COMPILE"
    )
    beta, intercept, phi, rho, slopes, found = read(point)
    columns = np.column_stack([rows["x"], rows["arm"] == "old"])
    sd = np.exp((columns - columns.mean(axis=0)) @ slopes) / phi**0.5
    exact = stats.multivariate_normal(rows[["x", "z"]] @ beta + intercept, np.outer(sd, sd) * correlations(rows, rho))
    assert slopes.all()
    np.testing.assert_allclose(found, exact.logpdf(rows["y"]))
