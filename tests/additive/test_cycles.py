"""Curves that repeat, on numbers and on dates."""

import numpy as np
import pandas as pd
import pytest

import bayeslasso as bl
from tests.support import Z, seeded_fit


def daily(hours):
    return np.exp(np.cos(2 * np.pi * (hours - 15) / 24))


def hourly(n=480, seed=0):
    hours = np.arange(n) % 24
    return pd.DataFrame({"hour": hours, "y": np.random.default_rng(seed).normal(daily(hours), 0.3)})


def test_a_cycle_repeats_for_ever_and_is_right_between_the_hours():
    fit, hours = seeded_fit(bl.AdditiveModel("y ~ s(hour, period=24)", hourly()), "gibbs"), np.arange(0.25, 24, 0.5)
    near, far = (fit.predict({"hour": hours + 24 * turns}, kind="mean", return_sd=True) for turns in (0, -1000))
    np.testing.assert_allclose(near, far, atol=1e-8)
    assert (np.abs(near["mean"] - daily(hours)) < Z * near["sd"]).all()
    assert near["sd"].max() < 0.3 / 20**0.5  # what each hour's own mean would give


def test_its_prior_is_a_second_order_random_walk_around_the_circle():
    term = bl.AdditiveModel("y ~ s(hour, period=24)", hourly()).spec.design.terms[0]
    slow, count = term.rows(np.arange(0, 24, 0.05)[:, None])[:, term.bands == 0], 480
    second = np.roll(np.eye(count), 1, 0) - 2 * np.eye(count) + np.roll(np.eye(count), -1, 0)
    values, vectors = np.linalg.eigh(second.T @ second)
    walk = vectors[:, 1:9] / values[1:9] @ vectors[:, 1:9].T
    np.testing.assert_allclose(slow @ slow.T / (slow[0] @ slow[0]), walk / walk[0, 0], atol=1e-3)


def test_neither_the_units_nor_the_origin_matters():
    frame = hourly()
    fits = [
        seeded_fit(
            bl.AdditiveModel(f"y ~ s(hour, period={24 * unit})", frame.assign(hour=frame["hour"] * unit + shift))
        )
        for unit, shift in ((1, 0), (3600, 1.7e9))
    ]
    first, second = (fit.predict(kind="mean", return_sd=True) for fit in fits)
    assert (np.abs(first["mean"] - second["mean"]) < Z * first["sd"] * (2 / 1000) ** 0.5).all()


def test_a_day_goes_by_the_local_clock_and_a_number_of_days_does_not():
    times = pd.Series(pd.date_range("2024-03-20", periods=600, freq="h", tz="Europe/Lisbon"))
    frame = pd.DataFrame({"when": times, "y": np.random.default_rng(0).normal(daily(times.dt.hour), 0.1)})
    noons = {"when": pd.to_datetime(["2025-01-01 12:00", "2025-07-01 12:00"]).tz_localize("Europe/Lisbon")}
    local, fixed = (
        seeded_fit(bl.AdditiveModel(f"y ~ s(when, period={period})", frame)).predict(noons, kind="mean")["mean"]
        for period in ('"day"', 1)
    )
    assert local[0] == pytest.approx(local[1])
    assert fixed[0] - fixed[1] > (daily(12) - daily(11)) / 2


@pytest.mark.parametrize(("every", "harmonics"), [("MS", 6), ("ME", 6), ("QS", 2), ("W", 30), ("D", 30)])
def test_months_are_twelve_points_of_a_year_although_leap_years_shift_them(every, harmonics):
    frame = pd.DataFrame({"date": pd.date_range("1970-01-01", periods=400, freq=every), "y": np.sin(np.arange(400))})
    assert bl.AdditiveModel("y ~ s(date, period='year')", frame).spec.design.terms[0].orders.max() == harmonics


def test_cycles_stand_beside_a_trend_and_the_slope_goes_through_them_all():
    days, rng = np.arange(730), np.random.default_rng(0)
    y = rng.normal(days / 300 + np.sin(2 * np.pi * days / 365.25) + np.cos(2 * np.pi * days / 7), 0.3)
    frame = pd.DataFrame({"date": pd.date_range("2020-01-01", periods=730).strftime("%Y-%m-%d"), "y": y})
    fit = seeded_fit(bl.AdditiveModel("y ~ s(date) + s(date, period='year') + s(date, period=7)", frame))
    assert list(fit.terms.index[fit.terms["absent"] < 0.01]) == ["date", "date (year)", "date (7)"]
    pd.testing.assert_frame_equal(fit.effect('s(date, period="year")'), fit.effect("date (year)"))
    at, minute = pd.date_range("2020-05-01", periods=5), pd.Timedelta(minutes=1)
    rise = fit.contrast({"date": at + minute}, {"date": at - minute})["mean"]
    np.testing.assert_allclose(fit.derivative(at, term="date")["mean"], rise * 720, atol=1e-3)
    assert [ax.get_xlabel() for ax in fit.plot(residuals=True)] == list(fit.terms.index)


def test_one_high_day_in_each_week_is_not_taken_for_outliers():
    days = np.arange(140)
    frame = pd.DataFrame({"t": days, "y": np.random.default_rng(0).normal(10.0 * (days % 7 == 3), 0.3)})
    fit = seeded_fit(bl.AdditiveModel("y ~ s(t, period=7)", frame), "gibbs")
    assert not [sentence for sentence in fit.checks if "spikes" in sentence]
    assert np.ptp(fit.plot(residuals=True)[0].lines[-1].get_xdata()) == pytest.approx(6)


@pytest.mark.parametrize(
    ("term", "options", "message"),
    [
        ("s(hour, period='year')", {}, "needs dates, but 'hour' holds numbers"),
        ("s(hour, period=0.5)", {}, "every 'hour' is at one point of the cycle"),
        ("s(hour, period=1e30)", {}, "does not suit 'hour', which spans 23"),
        ("s(hour, period=24)", {"unpenalized": "hour"}, "'hour' has none"),
    ],
)
def test_a_cycle_that_cannot_be_is_refused(term, options, message):
    with pytest.raises(bl.InputError, match=message):
        bl.AdditiveModel(f"y ~ {term}", hourly(), **options)
