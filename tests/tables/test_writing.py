import io

import pandas as pd
import pytest

from bayeslasso.errors import InputError
from bayeslasso.tables import read_table, write_table


def written(frame):
    stream = io.StringIO()
    write_table(frame, stream)
    return stream.getvalue()


def test_formulas_stay_text_and_numbers_stay_numbers():
    frame = pd.DataFrame({"=x": [-0.1], "g": pd.Categorical(["@a"])}, index=pd.Index(["-b"], name="+name"))
    before = frame.copy()
    assert written(frame) == "'+name,'=x,g\n'-b,-0.1,'@a\n"
    assert frame.equals(before)


def test_an_unnamed_index_is_left_out():
    assert written(pd.DataFrame({"x": [1]}, index=[5])) == "x\n1\n"


def test_a_round_trip_is_exact(tmp_path):
    frame = pd.DataFrame({"=x": [0.1 + 0.2, -1e-300], "é": ["=1+1", 'a, "b"']})
    write_table(frame, tmp_path / "out.csv")
    assert read_table(tmp_path / "out.csv").to_dict("list") == frame.to_dict("list")
    assert [path.name for path in tmp_path.iterdir()] == ["out.csv"]


def test_a_missing_folder_is_named(tmp_path):
    with pytest.raises(InputError, match="does not exist"):
        write_table(pd.DataFrame({"x": [1]}), tmp_path / "none" / "out.csv")
