"""The dates that Stata, SPSS, SAS and R store as counts from an origin."""

import re

import numpy as np

DAY = 86_400
_STATA = re.compile(r"%-?t?([cCdwmqh])")
_MONTHS_IN = {"m": 1, "q": 3, "h": 6}
_SPSS = re.compile(r"([AEJS]?DATE|DATETIME|YMDHMS|MOYR|QYR|WKYR)[\d.]*")
_SAS_SECONDS = re.compile(r"(DATETIME|DATEAMPM|MDYAMPM|NLDATM\D*|DT\D+|([BE]|IS)8601D[NTXZ])[\d.]*")
_SAS_DAYS = re.compile(
    r"(DATE|NLDATE\D*|([BE]|IS)8601DA|(DDMMYY|MMDDYY|YYMMDD|MMYY|YYMM|YYQR?|YYWEEK|WEEK)[BCDNPSUVW]?|MONYY|YYMON|JULIAN"
    r"|(WEEK|WORD)DAT[EX]|EURDF(DD|DE|MY|WDX|WKX))[\d.]*"
)


def since(origin: str, counts: np.ndarray, seconds: float) -> np.ndarray:
    """Return the times that lie so many units of ``seconds`` after the origin, and NaT for a count that is none."""
    with np.errstate(all="ignore"):  # R's NA is a signalling NaN
        microseconds = np.round(counts * (seconds * 1e6))
    return np.datetime64(origin, "us") + np.where(np.abs(microseconds) < 1e18, microseconds, np.nan).astype("m8[us]")


def as_dates(counts: np.ndarray, kind: str, form: str) -> np.ndarray | None:
    """Return the first moment of each period, if the column's display format in this kind of file is one for dates."""
    if kind == "Stata" and (found := _STATA.match(form)):
        if (unit := found[1]) in "cCd":
            return since("1960", counts, DAY if unit == "d" else 0.001)
        # Every year has 52 weeks, of which the first starts on 1 January.
        months, days = (counts // 52 * 12, counts % 52 * 7) if unit == "w" else (counts * _MONTHS_IN[unit], 0 * counts)
        return (np.datetime64("1960-01") + months.astype("m8[M]") + days.astype("m8[D]")).astype("M8[us]")
    if kind.startswith("SPSS") and _SPSS.fullmatch(form):
        return since("1582-10-14", counts, 1)
    if kind.startswith("SAS") and (_SAS_SECONDS.fullmatch(form) or _SAS_DAYS.fullmatch(form)):
        return since("1960", counts, 1 if _SAS_SECONDS.fullmatch(form) else DAY)
    return None
