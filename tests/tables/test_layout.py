import pytest

from bayeslasso.errors import BayesLassoWarning, InputError
from bayeslasso.tables import find_column

CLEAN = "x,y\n1.5,2\n2.5,4\n-3.5,7\n"
VALUES = {"x": [1.5, 2.5, -3.5], "y": [2, 4, 7]}


@pytest.mark.parametrize("require", [(), ("y",)])
@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        *(CLEAN.replace(",", sep) for sep in (";", "\t", "|", " ", "   ", ", ", " ; ")),
        *(CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\r\r\n", "\n\n", ",\n", ",,,\n", "\n,\n")),
        *(CLEAN.replace(",", sep).replace(".", ",") for sep in (";", "\t", " ")),
        "x,y\n1.5,2,\n2.5,4,\n-3.5,7,",
        '"x","y"\n"1,5","2"\n"2,5","4"\n"-3,5","7"\n',
        "'x','y'\n1.5,2\n2.5,4\n-3.5,7\n",
        "  x \t y\n 1.5   2\n 2.5\t4\n-3.5   7\n",
        "sep=;\n" + CLEAN.replace(",", ";"),
        "Survey results\n" + CLEAN,
        "Survey results,\n,\n" + CLEAN,
        "Survey, second wave\n\n" + CLEAN,
        "Survey, 2024\n" + CLEAN,
        "Survey\nExported:,2024-01-05\nRows:,3\n" + CLEAN,
        "One\nTwo 2\nThree 3\nFour 4\nFive 5\nSix 6\nSeven 7\n" + CLEAN,
        "# made by a logger, version 2\n# second comment\n" + CLEAN + "# the end\n",
        "x,y\n1.5,2\n# paused, then resumed\n2.5,4\n-3.5,7\n",
        "# " + CLEAN,
        "# " + CLEAN.replace(",", " "),
        '"","x","y"\n"1",1.5,2\n"2",2.5,4\n"3",-3.5,7\n',
        '"x" "y"\n"1" 1.5 2\n"2" 2.5 4\n"3" -3.5 7\n',
        ",x,y\nFiat,1.5,2\nFord,2.5,4\nAudi,-3.5,7\n",
        ",Unnamed: 0,x,y\n0,0,1.5,2\n1,1,2.5,4\n2,2,-3.5,7\n",
        "| x | y |\n|---|---|\n| 1.5 | 2 |\n| 2.5 | 4 |\n| -3.5 | 7 |\n",
    ],
)
def test_resavings_give_the_clean_table(read, text, require):
    assert read(text, require=require).to_dict("list") == VALUES


@pytest.mark.parametrize(
    ("text", "notice"),
    [
        (CLEAN + "Total,13\n", "line 5 as totals"),
        (CLEAN + "Total (n=3),13\n", "line 5 as totals"),
        (CLEAN + "Mean,4.3\nTotal,13\n", "line 5 to line 6"),
        (CLEAN + "\nSource: our survey, 2024\n", "line 6 as totals or notes"),
        (CLEAN + "Collected in the spring\n", "line 5"),
        (CLEAN.replace("y\n", "y\n(cm),(kg)\n"), "line 2 as a row of units"),
        (CLEAN.replace("y\n", "y\nm/s,kg\n"), "line 2 as a row of units"),
        ("x y\nFiat 1.5 2\nFord 2.5 4\nAudi -3.5 7\n", "row names"),
        (",x,y\n2024-01-01,1.5,2\n2024-01-02,2.5,4\n2024-01-03,-3.5,7\n", "has no name"),
    ],
)
def test_what_is_skipped_is_reported(read, text, notice):
    with pytest.warns(BayesLassoWarning, match=notice):
        assert read(text).to_dict("list") == VALUES


def test_an_unlabelled_row_of_sums_is_skipped(read):
    with pytest.warns(BayesLassoWarning, match="line 7 as a row of totals"):
        assert read("x,y\n1,2\n2,3\n3,5\n4,7\n5,11\n15,28\n")["x"].tolist() == [1, 2, 3, 4, 5]


def test_a_level_that_sounds_like_a_footer_is_data(read):
    assert len(read("grade,y\ngood,1\naverage,2\ngood,3\naverage,4\n")) == 4
    assert len(read("name,y\nAnn,1\nBob,2\nMax,4\n")) == 3
    assert read("tag,y\n#1,1\n#b,2\n")["tag"].tolist() == ["#1", "#b"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1.5,2\n2.5,4\n", "no header.*--header-row 1"),
        ("a,1.5,2\nb,2.5,4\n", "no header"),
        ("Title\n1.5,2,3\n2.5,4,5\n", "no header"),
        ("x,y\n", "no rows"),
        ("x,x,y\n1,2,3\n", "Duplicate column names: 'x'"),
        ("x,y\n1,2\n3,4,5\n6,7\n", "count is 3 on line 3"),
        ("x,y\n1,5,2,5\n3,5,4,5\n", "count is 4 on line 2"),
        ("x,y,z\n1,2,3\n4,5,6\n7,8", "count is 2 on line 4.*--drop-missing"),
        ("x,,y\n1,2,3\n4,5,6\n", "no name for 'column 2'"),
        ('g,y\na,1\n"b,2\nc,3\n', "quotation mark on line 3"),
        ('g,y\na,1\n"b,2\nc,3\n"d",4\n', "quotation mark on line 3"),
        ("x,y\nabc,def\n1,2\n3,4\n", "'abc' on line 2"),
        ("x,y\nabc,1\n1,2\n3,4\n", "'abc' on line 2"),
        ("x,y\n1,2\n3,4\nabc,5\n", "'abc' on line 4"),
        ("x,y\n1,2\n3,4\nx,y\n5,6\n", "'x' on line 4"),
    ],
)
def test_faults_are_named(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_a_requested_name_finds_the_header_below_a_preamble_of_values(read):
    assert read("Exported,2024-01-05\ng,y\na,2\nb,4\n", require=["y"])["y"].to_dict() == {3: 2, 4: 4}


def test_other_separators_inside_labels(read):
    assert read("tags,y\na;b,1\nc;d,2\n")["tags"].tolist() == ["a;b", "c;d"]
    assert read("city\nNew York\nSan Diego\n")["city"].tolist() == ["New York", "San Diego"]


def test_the_index_counts_physical_lines(read):
    frame = read('Title\n\ng,y\n"two\nlines",1\n\nb,2\n')
    assert frame.index.name == "line"
    assert frame["g"].to_dict() == {4: "two lines", 7: "b"}


@pytest.mark.parametrize("names", ["y,400,402", "country,2019,2020", "0,1,2"])
def test_names_may_be_numbers(read, names):
    first = "Peru" if "country" in names else "0.5"
    assert list(read(f"{names}\n{first},1.5,2.5\n{first},3.5,4.5\n")) == names.split(",")


@pytest.mark.parametrize("text", ["x\n1.5\n2\n", "x\n1,5\n2,0\n", "dose in mg\n1.5\n2\n", ",x\n0,1.5\n1,2\n"])
def test_one_column(read, text):
    assert read(text).to_numpy().tolist() == [[1.5], [2]]


def test_options_override_detection(read):
    assert read('"junk\n7:8\n1:2\n', sep=":", header_row=2).to_dict("list") == {"7": [1], "8": [2]}


def test_short_rows_are_dropped_on_request(read):
    with pytest.warns(BayesLassoWarning, match="Dropped 1 of 3 rows"):
        assert read("x,y,z\n1,2,3\n4,5\n6,7,8\n", columns=["y"], drop_missing=True)["y"].tolist() == [2, 7]


def test_columns_come_back_as_asked_and_others_are_not_checked(read):
    frame = read("Body\xa0Mass ,junk,junk,CAFE\u0301\n1,2,,3\n4,oops,5,6\n", columns=["café", "bodymass"])
    assert list(frame.to_dict("list").items()) == [("café", [3, 6]), ("bodymass", [1, 4])]
    assert list(read("x,Junk,y\n1,2,3\n4,oops,6\n", drop=["junk"])) == ["x", "y"]


def test_misspelt_and_ambiguous_names(read):
    with pytest.raises(InputError, match=r"Did you mean 'weight'\? The columns are 'weight', 'y'"):
        read("weight,y\n1,2\n", require=["wieght"])
    with pytest.raises(InputError, match="'y' is needed"):
        read(CLEAN, require=["y"], drop=["Y"])
    assert find_column(["ab", "AB"], "AB") == "AB"
    with pytest.raises(InputError, match="ambiguous"):
        find_column(["ab", "AB"], "Ab")


MARKERS = ["#", "##", "%", "//", ";", "!", "*", "--", "REM"]


@pytest.mark.parametrize("marker", MARKERS)
@pytest.mark.parametrize("sep", [",", " ", "\t"])
def test_comments_with_any_marker(read, marker, sep):
    header, *rows = CLEAN.replace(",", sep).splitlines(keepends=True)
    comments = f"{marker} station one\n{marker} raw, unchecked\n"
    assert read("".join([comments, header, rows[0], f"{marker} paused\n", *rows[1:]])).to_dict("list") == VALUES
    with pytest.warns(BayesLassoWarning, match="comment on line 3.*'x = 1.5', 'y = 2'"):
        assert read("".join([comments, f"{marker} {header}", *rows])).to_dict("list") == VALUES


@pytest.mark.parametrize("marker", MARKERS)
@pytest.mark.parametrize("above", ["", "{} Station record\n"])
def test_a_comment_with_too_few_words_gives_no_shifted_names(read, marker, above):
    with pytest.raises(InputError, match="does not name the 3 columns"):
        read((above + "{} date average\n").replace("{}", marker) + "2001 1 400.5\n2001 2 400.7\n")


def test_names_may_start_like_comments(read):
    assert list(read("% fat,y\n1.5,2\n2.5,4\n")) == ["% fat", "y"]
    assert list(read("#,y\n1,2\n2,4\n")) == ["#", "y"]


@pytest.mark.parametrize("first", [(40, 34, 16), (1990, 1991, 1992), (1, 0, 1), ("Jan 2020", "Feb 2020", "Mar 2020")])
def test_an_unnamed_first_column_of_data_is_reported(read, first):
    text = ",x,y\n" + "".join(f"{cell},{row}\n" for cell, row in zip(first, CLEAN.split()[1:], strict=True))
    with pytest.warns(BayesLassoWarning, match=f"'{first[0]}'.*has no name"):
        assert read(text).to_dict("list") == VALUES
    assert list(read(text, columns=["column 1", "y"])) == ["column 1", "y"]


@pytest.mark.parametrize("comment", ["%station one\n%raw data\n", "//station one\n", "/* station\n one two */\n"])
def test_comments_with_no_space_and_in_blocks(read, comment):
    assert read(comment + CLEAN.replace(",", " ")).to_dict("list") == VALUES


def test_an_unknown_marker_is_no_name(read):
    with pytest.raises(InputError, match="does not name the 3 columns"):
        read("$ date average\n2001 1 400.5\n2001 2 400.7\n")
