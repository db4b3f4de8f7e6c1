"""The default search where x has far values, wide gaps or a heavy tail."""

import numpy as np
import pytest

import bayeslasso as bl
from tests.support import Z, allowing

SD = 0.2


def fitted(x, truth, **options):
    """Fit, and check the curve and its band at the data."""
    curve = bl.select_knots(x, truth + SD * np.random.default_rng(1).standard_normal(len(x)), **options)
    band = curve.predict(x, kind="mean", return_sd=True)
    assert np.sqrt(np.mean((band["mean"] - truth) ** 2)) < SD / 2
    assert 0 < band["sd"].min() < band["sd"].max() < 2 * SD  # a point's own y alone would give SD
    assert (abs(band["mean"] - truth) < 3 * band["sd"]).mean() > 0.8
    return curve


def with_far(*values):
    return np.append(np.random.default_rng(0).random(300 - len(values)), values)


FAR = [[10], [999], [-999], [1e6], [1e12], [-1e12], [-1e4, 1e7], [1e3, 1e6, 1e9, 1e12], [9999] * 30]


@pytest.mark.parametrize("far", [*FAR, np.linspace(-1e6, 1e6, 16)], ids=lambda far: f"{len(far)} to {far[-1]:g}")
def test_far_values_leave_the_curve_accurate_and_on_the_scale_of_y(far):
    x = with_far(*far)
    band = fitted(x, np.sin(6 * x)).predict(np.linspace(x.min(), x.max(), 500))
    assert np.abs(band.to_numpy()).max() < 100


@pytest.mark.parametrize("degree", [1, 2, 3])
def test_a_given_degree_is_kept_beside_a_far_value(degree):
    x = with_far(1e6)
    assert fitted(x, np.sin(6 * x), degree=degree).degree == degree


def test_the_compact_model_and_the_slope_hold_beside_a_far_value(tmp_path):
    x, inside = with_far(1e6), np.linspace(0.1, 0.9, 50)
    curve = fitted(x, np.sin(6 * x))
    assert np.sqrt(np.mean((curve.fit.predict(inside)["mean"] - np.sin(6 * inside)) ** 2)) < SD / 2
    assert np.sqrt(np.mean((curve.derivative(inside)["mean"] - 6 * np.cos(6 * inside)) ** 2)) < 1.5
    assert curve.path.query("chosen")["n_knots"].item() == len(curve.knots)
    curve.save(tmp_path / "curve.nc")
    np.testing.assert_array_equal(bl.load(tmp_path / "curve.nc").predict(x), curve.predict(x))


@pytest.mark.parametrize("far", [1e3, 1e12])
def test_a_far_value_may_continue_a_line(far):
    x = with_far(far)
    fitted(x, x + np.sin(6 * x))


@pytest.mark.parametrize(("clusters", "gap"), [(2, 100), (2, 1e9), (5, 1e4), (12, 1e5)])
def test_each_cluster_gets_its_own_detail(clusters, gap):
    t, k = np.random.default_rng(0).random(100 * clusters), np.arange(100 * clusters) % clusters
    fitted(t + gap * k, np.sin(3 * t + k))


def test_bursts_along_a_smooth_trend_are_fitted_and_their_slopes_known_to_be_uncertain():
    x = np.arange(300) % 6 + 1e-5 * np.random.default_rng(0).random(300)
    slope, truth = fitted(x, np.sin(x / 2)).derivative(x, prob=0.999), np.cos(x / 2) / 2
    assert ((slope["lower"] < truth) & (truth < slope["upper"])).mean() > 0.8


@pytest.mark.parametrize("sigma", [2, 4, 8])
def test_a_heavy_tail_is_followed(sigma):
    z = np.random.default_rng(0).standard_normal(500)
    fitted(np.exp(sigma * z), np.sin(z))


@allowing("R-hat is .* For longer chains")
@pytest.mark.slow
def test_a_power_law_of_skewed_weights_has_a_band_on_the_scale_of_y():
    rng = np.random.default_rng(0)
    body = np.append(np.exp(rng.normal(1, 2.5, 60)), [2500, 6700])
    brain = 8 * body**0.75 * np.exp(rng.normal(0, 0.7, 62))
    assert np.abs(bl.select_knots(body, brain).predict().to_numpy()).max() < 2 * brain.max()


def test_ties_beside_a_far_value_are_fitted_by_their_means():
    x = np.append(np.arange(320) % 8 / 7, 1e6)
    error = fitted(x, np.sin(6 * x)).predict(x[:8])["mean"] - np.sin(6 * x[:8])
    assert np.abs(error).max() < Z * SD / 40**0.5


def test_values_that_an_axis_of_16_digits_would_merge_are_told_apart():
    x = with_far(-1e18)
    fitted(x, np.sin(6 * x))
