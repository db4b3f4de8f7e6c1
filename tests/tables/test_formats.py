import bz2
import datetime
import gzip
import io
import lzma
import re
import tarfile
import zipfile

import openpyxl
import pandas as pd
import pytest

from bayeslasso.errors import BayesLassoWarning, InputError
from bayeslasso.tables import ReadOptions, limits, read_table

TEXT = "région,y\nZürich,1.5\nSão Paulo,2\n"
VALUES = {"région": ["Zürich", "São Paulo"], "y": [1.5, 2]}
ROWS = [["région", "y"], ["Zürich", 1.5], ["São Paulo", 2]]


def workbook(**sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


def zipped(data):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr("data.csv", data)
    return buffer.getvalue()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_unicode(read, encoding):
    assert read(TEXT.encode(encoding)).to_dict("list") == VALUES


@pytest.mark.parametrize(
    ("encoding", "text"),
    [("cp1252", TEXT), ("cp1251", "город,цена\nМосква,1\nНовосибирск,2\nЕкатеринбург,3\nНижний Новгород,4\n")],
)
def test_a_code_page_is_detected_and_reported(read, encoding, text):
    with pytest.warns(BayesLassoWarning, match=f"{encoding}.*--encoding"):
        assert read(text.encode(encoding)).equals(read(text))
    assert read(text.encode(encoding), encoding=encoding).equals(read(text))


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress, zipped])
def test_compression(read, pack):
    assert read(pack(TEXT.encode())).to_dict("list") == VALUES


def test_excel_with_a_title_and_a_margin(read):
    frame = read(workbook(data=[[], ["Prices"], [], *([None, *row] for row in ROWS)]))
    assert frame.to_dict("list") == VALUES
    assert frame.index.tolist() == [5, 6]


def test_excel_types(read):
    day = datetime.datetime(2024, 1, 2)
    rows = [["day", "flag", "x", "z"], [day, True, 1.234, "0,5"], [day, False, 125, "#DIV/0!"]]
    frame = read(workbook(data=rows), keep_missing=True).fillna({"z": -1})
    assert frame.to_dict("list") == {"day": [day, day], "flag": [1, 0], "x": [1.234, 125], "z": [0.5, -1]}
    assert read(workbook(data=rows), columns=["x"])["x"].tolist() == [1.234, 125]


def test_several_sheets(read):
    data = workbook(Notes=[["About"]], Data=ROWS)
    with pytest.raises(InputError, match=r"'Notes', 'Data'.*--sheet"):
        read(data)
    with pytest.raises(InputError, match="Did you mean 'Data'"):
        read(data, sheet="Dta")
    with pytest.warns(BayesLassoWarning, match="sheet 'Data'"):
        assert read(data, require=["y"]).to_dict("list") == VALUES
    assert read(data, sheet="data").equals(read(data, sheet="3"))


def test_parquet(read):
    times = pd.to_datetime(["2024-01-01 02:00+02:00", None])
    frame = pd.DataFrame(VALUES, index=[7, 3]).assign(t=times, n=pd.array([1, None]), b=[True, False], junk=[[1], [2]])
    data = frame.astype({"région": "category"}).to_parquet()
    result = read(data, drop=["junk"], keep_missing=True)
    assert result[["région", "y"]].to_dict("list") == VALUES
    assert result.loc[1, "t":].to_dict() == {"t": pd.Timestamp("2024-01-01"), "n": 1, "b": 1}
    assert result.loc[2, ["t", "n"]].isna().all()
    with pytest.raises(InputError, match=r"'junk'.*--drop"):
        read(data)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "empty"),
        (b" \n,,\n", "empty"),
        (bytes(range(256)), "binary"),
        (b"%PDF-1.7", "PDF"),
        (b"<!DOCTYPE html>", "HTML"),
        (b'[{"x": 1}]', "JSON"),
        (TEXT.encode() + b"\xe9,3\n", "line 4.*--encoding"),
        (gzip.compress(TEXT.encode())[:-9], "cut short"),
        (workbook(data=ROWS)[:500], "cut short"),
        (pd.DataFrame(VALUES).to_parquet()[:-20], "cut short"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), "damaged"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_unusable_files(read, data, message):
    with pytest.raises(InputError, match=rf"data\.csv: .*{message}"):
        read(data)


def test_unusable_paths(tmp_path):
    (tmp_path / "prices.csv").touch()
    with pytest.raises(InputError, match=r"Did you mean 'prices\.csv'"):
        read_table(tmp_path / "price.csv")
    with pytest.raises(InputError, match="is a directory"):
        read_table(tmp_path)


@pytest.mark.parametrize("limit", ["MAX_BYTES", "MAX_ROWS", "MAX_COLUMNS", "MAX_CELLS"])
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_limits(read, monkeypatch, limit, pack):
    monkeypatch.setattr(limits, limit, 1000 if limit == "MAX_BYTES" else 2)
    with pytest.raises(InputError, match=r"data\.csv: .*limit"):
        read(pack(b"x,y,z\n" + b"1,2,3\n" * 1000))


@pytest.mark.parametrize(
    "option", [{"sep": "ab"}, {"decimal": ";"}, {"encoding": "nope"}, {"date_order": "ymd"}, {"header_row": 0}]
)
def test_bad_options(option):
    with pytest.raises(InputError, match="--" + next(iter(option)).replace("_", "-")):
        ReadOptions(**option)


def archive(kind, **files):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") if kind == "zip" else tarfile.open(fileobj=buffer, mode=f"w:{kind}") as packed:
        for name, data in files.items():
            if kind == "zip":
                packed.writestr(name, data)
            else:
                (member := tarfile.TarInfo(name)).size = len(data)
                packed.addfile(member, io.BytesIO(data))
    return buffer.getvalue()


@pytest.mark.parametrize("kind", ["zip", "", "gz"])
def test_the_table_is_found_among_an_archives_papers(read, kind):
    papers = dict.fromkeys(["README", "survey/Metadata_Country.csv", "about.txt", "report.pdf"], b"a,b\n1,2\n")
    with pytest.warns(BayesLassoWarning, match="Read 'survey/wave.csv.gz'"):
        found = read(archive(kind, **papers, **{"survey/wave.csv.gz": gzip.compress(TEXT.encode())}))
    assert found.to_dict("list") == VALUES
    with pytest.raises(InputError, match=r"2 tables \('a.csv', 'b.csv'\)"):
        read(archive(kind, **papers, **dict.fromkeys(["a.csv", "b.csv"], TEXT.encode())))


@pytest.mark.parametrize("data", [TEXT.encode(), gzip.compress(TEXT.encode()), workbook(data=ROWS)], ids=range(3))
def test_standard_input(monkeypatch, data):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(data)))
    assert read_table("-").to_dict("list") == VALUES
    with pytest.raises(InputError, match="Standard input: The file is empty"):
        read_table("-")


@pytest.mark.parametrize(
    ("result", "pending", "values"), [("0", "1", None), ("0", "0", [1.5, 0]), ("7", "1", [1.5, 7])]
)
def test_a_formulas_zero_is_no_result_if_the_workbook_awaits_calculation(read, result, pending, values):
    with zipfile.ZipFile(io.BytesIO(workbook(data=[*ROWS[:2], ["Lund", "=B2*0"]]))) as book:
        parts = {name: book.read(name).decode() for name in book.namelist()}
    for name, part in parts.items():
        parts[name] = re.sub(r"<v ?/>|<v></v>", f"<v>{result}</v>", part).replace('OnLoad="1"', f'OnLoad="{pending}"')
    if values is None:
        with pytest.raises(InputError, match=r"line 3.*never calculated"):
            read(archive("zip", **parts))
    else:
        assert read(archive("zip", **parts))["y"].tolist() == values


def test_a_sheets_numbers_need_no_decimal_mark(read):
    data = workbook(data=[["x", 0.5, "dose"], [1.234, 1, 0.5], ["2,5", 2, 1.5]])
    found = read(data, decimal=",", categorical=("dose",), header_row=1)
    assert found.to_dict("list") == {"x": [1.234, 2.5], "0.5": [1, 2], "dose": ["0.5", "1.5"]}


def test_an_unnamed_index_of_dates_is_reported(read):
    with pytest.warns(BayesLassoWarning, match="2024-01-01.*no name"):
        assert list(read(pd.DataFrame(VALUES, pd.date_range("2024", periods=2)).to_parquet())) == list(VALUES)
