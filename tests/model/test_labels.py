"""Rows and columns leave with the labels that they came with."""

import datetime

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import bayeslasso as bl
from tests.support import regression

X, Y = regression(60, 4)
SHUFFLED = np.random.default_rng(0).permutation(60)
DAYS = pd.date_range("2021-03-01", periods=60, name="day")
INDEXES = {
    "shuffled": pd.Index(SHUFFLED),
    "stepped": pd.RangeIndex(100, 220, 2, name=3),
    "text": pd.Index([f"größe {k}" for k in SHUFFLED], name="id"),
    "repeated": pd.Index(SHUFFLED // 2),
    "zoned": DAYS.tz_localize("Europe/Lisbon"),
    "periods": DAYS.to_period("D"),
    "dates": pd.Index([datetime.date(2020, 1, 1) + datetime.timedelta(int(k)) for k in SHUFFLED]),
    "levels": pd.MultiIndex.from_arrays([SHUFFLED % 3, DAYS], names=["site", None]),
    "categories": pd.CategoricalIndex(SHUFFLED),
    "mixed": pd.Index([k if k % 2 else f"row {k}" for k in range(60)]),
}
ENTRIES = {
    "linear": lambda x, y: bl.fit(bl.LinearModel(x, y)),
    "refit": lambda x, y: bl.fit(bl.LinearModel(x, y)).refit(),
    "spline": lambda x, y: bl.fit(bl.SplineModel(x, y, knots=3)),
    "search": bl.select_knots,
    "paper": lambda x, y: bl.select_knots(x, y, method="paper"),
    "estimator": lambda x, y: bl.BayesianLasso().fit(pd.DataFrame(x), y).fit_,
}


@pytest.mark.parametrize("entry", ENTRIES)
def test_residuals_by_subtraction_are_right_on_a_sorted_frame(entry):
    frame = pd.DataFrame({"x": X[:, 0], "y": 5 * X[:, 0] + X[:, 1]}).sort_values("x")
    result = ENTRIES[entry](frame["x"], frame["y"])
    assert (frame["y"] - result.predict()["mean"]).std() < 1.1 * X[:, 1].std()
    if entry in ("spline", "search", "paper"):
        assert result.derivative().index.equals(frame.index)


@pytest.mark.parametrize("entry", ["linear", "search"])
@pytest.mark.parametrize("name", INDEXES)
def test_any_index_survives_saving(name, entry, tmp_path):
    index = INDEXES[name]
    ENTRIES[entry](X[:, 0], pd.Series(Y, index)).save(tmp_path / "fit.nc")
    found = bl.load(tmp_path / "fit.nc").predict().index
    assert found.equals(index)
    assert list(map(str, found.names)) == list(map(str, index.names))


def test_xarray_coordinates_are_an_index():
    rows = xr.DataArray(X, {"time": DAYS.to_numpy()}, ("time", "column"))
    assert bl.fit(bl.LinearModel(rows, Y)).predict().index.equals(DAYS)


@pytest.mark.parametrize(
    "columns",
    [[0, 1, 2, 3], [3, 1, 7, 0], [0.5, 1.5, 2.0, 3.0], [2, "b", 0, "d"], [("a", 1), ("a", 2), ("b", 1), ("b", 2)]],
)
def test_a_selection_indexes_the_frame_that_was_fitted(columns, tmp_path):
    frame = pd.DataFrame(X, columns=pd.Index(columns))
    bl.fit(bl.LinearModel(frame, Y)).save(tmp_path / "fit.nc")
    chunked = bl.LinearModel.from_chunks([frame.set_axis(frame.columns.to_flat_index(), axis=1).assign(y=Y)], "y")
    for fit in (bl.fit(bl.LinearModel(frame, Y)), bl.load(tmp_path / "fit.nc"), bl.fit(chunked)):
        keep = fit.select(cost_ratio=1000)
        assert list(frame.loc[:, keep].columns) == columns[:2]
        assert fit.summary().assign(keep=keep)["keep"].iloc[:4].tolist() == [True, True, False, False]
        for chosen in (keep, keep.index[keep]):
            assert list(fit.refit(chosen).select().index) == columns[:2]
        assert list(fit.covariance().index[:4]) == list(fit.variational["m"].index) == columns


def test_a_number_names_the_same_column_everywhere():
    frame = pd.DataFrame(X, columns=[3, 2, 1, 0])
    model, estimator = bl.LinearModel(frame, Y, unpenalized=[3]), bl.BayesianLasso(unpenalized=[3]).fit(frame, Y)
    expected = bl.fit(bl.LinearModel(X, Y, unpenalized=[0]))
    np.testing.assert_allclose(bl.fit(model).summary(), expected.summary())
    np.testing.assert_allclose(estimator.fit_.summary(), expected.summary())
    np.testing.assert_allclose(estimator.predict(frame.iloc[:, ::-1]), expected.predict()["mean"])
    spline = bl.BayesianLassoSpline(feature=3).fit(frame, Y)
    np.testing.assert_allclose(spline.predict(frame), bl.select_knots(X[:, 0], Y).predict()["mean"])


def test_a_rare_baseline_is_named():
    levels = np.append(["a"] * 6, np.resize(list("bcdefghi"), 294))
    frame = pd.DataFrame({"g": levels, "y": 3.0 * (levels == "a") + regression(300, 1)[0][:, 0]})
    with pytest.warns(bl.BayesLassoWarning, match="baseline of 'g' is its rare level 'a' .2.0%"):
        model = bl.LinearModel(frame[["g"]], frame["y"])
    assert model.names == tuple(f"g[{level}]" for level in "bcdefghi")
    with pytest.warns(bl.BayesLassoWarning, match="rare level 'a'"):
        bl.LinearModel.from_chunks([frame[:100], frame[100:]], "y")
    bl.LinearModel(frame[["g"]], frame["y"], unpenalized="g")  # no shrinkage, so the coding does not matter
    remedied = frame["g"].astype(pd.CategoricalDtype(list("bacdefghi")))
    keep = bl.fit(bl.LinearModel(remedied, frame["y"]), "ep").select(cost_ratio=1000)
    assert list(keep.index[keep]) == ["g[a]"]
