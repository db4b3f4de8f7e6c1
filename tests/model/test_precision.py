"""Relative row precisions, and the weights that are mistaken for them."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayeslasso as bl
from tests.support import FAST, Z, points, regression, seeded_fit, stacked

RNG = np.random.default_rng(5)
X = regression(200, 4)[0]
PRECISION = 1 / RNG.uniform(0.5, 5, 200) ** 2
RELATIVE = PRECISION / PRECISION.mean()
Y = 1 + X @ [3, -1, 0, 0] + RNG.standard_normal(200) / np.sqrt(PRECISION)
FRAME = pd.DataFrame(X, columns=list("abcd")).assign(y=Y, p=PRECISION, w=np.resize([1, 0, 3], 200))


@pytest.mark.parametrize("backend", FAST)
@pytest.mark.parametrize("scale", [1e-250, 3000, 1e300])
def test_their_scale_does_not_matter(backend, scale):
    own, scaled = (seeded_fit(bl.LinearModel(X, Y, precision=PRECISION * c), backend) for c in (1, scale))
    pd.testing.assert_frame_equal(scaled.summary(), own.summary(), rtol=1e-4)
    pd.testing.assert_frame_equal(scaled.predict(X, precision=2 * scale), own.predict(X, precision=2), rtol=1e-4)
    assert (scaled.elbo or 0) == pytest.approx(own.elbo or 0, abs=1e-6)


def test_the_posterior_and_evidence_are_those_of_the_whitened_rows():
    root, options = np.sqrt(RELATIVE), {"standardize": False, "prior": bl.Prior.paper()}
    own = bl.fit(bl.LinearModel(X, Y, precision=PRECISION, **options), "ep")
    rows = np.column_stack([X, np.ones(200)]) * root[:, None]
    whitened = bl.fit(bl.LinearModel(rows, Y * root, intercept=False, unpenalized=[4], **options), "ep")
    np.testing.assert_allclose(own.summary(), whitened.summary(), rtol=1e-6)
    assert own.log_evidence == pytest.approx(whitened.log_evidence + np.log(root).sum(), abs=1e-6)
    assert abs(own.summary().loc["x0", "mean"] - 3) < Z * own.summary().loc["x0", "sd"]


def test_with_weights_they_are_the_repeated_rows_and_chunks_agree():
    def model(frame, **options):
        return bl.LinearModel(frame[list("abcd")], frame["y"], precision=frame["p"], **options)

    repeated = bl.fit(model(FRAME.loc[FRAME.index.repeat(FRAME["w"])]))
    ordered = FRAME.sort_values("p")  # so that the chunks' mean precisions differ
    chunks = [ordered[:2], ordered[2:50], ordered[50:]]
    for other in (
        model(FRAME, weights=FRAME["w"]),
        bl.LinearModel.from_chunks(chunks, "y", weights="w", precision="p"),
    ):
        fit = bl.fit(other)
        pd.testing.assert_frame_equal(fit.refit().summary(), repeated.refit().summary(), rtol=1e-6)
        pd.testing.assert_frame_equal(fit.predict(FRAME, precision=0.3), repeated.predict(FRAME, precision=0.3))
        assert fit.elbo == pytest.approx(repeated.elbo, abs=1e-6)


def test_the_log_likelihood_and_predictive_draws_use_each_rows_own():
    fit = seeded_fit(bl.LinearModel(X, Y, precision=PRECISION), "gibbs")
    data, mean = fit.to_arviz(log_likelihood=True, posterior_predictive=True), stacked(fit, "beta") @ X.T
    mean, sd = mean + stacked(fit, "intercept"), (stacked(fit, "phi") * RELATIVE) ** -0.5
    np.testing.assert_allclose(data.log_likelihood["y"], stats.norm.logpdf(Y, mean, sd))
    z = (data.posterior_predictive["y"].values - mean) / sd
    assert abs(np.square(z).mean() - 1) < Z * np.sqrt(2 / z.size)
    np.testing.assert_array_equal(data.constant_data["precision"], PRECISION)


def test_the_pymc_model_has_the_same_likelihood():
    built = bl.to_pymc(bl.LinearModel(X, Y, precision=PRECISION))
    point = built.initial_point()
    outputs = built.replace_rvs_by_values([built[name] for name in ("beta", "intercept", "phi")])
    beta, intercept, phi = built.compile_fn(outputs, inputs=built.value_vars, on_unused_input="ignore")(point)
    found = built.compile_fn(built.observedlogp, inputs=built.value_vars, on_unused_input="ignore")(point)
    assert found == pytest.approx(stats.norm.logpdf(Y, intercept + X @ beta, (phi * RELATIVE) ** -0.5).sum())


FITS = {
    "vb": lambda: bl.fit(bl.LinearModel(X[:, 0], Y, precision=PRECISION)),
    "gibbs": lambda: seeded_fit(bl.LinearModel(X[:, 0], Y, precision=PRECISION), "gibbs"),
    "spline": lambda: bl.fit(bl.SplineModel(X[:, 0], Y, precision=PRECISION)),
    "search": lambda: bl.select_knots(X[:, 0], Y, precision=PRECISION),
    "paper": lambda: bl.select_knots(X[:, 0], Y, precision=PRECISION, method="paper"),
}


@pytest.mark.parametrize("name", FITS)
def test_a_new_rows_noise_follows_its_precision(name, tmp_path):
    FITS[name]().save(tmp_path / "fit.nc")
    fit, x = bl.load(tmp_path / "fit.nc"), X[:, 0]

    def noise(*rows, **options):
        whole, curve = (fit.predict(*rows, return_sd=True, kind=k, **options)["sd"] for k in ("observation", "mean"))
        return whole**2 - curve**2

    np.testing.assert_allclose(noise(), noise(x) / RELATIVE, rtol=0.05)
    np.testing.assert_allclose(noise(x, precision=PRECISION), noise())
    np.testing.assert_allclose(noise(x, precision=PRECISION.mean()), noise(x))


def test_a_curve_heeds_them():
    x, y = points()
    spoilt = np.arange(len(x)) % 3 == 0
    noisy = y + spoilt * np.random.default_rng(0).normal(0, 100, len(x))
    curve, clean = bl.select_knots(x, noisy, precision=np.where(spoilt, 1e-5, 1)), bl.select_knots(x, y)
    gap = curve.predict(kind="mean", return_sd=True) - clean.predict(kind="mean", return_sd=True)
    assert (gap["mean"].abs() < Z * curve.predict(kind="mean", return_sd=True)["sd"]).all()
    assert curve.predict(kind="mean", return_sd=True)["sd"].median() < 0.3


def test_the_estimators_take_them():
    fit = bl.fit(bl.LinearModel(X, Y, precision=PRECISION))
    found = bl.BayesianLasso().fit(X, Y, precision=PRECISION).predict(X, return_std=True, precision=PRECISION)
    np.testing.assert_allclose(found, fit.predict(return_sd=True)[["mean", "sd"]].T)
    spline = bl.BayesianLassoSpline().fit(X[:, :1], Y, precision=PRECISION)
    np.testing.assert_allclose(spline.predict(X[:, :1]), FITS["search"]().predict()["mean"])


@pytest.mark.parametrize(
    "build",
    [
        lambda: bl.LinearModel(X, Y, weights=PRECISION),
        lambda: bl.LinearModel.from_chunks([FRAME[:50], FRAME[50:]], "y", weights="p"),
        lambda: bl.SplineModel(X[:, 0], Y, weights=PRECISION),
        lambda: bl.select_knots(X[:, 0], Y, weights=PRECISION),
        lambda: bl.BayesianLasso().fit(X, Y, sample_weight=PRECISION),
    ],
)
def test_fractional_weights_warn_once_and_name_the_remedy(build):
    with pytest.warns(bl.BayesLassoWarning, match="precision=") as caught:
        build()
    assert len(caught) == 1


def test_a_description_says_what_the_weights_stand_for():
    weights = np.full(200, 3000)
    x = X[:, 0]
    for made in (bl.LinearModel(X, Y, weights=weights), bl.SplineModel(x, Y, weights=weights)):
        assert "200 rows that stand for 600,000 observations" in repr(made)
    assert "stand for 400 " in repr(bl.select_knots(x, Y, weights=np.full(200, 2)))
    assert "stand for" not in repr(bl.LinearModel(X, Y, precision=weights))


@pytest.mark.parametrize(
    ("precision", "message"),
    [
        (np.append(PRECISION[1:], 0), "positive.*row 199 has 0"),
        (-PRECISION, "positive"),
        (np.append(np.nan, PRECISION[1:]), "NaN.*row 0"),
        (PRECISION[1:], "199"),
        (FRAME["p"][::-1], "different pandas indexes"),
    ],
)
def test_bad_precisions_are_named(precision, message):
    rows, fit = FRAME[["a"]], bl.fit(bl.LinearModel(FRAME[["a"]], Y))
    for call in (
        lambda: bl.LinearModel(rows, Y, precision=precision),
        lambda: bl.select_knots(rows, Y, precision=precision),
        lambda: fit.predict(rows, precision=precision),
        lambda: fit.predict(precision=precision),
    ):
        with pytest.raises(bl.InputError, match=message):
            call()
