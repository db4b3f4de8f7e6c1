"""What users read from an additive model, and the ways in which they reach it."""

import json

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from distributed import Client
from matplotlib import pyplot

import bayeslasso as bl
from tests.support import Z, python, short_fit, short_runs

FORMULA = "y ~ s(wave) + s(line) + s(idle) + s(day) + g + other + z"


def table(n=400):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.random((n, 4)), columns=["wave", "line", "idle", "z"], index=np.arange(n) + 100)
    frame = frame.assign(g=rng.choice(list("uvwx"), n), other=rng.choice(list("pqr"), n))
    frame["day"] = pd.Timestamp("2020-01-01", tz="Asia/Tokyo") + pd.to_timedelta(rng.integers(0, 300, n), "D")
    mean = np.sin(7 * frame["wave"]) + 2 * frame["line"] + (frame["g"] == "v") + (frame["day"].dt.month > 5)
    return frame.assign(y=mean + 0.3 * rng.standard_normal(n))


@pytest.fixture(scope="module")
def fit():
    return bl.fit(bl.AdditiveModel(FORMULA, table()), random_seed=0)


def test_each_term_is_found_absent_linear_or_curved(fit):
    expected = dict.fromkeys(["idle", "other", "z"], "absent") | {"wave": "curved", "day": "curved"}
    assert fit.terms.idxmax(axis=1).to_dict() == expected | {"line": "linear", "g": "linear"}
    np.testing.assert_allclose(fit.terms.sum(axis=1), 1)
    assert "curved" in repr(fit)
    for levels in ("g[", "other["):
        assert fit.inclusion.filter(like=levels).nunique() == fit.select().filter(like=levels).nunique() == 1
    assert list(fit.refit().terms.index) == ["wave", "line", "day", "g"]


def test_the_effects_are_centred_and_add_up_to_the_fit(fit):
    frame = table()
    effects = {name: fit.effect(name, frame) for name in fit.terms.index}
    total = sum(own["mean"] for own in effects.values()) - fit.predict(kind="mean")["mean"]
    assert max(abs(own["mean"].mean()) for own in effects.values()) < 1e-10
    assert np.ptp(total) < 1e-9
    np.testing.assert_allclose(fit.effect("s(wave)", frame["wave"]), effects["wave"])
    wave, levels = fit.effect("wave"), fit.effect("g")
    error = wave["mean"] - np.sin(7 * wave.index) + np.sin(7 * frame["wave"]).mean()
    assert (np.abs(error) < Z * (wave["upper"] - wave["lower"]) / 4).all()
    assert abs(levels.loc["v", "mean"] - levels.loc["u", "mean"] - 1) < Z * 0.3 * (2 / 100) ** 0.5
    assert str(fit.effect("day").index.tz) == "Asia/Tokyo"
    with pytest.raises(bl.InputError, match="Did you mean 'wave'"):
        fit.effect("wav")


def test_it_is_saved_plotted_and_exported(fit, tmp_path):
    fit.save(tmp_path / "fit.nc")
    loaded, rows = bl.load(tmp_path / "fit.nc"), table()[:5].iloc[:, ::-1]
    assert (type(loaded.model), loaded.model.formula) == (bl.AdditiveModel, FORMULA)
    for read in (lambda own: own.terms, lambda own: own.predict(rows), lambda own: own.effect("day")):
        pd.testing.assert_frame_equal(read(loaded), read(fit), check_exact=True)
    assert len(short_fit(loaded.model, "gibbs", draws=20).terms) == 7
    assert [ax.get_xlabel() for ax in fit.plot()] == list(fit.terms.index)
    pyplot.close("all")
    data = fit.to_arviz(log_likelihood=True)
    assert np.isfinite(data.sample_stats["lp"]).all()
    assert "wave: broad" in data.posterior["block"]


@pytest.mark.parametrize("prior", ["sparse", None])
@pytest.mark.parametrize("source", ["list", "iterator", "parquet", "dask"])
def test_chunks_give_the_model_of_the_whole_table(source, prior, tmp_path):
    frame = table(600).assign(w=np.arange(600) % 3, spread=lambda own: 1 + own["z"]).sort_values("g")
    parts = [frame[start : start + 130] for start in range(0, 600, 130)]
    frame.to_parquet(tmp_path / "rows.parquet", row_group_size=200)
    sources = {"list": parts, "iterator": iter(parts), "parquet": tmp_path / "rows.parquet"}
    options = {"prior": prior, "weights": "w", "precision": "spread"}
    formula = "y ~ s(wave, knots=9) + s(log(line), knots=4) + s(day, knots=5) + g:z + . - idle"
    whole = bl.AdditiveModel(formula, frame, **options)
    chunked = bl.AdditiveModel.from_chunks(
        formula, sources.get(source) or dd.from_map(lambda part: part, parts), **options
    )
    assert chunked.names == whole.names
    np.testing.assert_allclose(chunked.problem.gram, whole.problem.gram, rtol=1e-6, atol=1e-6)
    assert len((short_fit(chunked, draws=20) if prior else bl.fit(chunked)).effect("wave")) == 200


@pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning")
def test_a_dask_cluster_can_do_the_reading():
    frame = table()[["wave", "g", "y"]]
    with Client(n_workers=1, threads_per_worker=2, host="127.0.0.1", dashboard_address=None):
        chunked = bl.AdditiveModel.from_chunks("y ~ s(wave, knots=9) + .", dd.from_pandas(frame, npartitions=3))
    whole = bl.AdditiveModel("y ~ s(wave, knots=9) + .", frame)
    np.testing.assert_allclose(chunked.problem.gram, whole.problem.gram, rtol=1e-6, atol=1e-6)


def test_many_distinct_values_get_the_same_knots_however_they_are_chunked(monkeypatch):
    monkeypatch.setattr("bayeslasso.terms.pieces._SKETCH", 50)
    frame = table()
    models = (
        bl.AdditiveModel("y ~ s(wave)", frame),
        bl.AdditiveModel.from_chunks("y ~ s(wave)", [frame[:90], frame[90:]]),
    )
    first, second = (model.spec.design.terms[0].edges for model in models)
    np.testing.assert_array_equal(first, second)
    assert (len(first), first[0], first[-1]) == (52, frame["wave"].min(), frame["wave"].max())


@short_runs
def test_the_estimator_takes_text_and_dates(fit):
    frame = table()
    estimator = bl.BayesianAdditiveRegressor(FORMULA).fit(frame.drop(columns="y"), frame["y"])
    np.testing.assert_allclose(estimator.predict(frame.drop(columns="y")), fit.predict()["mean"])
    arrays = bl.BayesianAdditiveRegressor(backend_options={"draws": 50}).fit(
        frame[["wave", "line"]].to_numpy(), frame["y"]
    )
    assert arrays.fit_.terms.loc["x0", "curved"] == 1


def test_the_command_line(tmp_path):
    table(200).drop(columns="day").to_csv(tmp_path / "data.csv", index=False)
    files = [tmp_path / name for name in ("data.csv", "fit.nc", "plot.png", "effects.csv")]
    command = ("-m", "bayeslasso", "additive", files[0])
    outputs = ("--save", files[1], "--plot", files[2], "--csv", files[3])
    found = json.loads(python(*command, "y ~ s(.) - z", "--json", *outputs).stdout)
    assert found["terms"]["wave"]["curved"] > 0.9
    assert list(pd.read_csv(files[3])["term"].unique()) == ["wave", "line", "idle", "g", "other"]
    assert files[2].stat().st_size > 10_000
    predicted = json.loads(python("-m", "bayeslasso", "predict", files[1], files[0], "--json").stdout)
    assert len(predicted["predictions"]) == 200
    mistaken = python(*command, "y ~ s(wave")
    assert (mistaken.returncode, "^^^" in mistaken.stderr) == (2, True)
    shown = python("-m", "bayeslasso", "compare", files[0], "--formula", "y ~ s(wave) + g", "--backends", "vb,gibbs")
    assert "wave at " in shown.stdout


@short_runs
def test_what_an_additive_model_cannot_do_is_named(fit):
    for call, message in (
        (lambda: bl.fit(fit.model, "ep"), "Use 'gibbs', 'vb'"),
        (fit.credible_sets, "read terms"),
        (fit.derivative, "one smooth"),
        (lambda: fit.predict(table().drop(columns="idle")), "lack the column 'idle'"),
        (lambda: fit.refit([], draws=20).plot(), "no term"),
    ):
        with pytest.raises(bl.InputError, match=message):
            call()


def test_a_derivative_takes_values_of_the_one_smooth():
    frame, x = table(100), [0.2, 0.7]
    fit = bl.fit(bl.AdditiveModel("y ~ s(wave) + z", frame, prior=None))
    alone = fit.refit([name for name in fit.model.names if name != "z"])
    step = alone.effect("wave", np.add(x, 1e-6))["mean"].to_numpy() - alone.effect("wave", x)["mean"].to_numpy()
    np.testing.assert_allclose(alone.derivative(x)["mean"], step / 1e-6, rtol=1e-3)
    for formula, message in (("y ~ s(log(wave))", "per unit of that or of wave"), ("y ~ wave + z", "one smooth")):
        with pytest.raises(bl.InputError, match=message):
            bl.fit(bl.AdditiveModel(formula, frame, prior=None)).derivative(x)


@pytest.mark.parametrize("build", [bl.AdditiveModel, bl.AdditiveModel.from_chunks])
def test_a_precision_given_by_name_is_found_in_new_rows(build, tmp_path):
    frame = table(60).assign(p=lambda own: np.exp(4 * own["z"]), w=2)
    bl.fit(build("y ~ line", frame, prior=None, precision="p", weights="w")).save(tmp_path / "fit.nc")
    fit, bare = bl.load(tmp_path / "fit.nc"), frame[["line"]]
    expected = fit.predict(bare, precision=frame["p"])
    assert not np.allclose(expected, fit.predict(bare))
    pd.testing.assert_frame_equal(fit.predict(frame), expected)
    pd.testing.assert_frame_equal(fit.predict(frame, precision=3), fit.predict(bare, precision=3))
    pd.testing.assert_frame_equal(fit.predict(frame.assign(p=np.nan), kind="mean"), fit.predict(bare, kind="mean"))
