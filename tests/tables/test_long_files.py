"""Arrow reads the rows of a long file. It must give what the reading of every line gives."""

import warnings

import numpy as np
import pandas as pd
import pytest

from bayeslasso.errors import InputError
from bayeslasso.tables import text

ROWS = 6000
rng = np.random.default_rng(0)
FRAME = pd.DataFrame(
    {
        "x": rng.normal(size=ROWS),
        "town": rng.choice(["Old Town", "Lund, Skåne", 'The "Bay"'], ROWS),
        "day": pd.date_range("2020-01-01", periods=ROWS, freq="h"),
        "code": rng.choice(["01", "02"], ROWS),
        "y": np.where(rng.random(ROWS) < 0.1, np.nan, rng.integers(100, size=ROWS)),
    }
)
CSV = FRAME.to_csv(index=False)


def with_line(line, content=CSV):
    lines = content.split("\n")
    lines.insert(len(lines) * 2 // 3, line)
    return "\n".join(lines)


@pytest.fixture
def both_ways(read, monkeypatch):
    """Assert that the two readings agree, and return whether the long one had to read every line."""

    def outcome(content, options):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            try:
                found = read(content, keep_missing=True, **options).to_csv()
            except InputError as error:
                found = str(error)
        return found, {str(each.message) for each in caught}

    def compare(content, **options):
        expected, sizes, cut = outcome(content, options), [], text.read_delimited
        with monkeypatch.context() as patch:
            patch.setattr(text, "LONG_BYTES", 0)
            patch.setattr(text, "read_delimited", lambda part, *rest: sizes.append(len(rest[0])) or cut(part, *rest))
            assert outcome(content, options) == expected, content
        return max(sizes) >= content.count("\n")

    return compare


REGULAR = {
    "plain": CSV,
    "no last line feed": CSV[:-1],
    "Windows": "\ufeff" + CSV.replace("\n", "\r\n"),
    "title and notes": "Survey\n\n" + CSV + "\nSource: our survey\n\n",
    "trailing separators": CSV.replace("\n", ",,\n"),
    "row names": FRAME.to_csv(),
    "all quoted": FRAME.to_csv(index=False, quoting=1, na_rep="NA"),
    "German": FRAME.to_csv(index=False, sep=";", decimal=",", date_format="%d.%m.%Y %H:%M", na_rep="."),
    "spaces": FRAME[["x", "y", "code"]].to_csv(index=False, sep=" ", na_rep="NA"),
    "padded": with_line(" 0.5 , Old Town , 2020-01-01 00:00:00 ,01, 7"),
    "bad date": with_line("0.5,Old Town,2020-02-30 00:00:00,01,7"),
}
IRREGULAR = {
    "blank line": with_line(""),
    "blank row": with_line(",,,,"),
    "comment": with_line("# 0.5,Old Town,2020-01-01,01,7"),
    "short row": with_line("0.5,Old Town"),
    "word": with_line("oops,Old Town,2020-01-01,01,7"),
    "grouped digits": with_line('"1,234.5",Old Town,2020-01-01,01,7'),
    "two lines": with_line('0.5,"Old\nTown",2020-01-01,01,7'),
    "open quotation": with_line('0.5,"Old Town,2020-01-01,01,7'),
    "space before a quotation": with_line('0.5, "Old Town",2020-01-01,01,7'),
    "cell beyond the header": with_line("0.5,Old Town,2020-01-01,01,7,8", CSV.replace("\n", ",\n")),
    "one ambiguous point": with_line("1.234;5", "x;y\n" + "123456;654321\n" * 2 * ROWS),
    "comment with every field": with_line("# note,", "town,y\n" + "Old Town and all around,654321\n" * 2 * ROWS),
    "short row that ends in a space": with_line("1 ", "x y\n" + "123456789 987654321\n" * 2 * ROWS),
    "a level that also ends the table": with_line("Total,1", "g,y\n" + "Old Town,5\n" * 3 * ROWS + "Total,2\n"),
    "hexadecimal": with_line("0x10;5", "x;y\n" + "123456;654321\n" * 2 * ROWS),
}


@pytest.mark.parametrize("case", REGULAR)
def test_regular_rows_are_left_to_arrow(both_ways, case):
    assert not both_ways(REGULAR[case], categorical=("code",))


@pytest.mark.parametrize("case", IRREGULAR)
def test_an_odd_row_in_the_middle_is_not_missed(both_ways, case):
    assert both_ways(IRREGULAR[case])


@pytest.mark.parametrize("sep", ["\t", ";", "|", " "])
def test_no_sign_is_a_decimal_mark_among_whole_numbers(read, monkeypatch, sep):
    monkeypatch.setattr(text, "LONG_BYTES", 0)
    with pytest.raises(InputError, match="'x': '~5' on line 9002 is not a number"):
        read(("x y\n" + "123456 654321\n" * 9000 + "~5 1\n" + "123456 654321\n" * 9000).replace(" ", sep))


NUMBERS = "~5 5~ Nan nAn +nan nan(1) inf -Infinity 1e999 +5 5. .5 1,5 1.234 0x10 1_0 1e 1d2 (3) 5% NA . * -- #N/A"
CELLS = [*NUMBERS.split(), "#12", "# note", "// note", "REM", "Total", "mean", "---"]
CELLS += ["", " ", " 5 ", "\t", "\xa0", '""', '"5"', "'a'", '"']


def generated(rng):
    """Return a table of random kinds of columns, with an odd cell or row in its middle and perhaps a footer."""
    sep, rows = str(rng.choice(list(",;\t| "))), 90
    kinds = {
        "whole": rng.integers(1000, size=rows),
        "real": [f"{value:.2f}".replace(".", "," if sep == ";" else ".") for value in rng.normal(size=rows)],
        "word": rng.choice(["ab", "cd", "ef"], rows),
        "name": [f"n{k}" for k in range(rows)],
        "": np.arange(rows),
        "Unnamed: 7": [""] * rows,
    }
    names = [*rng.choice(list(kinds)[: 4 if sep == " " else 6], rng.integers(3), replace=False), "y"]
    names.sort(key=bool)
    table = [[str(kinds.get(name, kinds["whole"])[k]) for name in names] for k in range(rows)]
    cell, at = str(rng.choice(CELLS)), rng.integers(35, 55)
    row, j = table[at], rng.integers(len(names))
    table[at] = [
        [*row[:j], cell, *row[j + 1 :]],
        [cell, *[str(rng.choice(["", "NA"]))] * (len(row) - 1)],
        [cell] * len(row),
        [*row[:j], *row[j + 1 :]],
        [*row, cell],
        table[0],
    ][rng.choice(6, p=[0.4, 0.25, 0.15, 0.08, 0.08, 0.04])]
    footer = [[], [], [[cell, *row[1:]]], [["Source: us"]]][rng.integers(4)]
    end = str(rng.choice(["\n", "\n", "\r\n", sep + "\n"]))
    return "".join(sep.join(cells) + end for cells in [names, *table, *footer])


def test_generated_tables_read_the_same_small_or_large(both_ways, monkeypatch):
    monkeypatch.setattr(text, "_END_BYTES", 0)
    monkeypatch.setattr(text, "_MARK_CELLS", 10)
    rng = np.random.default_rng(0)
    slow = [both_ways(generated(rng), drop_missing=bool(k % 2)) for k in range(50)]
    assert 0.1 < np.mean(slow) < 0.9


def test_a_misspelt_name_is_refused_at_once(both_ways):
    assert not both_ways(CSV, require=["why"])


def test_the_values_are_exact(read, monkeypatch):
    monkeypatch.setattr(text, "LONG_BYTES", 0)
    found = read(CSV, categorical=("code",), keep_missing=True)
    pd.testing.assert_frame_equal(found, FRAME.set_axis(found.index), check_exact=True, check_dtype=False)
    assert found.index.tolist() == list(range(2, ROWS + 2))


def test_a_long_column_of_names_is_read_as_written(read):
    names = [f"user-{number}" for number in range(12_000)]
    found = read("id,y\nNA,1\n" + "".join(f"{name},2\n" for name in names), keep_missing=True)
    assert found["id"].fillna("").tolist() == ["", *names]
