"""The models of the noise through every entry, and on awkward tables."""

import json

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

import bayeslasso as bl
from tests.noise.cases import OPTIONS, model, posterior_of, visits
from tests.support import Z, allowing, az, python, seeded_fit, short_fit, short_runs


@pytest.fixture(scope="module", params=OPTIONS)
def fit(request):
    return short_fit(model(request.param, "y ~ s(x, knots=2) + z"), draws=100, chains=2)


def test_a_saved_fit_is_whole(fit, tmp_path):
    fit.save(tmp_path / "fit.nc")
    loaded, new = bl.load(tmp_path / "fit.nc"), visits().assign(t=lambda rows: rows["t"] + 20)[:5]
    pd.testing.assert_frame_equal(loaded.predict(new), fit.predict(new))
    pd.testing.assert_series_equal(loaded.residuals(), fit.residuals())
    assert repr(loaded) == repr(fit)
    np.testing.assert_allclose(loaded.to_arviz().sample_stats["lp"], fit.to_arviz().sample_stats["lp"])
    assert short_fit(loaded.model, draws=8).model.names == fit.model.names


@short_runs
def test_the_export_comes_back(fit):
    data = fit.to_arviz(log_likelihood=True, posterior_predictive=True, prior=True, log_prior=True)
    back = bl.from_arviz(fit.model, data)
    pd.testing.assert_frame_equal(back.predict(), fit.predict())
    assert set(data.posterior.data_vars) == set(data.prior.data_vars)
    assert np.isfinite(data.prior_predictive["y"]).all()
    assert len(az.summary(data, var_names=["phi"])) == 1
    both = bl.compare({"ours": fit, "back": back})
    assert ("noise: x" in " ".join(both.parameters.index.levels[0])) == ("noise=" in repr(fit.model))


def test_draws_without_the_noise_are_refused():
    own = short_fit(model("both"), draws=20)
    posterior = posterior_of(own)
    with pytest.raises(bl.InputError, match="needs noise_beta and noise_lam"):
        bl.from_arviz(own.model, posterior.drop_vars([name for name in posterior.variables if "noise" in name]))
    with pytest.raises(bl.InputError, match="'rho' is a correlation"):
        bl.from_arviz(own.model, posterior.assign(rho=posterior["rho"] + 2))


def test_it_is_drawn(fit):
    labels = [ax.get_ylabel() for ax in fit.plot(residuals=True)]
    assert labels.count("Effect on log sd of y") == 2 * ("noise=" in repr(fit.model))
    assert len(fit.plot_checks()) == 5
    pyplot.close("all")


@allowing("The fits of")
def test_cross_validation_prefers_the_right_noise():
    rows = visits(10, rho=0.8, growth=2.5)
    options = [{}, OPTIONS["correlation"], OPTIONS["both"]]
    fits = [short_fit(bl.AdditiveModel("y ~ x", rows, **own), draws=100) for own in options]
    elpd = [own.kfold(3).elpd for own in fits]
    assert elpd == sorted(elpd)
    assert fits[2].kfold(2, by="g").elpd < elpd[2]


def test_the_order_of_the_rows_and_the_units_do_not_matter():
    rows = visits()
    other = rows.sort_values("y").assign(t=lambda own: 1e4 + own["t"] / 10, y=lambda own: 8 * own["y"])
    first, second = (short_fit(model("both", rows=own), draws=20, tune=0) for own in (rows, other))
    np.testing.assert_allclose(8 * first.predict(rows), second.predict(other).loc[rows.index], rtol=1e-5)


@pytest.mark.parametrize(
    "times",
    [
        pd.date_range("2021-03-20", periods=40, tz="Europe/Lisbon"),
        pd.date_range("2020-01-01", periods=40, freq="MS"),
        pd.date_range("2020-01-31", periods=40, freq="QE"),
        pd.date_range("2020-01-01", periods=40, freq="YS").strftime("%Y-%m-%d"),
        pd.date_range("2020-01-01", periods=40, freq="10min"),
        pd.period_range("2020-01", periods=40, freq="M"),
        pd.to_timedelta(np.arange(40), "h"),
        (1990 + np.arange(40) / 12).round(3),
    ],
    ids=["days", "months", "quarters", "years as text", "minutes", "periods", "durations", "rounded"],
)
def test_times_are_counted_in_their_own_steps(times):
    kept = np.setdiff1d(np.arange(40), [5, 20, 21, 22])
    rows = visits()[:40].assign(t=times).iloc[kept]
    own = bl.AdditiveModel("y ~ x", rows, correlation="ar1(t)").problem.likelihood
    assert list(own.gaps[1:]) == list(np.diff(kept))
    assert own.family.least_shape == -1


def test_uneven_times_have_a_positive_correlation():
    rows = visits(rho=0)[:5].assign(t=[0, 2, 4, 5, 8])
    own = bl.AdditiveModel("y ~ x", rows, correlation="ar1(t)").problem.likelihood
    assert (list(own.gaps[1:]), own.family.least_shape) == ([1, 1, 0.5, 1.5], 0)


def test_gaps_in_what_the_noise_reads_are_dropped_on_request():
    rows = visits().assign(arm=lambda own: own["arm"].mask(own["x"] > 0.9), t=lambda own: own["t"].mask(own["x"] < 0.1))
    with pytest.raises(bl.InputError, match='missing="drop"'):
        model("both", rows=rows)
    assert model("both", rows=rows, missing="drop").dropped == rows.isna().any(axis=1).sum()


def test_a_dot_leaves_out_the_series():
    own = bl.AdditiveModel("y ~ .", visits(), noise=".", correlation="ar1(t | g)")
    assert own.names == own.spec.spread.names == ("x", "z", "t", "arm[old]")


@short_runs
def test_a_curve_takes_them_whatever_its_x_is_called(tmp_path):
    rows = visits(1, 80).assign(t=lambda own: pd.Timestamp("2020") + pd.to_timedelta(own["t"], "D"))
    curve = bl.select_knots(rows["t"].rename("the day"), rows["y"], noise="s(x)", correlation="ar1(x)")
    curve.save(tmp_path / "curve.nc")
    loaded, days = bl.load(tmp_path / "curve.nc"), pd.date_range("2020-01-10", periods=9)
    pd.testing.assert_frame_equal(loaded.predict(days), curve.predict(days))
    assert list(loaded.noise.terms.index) == ["the day"]
    assert "correlation=" in repr(loaded)
    assert loaded.plot().get_xlabel() == "the day"
    assert len(loaded.summary()) > 2
    pyplot.close("all")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"noise": "x", "family": "poisson"}, "noise does not apply to the poisson family"),
        ({"noise": "x", "family": "gamma"}, "noise does not apply to the gamma family"),
        ({"correlation": "ar1(t | g)", "family": "student"}, "correlation does not apply to the student family"),
        ({"noise": True}, "noise must be text"),
        ({"noise": "sigma ~ x"}, "with no response"),
        ({"noise": "1"}, "has no term"),
        ({"noise": "y"}, "response cannot also be"),
        ({"noise": "s(w)"}, "'w'"),
        ({"noise": "x + (1 | g)"}, "no random effects"),
        ({"correlation": "ar2(t)"}, 'must be "ar1'),
        ({"correlation": "ar1(t | g | x)"}, 'must be "ar1'),
        ({"correlation": "ar1(day)"}, "'day'"),
        ({"correlation": "ar1(arm | g)"}, "'arm' holds labels"),
        ({"correlation": "ar1(t)"}, r"row \d+ and row \d+ have the same t"),
        ({"correlation": "ar1(t | x)"}, "No series"),
        ({"correlation": "ar1(t | g)", "weights": np.full(90, 2)}, "counts a row several times"),
    ],
)
def test_bad_options_are_refused_at_once(options, message):
    with pytest.raises(bl.InputError, match=message):
        bl.AdditiveModel("y ~ x", visits(), **options)


def test_what_cannot_be_done_is_refused():
    rows, own = visits(), short_fit(model("both"), draws=8)
    for call, message in (
        (lambda: model("correlation", "y ~ x + (1 | t)"), "within one level"),
        (lambda: bl.fit(own.model, "vb"), "and a model of the noise"),
        (lambda: bl.select_knots(rows["x"], rows["y"], noise="x", method="paper"), "constant, independent"),
        (lambda: own.predict(rows.drop(columns="arm")), "'arm', which the noise uses"),
        (lambda: own.predict(rows.drop(columns="t")), "'t', which the correlation uses"),
        (lambda: short_fit(model("correlation"), draws=8).noise, "no formula for the noise"),
        (
            lambda: bl.AdditiveModel("y ~ x", rows.assign(y=rows["y"].abs().mask(rows.index == 7, 0)), family="gamma"),
            "row 7 has 0",
        ),
    ):
        with pytest.raises(bl.InputError, match=message):
            call()
    assert len(own.predict(rows[["x", "z"]], kind="mean")) == len(rows)


def test_a_part_without_noise_is_refused():
    rows = visits().assign(y=lambda own: own["y"].mask(own["arm"] == "new", 0))
    with pytest.raises(bl.InputError, match="no noise in some"):
        seeded_fit(bl.AdditiveModel("y ~ arm", rows, noise="arm"), None)


def test_the_command_line(tmp_path):
    def run(*arguments):
        done = python("-m", "bayeslasso", *arguments, "--json")
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout)

    visits().to_csv(table := tmp_path / "rows.csv", index=False)
    saved, options = tmp_path / "fit.nc", ["--noise", "x + arm", "--correlation", "ar1(t | g)", "--draws", 50]
    found = run("additive", table, "y ~ z", *options, "--save", saved, "--csv", tmp_path / "effects.csv")
    assert (list(found["noise"]), "rho" in found["coefficients"]) == (["x", "arm"], True)
    assert set(pd.read_csv(tmp_path / "effects.csv")["term"]) == {"z", "noise: x", "noise: arm"}
    (new := visits().assign(t=lambda own: own["t"] + 9)).to_csv(later := tmp_path / "new.csv", index=False)
    found = pd.DataFrame(run("predict", saved, later)["predictions"])
    np.testing.assert_allclose(found["upper"], bl.load(saved).predict(new)["upper"])
    found = run("spline", table, "--x", "x", "--y", "y", "--noise", "s(x)", "--correlation", "ar1(x)", "--save", saved)
    assert (list(found["noise"]), list(found["parameters"])) == (["x"], ["phi", "rho"])
    found = pd.DataFrame(run("predict", saved, table)["predictions"])
    np.testing.assert_allclose(found["upper"], bl.load(saved).predict()["upper"])


@short_runs
def test_a_refit_and_an_estimator_keep_the_noise():
    refit = short_fit(model("both"), draws=20).refit(["x"])
    assert (refit.model.names, list(refit.noise.terms.index), "rho" in refit.summary().index) == (
        ("x",),
        ["x", "arm"],
        True,
    )
    rows = visits(20, rho=0)
    regressor = bl.BayesianAdditiveRegressor("x", noise="x").fit(rows[["x"]], rows["y"])
    quiet, loud = regressor.predict(pd.DataFrame({"x": [0.05, 0.95]}), return_std=True)[1]
    assert loud > 2 * quiet


@pytest.mark.parametrize("prior", ["sparse", None])
@short_runs
def test_the_mean_may_be_a_constant(prior, tmp_path):
    rows = visits(20).assign(y=lambda own: own["y"] - 2 * own["x"])
    fit = seeded_fit(model("both", "y ~ 1", rows, prior=prior), None)
    fit.save(tmp_path / "fit.nc")
    table = bl.load(tmp_path / "fit.nc").summary().loc[["intercept", "rho"]]
    assert (np.abs(table["mean"] - [0, 0.6]) < Z * table["sd"]).all()
    assert "Terms of the noise" in repr(fit)
    assert (len(fit.plot()), len(fit.plot_checks()), len(fit.predict(rows))) == (2, 3, len(rows))
    pyplot.close("all")
