"""What users do with a fit whose y is not Gaussian."""

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from scipy import special, stats

import bayeslasso as bl
from tests.families.cases import FAMILIES, respond, table, wave
from tests.support import Z, allowing, az, seeded_fit, stacked

each_family = pytest.mark.parametrize("family", FAMILIES)
NUMBERS = ("student", "gamma")
LINKS = {
    "student": lambda eta: eta,
    "binomial": special.expit,
    "poisson": np.exp,
    "negative_binomial": np.exp,
    "gamma": np.exp,
}


def law(family, eta, posterior, size):
    if family == "gamma":
        return stats.gamma(1 / (own := posterior["dispersion"].values[..., None]), scale=own * np.exp(eta))
    if family == "student":
        return stats.t(posterior["nu"].values[..., None], eta, (posterior["phi"].values[..., None] * size) ** -0.5)
    if family == "negative_binomial":
        k = 1 / posterior["dispersion"].values[..., None]
        return stats.nbinom(k, k / (k + np.exp(eta)))
    return stats.binom(size, special.expit(eta)) if family == "binomial" else stats.poisson(np.exp(eta))


@each_family
@pytest.mark.parametrize("backend", ["gibbs", "vb"])
def test_predictions_and_the_export_follow_from_the_draws(family, backend, tmp_path):
    rng = np.random.default_rng(0)
    X, offset, size = (
        rng.standard_normal((40, 2)),
        rng.normal(1, 0.5, 40),
        np.resize([1, 3, 2], 40) * (family == "binomial"),
    )
    roles, size = {"offset": offset} | ({"trials": size} if size.any() else {}), np.maximum(size, 1)
    y = respond(family, X[:, 0] + offset, rng, size)
    fit = seeded_fit(bl.LinearModel(X, y, family=family, **roles), backend)
    exported = fit.to_arviz(log_likelihood=True, posterior_predictive=True)
    eta = stacked(fit, "beta") @ X.T + stacked(fit, "intercept") + offset
    own = law(family, eta, exported.posterior, size)
    assert ("phi" in exported.posterior) == ("phi" in fit.summary().index) == (family == "student")
    density = own.logpdf(y) if family in NUMBERS else own.logpmf(y)
    np.testing.assert_allclose(exported.log_likelihood["y"], density, atol=1e-6)
    np.testing.assert_allclose(fit.predict(kind="link")["mean"], eta.mean(axis=(0, 1)))
    band = fit.predict(X, kind="mean", **roles)
    np.testing.assert_allclose(band["upper"], np.quantile(size * LINKS[family](eta), 0.975, axis=(0, 1)))
    new = fit.predict(prob=0.8)
    np.testing.assert_allclose(new["mean"], band["mean"])
    step, slack = family not in NUMBERS, Z * (0.1 * 0.9 / 4000) ** 0.5
    for end, level in ((new["lower"].to_numpy(), 0.1), (new["upper"].to_numpy(), 0.9)):
        assert (own.cdf(end).mean(axis=(0, 1)) > level - slack).all()
        assert (own.cdf(end - step).mean(axis=(0, 1)) < level + slack).all()
    below = (exported.posterior_predictive["y"].values <= y) - own.cdf(y)
    assert abs(below.mean()) < Z * below.std() / below.size**0.5
    fit.save(tmp_path / "fit.nc")
    loaded = bl.load(tmp_path / "fit.nc")
    pd.testing.assert_frame_equal(loaded.predict(prob=0.8), new)
    np.testing.assert_allclose(loaded.to_arviz().sample_stats["lp"], exported.sample_stats["lp"])
    assert (loaded.model.family, loaded.checks, loaded.refit([]).model.family) == (family, fit.checks, family)


@each_family
@allowing("Estimated shape parameter of Pareto")
@pytest.mark.slow
def test_the_knot_search_finds_the_curve(family, tmp_path):
    x, y, eta = wave(family)
    curve = bl.select_knots(x, y, family=family)
    link = curve.predict(kind="link", return_sd=True)
    assert curve.converged
    assert (np.abs(link["mean"] - eta) < Z * link["sd"]).all()
    assert np.mean((curve.fit.predict(kind="link")["mean"] - eta) ** 2) < eta.var() / 3
    for kind in ("mean", "link"):
        rise = np.diff(curve.predict([0.4012 - 1e-7, 0.4012 + 1e-7], kind=kind)["mean"]) / 2e-7
        np.testing.assert_allclose(curve.derivative([0.4012], kind=kind)["mean"], rise, rtol=1e-4)
    assert family in NUMBERS or curve.predict()["lower"].min() == 0
    curve.save(tmp_path / "curve.nc")
    assert repr(bl.load(tmp_path / "curve.nc")) == repr(curve)
    assert np.isfinite(az.loo(curve.to_arviz(log_likelihood=True)).se)
    assert curve.plot().lines
    pyplot.close("all")


def test_outliers_grow_no_spikes():
    x, _, eta = wave("gaussian")
    y = eta + 0.2 * np.random.default_rng(0).standard_normal(200) + 4 * (np.arange(200) % 23 == 5)
    band = bl.select_knots(x, y, family="student").predict(kind="mean", return_sd=True)
    assert (np.abs(band["mean"] - eta) < Z * band["sd"]).all()
    assert band["sd"].median() < 0.1


@pytest.mark.parametrize(
    ("prior", "backend"),
    [(None, "vb"), (None, "gibbs"), (bl.Prior.paper(), "vb"), ("horseshoe", None), ("sparse", None)],
)
def test_splines_and_formulas_take_every_prior(prior, backend):
    x, y, eta = wave("poisson", 120)
    options, frame = {"family": "poisson", "prior": prior}, pd.DataFrame({"x": x, "y": y})
    for model in (bl.SplineModel(x, y, knots=6, **options), bl.AdditiveModel("y ~ s(x, knots=6)", frame, **options)):
        link = seeded_fit(model, backend).predict(kind="link")["mean"]
        assert np.mean((link - eta) ** 2) < eta.var() / 8


def test_the_papers_search_takes_a_family():
    x, y, eta = wave("poisson")
    curve = bl.select_knots(x, y, family="poisson", method="paper")
    assert np.mean((curve.predict(kind="link")["mean"] - eta) ** 2) < eta.var() / 8


def test_a_formula_takes_its_offset_by_name_and_new_rows_are_warned_without_one():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"a": rng.random(300), "b": rng.random(300), "span": rng.normal(2, 1, 300)})
    frame["y"] = respond("poisson", 2 * frame["a"] + frame["span"], rng)
    fit = seeded_fit(bl.AdditiveModel("y ~ s(.)", frame, family="poisson", offset="span"), "gibbs")
    assert list(fit.terms.index) == ["a", "b"]
    assert (np.abs(fit.predict(kind="link")["mean"] - 2 * frame["a"] - frame["span"]) < 0.3).all()
    pd.testing.assert_frame_equal(fit.predict(frame), fit.predict())
    with pytest.warns(bl.BayesLassoWarning, match="offset"):
        rate = fit.predict(frame[["a", "b"]], kind="mean")["mean"]
    np.testing.assert_allclose(rate * np.exp(frame["span"]), fit.predict()["mean"])
    assert fit.plot()[0].get_ylabel() == "Effect on log mean of y"
    pyplot.close("all")


@pytest.mark.parametrize("backend", ["vb", "gibbs"])
def test_a_gaussian_offset_is_taken_from_y_and_given_back(backend):
    (X, y), offset = table("gaussian"), np.arange(120.0)
    plain, shifted = (
        seeded_fit(model, backend) for model in (bl.LinearModel(X, y), bl.LinearModel(X, y + offset, offset=offset))
    )
    np.testing.assert_allclose(shifted.predict().sub(offset, axis=0), plain.predict(), atol=1e-6)
    np.testing.assert_allclose(
        *(fit.to_arviz(log_likelihood=True).log_likelihood["y"] for fit in (plain, shifted)), atol=1e-5
    )
    np.testing.assert_allclose(shifted.refit().predict().sub(offset, axis=0), plain.refit().predict(), atol=1e-6)


def test_trials_are_the_same_as_their_rows_and_labels_as_zeros_and_ones():
    x, successes = np.arange(6.0), np.array([0, 1, 1, 3, 2, 4])
    long, y = np.repeat(x, 4), (np.arange(4) < successes[:, None]).ravel()
    options = {"family": "binomial", "standardize": False, "prior": bl.Prior(h0=1)}
    backwards = pd.Categorical(np.where(y, "a", "b"), ["unused", "b", "a"])
    models = [
        bl.LinearModel(long, own, **options) for own in (y, 1 * y, np.where(y, "yes", "no"), 2 * y - 1, backwards)
    ]
    means = [
        bl.fit(model, "vb", tol=1e-9).summary()["mean"][:2]
        for model in [bl.LinearModel(x, successes, trials=4, **options), *models]
    ]
    np.testing.assert_allclose(means, [means[0]] * 6, rtol=1e-4)
    assert "'y = yes'" in repr(models[2])


@pytest.mark.parametrize(
    ("no", "yes", "kind"),
    [
        ("no", "Yes", object),
        ("no", "Yes", "category"),
        ("NO", "yes", "string"),
        ("false", "True", "category"),
        ("n", " Y", object),
        ("control", "Treated", object),
        ("A", "a", object),
        (b"no", b"Yes", object),
        (9, 10, object),
        ("Treated", "control", "category"),
        ("Yes", "no", pd.CategoricalDtype(["Yes", "no"], ordered=True)),
        ("yes", "no", pd.CategoricalDtype(["yes", "no"])),
    ],
)
def test_the_success_does_not_depend_on_letter_case(no, yes, kind):
    X, y = table("binomial", 30)
    frame = pd.DataFrame({"x": X[:, 0], "y": pd.Series([yes if own else no for own in y], dtype=kind)})
    for model in (
        bl.LinearModel(X, frame["y"], family="binomial"),
        bl.AdditiveModel("y ~ x", frame, family="binomial"),
    ):
        np.testing.assert_array_equal(model.spec.data.observations.y, y)
        assert f"y = {yes}" in repr(model)


def test_yes_and_no_may_each_be_spelt_in_several_ways():
    model = bl.LinearModel(np.arange(6), ["Yes", "no", "NO", "yes ", "YES", "No"], family="binomial")
    assert model.spec.data.observations.y.tolist() == [1, 0, 0, 1, 1, 0]


@pytest.mark.parametrize(
    "spelt",
    [float, np.float32, lambda share: round(share, 2), lambda share: float(f"{share:.3g}")],
    ids=["exact", "single", "decimals", "digits"],
)
def test_shares_are_read_as_successes(spelt):
    rng = np.random.default_rng(0)
    x, n = rng.standard_normal(80), np.append(0, rng.integers(1, 60, 79))
    y = rng.binomial(n, special.expit(2 * x))
    shares = [spelt(k / most) if most else np.nan for k, most in zip(y, n, strict=True)]
    for model in (
        bl.LinearModel(x, shares, family="binomial", trials=n),
        bl.AdditiveModel("y ~ x", {"x": x, "y": shares, "n": n}, family="binomial", trials="n"),
    ):
        np.testing.assert_array_equal(model.spec.data.observations.y, y)


def test_shares_that_are_too_coarse_for_their_trials_warn():
    with pytest.warns(bl.BayesLassoWarning, match="coarsely rounded"):
        bl.LinearModel(np.arange(4), [0.11, 0.23, 0.37, 0.41], family="binomial", trials=100_003)


@pytest.mark.parametrize(
    "build",
    [
        lambda rows, **options: bl.LinearModel(rows[["x"]], rows["y"], trials=rows["n"], **options),
        lambda rows, **options: bl.SplineModel(rows["x"], rows["y"], knots=3, trials=rows["n"], **options),
        lambda rows, **options: bl.AdditiveModel("y ~ s(x, knots=3)", rows, trials="n", prior=bl.Prior(), **options),
    ],
)
def test_rows_without_trials_add_nothing_and_are_predicted(build):
    rng = np.random.default_rng(0)
    rows = pd.DataFrame({"x": np.linspace(-2, 2, 60), "n": np.resize([5, 0, 2, 7, 0, 3], 60)})
    rows["y"], empty = rng.binomial(rows["n"], special.expit(rows["x"])), rows["n"] == 0
    every, rest = (seeded_fit(build(own, family="binomial")) for own in (rows, rows[~empty]))
    pd.testing.assert_frame_equal(every.summary(), rest.summary())
    assert every.checks == rest.checks
    assert (every.predict()[empty] == 0).all(axis=None)
    pd.testing.assert_frame_equal(every.predict(kind="mean", trials=1), rest.predict(rows[["x"]], kind="mean"))


@pytest.mark.parametrize(("slope", "message"), [(0, "tied at one value, 5, in 80%"), (2, "fit y exactly in most rows")])
def test_ties_that_leave_the_student_family_no_noise_are_named(slope, message):
    X, y = table("student", 100)
    y = np.where(np.arange(100) % 5, 5 + slope * X[:, 0], y)
    with pytest.raises(bl.InputError, match=f'{message}.*family="gaussian"'):
        seeded_fit(bl.LinearModel(X, y, family="student"))


def test_one_wild_value_is_no_tie():
    X, y = table("student", 100)
    y[0] = 1e9
    assert 1 < seeded_fit(bl.LinearModel(X, y, family="student")).summary().loc["phi", "mean"] < 20


def test_compare_runs_the_backends_that_fit(tmp_path):
    model = bl.LinearModel(*table("negative_binomial"), family="negative_binomial")
    found = bl.compare(model, random_seed=0, chains=2, cores=1, options={"pymc": {"draws": 400, "tune": 300}})
    assert found.table["error"].isna().all()
    assert list(found.table.index) == ["vb", "gibbs", "pymc"]
    assert np.ptp(found.table["elpd_loo"]) < 2
    found.report(tmp_path / "report.html")
    assert "dispersion" in (tmp_path / "report.html").read_text("utf-8")
    with pytest.raises(bl.InputError, match=r"'ep' backend does not fit the lasso prior with the negative_b.*'gibbs'"):
        bl.fit(model, "ep")


@pytest.mark.parametrize("family", ["student", "binomial"])
def test_the_pymc_model_has_the_familys_likelihood(family):
    X, y = table(family, 20)
    built = bl.to_pymc(bl.LinearModel(X, y, family=family, offset=X[:, 2]))
    names = ["beta", "intercept", *["phi", "nu"] * (family == "student")]
    outputs = [*built.replace_rvs_by_values([built[name] for name in names]), built.observedlogp]
    point = {name: value + 0.1 for name, value in built.initial_point().items()}
    beta, intercept, *own, total = built.compile_fn(outputs, inputs=built.value_vars, on_unused_input="ignore")(point)
    eta = X @ beta + intercept + X[:, 2]
    each = stats.t(own[1], eta, own[0] ** -0.5).logpdf(y) if own else stats.bernoulli(special.expit(eta)).logpmf(y)
    assert total == pytest.approx(each.sum())


ROWS = pd.DataFrame({"a": np.sin(np.arange(8.0)), "treated": [0.0] * 5 + [1] * 3}, index=list("pqrstuvw"))
COUNTS = [2, 0, 1, 3, 1, 0, 0, 0]


@pytest.mark.parametrize(
    ("y", "options", "message"),
    [
        ([2, 0, -1, 3, 1, 0, 0, 0], {"family": "poisson"}, "not be negative, but row r has -1"),
        ([2, 0, 1, 3.5, 1, 0, 0, 0], {"family": "negative_binomial"}, "whole numbers, but row s has 3.5"),
        ([0] * 8, {"family": "poisson"}, "is 0 in every row"),
        (list("abaabcba"), {"family": "binomial"}, "third label beside 'a', 'b': row u has 'c'"),
        (COUNTS, {"family": "binomial"}, "third label.* row p has '2'.*trials="),
        ([0.5, 1, 0, 1, 0, 1, 0, 1], {"family": "binomial"}, "whole numbers, but row p has 0.5"),
        (["a", None, *"ababab"], {"family": "binomial"}, "missing.*row q"),
        (["yes"] * 8, {"family": "binomial"}, "one class only"),
        ([1, 0] * 4, {"family": "binomial", "weights": [1, 0] * 4}, "one class only"),
        (COUNTS, {"family": "binomial", "trials": 2}, "more successes than trials.*row s has 3 of 2"),
        (COUNTS, {"family": "binomial", "trials": [3] * 7 + [-1]}, "trials must not be negative, but row 7"),
        (COUNTS, {"family": "binomial", "trials": [0] + [3] * 7}, "row p has 2 of 0"),
        ([0] * 8, {"family": "binomial", "trials": 0}, "trials is 0 in every row"),
        ([0.25, 0.5, 0.4, 1] * 2, {"family": "binomial", "trials": 4}, "looks like shares.*row r has 0.4 of 4"),
        ([25, 50, 12.5, 0] * 2, {"family": "binomial", "trials": 80}, "share from 0 to 1.*row r has 12.5"),
        (COUNTS, {"family": "poisson", "offset": 400 * np.arange(8)}, r"0 to 2800 \(in row w\).*its logarithm"),
        (COUNTS, {"family": "negative_binomial", "offset": 400 * np.arange(8)}, "exposure.*its logarithm"),
        (COUNTS, {"family": "poisson", "trials": 3}, "trials does not apply to the poisson"),
        (COUNTS, {"family": "poisson", "precision": 3}, "exposure goes in offset"),
        (COUNTS, {"family": "poisson", "offset": [-np.inf] + [0] * 7}, "offset is missing.*row 0"),
        (COUNTS, {"family": "poison"}, "Did you mean 'poisson'"),
        (
            COUNTS,
            {"family": "poisson", "unpenalized": ["a", "treated"]},
            "separated by the unpenalised column 'treated':",
        ),
        ([0, 1, 0, 1, 0, 1, 1, 1], {"family": "binomial", "unpenalized": "treated"}, "separated by .* 'treated'"),
    ],
)
def test_bad_input_is_named(y, options, message):
    with pytest.raises(bl.InputError, match=message):
        bl.LinearModel(ROWS, pd.Series(y, ROWS.index), **options)


def test_a_threshold_in_x_has_a_curve_and_a_plain_spline(tmp_path):
    x = np.linspace(0, 1, 60)
    curve = bl.select_knots(x, x > 0.4, family="binomial")
    for result in (curve, curve.fit):
        assert result.predict([0.1, 0.9], kind="mean")["mean"].round().tolist() == [0, 1]
    with pytest.raises(bl.InputError, match=r"separated.*Prior\(polynomial"):
        bl.SplineModel(x, x > 0.4, family="binomial")
