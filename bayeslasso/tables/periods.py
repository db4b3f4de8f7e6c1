"""Months, quarters, half-years and ISO weeks, each read as its first day; and dates that are written as numbers."""

import datetime
import re

import numpy as np
import pandas as pd

from bayeslasso.errors import warn
from bayeslasso.tables.cells import spread

_MONTHS_IN = {"half": 6, "quarter": 3, "month": 1, "week": 0.23}
_UNIT = re.compile(
    r"(?P<half>h|s|hj|half|sem|semest[er]+)|(?P<quarter>q|t|k|qtr|qr|kv|quart[ae][lr]|trim|trimestre|kvartal)"
    r"|(?P<month>m|mm|month|monat|mois|mes)|(?P<week>w|u|v|wk|cw|kw|week|woche|semaine|semana)"
)
_ROMAN = {"i": "1", "ii": "2", "iii": "3", "iv": "4"}
_DATE_NAME = r"(?i)(\b|_)(date|datetime|datum|fecha)(\b|_)"
_DAY_NAME = r"[a-z]Date|Date[A-Z]|^(?i:day|tag|jour|d[ií]a)$"
_PERIOD_NAME = _DATE_NAME + r"|period|month|monat|quart|qtr|week|woche|yyyy|^(time|ym|yq|yw)$"
# KW is a week in German and a quarter in Dutch, so it says no more than a hyphen.
_NUMBERED = re.compile(r"(?:(\d\d?)\.)?((?:18|19|20)\d\d)(?:[-/:._ ]|kw0(?=\d$)|kw)?(\d\d?)?")


def spelt_period(words: list[str]) -> tuple[str, int, int] | None:
    """Return the year, month and day on which a period such as 2019 M 01, Q 1 19 or 2019 W 01 3 starts."""
    words = [words[0], "q", _ROMAN[words[1]]] if len(words) == 2 and words[1] in _ROMAN else words
    shape = "".join("y" if re.fullmatch(r"\d{4}", word) else "n" if word.isdecimal() else "u" for word in words)
    shape = shape[:2] + "y" if "q" in words and shape in ("unn", "nun") and len(words[2]) == 2 else shape
    if shape not in ("yun", "ynu", "uny", "nuy", "yunn") or not (unit := _UNIT.fullmatch(words[shape.index("u")])):
        return None
    year, digits = (
        words[shape.index("y")],
        "".join(word for word, kind in zip(words, shape, strict=True) if kind == "n"),
    )
    if (len(digits) > 2 or shape == "yunn") and (len(digits), unit.lastgroup) != (3, "week"):
        return None
    start = _start(int(year) or 2000, int(digits[:2]), str(unit.lastgroup), int(digits[2:] or 1))
    return (year if len(year) == 2 else f"{start.year:04}", start.month, start.day) if start else None


def numbered_periods(name: str, texts: list[str], *, sure: bool) -> np.ndarray | None:
    """Read years with numbers, such as 2019-01 or 201901, whose unit only the whole column shows.

    Unless they are ``sure`` to be dates, they must run on from one year into the next, as codes and counts do not.
    """
    found = [(both[2], both[1] or both[3]) for both in map(_NUMBERED.fullmatch, texts) if both and (both[1] or both[3])]
    if len(found) < len(texts):
        return None
    several, numbers = len(dict(found)) > 1, {int(number) for _, number in found}
    unit, fours, iso = "month", several and max(numbers) == 4, re.fullmatch(r"\d{4}-\d\d", texts[0])
    if re.search("(?i)week|woche|ww|yw", name) or sum(number > 12 for number in numbers) > 2:
        unit = "week"
    elif re.search("(?i)quart|qtr|yq", name) or re.fullmatch(r"\d{5}", texts[0]) or (fours and not iso):
        unit = "quarter"
    times = np.array([_start(int(year), int(number), unit) for year, number in found], "M8[us]")
    steps = np.diff(np.sort(times)) / np.timedelta64(30, "D") / _MONTHS_IN[unit]
    if np.isnat(times).any() or not (sure or (several and len(steps) >= 4 and np.mean(steps < 1.5) >= 0.75)):
        return None
    if unit != "month" or fours or not re.search("[-/]", texts[0]):
        warn(f"Column {name!r} is read as {unit}s: {texts[0]!r} starts on {times[0].astype('M8[D]')}.")
    return times


def numbers_as_dates(name: str, values: np.ndarray, low: float, high: float) -> np.ndarray:
    """Return numbers such as 20240131, 202401 or a spreadsheet's day counts as dates, and others as they are."""
    named = bool(re.search(_PERIOD_NAME, name))
    # The ranges and decimal places of 20240131, 202401, 20241, 2024.1, 2024.01 and 01.2024.
    for scale, places in ((10_000, 0), (100, 0), (10, 0), (1, 1), (1, 2), (0, 4)):
        least, most = (1800 * scale, 2100 * scale) if scale else (1.18, 12.21)
        fits = least <= low <= high < most and (scale or not (values[:20] % 1 > 0.21).any())
        if fits and np.array_equal(values.round(places), values, equal_nan=True):
            numbers, codes = np.unique(values[present := ~np.isnan(values)], return_inverse=True)
            texts = [f"{number:.{places}f}" for number in numbers]
            if scale == 10_000 and (named or len(texts) >= 3):
                days = pd.to_datetime(texts, format="%Y%m%d", errors="coerce")
                if not days.hasnans:
                    warn(f"Column {name!r} is read as dates, since every value has the form YYYYMMDD.")
                    return spread(days.to_numpy("M8[us]")[codes], present)
            elif (times := numbered_periods(name, texts, sure=named and not places)) is not None:
                return spread(times[codes], present)
    # The years 1954 to 2064. Only the name tells such counts from other numbers.
    counts, dated = low >= 20_000 and high <= 60_000, re.search(_DATE_NAME, name)
    if counts and dated:
        values = np.datetime64("1899-12-30", "us") + np.round(values * 86_400_000).astype("timedelta64[ms]")
        warn(f"Column {name!r} is read as a spreadsheet's dates, from {np.nanmin(values).astype('M8[D]')}.")
    elif (dated and low > 0 and not 1000 < low <= high < 2200) or (counts and re.search(_DAY_NAME, name)):
        warn(f"Column {name!r} is read as plain numbers. If it holds dates, write them as 2024-01-31.")
    return values


def _start(year: int, number: int, unit: str, weekday: int = 1) -> datetime.date | None:
    try:
        if unit == "week":
            return datetime.date.fromisocalendar(year, number, weekday)
        return datetime.date(year, int((number - 1) * _MONTHS_IN[unit]) + 1, 1)
    except ValueError:
        return None
