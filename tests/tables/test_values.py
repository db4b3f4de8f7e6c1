import numpy as np
import pandas as pd
import pytest

from bayeslasso.errors import BayesLassoWarning, InputError


def table(*cells, sep=","):
    return f"v{sep}n\n" + "".join(f'"{cell}"{sep}{row}\n' for row, cell in enumerate(cells))


@pytest.mark.parametrize(
    "cell",
    [
        *(
            "-1234567.5",
            "−1234567.5",
            "-1.2345675E+06",
            "-1.2345675D+06",
            "-1234567,5",
            "－１２３４５６７．５",
            "1234567.5-",
        ),
        *("-1,234,567.50", "-1.234.567,5", "-1 234 567,5", "-1\u202f234\u202f567,5", "-1'234'567.5", "-12,34,567.5"),
        *("-$1,234,567.50", "$-1234567.5", "($1,234,567.50)", "-1.234.567,50 €"),
    ],
)
def test_number_spellings(read, cell):
    assert read(table(cell, "+2"))["v"].tolist() == [-1234567.5, 2]


def test_numbers_are_exact(read):
    values = np.random.default_rng(0).normal(size=200) * np.logspace(-200, 200, 200)
    assert read(table(*values))["v"].tolist() == values.tolist()


def test_percentages_become_fractions(read):
    with pytest.warns(BayesLassoWarning, match="fractions"):
        assert read(table("12.3%", "7 %"))["v"].tolist() == [0.123, 0.07]


@pytest.mark.parametrize(("cell", "sep", "point", "comma"), [("1,234", ",", 1234, 1.234), ("1.234", ";", 1.234, 1234)])
def test_an_ambiguous_mark_needs_an_option_or_another_column(read, cell, sep, point, comma):
    with pytest.raises(InputError, match=r"line 2 is ambiguous.*--decimal"):
        read(table(cell, "5", sep=sep))
    for mark, value in ((".", point), (",", comma)):
        assert read(table(cell, "5", sep=sep), decimal=mark)["v"].tolist() == [value, 5]
        assert read(f"v;w\n{cell};0{mark}5\n", columns=["v"])["v"].tolist() == [value]


def test_a_point_in_a_comma_file_is_decimal(read):
    assert read("v,n\n1.234,1\n5.678,2\n")["v"].tolist() == [1.234, 5.678]


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (("1", "2", "oops", "4"), "'v': 'oops' on line 4 is not a number.*--categorical"),
        (("1", "2", "<0.5", "<0.5", "<0.5"), "'<0.5' on line 4.*2 more"),
        (("1", "inf", "3"), "'inf' on line 3"),
        (("1", "1e999"), "line 3 is infinite"),
        (("1.5", "2,5", "3.5"), "'2,5' on line 3 has another decimal mark"),
        (("1.5", "2.5.1", "3.5"), "'2.5.1' on line 3"),
        (("1%", "2", "3%"), "'2' on line 3.*percent"),
        (("$1", "€2"), "'€2' on line 3 is in another currency"),
        (tuple(f"{i} kg" for i in range(20)), "'0 kg' on line 2.*no unit"),
        (("01/02/2024", "03/04/2024"), "day or month.*--date-order"),
        (("5-Jan", "6-Jan"), "not a full date"),
        (("24-01-15", "24-02-16"), "day, month or year"),
        (("13/02/2024", "14/02/2024", "02/15/2024"), "'02/15/2024' on line 4"),
        (("2024-01-01", "2024-02-30"), "'2024-02-30' on line 3"),
        (("2024-01-01", "2024-01-02", "soon"), "'soon' on line 4"),
        (("2024-01-01T00:00Z", "2024-01-01T01:00"), "line 3 has no time zone"),
    ],
)
def test_a_bad_cell_is_named(read, cells, message):
    with pytest.raises(InputError, match=message):
        read(table(*cells))


@pytest.mark.parametrize(
    "form",
    [
        *("%Y-%m-%d", "%Y/%m/%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d-%b-%y", "%d %B %Y", "%b %d, %Y", "%d%b%Y"),
        *("%A, %B %d, %Y", "%Y-%m-%d %H:%M:%S", "%m/%d/%Y %I:%M %p", "%Y-%m-%dT02:00:00+02:00", "%Y-%m-%d 00:00 UTC"),
        *("%a %b %d %H:%M:%S %Y", "%Y%m%dT%H%M%S"),
    ],
)
def test_date_spellings(read, form):
    dates = pd.to_datetime(["2024-01-02", "2024-03-25", "1999-12-05"])
    column = read(table(*dates.strftime(form)))["v"]
    assert column.dtype == "datetime64[us]"
    assert column.tolist() == dates.tolist()


@pytest.mark.parametrize(("order", "date"), [("dmy", "2024-02-01 13:30"), ("mdy", "2024-01-02 13:30")])
def test_date_order(read, order, date):
    assert read(table("1/2/24 1:30 PM"), date_order=order)["v"].tolist() == [pd.Timestamp(date)]


def test_compact_dates(read):
    with pytest.warns(BayesLassoWarning, match="YYYYMMDD"):
        assert read(table("20240131", "20240201", "20240202"))["v"].dt.day.tolist() == [31, 1, 2]
    assert read(table("20240131", "20240199", "20240202"))["v"].dtype == float


def test_day_counts_are_dates_only_under_a_date_name(read):
    with pytest.warns(BayesLassoWarning, match="from 2024-01-03"):
        frame = read("Start date,pay\n45294.5,45294\nNA,45295\n", keep_missing=True)
    assert frame.loc[2].tolist() == [pd.Timestamp("2024-01-03 12:00"), 45294]
    assert frame.loc[3, "Start date"] is pd.NaT


def test_truth_values(read):
    assert read(table("TRUE", "false", "True"))["v"].tolist() == [1, 0, 1]


def test_labels_that_differ_in_case_are_merged_unless_asked(read):
    text = table("new york", "New York", "New  York ", "None")
    with pytest.warns(BayesLassoWarning, match="read as one"):
        assert read(text)["v"].tolist() == ["New York"] * 3 + ["None"]
    with pytest.warns(BayesLassoWarning, match="kept apart"):
        assert read(text, categorical=("V",))["v"].nunique() == 3


def test_categorical_keeps_numbers_as_text(read):
    assert read(table("01", "2", "3+"), categorical=("v",))["v"].tolist() == ["01", "2", "3+"]


@pytest.mark.parametrize(
    "marker", ["", "NA", "n/a", "NaN", "#DIV/0!", "#N/A", ".", "-", ":", ": c", "...", ".a", "[x]", "*"]
)
def test_missing_values(read, marker):
    text = table("1", marker, "3")
    with pytest.raises(InputError, match=r"1 of 3 rows: 'v' \(1, first on line 3\).*--drop-missing"):
        read(text)
    with pytest.warns(BayesLassoWarning, match="Dropped 1 of 3 rows"):
        assert read(text, drop_missing=True)["v"].to_dict() == {2: 1, 4: 3}
    assert read(text, keep_missing=True)["v"].isna().tolist() == [False, True, False]


@pytest.mark.parametrize("cell", ["a", "2024-01-01", "TRUE"])
def test_missing_values_in_other_types(read, cell):
    assert read(table(cell, "NA", cell), keep_missing=True)["v"].isna().tolist() == [False, True, False]


def test_an_empty_column_is_named(read):
    with pytest.raises(InputError, match="Every value is missing in 'v'"):
        read(table("", ""), drop_missing=True)


@pytest.mark.parametrize("sep", ["\t", "|"])
def test_a_point_before_three_digits_is_ambiguous_beside_any_separator_but_a_comma(read, sep):
    with pytest.raises(InputError, match="ambiguous"):
        read(table("3.092", "2.174", sep=sep))
    with pytest.warns(BayesLassoWarning, match="read as decimal"):
        assert read(table("3.092", "2.174", sep=" "))["v"].tolist() == [3.092, 2.174]


@pytest.mark.parametrize("labels", [("A", "a"), ("mM", "MM"), ("AABB", "AaBb", "aabb"), ("A/A", "A/a", "Wild", "wild")])
def test_letter_case_tells_codes_apart(read, labels):
    with pytest.warns(BayesLassoWarning, match="kept apart"):
        assert tuple(read(table(*labels))["v"]) == labels


def test_na_and_an_empty_label_can_be_levels(read):
    with pytest.warns(BayesLassoWarning, match=r"'NA', '\(empty\)' is read as a level"):
        assert read(table("EU", "NA", ""), categorical=("v",))["v"].tolist() == ["EU", "NA", "(empty)"]
    for labels, kept in ((("EU", "NA", ""), ["EU", "NA"]), (("4", "NA", ""), ["4"])):
        with pytest.warns(BayesLassoWarning, match="Dropped|as a level"):
            assert read(table(*labels), categorical=("v",), drop_missing=True)["v"].tolist() == kept


def test_new_rows_take_the_levels_that_a_model_knows(read):
    def levels(cells, known):
        return read(table(*cells), columns=["v"], levels={"v": known}, keep_missing=True)["v"].fillna("-").tolist()

    assert levels(["NA", "", "aa", "01"], ["NA", "(empty)", "AA", "aa"]) == ["NA", "(empty)", "aa", "01"]
    with pytest.warns(BayesLassoWarning, match="read as one"):
        assert levels(["NA", "", "eu"], ["EU"]) == ["-", "-", "EU"]
    with pytest.warns(BayesLassoWarning, match="kept apart"):
        assert levels(["aa"], ["AA", "Aa"]) == ["aa"]


@pytest.mark.parametrize("code", [-99.99, -999, 9999])
def test_a_far_run_of_nines_is_reported(read, code):
    with pytest.warns(BayesLassoWarning, match=f"{code} is read as a number"):
        read(table(1.5, code, 3))
    assert read(table(code * 0.2, code, code * 0.8))["v"][3] == code


def test_the_point_in_a_label_does_not_decide_the_decimal_mark(read):
    frame = read("g;n;y\n3.1;16.949;0,5\n3.10;1.200;2\n", levels={"g": ()})
    assert frame.to_dict("list") == {"g": ["3.1", "3.10"], "n": [16949, 1200], "y": [0.5, 2]}


def test_marks_are_missing_among_labels_that_are_numbers(read):
    frame = read("g,v\n01,1.2.3\n-,-\n2,1.2.4\n", levels={"g": (), "v": ()}, keep_missing=True)
    assert frame.fillna("").to_dict("list") == {"g": ["01", "", "2"], "v": ["1.2.3", "-", "1.2.4"]}


@pytest.mark.parametrize("name", ["Day", "OrderDate"])
def test_what_may_be_a_spreadsheets_dates_is_reported(read, name):
    with pytest.warns(BayesLassoWarning, match="plain numbers. If it holds dates"):
        assert read(f"{name},y\n45296,1\n45299,2\n")[name].tolist() == [45296, 45299]


@pytest.mark.parametrize("rows", [0, 2000])
def test_a_nul_is_refused_by_its_line(read, rows):
    with pytest.raises(InputError, match=rf"Line {rows + 2} .*NUL"):
        read("g,y\n" + "ab,1\n" * rows + "cd\0,2\n")
