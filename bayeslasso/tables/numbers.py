"""Reading numbers as they are written with a decimal point, or with a decimal comma."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from bayeslasso.tables.grid import distinct, matches

CURRENCY = r"(?:US|R|A|C|NZ|HK)?\$|[€£¥₹₩₽₺]|(?:USD|EUR|GBP|CHF|kr\.?|zł|Kč)"

_SIGNS = str.maketrans("−–‐‑－\xa0\u202f\u2009’０１２３４５６７８９．，＋％", "-----   '0123456789.,+%")
_DRESSED = re.compile(
    rf"""'?(?P<open>\()?(?P<sign>[-+])?\ ?(?:{CURRENCY})?\ ?(?P<inner>[-+(])?
    (?P<digits>[\d.,](?:[\d.,' ]*[\d.,])?)(?:[eE](?P<exponent>[-+]?\d{{1,4}})|D(?P<fortran>[-+]\d{{1,4}}))?
    (?P<trailing>-)?\ ?(?:(?P<percent>%)|{CURRENCY})?(?P<close>\))?""",
    re.VERBOSE,
)
# Groups of three digits, or the Indian groups of two before a last one of three.
_GROUPED = {
    mark: re.compile(rf"(?:\d*|[1-9]\d{{0,2}}([{other}' ])(?:(?:\d{{3}}\1)*|(?:\d\d\1)+)\d{{3}})(?:[{mark}]\d*)?")
    for mark, other in (".,", ",.")
}


def read_numbers(cells: pa.Array, mark: str) -> tuple[np.ndarray, np.ndarray]:
    """Return each cell's value with ``mark`` as the decimal mark, or NaN; and which cells have signs to check."""
    plain = matches(cells, rf"^-?(\d+[{mark}]?\d*|[{mark}]\d+)([eE][-+]?\d+)?$")
    simple = cells if plain.all() else cells.filter(plain)
    values = np.full(len(cells), np.nan)
    values[plain] = (simple if mark == "." else pc.replace_substring(simple, mark, ".")).cast(pa.float64()).to_numpy()
    rest = np.flatnonzero(~plain)
    others = cells.take(rest)
    other = "," if mark == "." else "."
    # Words, dates and the plain numbers of the other convention need no closer look.
    hopeless = rf"^\PN*$|\d[-/:]\d|^-?\d*[{other}](\d\d?|\d{{4,}})$|^.{{100}}"
    rest = rest[~matches(others, hopeless)]
    texts, codes = distinct(cells.take(rest))
    values[rest] = np.array([_dressed_number(text, mark) for text in texts])[codes]
    return values, ~plain & ~np.isnan(values)


def _dressed_number(text: str, mark: str) -> float:
    """Read a number with thousands separators, a currency or percent sign, or another way to be negative."""
    found = _DRESSED.fullmatch(text.translate(_SIGNS))
    if not found or not _GROUPED[mark].fullmatch(found["digits"]) or found["digits"] == mark:
        return np.nan
    signs = [sign for sign in found.group("open", "sign", "inner", "trailing") if sign]
    if len(signs) > 1 or ("(" in signs) != bool(found["close"]):
        return np.nan
    digits = re.sub(rf"[^\d{mark}]", "", found["digits"]).replace(mark, ".")
    exponent = int(found["exponent"] or found["fortran"] or 0) - (2 if found["percent"] else 0)
    return float(f"{'-' if signs and signs != ['+'] else ''}{digits}e{exponent}")
