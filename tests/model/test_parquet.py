"""Parquet files give the model of the frames that were written to them."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from pyarrow import dataset, parquet

import bayeslasso as bl
from tests.support import regression

X, Y = regression(120, 2)
FRAME = pd.DataFrame({"a": np.round(10 * X[:, 0]), "b": X[:, 1], "y": Y})
THIRDS = np.arange(120) % 3


def assert_gives(source, frame, **options):
    expected = bl.fit(bl.LinearModel(frame.drop(columns="y"), frame["y"])).summary()
    pd.testing.assert_frame_equal(bl.fit(bl.LinearModel.from_chunks(source, "y", **options)).summary(), expected)


@pytest.mark.parametrize("partitioned", [True, False])
@pytest.mark.parametrize(
    "column",
    [
        pd.Categorical(np.array([1, 2, 3])[THIRDS]),
        pd.Categorical(np.array([2, 10, 33])[THIRDS]),
        np.array(["b", "a", "c"])[THIRDS],
        2020 + THIRDS,
        THIRDS / 2,
        THIRDS == 1,
        pd.to_datetime(THIRDS, unit="D"),
    ],
    ids=["categories", "in numeric order", "text", "integers", "floats", "booleans", "dates"],
)
def test_a_column_keeps_its_kind(column, partitioned, tmp_path):
    frame = FRAME.assign(g=column)
    frame.to_parquet(tmp_path / "data", **{"partition_cols": ["g"]} if partitioned else {"row_group_size": 2})
    assert_gives(tmp_path / "data", frame)


def test_whole_numbers_in_paths_of_unknown_kind_are_pointed_out(tmp_path):
    frame = FRAME.assign(g=THIRDS)
    parquet.write_to_dataset(pa.table(frame.to_dict("list")), tmp_path, partition_cols=["g"])
    with pytest.warns(bl.BayesLassoWarning, match="'g' is read as numbers"):
        assert_gives(tmp_path, frame)
    labels = dataset.dataset(tmp_path, partitioning=dataset.HivePartitioning.discover(infer_dictionary=True))
    assert_gives(labels, frame.astype({"g": "category"}))


def folder(path, *frames):
    for k, frame in enumerate(frames):
        frame.to_parquet(path / f"{k}.parquet")
    return path


@pytest.mark.parametrize("opened", [lambda path: path, dataset.dataset], ids=["path", "dataset"])
class TestFilesThatDiffer:
    def test_an_extra_column_is_refused_unless_it_is_not_used(self, opened, tmp_path):
        source = opened(folder(tmp_path, FRAME[:60], FRAME[60:].assign(extra=1.0)))
        with pytest.raises(bl.InputError, match="only some have 'extra'"):
            bl.LinearModel.from_chunks(source, "y")
        assert_gives(source, FRAME, columns=["a", "b"])

    def test_floats_after_integers(self, opened, tmp_path):
        parts = FRAME[:60].astype({"a": int}), FRAME[60:] + 0.25
        assert_gives(opened(folder(tmp_path, *parts)), pd.concat(parts))

    @pytest.mark.parametrize("empty", [FRAME[:0], pd.DataFrame(columns=FRAME.columns), pd.DataFrame()])
    def test_an_empty_first_file(self, opened, empty, tmp_path):
        assert_gives(opened(folder(tmp_path, empty, FRAME[:60], FRAME[60:])), FRAME)

    def test_categories_in_one_file_and_text_in_the_next(self, opened, tmp_path):
        frame = FRAME.assign(g=np.array(["b", "a", "c"])[THIRDS])
        assert_gives(opened(folder(tmp_path, frame[:60].astype({"g": "category"}), frame[60:])), frame)

    def test_text_after_numbers_is_named(self, opened, tmp_path):
        with pytest.raises(bl.InputError, match=r"\ba\b"):
            bl.LinearModel.from_chunks(opened(folder(tmp_path, FRAME, FRAME.assign(a="text"))), "y")


def test_a_filtered_dataset(tmp_path):
    data = dataset.dataset(folder(tmp_path, FRAME[:60].astype({"a": int}), FRAME[60:])).filter(dataset.field("b") > 0)
    assert_gives(data, FRAME[FRAME["b"] > 0])
    assert_gives(data, FRAME.loc[FRAME["b"] > 0, ["a", "y"]], columns=["a"])
    FRAME.assign(extra=1.0).to_parquet(tmp_path / "2.parquet")
    with pytest.raises(bl.InputError, match="only some have 'extra'"):
        bl.LinearModel.from_chunks(dataset.dataset(tmp_path).filter(dataset.field("b") > 0), "y")
    assert_gives(dataset.dataset(pa.Table.from_pandas(FRAME)).filter(dataset.field("b") > 0), FRAME[FRAME["b"] > 0])


def test_a_schema_that_the_user_chose_is_kept(tmp_path):
    schema = pa.schema([("a", pa.float64()), ("y", pa.float64())])
    assert_gives(dataset.dataset(folder(tmp_path, FRAME), schema=schema), FRAME[["a", "y"]])


def test_paths_are_ignored_where_the_users_dataset_ignores_them(tmp_path):
    FRAME.assign(g=THIRDS).to_parquet(tmp_path, partition_cols=["g"])
    assert_gives(dataset.dataset(tmp_path), FRAME)
