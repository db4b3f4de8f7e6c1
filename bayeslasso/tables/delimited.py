"""Cutting delimited text into cells, keeping each row's line number and field count."""

import csv
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import islice

from bayeslasso.errors import InputError
from bayeslasso.tables.cells import COMMENT, Grid
from bayeslasso.tables.options import ReadOptions

_SEP_LINE = re.compile(r'"?sep=([^\w"])"?[,;\t ]*', re.IGNORECASE)
_RULE = re.compile(r"[ \t|:+]*[-=]{3}[-= \t|:+]*")
_CANDIDATES = "\t;|, "  # in order of preference: a semicolon file is full of commas, and the reverse is rare
_NUMBER_START = re.compile(r"(.*[,;\t|])?\s*[-+−]?\d")


def read_delimited(text: str, numbers: Sequence[int], options: ReadOptions) -> Grid:
    """Return the cells of every line that is not blank. ``numbers`` are the lines' places in the file."""
    text = re.sub(r"(?s)\A(\s*/\*.*?\*/)+", lambda comment: "\n" * comment[0].count("\n"), text)
    lines = text.replace("\r\n", "\n").split("\n")
    declared = _SEP_LINE.fullmatch(lines[0])
    skipped = max((options.header_row or 1) - 1, 1 if declared else 0)
    lines = ["" if i < skipped or line.isspace() or _RULE.fullmatch(line) else line for i, line in enumerate(lines)]
    sep = options.sep or (declared[1] if declared and declared[1].isascii() else _detect_separator(lines))
    single = any(f"'{sep}'" in line for line in lines[:5]) and '"' not in text
    return Grid.of(_records(lines, numbers, sep, "'" if single else '"'), sep)


def _records(lines: list[str], numbers: Sequence[int], sep: str, quote: str) -> Iterator[tuple[int, list[str]]]:
    # The extra line makes a quotation that is still open at the end span lines, like any other open one.
    lines = [_ended(line, sep) for line in [*lines, ""]]
    reader, done = csv.reader(lines, delimiter=sep, quotechar=quote, skipinitialspace=True), 0
    try:
        for row in reader:
            # Tell a cell with line breaks from a stray quotation mark that swallows whole rows.
            if len(span := lines[done : reader.line_num]) > 1:
                list(csv.reader(span, reader.dialect, strict=True))
                if sep != " " and len(row) > 2 and all(line.count(sep) == len(row) - 1 for line in span):
                    raise csv.Error
            if row:
                yield numbers[done], row
            done = reader.line_num
    except csv.Error:
        cause = f"is not closed, or a cell there is over {csv.field_size_limit():,} characters long"
        raise InputError(f"A quotation mark on line {numbers[done]} {cause}. Correct the line.") from None


def _ended(line: str, sep: str) -> str:
    """Prepare a line for the csv module. A space as the separator stands for any run of spaces and tabs."""
    return (line.replace("\t", " ").strip() if sep == " " else line) + "\n"


def _detect_separator(lines: list[str]) -> str:
    """Return the separator that cuts the lines most evenly."""
    sample = list(islice(filter(None, lines), 400))
    sample = sample[: max(5, 500_000 // max(map(len, sample), default=1))]
    scores: dict[str, tuple[bool, float]] = {}
    for sep in _CANDIDATES:
        with suppress(csv.Error):  # a wrong separator can leave a field too long for the csv module
            scores |= {sep: score} if (score := _score(sample, sep)) else {}
    return max(scores, key=scores.__getitem__, default="\x1f")  # a character that no file of one column has


def _score(sample: list[str], sep: str) -> tuple[bool, float] | None:
    """Return whether some line could be a header, and the share of lines with the usual width."""
    rows = [next(csv.reader([_ended(line, sep)], delimiter=sep, skipinitialspace=True)) for line in sample]
    live = [i for i, line in enumerate(sample) if not (re.match(COMMENT, line) and " " in line[:4])]
    widths = [len(rows[i]) for i in live if re.search(r"\d", sample[i])] or [len(rows[i]) for i in live]
    usual = Counter(width for width in reversed(widths) if width > 1).most_common(1)
    if not usual:
        return None
    width, count = usual[0]
    names = [row for row in rows if any(row) and not any(map(_NUMBER_START.match, row))]
    if sep == " " and len(rows[0]) == 1 and len(names) == len(rows):
        return None  # one column of labels
    if count < 0.4 * len(widths):
        # Titles and notes can outnumber the rows of a short table.
        several = sep != " " and any(len(row) == width and row not in names for row in rows)
        return (False, 0.0) if several and any(len(row) > 1 for row in names) else None
    headed = any(len(row) > 1 and abs(len(row) - width) <= 1 for row in names)
    if not headed and len(rows[0]) == 1 and rows[0] in names and (sep == " " or (sep == "," and width == 2)):
        return None  # one column, of decimal commas or of dates with times
    return headed, count / len(widths) - (0.3 if sep == " " else 0.0)
