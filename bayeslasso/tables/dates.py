"""Reading dates: each spelling is rewritten in ISO form, which pandas then parses strictly."""

import re

import numpy as np
import pandas as pd
import pyarrow as pa

from bayeslasso.errors import InputError, warn
from bayeslasso.tables.column import Column
from bayeslasso.tables.grid import distinct, matches

_MONTH_NAMES = (
    "january januar janvier enero",
    "february februar février febrero",
    "march märz mrz mars marzo",
    "april avril abril",
    "may mai mayo",
    "june juni juin junio",
    "july juli juillet julio",
    "august août agosto",
    "september septembre septiembre",
    "october oktober octobre octubre",
    "november novembre noviembre",
    "december dezember décembre diciembre",
)
_MONTHS = {
    name[:length]: str(month)
    for month, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in (3, 4, None)
    if name[:length] != "jui"
}
_ISO = r"^\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d(\.\d+)?)?(Z|[-+]\d\d:\d\d)?)?$"
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_TIME = re.compile(
    r"(?:,? (?:at )?|t)(?P<hour>\d\d?)(?::(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?|(?= ?[ap]\.?m))"
    r" ?(?:(?P<half>[ap])\.?m\.?)? ?(?:z|utc|gmt)? ?(?P<offset>[-+]\d\d(?::?\d\d)?)?$"
)
_NUMERIC = re.compile(r"(\d{1,4})([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d?)\.?")
_DATE_LIKE = (
    r"\d[-/.]\d\d?[-/.]\d{4}|\d{4}[-/.]\d\d?[-/.]\d|\d\W+\pL{3,9}\W+\d{4}|\pL{3} \d\d?,? .*\d{4}"
    r"|(?i)^\d\d?[- ](jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)$"
)


def looks_like_dates(cells: pa.Array) -> bool:
    """Whether most of a sample of the cells have the form of a date."""
    sample = cells.take(np.arange(0, len(cells), 1 + len(cells) // 200))
    known = np.array([_to_iso(text, "dmy") is not None for text in sample.to_pylist()])
    short = matches(sample, r"^.{0,45}$")
    return bool((known | (short & matches(sample, _DATE_LIKE))).mean() >= 0.5)


def read_dates(column: Column, order: str | None) -> np.ndarray:
    """Return a column with no missing cells as naive times, converted to UTC where they have an offset."""
    texts, codes = distinct(column.cells)
    if matches(column.cells, _ISO).all():
        readings = [_parse(texts)[codes]]
    else:
        orders = [order] if order else ["dmy", "mdy"]
        readings = [_parse([_to_iso(text, each) for text in texts])[codes] for each in orders]
    complete = [times for times in readings if not np.isnat(times).any()]
    if not complete:
        raise column.refusal(
            min((np.isnat(times) for times in readings), key=np.count_nonzero),
            "is not a full date, or does not fit the rest" + (f" (--date-order {order})" if order else ""),
            "Correct it, write the dates as 2024-01-31, or read the column as labels with --categorical.",
        )
    if len(complete) == 2 and (differ := complete[0] != complete[1]).any():
        raise column.refusal(differ, "is ambiguous: day or month could come first", "Give --date-order dmy or mdy.")
    zoned = matches(column.cells, r"(?i):\d\d.*(z|utc|gmt|[-+]\d\d(:?\d\d)?)$")
    if zoned.any() and not zoned.all():
        raise column.refusal(~zoned, "has no time zone, while others have one", "Give all the times a zone, or none.")
    if order is None:
        _check_short_years(column, texts, complete[0][0])
    return complete[0]


def numbers_as_dates(name: str, values: np.ndarray) -> np.ndarray:
    """Return numbers such as 20240131, or a spreadsheet's day counts, as dates; and other numbers as they are."""
    low, high = np.fmin.reduce(values), np.fmax.reduce(values)
    if low >= 1900_01_01 and high <= 2099_12_31 and (times := _compact_dates(values)) is not None:
        warn(f"Column {name!r} is read as dates, since every value has the form YYYYMMDD.")
        return times
    # The years 1954 to 2064. Only the name tells such counts from other numbers.
    if low >= 20_000 and high <= 60_000 and re.search(r"(?i)(\b|_)(date|datetime|datum|fecha)(\b|_)", name):
        times = np.datetime64("1899-12-30", "us") + np.round(values * 86_400_000).astype("timedelta64[ms]")
        warn(f"Column {name!r} is read as a spreadsheet's dates, from {np.nanmin(times).astype('datetime64[D]')}.")
        return times
    return values


def _compact_dates(values: np.ndarray) -> np.ndarray | None:
    present = ~np.isnan(values)
    numbers, codes = np.unique(values[present], return_inverse=True)
    if len(numbers) < 3 or (numbers % 1).any():
        return None
    times = np.full(len(values), np.datetime64("NaT", "us"))
    times[present] = _parse([f"{number:.0f}" for number in numbers])[codes]
    return None if np.isnat(times[present]).any() else times


def _check_short_years(column: Column, texts: list[str], first: np.datetime64) -> None:
    """In 24-01-15 the year could come first, which is likely enough with hyphens to refuse a guess."""
    if not matches(column.cells, r"^\d\d[-/.]\d\d[-/.]\d\d(\D|$)").all():
        return
    if np.isnat(_parse([_to_iso("20" + text, "dmy") for text in texts])).any():
        return
    if texts[0][2] == "-":
        raise InputError(
            f"Column {column.name!r}: {texts[0]!r} on line {column.lines[0]} is ambiguous: day, month or year could "
            "come first. Give --date-order dmy or mdy, or write the years in full."
        )
    warn(f"Column {column.name!r} has two-digit years: {texts[0]!r} is read as {first.astype('datetime64[D]')}.")


def _parse(texts: list[str] | list[str | None]) -> np.ndarray:
    times = pd.to_datetime(pd.Index(texts, dtype=object), format="ISO8601", utc=True, errors="coerce")
    return times.tz_localize(None).as_unit("us").to_numpy()


def _to_iso(text: str, order: str) -> str | None:
    if len(text) > 60:
        return None
    text = _WEEKDAY.sub("", " ".join(text.lower().split()))
    # C's ctime puts the time before the year.
    text = re.sub(r"( \d\d:\d\d:\d\d(?: utc| gmt)?)( \d{4})$", r"\2\1", text)
    text = re.sub(r"^(\d{4})(\d\d)(\d\d)t(\d\d)(\d\d)(\d\d)", r"\1-\2-\3 \4:\5:\6", text)
    clock = ""
    if time := _TIME.search(text):
        hour = int(time["hour"])
        if time["half"]:
            hour = hour % 12 + (12 if time["half"] == "p" else 0) if hour <= 12 else hour
        second = (time["second"] or "00").replace(",", ".")
        clock = f"T{hour:02}:{time['minute'] or '00'}:{second}{time['offset'] or ''}"
        text = text[: time.start()]
    parts = _year_month_day(text, order)
    if parts is None or len(parts[0]) not in (2, 4):
        return None
    year, month, day = map(int, parts)
    if len(parts[0]) == 2:
        year += 2000 if year < 69 else 1900
    return f"{year:04}-{month:02}-{day:02}{clock}"


def _year_month_day(text: str, order: str) -> tuple[str, str, str] | None:
    if found := _NUMERIC.fullmatch(text):
        first, _, second, last = found.groups()
        if len(first) == 4:
            return first, second, last
        return (last, second, first) if order == "dmy" else (last, first, second)
    if found := re.fullmatch(r"(\d{4})[-/](0?[1-9]|1[0-2])", text):
        return found[1], found[2], "1"
    if found := re.fullmatch(r"(0?[1-9]|1[0-2])[-/](\d{4})", text):
        return found[2], found[1], "1"
    if found := re.fullmatch(r"(\d{4})[- ]?q([1-4])", text):
        return found[1], str(3 * int(found[2]) - 2), "1"
    if found := re.fullmatch(r"(\d{4})年(\d\d?)月(\d\d?)日", text):
        return found[1], found[2], found[3]
    words = re.findall(r"\d+|[^\W\d]+", re.sub(r"(?<=\d)(st|nd|rd|th|er)\b|\b(of|de)\b", "", text))
    months = [_MONTHS[word] for word in words if word in _MONTHS]
    numbers = [word for word in words if word.isdecimal()]
    if len(months) != 1 or len(words) != len(numbers) + 1:
        return None
    if len(numbers) == 2:
        day, year = sorted(numbers, key=lambda number: len(number) == 4)
        return year, months[0], day
    # Excel writes a month as "Jan-24", whereas "Jan 24" and "24-Jan" are days with no year.
    if len(numbers) == 1 and (len(numbers[0]) == 4 or re.fullmatch(r"\w{3}-\d\d", text)):
        return numbers[0], months[0], "1"
    return None
