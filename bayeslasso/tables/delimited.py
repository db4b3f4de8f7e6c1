"""Cutting delimited text into cells with pandas, keeping each row's line number and field count."""

import csv
import io
import re

import numpy as np
import pandas as pd
import pyarrow as pa

from bayeslasso.errors import InputError
from bayeslasso.tables import limits
from bayeslasso.tables.grid import Grid, trimmed
from bayeslasso.tables.options import ReadOptions
from bayeslasso.tables.separators import detect_separator

_SEP_LINE = re.compile(r'"?sep=([^\w"])"?[,;\t ]*', re.IGNORECASE)
_RULE = re.compile(r"[ \t|:+]*[-=]{3}[-= \t|:+]*")
_CHUNK_CELLS = 1_000_000


def read_delimited(text: str, options: ReadOptions) -> Grid:
    """Return the cells of every line that is not blank."""
    limits.check_shape(text.count("\n"), 1)
    lines = text.split("\n")
    declared = _SEP_LINE.fullmatch(lines[0])
    skipped = min(len(lines), max((options.header_row or 1) - 1, 1 if declared else 0))
    lines[:skipped] = [""] * skipped
    lines[:200] = ["" if _RULE.fullmatch(line) else line for line in lines[:200]]
    sep = options.sep or (declared[1] if declared and declared[1].isascii() else detect_separator(lines))
    if sep == " ":
        lines = [line.replace("\t", " ").strip() for line in lines]
    quote = "'" if '"' not in text and any(f"'{sep}'" in line for line in lines[:5]) else '"'
    records, starts, fields = _survey(lines, sep, quote, quoting=quote in text)
    if not records:
        raise InputError(
            f"There is nothing from line {options.header_row} on. Check --header-row."
            if options.header_row
            else "The file is empty."
        )
    width = int(fields.max())
    limits.check_shape(len(records), width)
    for row in np.flatnonzero(fields < width):
        records[row] += (sep + quote * 2) * (width - fields[row])
    step = max(500, _CHUNK_CELLS // width)
    chunks = [_cells(records[start : start + step], sep, quote) for start in range(0, len(records), step)]
    cells = pa.concat_arrays(chunks)
    if len(cells) != len(records) * width:
        raise InputError("The rows cannot be told apart. Check the quotation marks, or give --sep.")
    return Grid(cells, width, starts, sep=sep, fields=fields)


def _cells(records: list[str], sep: str, quote: str) -> pa.Array:
    try:
        frame = pd.read_csv(
            io.StringIO("\n".join(records)),
            sep=sep,
            quotechar=quote,
            header=None,
            dtype=object,
            na_filter=False,
            skipinitialspace=True,
            skip_blank_lines=False,
            low_memory=False,
        )
    except (pd.errors.ParserError, pd.errors.EmptyDataError) as error:
        raise InputError(
            f"The rows cannot be told apart ({error}). Check the quotation marks, or give --sep."
        ) from None
    return trimmed(pa.array(frame.to_numpy().ravel(), pa.large_string()))


def _survey(lines: list[str], sep: str, quote: str, *, quoting: bool) -> tuple[list[str], np.ndarray, np.ndarray]:
    """Return each record's text, first line and number of fields: pandas reports none, and pads short rows."""
    if not quoting and sep != " ":
        starts = [number for number, line in enumerate(lines, 1) if line.strip()]
        records = [lines[number - 1] for number in starts]
        return records, np.array(starts), np.array([record.count(sep) + 1 for record in records])
    records, starts, fields = [], [], []
    # The extra line makes a quotation that is still open at the end span lines, like any other open one.
    reader = csv.reader([*lines, ""], delimiter=sep, quotechar=quote, skipinitialspace=True)
    done = 0
    try:
        for row in reader:
            span = lines[done : reader.line_num]
            if reader.line_num - done > 1:
                _check_line_breaks(span, sep, quote, len(row))
            if span and span[0].strip():
                records.append("\n".join(span))
                starts.append(done + 1)
                fields.append(len(row))
            done = reader.line_num
    except csv.Error:
        raise InputError(
            f"A quotation mark on line {done + 1} is not closed, or a cell there is over "
            f"{csv.field_size_limit():,} characters long. Correct the line."
        ) from None
    return records, np.array(starts), np.array(fields)


def _check_line_breaks(span: list[str], sep: str, quote: str, width: int) -> None:
    """Tell a cell with line breaks from a stray quotation mark that swallows whole rows."""
    list(csv.reader(span, delimiter=sep, quotechar=quote, skipinitialspace=True, strict=True))
    if sep != " " and width > 2 and all(line.count(sep) == width - 1 for line in span):
        raise csv.Error
