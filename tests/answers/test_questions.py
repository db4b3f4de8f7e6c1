import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayeslasso as bl
from tests.answers.cases import DATA, MODELS, X, fitted
from tests.support import FIXTURES, Z, seeded_fit

every_fit = pytest.mark.parametrize("name", MODELS)
ROWS = DATA[:5]


def assert_describes(table, draws):
    """The table is of these draws, or of the closed form from which they were made."""
    draws = np.reshape(np.asarray(draws), (-1, len(table)))
    error = Z * draws.std(axis=0) / np.sqrt(len(draws)) + 1e-9
    np.testing.assert_array_less(np.abs(table["mean"] - draws.mean(axis=0)), error)
    for end, level in (("lower", 0.025), ("upper", 0.975)):
        slack = Z * np.sqrt(0.025 * 0.975 / len(draws))
        assert (np.mean(draws < table[end].to_numpy() - 1e-9, axis=0) < level + slack).all()
        assert (np.mean(draws <= table[end].to_numpy() + 1e-9, axis=0) > level - slack).all()


@every_fit
@pytest.mark.parametrize("kind", ["mean", "link", "observation"])
def test_draws_are_those_that_predict_describes(name, kind):
    draws = fitted(name).predict_draws(ROWS, kind=kind)
    assert draws.dims == ("chain", "draw", "obs")
    assert list(draws["obs"].values) == list(ROWS.index)
    assert_describes(fitted(name).predict(ROWS, kind=kind), draws)


@every_fit
def test_a_levels_coefficient_is_its_difference_from_the_first_where_z_is_zero(name):
    fit, levels = fitted(name), ROWS[:3].assign(x=2.0, z=0.0, t=1.0, g=["low", "mid", "high"])
    draws, table = fit.predict_draws(levels, kind="link").values, fit.coefficients()
    assert [own for own in table.index if own.endswith("]")] == ["g[mid]", "g[high]"]
    assert_describes(table.loc[["g[mid]", "g[high]"]], draws[..., 1:] - draws[..., :1])
    assert_describes(fit.contrast(levels[1:], levels[:1], kind="link"), draws[..., 1:] - draws[..., :1])


@every_fit
def test_an_average_effect_is_the_mean_of_the_rows_differences(name):
    fit, high, low = fitted(name), DATA.assign(g="high"), DATA.assign(g="low")
    gaps = (fit.predict_draws(high) - fit.predict_draws(low)).mean("obs")
    table = fit.contrast(high, low, average=True)
    assert list(table.columns) == ["mean", "sd", "lower", "upper", "P(> 0)"]
    assert_describes(table, gaps)
    assert table["P(> 0)"].item() == pytest.approx(float((gaps > 0).mean()), abs=0.01)


@every_fit
@pytest.mark.parametrize("term", ["x", "z"])
@pytest.mark.parametrize("kind", ["mean", "link"])
def test_a_slope_is_the_limit_of_differences(name, term, kind):
    fit, step = fitted(name), 1e-6
    above, below = (fit.predict_draws(ROWS.assign(**{term: ROWS[term] + own}), kind=kind) for own in (step, -step))
    assert_describes(fit.derivative(ROWS, term=term, kind=kind).round(6), ((above - below) / (2 * step)).round(6))


def test_a_slope_passes_through_arithmetic_and_offsets():
    model = bl.AdditiveModel("y ~ s(log(x), knots=0) + I(z / x) + offset(x^2 / 10)", DATA)
    fit = seeded_fit(model, "vb")
    above, below = (fit.predict(ROWS.assign(x=ROWS["x"] + own), kind="mean")["mean"] for own in (1e-5, -1e-5))
    np.testing.assert_allclose(fit.derivative(ROWS, term="x")["mean"], (above - below) / 2e-5, atol=0.02)


def test_a_smooths_slope_needs_only_its_own_values():
    slopes = fitted("gibbs").derivative([2.0, 3.0, 4.0], term="x")
    assert slopes.index.name == "x"
    truth = 2 * np.cos(2 * slopes.index.to_numpy())
    np.testing.assert_array_less(np.abs(slopes["mean"] - truth), slopes["upper"] - slopes["lower"])
    assert len(fitted("binomial").derivative(term="s(x)")) > 100


@every_fit
def test_residuals(name):
    fit = fitted(name)
    assert fit.residuals().index.equals(DATA.index)
    np.testing.assert_allclose(fit.residuals("response"), fit.model.y - fit.predict(kind="mean")["mean"], atol=0.02)
    assert fit.residuals("pearson").std() == pytest.approx(1, abs=0.25)
    if not name.startswith("linear"):
        assert stats.kstest(fit.residuals(), "norm").pvalue > 1e-6


def test_quantile_residuals_show_a_wrong_family():
    spread = np.random.default_rng(0).negative_binomial(1, 0.05, len(X))
    assert seeded_fit(bl.LinearModel(X, spread, family="poisson")).residuals().std() > 2


@every_fit
def test_a_loaded_fit_answers_alike(name, tmp_path):
    (fit := fitted(name)).save(tmp_path / "fit.nc")
    loaded = bl.load(tmp_path / "fit.nc")
    for ask in (
        lambda own: own.coefficients(),
        lambda own: own.predict_draws(ROWS, kind="observation"),
        lambda own: own.contrast(ROWS, DATA[5:10]),
        lambda own: own.derivative(ROWS, term="z"),
        lambda own: own.residuals(),
    ):
        np.testing.assert_allclose(ask(loaded), ask(fit), atol=1e-9)
    assert loaded._repr_html_() == fit._repr_html_()


@pytest.mark.parametrize(
    "path", sorted(FIXTURES.glob("format-*/*.nc")), ids=lambda own: f"{own.parent.name}-{own.stem}"
)
def test_every_saved_fit_answers(path):
    fit = bl.load(path)
    fit = fit.fit if isinstance(fit, bl.Curve) else fit
    assert np.isfinite(fit.coefficients()[["mean", "lower", "upper"]]).all(axis=None)
    if path.stem != "chunks":
        assert fit.predict_draws().shape[-1] == len(fit.residuals()) == len(fit.predict())


@pytest.mark.parametrize("method", ["auto", "paper"])
def test_a_curve_answers(method):
    curve = bl.select_knots(DATA["x"], DATA["y"], method=method)
    draws = curve.predict_draws([2.0, 4.0]).values
    assert_describes(curve.contrast([4.0], [2.0]), draws[..., 1] - draws[..., 0])
    assert curve.coefficients().loc["intercept", "mean"] == pytest.approx(DATA["y"].mean(), abs=0.02)
    assert curve.residuals().index.equals(DATA.index)
    pd.testing.assert_frame_equal(curve.derivative([2.0], term="x"), curve.derivative([2.0]))


def test_a_row_may_be_a_series_or_a_dict():
    fit = fitted("gibbs")
    np.testing.assert_allclose(fit.contrast(ROWS.iloc[0], ROWS.iloc[1].to_dict()), fit.contrast(ROWS[:1], ROWS[1:2]))


def test_ratios():
    plain, ratios = (fitted("poisson").coefficients(0.9, exponentiate=own) for own in (False, True))
    pd.testing.assert_frame_equal(ratios.drop(columns="sd"), np.exp(plain.drop(columns="sd")))


def test_without_an_intercept_every_level_is_listed():
    table = seeded_fit(bl.LinearModel(X, DATA["y"], intercept=False)).coefficients()
    assert list(table.index) == ["x", "z", "g[low]", "g[mid]", "g[high]"]


def test_a_printed_fit_is_one_screen():
    rng = np.random.default_rng(0)
    wide = (
        pd.DataFrame(rng.normal(size=(400, 60)))
        .add_prefix("<b>")
        .assign(y=lambda own: 3 * own["<b>41"] + rng.normal(size=400))
    )
    fit = seeded_fit(bl.AdditiveModel("y ~ .", wide))
    assert len(repr(fit).splitlines()) <= 40
    assert repr(fit).count("<b>41") == 2
    assert "20 clearest of 61" in repr(fit)
    assert fit._repr_html_().count("&lt;b&gt;41") == 2
    assert "<b>" not in fit._repr_html_()
    assert all(text in repr(fitted("gibbs")) for text in ("g[high]:z", "curved", "phi"))
    assert "g[low]" not in repr(fitted("gibbs")) + repr(fitted("linear-sparse"))


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda fit: fit.contrast(ROWS, DATA[:3]), "a has 5 rows and b has 3"),
        (lambda fit: fit.contrast(ROWS, ROWS.drop(columns="z")), "lack the column 'z'"),
        (lambda fit: fit.predict_draws(ROWS, kind="median"), "kind"),
        (lambda fit: fit.residuals("deviance"), "pearson"),
        (lambda fit: fit.coefficients(95), "prob"),
        (lambda fit: fit.derivative([1.0]), "term="),
        (lambda fit: fit.derivative([1.0], term="g"), "holds labels"),
        (lambda fit: fit.derivative([1.0], term="z"), "depends on 'g' too"),
        (lambda fit: fit.derivative([1.0], term="xx"), "'x'"),
        (lambda fit: fit.derivative([1.0], term="x", kind="mean"), "whole rows"),
    ],
)
def test_a_bad_question_is_named(ask, message):
    with pytest.raises(bl.InputError, match=message):
        ask(fitted("binomial"))
