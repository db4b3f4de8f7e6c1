"""Smooths in two variables: surfaces, curves by level, varying coefficients, and the search for pairs."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayeslasso as bl
from tests.additive.test_backends import assert_pymc_agrees
from tests.additive.test_posterior import PROPER
from tests.families.cases import respond
from tests.support import Z, python, seeded_fit, short_fit, short_runs

EVERY_KIND = "y ~ s(a, b, knots=0) + s(a, by=g, knots=0) + s(b, by=c) + s(c, period=0.5, by=h)"


def table(n, mean=lambda own: 0, seed=0, noise=0.3):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame(rng.random((n, 3)), columns=list("abc"))
    frame = frame.assign(g=np.resize(list("uvwx"), n), h=rng.choice(["no", "yes"], n))
    return frame.assign(y=mean(frame) + noise * rng.standard_normal(n))


def twisted(own):
    return np.sin(6 * own["a"] * own["b"])


def departing(own):
    return np.sin(3 * own["a"]) + (own["g"] == "w") * np.cos(7 * own["a"])


def there(fit):
    return list(fit.terms.index[fit.terms["absent"] < 0.5])


def assert_same_fit(first, second):
    """Two runs of VB, each of 100 sets with 10 draws, differ only by those."""
    first, second = (seeded_fit(model).predict(kind="mean", return_sd=True) for model in (first, second))
    assert (np.abs(first["mean"] - second["mean"]) < Z * first["sd"] * (2 / 100) ** 0.5).all()


@pytest.mark.parametrize(
    ("formula", "options", "labels"),
    [
        ("s(a, b)", {}, "a b a:b"),
        ("a + a:b + s(b, a)", {}, "a b b:a"),
        ("s(a, b) - s(a, b) + c", {}, "c"),
        ("s(a, by=g)", {}, "a g a:g[u] a:g[v] a:g[w] a:g[x]"),
        ("a + h + s(a, by=C(h))", {}, "a h a:h"),
        ("s(a, by=b)", {}, "b a:b"),
        ("s(a, by=ill)", {}, "a ill a:ill"),
        ("s(., by=h) - g - ill", {}, "a b c h a:h b:h c:h"),
        ("s(log(a), by=I(b >= 0.5))", {}, ["I(b >= 0.5)", "log(a):I(b >= 0.5)"]),
        ("s(a) + log(a) + b*h", {"interactions": True}, "a log(a) b h b:h a:b a:h log(a):b log(a):h"),
        ("s(a, by=g) + b", {"interactions": True}, "a g b a:g[u] a:g[v] a:g[w] a:g[x] a:b g:b"),
    ],
)
def test_a_formula_has_these_terms(formula, options, labels):
    parts = bl.AdditiveModel(f"y ~ {formula}", table(60).assign(ill=[True, False] * 30), **options).spec.design.parts
    assert list(parts) == (labels.split() if isinstance(labels, str) else labels)


def test_on_a_full_grid_a_pair_holds_no_effect_of_either_variable_alone():
    a, b = np.meshgrid(np.repeat(np.geomspace(1, 50, 9), np.arange(9) % 3 + 1), np.arange(12) ** 2)
    frame = pd.DataFrame({"a": a.ravel(), "b": b.ravel(), "y": np.sin(np.arange(a.size))})
    frame = pd.concat([frame.assign(g=level) for level in "uuvw"], ignore_index=True)
    model = bl.AdditiveModel("y ~ s(a, b) + g", frame, interactions=True)
    for label in ("a:b", "a:g", "b:g"):
        columns = model.X.filter(regex=f"^{label}: ")
        assert columns.std().min() > 1e-3
        for name in label.split(":"):
            np.testing.assert_allclose(columns.groupby(frame[name]).mean(), 0, atol=1e-10)


def test_a_surface_is_found_and_depends_on_neither_units_nor_order():
    frame = table(400, twisted)
    fit = seeded_fit(model := bl.AdditiveModel("y ~ s(a, b)", frame), "gibbs")
    band = fit.predict(kind="mean", return_sd=True)
    assert (np.abs(band["mean"] - twisted(frame)) < Z * band["sd"]).all()
    assert band["sd"].mean() < 0.1
    assert fit.effect("s(b, a)").index.names == ["a", "b"]
    other = frame.assign(a=1e6 * frame["a"] + 1e9, b=-frame["b"] / 1e4)
    assert_same_fit(model, bl.AdditiveModel("y ~ s(b, a)", other))


def test_only_the_level_that_departs_is_said_to_and_its_label_does_not_matter():
    frame = table(400, departing)
    fit = seeded_fit(model := bl.AdditiveModel("y ~ s(a, by=g)", frame), "gibbs")
    absent = fit.terms["absent"].filter(like=":")
    assert absent.pop("a:g[w]") < 0.01
    assert absent.mean() > 0.5
    band = fit.effect("a:g[w]", x := np.array([0.1, 0.45, 0.9]))
    np.testing.assert_allclose(band, fit.effect("a:g[w]", pd.DataFrame({"a": x, "g": "w"})))
    assert band["lower"].iloc[[0, 2]].min() > 0 > band["upper"].iloc[1]
    assert_same_fit(model, bl.AdditiveModel("y ~ s(a, by=g)", frame.replace({"g": {"w": "A"}})))


def test_vb_gives_an_idle_departure_the_probability_that_gibbs_does():
    """Counting each of a block's scales in full would double its odds."""
    gaps = []
    for seed in range(8):
        model = bl.AdditiveModel("y ~ s(a, by=g, knots=0)", table(200, lambda own: np.sin(5 * own["a"]), seed))
        vb, exact = (seeded_fit(model, name).terms["absent"].filter(like=":") for name in ("vb", "gibbs"))
        gaps.append((vb - exact).mean())
    assert abs(np.mean(gaps)) < 0.06


def test_two_levels_have_one_difference_whichever_is_first():
    frame = table(200, lambda own: (own["h"] == "no") * np.sin(6 * own["a"]))
    model, other = (bl.AdditiveModel("y ~ s(a, by=h)", own) for own in (frame, frame.replace({"h": {"no": "z"}})))
    assert "a:h" in there(seeded_fit(model))
    assert_same_fit(model, other)


def test_a_coefficient_varies_and_beside_a_curve_its_origin_does_not_matter():
    frame = table(400, lambda own: 3 * own["b"] * np.cos(5 * own["a"]))
    fit, rows = seeded_fit(bl.AdditiveModel("y ~ s(a, by=b)", frame), "gibbs"), frame[:20]
    slope = fit.derivative(rows, term="b")
    assert (np.abs(slope["mean"] - 3 * np.cos(5 * rows["a"])) < Z * (slope["upper"] - slope["lower"]) / 4).all()
    drawn = fit.plot()[-1].lines[-1]
    expected = fit.derivative(pd.DataFrame({"a": drawn.get_xdata(), "b": 0.5}), term="b")["mean"]
    np.testing.assert_allclose(drawn.get_ydata(), expected, atol=1e-8)
    shifted = frame.assign(b=2000 + 10 * frame["b"])
    assert_same_fit(*(bl.AdditiveModel("y ~ s(a) + s(a, by=b)", own) for own in (frame, shifted)))


@pytest.mark.parametrize("name", ["a", "b", "c"])
def test_a_slope_goes_through_every_kind(name):
    frame = table(150, lambda own: twisted(own) + departing(own))
    fit = short_fit(bl.AdditiveModel(EVERY_KIND, frame, interactions=True), draws=20, chains=2)
    rows = frame[frame[name].between(0.1, 0.9)][:10]
    rise = fit.contrast(rows.assign(**{name: rows[name] + 1e-6}), rows.assign(**{name: rows[name] - 1e-6}))
    np.testing.assert_allclose(fit.derivative(rows, term=name)["mean"], rise["mean"] / 2e-6, atol=1e-4)


@pytest.mark.parametrize("family", ["gaussian", "poisson"])
def test_the_pair_that_interacts_is_found(family):
    frame = table(500, lambda own: 1.5 * twisted(own) + own["c"])
    frame["y"] = respond(family, 1.5 * twisted(frame).to_numpy() + 1, np.random.default_rng(0))
    fit = seeded_fit(bl.AdditiveModel("y ~ s(., knots=0)", frame, interactions=True, family=family), "gibbs")
    absent = fit.terms["absent"].filter(like=":")
    assert absent.pop("a:b") < 0.01
    assert len(absent) == 9
    assert absent.median() > 0.8
    assert "5 terms and 10 pairs" in repr(fit.model)


def test_a_pair_of_lines_is_linear_and_survives_a_refit():
    fit = seeded_fit(
        bl.AdditiveModel("y ~ a + b + c", table(200, lambda own: 6 * own["a"] * own["b"]), interactions=True)
    )
    assert fit.terms.loc["a:b"].idxmax() == "linear"
    assert "a:b" in there(fit.refit())


def test_chunks_give_the_model_of_the_whole_table():
    frame = table(300, twisted).sort_values("g").assign(w=np.arange(300) % 3)
    frame = frame.assign(
        w=frame["w"].mask(frame.index.isin([*frame[list("abc")].idxmin(), *frame[list("abc")].idxmax()]), 1)
    )
    whole = bl.AdditiveModel(EVERY_KIND, frame, interactions=True, weights="w")
    parts = bl.AdditiveModel.from_chunks(EVERY_KIND, [frame[:70], frame[70:]], interactions=True, weights="w")
    assert whole.names == parts.names
    first, second = (own.spec.data.reduction.factor for own in (whole, parts))
    np.testing.assert_allclose(first.T @ first, second.T @ second, atol=1e-6)


@pytest.mark.parametrize("chunked", [False, True])
def test_contours_leave_out_the_corner_that_has_no_rows(chunked):
    frame = table(900, twisted).query("a + b < 1.1")
    model = bl.AdditiveModel.from_chunks("y ~ s(a, b)", [frame]) if chunked else bl.AdditiveModel("y ~ s(a, b)", frame)
    ax = seeded_fit(model).plot()[-1]
    (filled,) = (own for own in ax.collections if getattr(own, "filled", False))
    reach = np.vstack([path.vertices for path in filled.get_paths()]).sum(axis=1)
    assert 1 < reach.max() < 1.4
    assert (ax.get_xlabel(), ax.get_ylabel(), min(ax.get_xlim()[1], ax.get_ylim()[1]) > 0.95) == ("a", "b", True)


@pytest.mark.parametrize("prior", ["sparse", None])
def test_a_fit_serves_as_any_other(prior, tmp_path):
    frame = table(200, lambda own: twisted(own) + departing(own))
    fit = seeded_fit(bl.AdditiveModel(EVERY_KIND.replace("b, knots=0", "b"), frame, prior=prior))
    fit.save(tmp_path / "fit.nc")
    loaded, count = bl.load(tmp_path / "fit.nc"), len(fit.model.spec.design.parts)
    pd.testing.assert_frame_equal(loaded.predict(frame[:5]), fit.predict(frame[:5]))
    assert loaded.to_arviz(draws=20, log_likelihood=True).posterior["effect"].shape[:3] == (1, 20, count)
    assert list(loaded.coefficients().index) == ["intercept", "g[v]", "g[w]", "g[x]", "c", "h[yes]"]
    assert len(loaded.plot(residuals=True)) == count
    assert not [ax for ax in loaded.plot_checks() if ":" in ax.get_xlabel()]


def test_a_comparison_rests_on_points_of_the_surface():
    found = bl.compare(bl.AdditiveModel("y ~ s(a, b)", table(200, twisted)), ["vb", "gibbs"], random_seed=0)
    assert {name.split(" at ")[0] for name in found.judged} == {"a", "b", "a:b", "phi"}


def test_the_estimator_and_the_command_line_find_the_pair(tmp_path):
    frame = table(200, twisted)[["a", "b", "h", "y"]]
    estimator = bl.BayesianAdditiveRegressor(interactions=True, backend="vb").fit(frame.drop(columns="y"), frame["y"])
    assert "a:b" in there(estimator.fit_)
    frame.to_csv(file := tmp_path / "data.csv", index=False)
    files = "--csv", tmp_path / "effects.csv", "--save", tmp_path / "fit.nc", "--plot", tmp_path / "plot.png"
    done = python(
        "-m", "bayeslasso", "additive", file, "y ~ s(.)", "--interactions", "--backend", "vb", "--json", *files
    )
    assert json.loads(done.stdout)["terms"]["a:b"]["absent"] < 0.01
    assert list(pd.read_csv(tmp_path / "effects.csv")) == ["term", "x", "mean", "lower", "upper", "x2"]
    found = json.loads(python("-m", "bayeslasso", "predict", tmp_path / "fit.nc", file, "--json").stdout)
    np.testing.assert_allclose(
        [row["mean"] for row in found["predictions"]], estimator.predict(frame.drop(columns="y"))
    )


@pytest.mark.parametrize(
    ("formula", "change", "options", "message"),
    [
        ("s(a, by=g)", {"g": "u"}, {}, "two levels or more, but 'g' has only 'u'"),
        ("s(a, by=g)", {"g": [f"k{k % 60}" for k in range(240)]}, {}, "each of 60 levels a curve"),
        ("s(a, by=g)", {"g": [f"k{k}" for k in range(240)]}, {}, "'g' has 240 different labels"),
        ("s(a, by=g)", {"g": [None, *["u", "v"] * 119, "u"]}, {}, "'g' is missing"),
        ("s(a, g)", {}, {}, "'g' holds labels. Write it without s.., or as by="),
        ("s(a, by=b, knots=5)", {}, {}, "has no knots"),
        ("s(a, by=b) + a:b", {}, {}, "Two terms would be called 'a:b'"),
        ("s(a, b)", {}, {"unpenalized": "a:b"}, "'a:b' has none"),
        ("a + b", {}, {"interactions": "a:b"}, "True or False"),
        ("a + b", {}, {"interactions": True, "prior": None}, 'needs prior="sparse"'),
        (
            ".",
            {f"z{k}": np.arange(240) % (k + 2) for k in range(60)},
            {"interactions": True},
            "2,080 pairs of 65 terms",
        ),
    ],
)
def test_bad_input_is_named(formula, change, options, message):
    with pytest.raises(bl.InputError, match=message):
        bl.AdditiveModel(f"y ~ {formula}", table(240).assign(**change), **options)


@pytest.mark.slow
def test_gibbs_is_calibrated_for_every_kind():
    model = bl.AdditiveModel(EVERY_KIND, table(30), interactions=True, prior=bl.Prior.sparse(**PROPER))
    ranks = bl.calibrate(model, replicates=200, random_seed=0, chains=1, tune=100, draws=199, thin=4)
    assert stats.kstest(ranks, "uniform").pvalue.min() > 2 * stats.norm.sf(Z)


@pytest.mark.slow
@short_runs  # the tolerances allow for its Monte Carlo error
def test_gibbs_and_pymc_agree_on_every_kind():
    frame = table(24, lambda own: twisted(own) + departing(own)).replace({"g": {"x": "u"}})
    model = bl.AdditiveModel("y ~ s(a, by=g, knots=0) + s(b, period=1)", frame, interactions=True)
    assert_pymc_agrees(model)
