import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayeslasso as bl
from tests.support import FAST, Z, diabetes, regression, seeded_fit, stacked

X, y = regression()
FRAME = pd.DataFrame(X, columns=list("abcde"), index=np.arange(80) * 10)


@pytest.fixture(scope="module", params=FAST)
def fit(request):
    return seeded_fit(bl.LinearModel(FRAME, y), request.param)


def test_summary_layout(fit):
    assert list(fit.summary().index) == [*"abcde", "intercept", "phi", "lam"]
    assert list(fit.summary().columns) == ["mean", "sd", "lower", "upper"]
    assert (fit.summary(0.5)["upper"] < fit.summary()["upper"]).all()


def test_prediction_aligns_by_name_and_keeps_the_index(fit):
    expected = fit.predict(FRAME)
    assert list(expected.columns) == ["mean", "lower", "upper"]
    assert expected.index.equals(FRAME.index)
    pd.testing.assert_frame_equal(fit.predict(FRAME[list("edcba")].assign(extra="text")), expected)
    for one_row in (X[3], FRAME.iloc[3][::-1], X[3:4].tolist()):
        np.testing.assert_allclose(fit.predict(one_row).iloc[0], expected.iloc[3])
    assert fit.predict(FRAME[:0]).shape == (0, 3)


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        (FRAME.rename(columns={"c": "C"}), {}, "lack the column 'c'.*Did you mean 'C'"),
        (X[:, :4], {}, "4 columns"),
        (FRAME.assign(b=np.nan), {}, "'b' is missing"),
        (X, {"kind": "means"}, "Did you mean 'mean'"),
        (X, {"prob": 95}, "between 0 and 1"),
    ],
)
def test_bad_predictions_are_named(fit, rows, options, message):
    with pytest.raises(bl.InputError, match=message):
        fit.predict(rows, **options)


def test_predictive_intervals_hold_their_probability(fit):
    new = np.array([[0.0] * 5, [30, 0, 0, -30, 0]])
    draws = stacked(fit, "beta", "intercept", "phi").reshape(-1, 7)
    mean, sd = draws[:, :5] @ new.T + draws[:, 5:6], draws[:, 6:] ** -0.5
    error = Z * (0.09 / len(draws)) ** 0.5
    assert np.abs(stats.norm(mean, sd).cdf(fit.predict(new, prob=0.8)["upper"]).mean(axis=0) - 0.9).max() < error
    assert np.abs((mean < fit.predict(new, prob=0.8, kind="mean")["lower"].to_numpy()).mean(axis=0) - 0.1).max() < error


@pytest.mark.parametrize("backend", FAST)
def test_the_band_is_narrowest_among_the_data(backend):
    x = np.linspace(80, 100, 80)
    band = seeded_fit(bl.LinearModel(x, y + x), backend).predict(np.arange(0, 121, 5), kind="mean")
    assert 5 * (band["upper"] - band["lower"]).argmin() == 90


def test_the_rules_follow_their_definitions():
    fit = bl.fit(diabetes())
    table, df = fit.summary(0.5).iloc[:10], 2 * fit.variational["a"]
    z, marginal = (table["mean"] / table["sd"]).abs(), stats.t(df, table["mean"], table["sd"] * np.sqrt(1 - 2 / df))
    factor = stats.norm.pdf(z, 2.3) / stats.norm.pdf(z)
    for ratio in (1 / 3, 1, 3, 100):
        assert fit.select(cost_ratio=ratio).tolist() == list(factor > ratio)
    assert fit.select("ci").tolist() == list(table["lower"] * table["upper"] > 0)
    assert fit.select("sn").tolist() == list(marginal.cdf(table["sd"]) - marginal.cdf(-table["sd"]) <= 0.5)
    assert 0 < fit.select().sum() < fit.select("ci").sum() < 10


def test_refit_is_the_fit_on_the_kept_columns(fit):
    expected = seeded_fit(bl.LinearModel(FRAME[["a", "b"]], y), fit.backend)
    for keep in (["b", "a"], np.arange(5) < 2, pd.Series(np.arange(5) > 2, list("edcba"))):
        np.testing.assert_allclose(fit.refit(keep).summary(), expected.summary(), rtol=1e-6)
    for rows in (FRAME, X, FRAME[["a", "b"]], X[:, :2]):
        np.testing.assert_allclose(fit.refit(["a", "b"]).predict(rows), expected.predict(), atol=1e-6)
    assert fit.refit().model.names == tuple(fit.select()[lambda kept: kept].index)


def test_refit_on_nothing_is_the_mean(fit):
    empty = fit.refit([])
    assert np.abs(empty.predict(X)["mean"] - y.mean()).max() < Z * stats.sem(y) / 4000**0.5
    assert set(empty.to_arviz().posterior.data_vars) == {"intercept", "phi", "lam"}


def test_pickle_and_repr(fit):
    pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(fit)).predict(X), fit.predict(X))
    assert all(text in repr(fit) for text in (fit.backend, "80 rows", "intercept", "upper"))
