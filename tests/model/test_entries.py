"""Every way in checks and reads the data alike."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import sparse
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder

import bayeslasso as bl
from tests.support import regression

X, Y = regression(60, 1)
ENTRIES = {
    "linear": lambda x, y, w=None: bl.fit(bl.LinearModel(x, y, weights=w)),
    "spline": lambda x, y, w=None: bl.fit(bl.SplineModel(x, y, knots=3, weights=w)),
    "search": lambda x, y, w=None: bl.select_knots(x, y, weights=w),
    "estimator": lambda x, y, w=None: bl.BayesianLasso().fit(x, y, w),
    "spline estimator": lambda x, y, w=None: bl.BayesianLassoSpline().fit(x, y, w),
}
MODELS = ["linear", "spline", "search"]


def masked(values):
    hidden = np.array(values)
    hidden[7] = -9999
    return np.ma.masked_equal(hidden, -9999)


@pytest.mark.parametrize("entry", ENTRIES)
def test_what_is_under_a_mask_is_never_used(entry):
    make = ENTRIES[entry]
    for data in ((masked(X), Y), (X, masked(Y)), (X, Y, masked(np.ones(60))), (list(masked(X)), Y)):
        with pytest.raises(bl.InputError, match=r"1 of 60 rows.*row 7"):
            make(*data)
    with pytest.raises(bl.InputError, match="NaN"):
        make(X, Y).predict(masked(X))
    np.testing.assert_array_equal(make(np.ma.array(X), np.ma.array(Y)).predict(X), make(X, Y).predict(X))


@pytest.mark.parametrize("entry", MODELS)
def test_masks_count_in_dates_and_named_columns(entry):
    days = np.ma.array(np.arange(60).astype("datetime64[D]"), mask=np.arange(60) == 7)
    for x in (days, {"x": masked(X[:, 0])}, np.ma.array(X[:, 0].astype([("x", float)]), mask=days.mask)):
        with pytest.raises(bl.InputError, match=r"1 of 60 rows.*row 7"):
            ENTRIES[entry](x, Y)


@pytest.mark.parametrize("entry", ENTRIES)
def test_labelled_rows_are_never_paired_by_position(entry):
    rows, y = xr.DataArray(X, {"t": np.arange(60)}, ("t", "k")), xr.DataArray(Y, {"t": np.arange(60)})
    by_name = {"x": pd.Series(X[:, 0])}
    for data in ((rows, y[::-1]), (rows, pd.Series(Y)[::-1]), (rows, y, xr.ones_like(y)[::-1]), (by_name, y[::-1])):
        with pytest.raises(bl.InputError, match="different pandas indexes"):
            ENTRIES[entry](*data)
    np.testing.assert_array_equal(ENTRIES[entry](rows, y).predict(X), ENTRIES[entry](X, Y).predict(X))


@pytest.mark.parametrize("entry", ENTRIES)
def test_sparse_matrices_give_the_dense_result(entry):
    found = ENTRIES[entry](sparse.csr_array(X), Y).predict(sparse.csc_matrix(X))
    np.testing.assert_array_equal(found, ENTRIES[entry](X, Y).predict(X))


def test_one_hot_encoding_in_a_pipeline():
    labels = np.resize(list("abcd"), 60)[:, None]
    pipelines = [make_pipeline(OneHotEncoder(sparse_output=s), bl.BayesianLasso()) for s in (True, False)]
    np.testing.assert_allclose(*(pipeline.fit(labels, Y).predict(labels) for pipeline in pipelines))


TIMES = pd.Series(pd.date_range("2021-03-26", periods=60, freq="2h", tz="America/New_York") - pd.Timedelta("13D"))
RISING = np.arange(60) + Y / 10


@pytest.mark.parametrize("zone", ["America/New_York", "dateutil/America/New_York"])
@pytest.mark.parametrize("entry", MODELS)
def test_naive_times_are_local_to_the_models_zone(entry, zone, tmp_path):
    ENTRIES[entry](TIMES.dt.tz_convert(zone), RISING).save(tmp_path / "fit.nc")
    fit = bl.load(tmp_path / "fit.nc")
    naive = TIMES.dt.tz_localize(None)
    for same in (
        naive,
        naive.astype(str),
        TIMES.dt.tz_convert("Asia/Tokyo"),
        TIMES.astype(str),
        list(TIMES),
        TIMES.astype("category"),
    ):
        np.testing.assert_allclose(fit.predict(same), fit.predict())
    with pytest.raises(bl.InputError, match="skip or repeat"):
        fit.predict(["2021-03-14 02:30"])


@pytest.mark.parametrize("entry", MODELS)
def test_zoned_times_for_a_naive_model_are_not_converted_silently(entry):
    fit = ENTRIES[entry](TIMES.dt.tz_convert(None), RISING)
    with pytest.warns(bl.BayesLassoWarning, match="taken to have been in UTC"):
        np.testing.assert_allclose(fit.predict(TIMES), fit.predict())


@pytest.mark.parametrize("entry", MODELS)
def test_iso_text_whose_offset_changes_is_read(entry):
    text, expected = TIMES.map(pd.Timestamp.isoformat), ENTRIES[entry](TIMES, RISING).predict()
    assert {value[-6:] for value in text} == {"-05:00", "-04:00"}
    objects = pd.Series([pd.Timestamp(value).to_pydatetime() for value in text], dtype=object)
    for x in (text, list(text), text.str.replace(":00$", "00", regex=True), objects):
        np.testing.assert_allclose(ENTRIES[entry](x, RISING).predict(text), expected)
    with pytest.raises(bl.InputError, match="Give it to all, or to none"):
        ENTRIES[entry]([*text[:-1], "2021-03-18T00:00:00"], RISING)
    with pytest.raises(bl.InputError, match="row 59 holds 'soon'"):
        ENTRIES[entry]([*text.str[:19][:-1], "soon"], RISING)


def test_iso_text_in_a_table_is_dates_unless_it_is_a_few_labels():
    frame = pd.DataFrame({"when": TIMES.astype(str), "y": RISING})
    expected = bl.fit(bl.LinearModel(TIMES.rename("when"), RISING)).summary()
    pd.testing.assert_frame_equal(bl.fit(bl.LinearModel.from_chunks([frame[:5], frame[5:]], "y")).summary(), expected)
    days = pd.Series(pd.date_range("2020-01-01", periods=60).astype(str), name="day")
    assert bl.LinearModel(days, Y).names == ("day",)
    assert bl.LinearModel(days[np.arange(60) % 2].to_numpy(), Y).names == ("x0[2020-01-02]",)
    with pytest.raises(bl.InputError, match="to_datetime"):
        bl.LinearModel.from_chunks([days.to_frame().assign(y=Y)], "y")


@pytest.mark.parametrize("entry", ["spline", "search"])
def test_no_points_on_a_date_axis(entry):
    fit = ENTRIES[entry](TIMES, RISING)
    assert len(fit.predict(TIMES[:0])) == len(fit.predict([])) == 0
    assert len(bl.SplineModel(TIMES, RISING, knots=[]).knots) == 0


@pytest.mark.filterwarnings("ignore:Extrapolating")
@pytest.mark.parametrize("entry", ENTRIES)
def test_a_prediction_that_overflows_is_an_error(entry):
    with pytest.raises(bl.InputError, match="overflows at row 1"):
        ENTRIES[entry](X, Y).predict([[0.0], [1.7e308]])


def test_a_spline_reads_categories_of_dates():
    found, expected = (bl.select_knots(x, RISING).predict() for x in (TIMES.astype("category"), TIMES))
    pd.testing.assert_frame_equal(found, expected)
