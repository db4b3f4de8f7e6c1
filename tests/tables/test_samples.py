"""Files shaped like those that statistical offices, laboratories and other programs write."""

import datetime
import re
import sys
from functools import partial
from pathlib import Path

import pandas as pd
import pyreadstat
import pytest

from bayeslasso.errors import BayesLassoWarning, InputError
from bayeslasso.tables import ReadOptions, read_table

FILES = Path(__file__).with_name("files")
FIRST_HOUSE = {"area": 2092.4, "age": 40, "city": "South Bay", "price": 4888.72}


@pytest.mark.parametrize(
    ("name", "options", "notice", "first"),
    [
        ("far_format.xlsx", {}, None, FIRST_HOUSE),
        ("stata114.dta", {}, None, FIRST_HOUSE),
        ("csv_and_readme.zip", {}, "Read 'reg.csv'", FIRST_HOUSE),
        ("eurostat_colon.tsv", {"drop_missing": True}, "missing values: 'age'", FIRST_HOUSE),
        ("thousand_points.tsv", {"decimal": ","}, None, FIRST_HOUSE | {"area": 3092, "price": 5888}),
        ("unnamed_first.csv", {}, "'40', '34', '16'.*no name", {"area": 2092.4, "city": "South Bay", "price": 4888.72}),
        ("month_2019M01.csv", {}, None, {"date": pd.Timestamp("2019-01-01"), "value": 1533.75}),
        ("fiscal_years.csv", {}, "fiscal years", {"date": pd.Timestamp("2000-01-01"), "value": 58.96}),
        ("years_1950_two_digit.csv", {}, "from 1950", {"date": pd.Timestamp("1950-01-15"), "value": 1533.75}),
    ],
)
def test_the_first_row(recwarn, name, options, notice, first):
    assert read_table(FILES / name, ReadOptions(**options)).iloc[0].to_dict() == first
    assert len(recwarn) == bool(notice)
    assert not notice or re.search(notice, str(recwarn[0].message))


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("comment_header.txt", "comment on line 4.*does not name the 8 columns"),
        ("month_day.csv", "could be a day or a year"),
        ("thousand_points.tsv", "'3.092' on line 2 is ambiguous"),
        ("uncalculated.xlsx", "'price'.*line 2.*never calculated"),
        ("region_NA.csv", "as a level, give --categorical"),
        ("two_frames.RData", "2 data frames"),
    ],
)
def test_refusals(name, message):
    with pytest.raises(InputError, match=message):
        read_table(FILES / name)


@pytest.mark.parametrize(
    ("name", "categorical", "levels"),
    [("genotype.csv", (), {"AA", "Aa", "aa"}), ("region_NA.csv", ("city",), {"AS", "EU", "NA"})],
)
def test_levels(name, categorical, levels):
    with pytest.warns(BayesLassoWarning, match="kept apart|as a level"):
        assert set(read_table(FILES / name, ReadOptions(categorical=categorical))["city"]) == levels


def test_an_unused_formula_needs_no_value():
    assert len(read_table(FILES / "uncalculated.xlsx", drop=["price"])) == 40


@pytest.mark.parametrize("name", ["frame.rds", "frame.RData"])
def test_r(name):
    found = read_table(FILES / name, keep_missing=True).astype(object).fillna("-")
    assert found.to_dict("list") == {
        "cyl": ["4", "6", "-"],
        "town": ["Lund", "Malmö", "-"],
        "day": [pd.Timestamp("2024-01-31"), "-", pd.Timestamp("1969-12-31")],
        "at": pd.date_range("2024-01-31 12:00", periods=3, freq="s").tolist(),
        "ok": [1, 0, "-"],
        "n": [1, "-", 3],
        "y": [1.5, 2.5, "-"],
        "side": ["right", "left", "-"],
    }


def test_r_classes_are_read_as_r_reads_them():
    frame = read_table(FILES / "classes.rds", drop=["junk"], keep_missing=True)
    assert frame.astype(object).fillna("-").to_dict("list") == {
        "g": ["low", "high", "-", "low"],
        "y": [1.5, 2, 3, 5],
        "rank": ["10", "2", "2", "01"],  # an ordered factor
        "asked": ["b", "NA", "a", "a"],  # addNA()
        "z": [-1, 0, "-", 1],  # scale()
        "m.p": [1, 2, 3, 4],  # a matrix
        "m.q": [5, "-", 7, 8],
        "score": ["-", 2.5, "-", 4],  # labelled_spss(), with na_values and na_range
        "vote": ["no", "yes", "-", "no"],
        "word": ["aa", "-", "bb", "-"],
        "bare": [1, 2, 3, 4],  # labelled(), with no value labels
        "big": [5e9, -3, "-", 0],  # integer64
        "inner.u": [4, 3, 2, 1],  # a frame
    }
    levels = {name: list(column.cat.categories) for name, column in frame.select_dtypes("category").items()}
    assert levels == {"g": ["low", "high"], "rank": ["2", "10", "01"], "asked": ["b", "a", "NA"], "vote": ["yes", "no"]}
    with pytest.raises(InputError, match=r"'junk'.*--drop"):
        read_table(FILES / "classes.rds")


@pytest.mark.parametrize("options", [{}, {"levels": {"g": ()}}, {"options": ReadOptions(categorical=("g",))}])
@pytest.mark.parametrize("write", [pd.DataFrame.to_parquet, partial(pd.DataFrame.to_stata, write_index=False)])
def test_stored_levels_keep_their_order(tmp_path, write, options):
    write(pd.DataFrame({"g": pd.Categorical(["high", "low", "mid"], ["low", "mid", "high"])}), tmp_path / "file")
    assert list(read_table(tmp_path / "file", **options)["g"].cat.categories) == ["low", "mid", "high"]


SPSS_APRIL = (pd.Timestamp("2024-04-01").to_pydatetime() - datetime.datetime(1582, 10, 14)).total_seconds()
PERIODS = {
    "dta": {"%tm": 771, "%tmCCYY!mNN": 771, "%tq": 257, "%-tdDD/NN/CCYY": 23467, "%tcHH:MM": 23467 * 864e5},
    "sav": dict.fromkeys(["MOYR8", "QYR8", "WKYR10", "EDATE8", "DATETIME17"], SPSS_APRIL),
    "xport": {"MONYY7.": 23467, "YYQ6.": 23467, "YYMMDDN8.": 23467, "DTDATE9.": 23467 * 86400},
}


@pytest.mark.parametrize("kind", PERIODS)
def test_a_display_format_makes_counts_dates(tmp_path, kind):
    forms = {f"t{j}": form for j, form in enumerate(PERIODS[kind])}
    counts = pd.DataFrame([[*PERIODS[kind].values(), 7], [None] * len(forms) + [8]], columns=[*forms, "y"], dtype=float)
    getattr(pyreadstat, f"write_{kind}")(counts, tmp_path / "file", variable_format=forms)
    found = read_table(tmp_path / "file", keep_missing=True).astype(object).fillna("-")
    assert found.to_dict("list") == {name: [pd.Timestamp("2024-04-01"), "-"] for name in forms} | {"y": [7, 8]}


def test_statas_weeks_and_half_years(tmp_path):
    counts = pd.DataFrame({"w": [-1, 0, 53], "h": [-1, 0, 3]})
    pyreadstat.write_dta(counts, tmp_path / "file", variable_format={"w": "%tw", "h": "%th"})
    assert read_table(tmp_path / "file").astype(str).to_dict("list") == {
        "w": ["1959-12-24", "1960-01-01", "1961-01-08"],
        "h": ["1959-07-01", "1960-01-01", "1961-07-01"],
    }


SURVEY = pd.DataFrame(
    {"region": [1, 2, None], "age": [30, 99, 45], "day": pd.date_range("2024-01-30", periods=3), "y": [0, 1, 1]}
)
LABELS = {"region": {1: "EU", 2: "NA"}, "age": {99: "refused"}, "y": {0: "no", 1: "yes"}}


@pytest.mark.parametrize("write", [pyreadstat.write_dta, pyreadstat.write_sav])
def test_value_labels(tmp_path, write):
    write(SURVEY, path := tmp_path / "survey", variable_value_labels=LABELS)
    with pytest.warns(BayesLassoWarning, match="'age' is read by its codes.*99.* = refused|'y' is read by its codes"):
        found = read_table(path, require=["y"], keep_missing=True)
    assert found.astype({"region": object}).fillna({"region": "-"}).to_dict("list") == SURVEY.assign(
        region=["EU", "NA", "-"]
    ).to_dict("list")
    found = read_table(path, ReadOptions(categorical=("age",)), columns=["age", "y"])
    assert found.to_dict("list") == {"age": ["30", "refused", "45"], "y": ["no", "yes", "yes"]}


@pytest.mark.parametrize("write", [pyreadstat.write_xport, pyreadstat.write_por])
def test_transport_formats(tmp_path, write):
    write(SURVEY, path := tmp_path / "survey")
    assert read_table(path, columns=["age", "day", "y"]).to_dict("list") == SURVEY.iloc[:, 1:].to_dict("list")


@pytest.mark.parametrize(("name", "library"), [("stata114.dta", "pyreadstat"), ("frame.rds", "rdata")])
def test_a_missing_extra_is_named(monkeypatch, name, library):
    monkeypatch.setitem(sys.modules, library, None)
    with pytest.raises(InputError, match=rf"needs {library}.*bayeslasso\[formats\]"):
        read_table(FILES / name)


def test_a_damaged_stata_file(read):
    with pytest.raises(InputError, match="Stata file is damaged"):
        read((FILES / "stata114.dta").read_bytes()[:900])
