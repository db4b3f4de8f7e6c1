from itertools import pairwise

import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from distributed import Client

import bayeslasso as bl
from tests.support import regression, seeded_fit

X, y = regression(3000, 4)
FRAME = pd.DataFrame(X + np.array([0, 1e6, 0, 0]), columns=list("abcd")).assign(
    step=np.arange(3000) // 1000,  # constant within most chunks
    group=np.repeat(["west", "east", "north", "east"], 750),  # levels that arrive late
    count=np.resize([1, 0, 3], 3000),
    y=y,
)
OPTIONS = {"unpenalized": ["b"], "prior": bl.Prior.paper()}


def assert_same_posterior(model):
    whole = bl.LinearModel(FRAME.drop(columns=["y", "count"]), FRAME["y"], weights=FRAME["count"], **OPTIONS)
    for streamed, held in ((bl.fit(model), bl.fit(whole)), (bl.fit(model).refit(), bl.fit(whole).refit())):
        pd.testing.assert_frame_equal(streamed.summary(), held.summary(), rtol=1e-6)
        pd.testing.assert_frame_equal(streamed.predict(FRAME[::500]), held.predict(FRAME[::500]), rtol=1e-6)
        assert streamed.elbo == pytest.approx(held.elbo, abs=1e-6)
    assert model.problem.rows.shape == (7, 7)


def test_an_iterator_of_uneven_frames():
    cuts = [0, 1, 2, 2, 5, 700, 701, 2400, 3000]
    chunks = (FRAME[start:stop].iloc[:, :: 1 if start < 700 else -1] for start, stop in pairwise(cuts))
    assert_same_posterior(bl.LinearModel.from_chunks(chunks, "y", weights="count", **OPTIONS))


def test_a_parquet_folder(tmp_path):
    for k, part in FRAME.set_axis(np.arange(3000) ** 2).groupby("step"):
        part.to_parquet(tmp_path / f"{k}.parquet", row_group_size=300)
    assert_same_posterior(bl.LinearModel.from_chunks(tmp_path, "y", weights="count", **OPTIONS))
    assert bl.LinearModel.from_chunks(tmp_path, "y", columns=["c", "a"]).names == ("c", "a")


@pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning")
def test_a_dask_frame_on_a_real_cluster():
    with Client(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as client:
        model = bl.LinearModel.from_chunks(dd.from_pandas(FRAME, 20), "y", weights="count", **OPTIONS)
        assert sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values()) >= 20
    assert_same_posterior(model)


def test_dates_that_dask_turned_into_text_are_never_taken_for_labels():
    frame = FRAME[["a", "y"]].assign(day=np.resize(pd.date_range("2024", periods=9).date, 3000))
    lazy = dd.from_pandas(frame, 2)
    with pytest.raises(bl.InputError, match=r"'day'.*to_datetime"):
        bl.LinearModel.from_chunks(lazy, "y")
    with pytest.raises(bl.InputError, match=r"'day'.*to_datetime"):
        bl.AdditiveModel.from_chunks("y ~ a + day", lazy)
    assert bl.LinearModel.from_chunks(lazy.assign(day=dd.to_datetime(lazy["day"])), "y").names == ("a", "day")
    assert len(bl.LinearModel.from_chunks(lazy.astype({"day": "category"}), "y").names) == 9
    for formula in ("y ~ s(day)", "y ~ C(day)"):
        assert bl.AdditiveModel.from_chunks(formula, lazy).names == bl.AdditiveModel(formula, frame).names


def test_a_precision_that_was_named_is_found_in_new_rows():
    frame = FRAME[["a", "y"]].assign(p=FRAME["count"] + 1)
    for model in (
        bl.LinearModel.from_chunks([frame], "y", precision="p"),
        bl.AdditiveModel.from_chunks("y ~ a", [frame], prior=None, precision="p"),
        bl.AdditiveModel("y ~ a", frame, prior=None, precision="p"),
    ):
        fit, new = bl.fit(model, "vb"), frame[:3]
        pd.testing.assert_frame_equal(fit.predict(new), fit.predict(new[["a"]], precision=new["p"]))
        pd.testing.assert_frame_equal(fit.predict(new.assign(p=np.nan), kind="mean"), fit.predict(new, kind="mean"))


def test_what_needs_the_rows_says_so(tmp_path):
    fit = seeded_fit(bl.LinearModel.from_chunks([FRAME], "y"), "gibbs")
    with pytest.raises(bl.InputError, match="does not hold them"):
        fit.to_arviz(log_likelihood=True)
    fit.save(tmp_path / "fit.nc")
    pd.testing.assert_frame_equal(bl.load(tmp_path / "fit.nc").predict(FRAME[:3]), fit.predict(FRAME[:3]))


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ([], "no rows"),
        ([X], "named columns"),
        (da.from_array(X), "named columns"),
        ("absent.parquet", "does not exist"),
        ([FRAME.rename(columns={"y": "Y"})], "Did you mean 'Y'"),
        ([FRAME, FRAME.drop(columns="a")], "only some have 'a'"),
        ([FRAME, FRAME.assign(a="text")], "'a' holds numbers in some chunks"),
        ([FRAME, FRAME.assign(c=np.nan)], "chunk 1.*'c'.*3,000 of 3,000"),
    ],
)
def test_bad_sources_are_named(source, message):
    with pytest.raises(bl.InputError, match=message):
        bl.LinearModel.from_chunks(source, "y")
