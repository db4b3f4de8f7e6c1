"""Reading dates and times in their many spellings."""

import re
from contextlib import suppress
from datetime import date
from itertools import pairwise

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from bayeslasso.errors import warn
from bayeslasso.tables.cells import Column, among, distinct, matches
from bayeslasso.tables.periods import numbered_periods, spelt_period

_MONTH_NAMES = (
    "january januar janvier enero, february februar février febrero, march märz mrz mars marzo, april avril abril, "
    "may mai mayo, june juni juin junio, july juli juillet julio, august août agosto, september septembre septiembre, "
    "october oktober octobre octubre, november novembre noviembre, december dezember décembre diciembre"
)
_MONTHS = {name: month for month, names in enumerate(_MONTH_NAMES.split(","), 1) for name in names.split()}
_MONTHS |= {name[:length]: month for name, month in _MONTHS.items() for length in (3, 4) if name[:length] != "jui"}
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)(?!th|at)[a-z]*\.?,? ")
_CLOCK = r"\d\d?(?::\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[ap]\.?m\.?)?| ?[ap]\.?m\.?)"
_PARTS = rf"^(?P<day>.*?)(?:(?:,? (?:at )?|t)(?P<clock>{_CLOCK}) ?(?P<zone>(?:z|utc|gmt)? ?(?:[-+]\d\d(?::?\d\d)?)?))?$"
_NUMERIC = re.compile(r"(\d{1,4})([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d?)\.?")
_DATE_LIKE = (
    r"\d[-/.]\d\d?[-/.]\d{4}|\d{4}[-/.]\d\d?[-/.]\d|\d\W+[^ -@]{3,9}\W+\d{4}|[^ -@]{3} \d\d?,? .*\d{4}"
    r"|(?i)^\d\d?[- ](jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)$|^(18|19|20)\d\d[-/_ ][0-5]?\d$"
)


def looks_like_dates(cells: pa.Array) -> bool:
    """Whether most of a sample of the cells have the form of a date."""
    sample = cells.take(np.arange(0, len(cells), 1 + len(cells) // 100))
    # Words are no dates, and nor are numbers, whose digits may be grouped by points.
    possible = ~matches(sample, r"^.{46}|^\D*$|^\W*[\d,]+(\.\d{3})*([.,]\d*)?\W*$")
    if possible.mean() <= 0.5:
        return False
    days, codes = distinct(_parts(sample).field("day"))
    known = np.array([_year_month_day(day, "dmy") is not None for day in days])[codes]
    return bool((possible & (known | matches(sample, _DATE_LIKE))).mean() > 0.5) or _are_split_years(days)


def read_dates(column: Column, order: str | None) -> np.ndarray:
    """Return a column with no missing cells as naive times, converted to UTC where they have an offset."""
    if matches(column.cells[:1], r"^\d{4}-\d\d-\d\d")[0]:
        zoned = matches(column.cells[:1], r":\d\d.*[-+Z]")[0]
        with suppress(pa.ArrowInvalid):
            return column.cells.cast(pa.timestamp("us", "UTC" if zoned else None)).to_numpy()
    parts = _parts(column.cells)
    days, codes = distinct(parts.field("day"))
    clocks = _since_midnight(parts.field("clock")) - _since_midnight(parts.field("zone"))
    found = [[_year_month_day(day, each) for day in days] for each in ([order] if order else ["dmy", "mdy"])]
    if _are_split_years(days):
        periods: np.ndarray | None = np.array([day.lstrip("fy ")[:4] for day in days], "M8[us]")
        warn(f"Column {column.name!r} is read as fiscal years, not months: {days[0]!r} is 1 January of its first year.")
    else:
        periods = numbered_periods(column.name, days, sure=True)
    readings = [each[codes] + clocks for each in (map(_days, found) if periods is None else [periods])]
    if not (complete := [times for times in readings if not np.isnat(times).any()]):
        fault = "is not a full date, or does not fit the rest" + (f" (--date-order {order})" if order else "")
        remedy = "Correct it, write the dates as 2024-01-31, or read the column as labels with --categorical."
        raise column.refusal(min(map(np.isnat, readings), key=np.count_nonzero), fault, remedy)
    if len(complete) == 2 and (differ := complete[0] != complete[1]).any():
        raise column.refusal(differ, "is ambiguous: day or month could come first", "Give --date-order dmy or mdy.")
    if (naive := among(parts.field("zone"), [""])).any() and not naive.all():
        raise column.refusal(naive, "has no time zone, while others have one", "Give all the times a zone, or none.")
    if any(day and len(day[0]) == 2 for day in found[0]):
        _check_short_years(column, days, complete[0], order)
    return complete[0]


def _parts(cells: pa.Array) -> pa.StructArray:
    """Cut each cell into its day, clock and zone, each of which has few distinct values."""
    text = pc.replace_substring_regex(pc.utf8_lower(cells), r"[\s\pZ]+", " ")
    if matches(text[:100], r"\d{8}t|:\d\d.* \d{4}$").any():
        # C's ctime puts the time before the year, and ISO's basic form has no colons.
        text = pc.replace_substring_regex(text, r"( \d\d:\d\d:\d\d(?: utc| gmt)?)( \d{4})$", r"\2\1")
        text = pc.replace_substring_regex(text, r"^(\d{4})(\d\d)(\d\d)t(\d\d)(\d\d)(\d\d)", r"\1-\2-\3 \4:\5:\6")
    return pc.extract_regex(text, _PARTS)


def _since_midnight(cells: pa.Array) -> np.ndarray:
    """Return the time that each clock shows, or by which each zone is ahead of UTC; or NaT."""
    texts, codes = distinct(cells)
    seconds = np.empty(len(texts))
    for i, text in enumerate(texts):
        hour, minute, second = map(float, [*re.findall(r"\d\d?(?:\.\d+)?", text.replace(",", ".")), 0, 0, 0][:3])
        hour = hour % 12 + 12 * ("p" in text) if re.search(r"[ap]\.?m", text) and hour <= 12 else hour
        seconds[i] = hour * 3600 + minute * 60 + second if hour < 24 and minute < 60 and second < 60 else np.nan
    return np.round(np.where(matches(pa.array(texts), "-"), -seconds, seconds) * 1e6).astype("m8[us]")[codes]


def _days(found: list[tuple[str, int, int] | None]) -> np.ndarray:
    """Return the dates, with two-digit years from 1969 to 2068 unless that parts neighbours or looks far ahead."""
    short = sorted({int(day[0]) for day in found if day and len(day[0]) == 2})
    last = 2068
    if any(30 <= year <= 68 for year in short):
        # The run of years ends before its widest gap, and by 2049.
        last = short[np.diff(short, append=short[0] + 100).argmax()]
        last += 2000 if last < 50 else 1900
    full = {f"{year:02}": last - (last - year) % 100 for year in short}
    texts = [day and f"{full.get(day[0], day[0])}-{day[1]:02}-{day[2]:02}" for day in found]
    return pd.to_datetime(pd.Index(texts, dtype=object), format="%Y-%m-%d", errors="coerce").as_unit("us").to_numpy()


def _are_split_years(days: list[str]) -> bool:
    found = (re.fullmatch(r"(?:fy ?)?(\d{4}) ?[-/–] ?(\d\d|\d{4})", day) for day in days)
    return len(days) > 1 and all(both and str(int(both[1]) + 1).endswith(both[2]) for both in found)


def _check_short_years(column: Column, days: list[str], times: np.ndarray, order: str | None) -> None:
    """Refuse, or state, the reading of two digits as a year where they could be a day or lie in another century."""
    years, top = times.astype("M8[Y]").astype(int) + 1970, np.arange(len(times)) == 0
    doubtful = years.min() < 1969 or years.max() > date.today().year or "q" in days[0]
    if all(re.fullmatch(r"\D{3,6}(0[1-9]|[12]\d|3[01])", day) for day in days):
        # A run of months changes its name at every step, and a run of days its number.
        if sum((one[:-2] == two[:-2]) - (one[-2:] == two[-2:]) for one, two in pairwise(days)) > 0:
            raise column.refusal(top, "is ambiguous: its number could be a day or a year", "Write the years in full.")
        doubtful = True
    elif order is None and all(re.fullmatch(r"\d\d[-/.]\d\d[-/.]\d\d", day) for day in days):
        # In 24-01-15 the year could come first, which is likely enough with hyphens to refuse a guess.
        year_first = not np.isnat(_days([_year_month_day("20" + day, "dmy") for day in days])).any()
        if year_first and "-" in days[0]:
            remedy = "Give --date-order dmy or mdy, or write the years in full."
            raise column.refusal(top, "is ambiguous: day, month or year could come first", remedy)
        doubtful |= year_first
    if doubtful:
        reading = f"from {years.min()} to {years.max()}: {column.cells[0].as_py()!r} is {times[0].astype('M8[D]')}"
        warn(f"Column {column.name!r} is read with two-digit years, {reading}. If not, write the years in full.")


def _year_month_day(text: str, order: str) -> tuple[str, int, int] | None:
    """Return the parts of a date. The year stays text, since it may have two digits."""
    text = _WEEKDAY.sub("", text)
    if found := _NUMERIC.fullmatch(text):
        first, _, second, last = found.groups()
        if len(first) == 4:
            return first, int(second), int(last)
        day, month = (first, second) if order == "dmy" else (second, first)
        return (last, int(month), int(day)) if len(last) > 1 else None
    if found := re.fullmatch(r"(\d{4})[-/:_年](0?[1-9]|1[0-2])(?:月(?:(\d\d?)日)?)?", text):
        return found[1], int(found[2]), int(found[3] or 1)
    if found := re.fullmatch(r"(0?[1-9]|1[0-2])[-/](\d{4})", text):
        return found[2], int(found[1]), 1
    words = re.findall(r"\d+|[^\W\d_]+", re.sub(r"(?<=\d)(st|nd|rd|th|er|e|º)\b|\b(of|de)\b", "", text))
    months = [_MONTHS[word] for word in words if word in _MONTHS]
    numbers = sorted((word for word in words if word.isdecimal()), key=lambda number: len(number) == 4)
    if len(months) != 1 or len(words) != len(numbers) + 1:
        return spelt_period(words)
    if len(numbers) == 2 and len(numbers[1]) in (2, 4):
        return numbers[1], months[0], int(numbers[0])
    # Excel writes a month as "Jan-24", whereas "24-Jan" is a day with no year.
    if len(numbers) == 1 and (len(numbers[0]) == 4 or re.fullmatch(r"\D{3,6}\d\d", text)):
        return numbers[0], months[0], 1
    return None
