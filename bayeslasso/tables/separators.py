"""Detecting the character between fields."""

import csv
import re
from collections import Counter
from itertools import islice

NO_SEPARATOR = "\x1f"

# In order of preference: a semicolon file is full of commas, and the reverse is rare.
_CANDIDATES = "\t;|, "
_NUMBER_START = re.compile(r"(.*[,;\t|])?\s*[-+−]?\d")
_SAMPLE_LINES = 400
_SAMPLE_CHARACTERS = 500_000


def detect_separator(lines: list[str]) -> str:
    """Return the separator that cuts the lines most evenly. A space stands for any run of spaces and tabs."""
    sample: list[str] = []
    size = 0
    for line in islice((line for line in lines if line.strip()), _SAMPLE_LINES):
        sample.append(line)
        size += len(line)
        if size > _SAMPLE_CHARACTERS and len(sample) >= 5:
            break
    scores = {sep: score for sep in _CANDIDATES if (score := _score(sample, sep))}
    return max(scores, key=scores.__getitem__, default=NO_SEPARATOR)


def _score(sample: list[str], sep: str) -> tuple[bool, float] | None:
    """Return whether some line could be a header, and the share of lines with the usual width."""
    rows = [_split(line, sep) for line in sample]
    live = [(line, row) for line, row in zip(sample, rows, strict=True) if not line.startswith("# ")]
    widths = [len(row) for line, row in live if re.search(r"\d", line)] or [len(row) for _, row in live]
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


def _split(line: str, sep: str) -> list[str]:
    if sep == " ":
        line = line.replace("\t", " ").strip()
    try:
        return next(csv.reader([line], delimiter=sep, skipinitialspace=True), [])
    except csv.Error:
        return [line]
