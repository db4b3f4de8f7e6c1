import numpy as np
import pandas as pd
import pytest
from scipy import linalg

import bayeslasso as bl
from studies.benchmarks.workloads import CURVES
from tests.support import FAST, points, seeded_fit, short_runs

x, y = points()
SMOOTHERS = {
    "default": lambda x, y: bl.fit(bl.SplineModel(x, y)),
    "paper prior": lambda x, y: bl.fit(bl.SplineModel(x, y, prior=bl.Prior.paper())),
    "search": bl.select_knots,
    "paper search": lambda x, y: bl.select_knots(x, y, method="paper"),
}
smoothers = pytest.mark.parametrize("smooth", SMOOTHERS.values(), ids=SMOOTHERS)


def knots_of(result):
    return getattr(result, "model", result).knots


@pytest.mark.parametrize("degree", [1, 2, 3])
def test_the_coefficients_multiply_truncated_powers_in_the_users_units(degree):
    fit = bl.fit(bl.SplineModel(40 + 7 * x, y, degree=degree, knots=[45.0, 42.0]))
    mean, grid = fit.summary()["mean"].to_numpy(), np.array([40, 41, 43, 46.5])
    columns = [(grid - 40) ** d for d in range(1, degree + 1)] + [np.maximum(grid - k, 0) ** degree for k in (42, 45)]
    np.testing.assert_allclose(fit.predict(grid)["mean"], mean[: degree + 2] @ columns + mean[degree + 2])
    assert fit.model.names[degree:] == ("knot 42", "knot 45")


def test_placements():
    np.testing.assert_allclose(bl.SplineModel(x**2, y, knots=3).knots, np.quantile(x**2, [0.25, 0.5, 0.75]))
    np.testing.assert_allclose(bl.SplineModel(x**2, y, knots=3, placement="uniform").knots, [0.25, 0.5, 0.75])


@pytest.mark.parametrize(
    ("values", "knots", "kept"),
    [(np.round(4 * x), 20, 1), (np.maximum(x - 0.7, 0), 20, 6), (x, [0.5, 0.5, 1.0, 7.0], 1), (x, [0.998, 0.999], 1)],
)
def test_unsupported_knots_are_dropped_and_reported(values, knots, kept):
    with pytest.warns(
        bl.BayesLassoWarning, match=f"reduced from {np.size(knots) if np.ndim(knots) else knots} to {kept}"
    ):
        model = bl.SplineModel(values, y, knots=knots)
    assert np.linalg.matrix_rank(model.problem.X) == len(model.knots) == kept


@smoothers
def test_order_origin_and_dates_do_not_change_the_curve(smooth):
    expected, order, days = smooth(x, y), np.random.default_rng(0).permutation(300), np.arange(300)
    dates = pd.Timestamp("2020-03-01") + pd.to_timedelta(days, "D")
    for other in (1.6e9 + 86400.0 * days, dates, dates.tz_localize("Etc/GMT+5"), dates.date, dates.astype(str)):
        result = smooth(other[order], y[order])
        np.testing.assert_allclose(result.predict(other), expected.predict(x), atol=1e-5)
        at_knots = result.predict(knots_of(result)), expected.predict(knots_of(expected))
        # In a few of the default search's draws a knot is a jump, and rounding decides which side of it is meant.
        np.testing.assert_allclose(*at_knots, atol=0.01 if smooth is bl.select_knots else 1e-5)
    np.testing.assert_allclose(result.derivative(["2020-03-11"]) * 299, expected.derivative([x[10]]), atol=1e-4)
    with pytest.raises(bl.InputError, match="must be dates"):
        result.predict([0.5])


@smoothers
def test_one_point_reuses_the_knots_and_extrapolation_warns(smooth):
    result = smooth(x, y)
    np.testing.assert_allclose(result.predict(x[17]).iloc[0], result.predict(x).iloc[17])
    with pytest.warns(bl.BayesLassoWarning, match="Extrapolating: 1 of 2"):
        result.predict([0.5, 1.2])


@smoothers
def test_the_derivative_is_the_slope_of_the_curve(smooth):
    result, grid = smooth(3 * x, y), np.linspace(0.1, 2.9, 23)
    rise = result.predict(grid + 1e-6)["mean"] - result.predict(grid - 1e-6)["mean"]
    slope = result.derivative(grid)
    np.testing.assert_allclose(slope["mean"], rise / 2e-6, atol=1e-4)
    assert ((slope["lower"] < slope["mean"]) & (slope["mean"] < slope["upper"])).all()


@pytest.mark.parametrize("backend", FAST)
@short_runs
def test_two_hundred_cubic_knots_are_accurate(backend):
    grid, response = points("doppler")
    fit = seeded_fit(
        bl.SplineModel(grid, response, knots=200),
        backend,
        **({"draws": 200, "tune": 200} if backend == "gibbs" else {}),
    )
    assert np.mean((fit.predict()["mean"] - CURVES["doppler"].truth(grid)) ** 2) < 0.25 * 0.3  # of the noise variance


def test_two_hundred_cubic_knots_keep_their_digits_when_the_noise_is_tiny():
    grid = np.linspace(0, 1, 2000)
    response = CURVES["doppler"].truth(grid) + 1e-5 * np.random.default_rng(0).standard_normal(2000)
    fit = bl.fit(bl.SplineModel(grid, response, knots=200))
    design = np.column_stack([grid[:, None] ** np.arange(4), np.maximum(grid[:, None] - fit.model.knots, 0) ** 3])
    prior = np.diag(np.append(np.zeros(4), (fit.variational["d"] / fit.variational["f"]) ** 0.25))
    expected = design @ linalg.lstsq(np.vstack([design, prior]), np.append(response, np.zeros(204)))[0]
    np.testing.assert_allclose(fit.predict()["mean"], expected, atol=1e-6)


@pytest.mark.parametrize("prior", [None, bl.Prior.paper(), bl.Prior.jeffreys()])
@pytest.mark.parametrize("backend", FAST)
def test_no_knots_is_a_polynomial(backend, prior):
    band = seeded_fit(bl.SplineModel(x, y, degree=1, knots=0, prior=prior), backend).predict(
        kind="mean", return_sd=True
    )
    assert (np.abs(band["mean"] - np.polyval(np.polyfit(x, y, 1), x)) < 0.1 * band["sd"]).all()


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        ((x, y), {"degree": 4}, "1, 2 or 3"),
        ((x, y), {"knots": 0.5}, "list"),
        ((x, y), {"placement": "even"}, "'uniform'"),
        ((x, y), {"knots": [np.nan]}, "knots is missing"),
        ((x * 0, y), {}, "x is constant"),
        ((x > 0.5, y), {}, "needs 4 distinct"),
        ((np.column_stack([x, x]), y), {}, "one column"),
        ((pd.Series(x, name="age").where(x < 0.99), y), {}, "'age'.*3 of 300"),
    ],
)
def test_bad_input_is_named(data, options, message):
    with pytest.raises(bl.InputError, match=message):
        bl.SplineModel(*data, **options)


def far(*values):
    rng = np.random.default_rng(0)
    x = np.append(rng.random(300), values)
    return x, np.sin(6 * x) + rng.normal(0, 0.2, len(x))


@pytest.mark.filterwarnings("ignore:The knots were reduced")
def test_one_penalty_for_very_uneven_x_is_not_trusted_silently():
    with pytest.warns(bl.BayesLassoWarning, match="may be flat"):
        bl.SplineModel(*far(-3000, 3000), degree=1)
    with pytest.warns(bl.BayesLassoWarning, match="may be flat"):
        bl.select_knots(*far(999), method="paper")
    with pytest.raises(bl.InputError, match="gaps in x are too wide"):
        bl.SplineModel(*far(1e7))
    x, y = far(20)
    assert np.abs(bl.fit(bl.SplineModel(x, y)).predict()["mean"] - np.sin(6 * x))[:300].mean() < 0.1
