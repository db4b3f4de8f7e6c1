"""Giving a column of text its type: numbers, truth values, dates or labels."""

import re
from collections.abc import Collection, Sequence
from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from bayeslasso.errors import InputError, warn
from bayeslasso.tables.cells import ABSENT, SURE_POINT, Column, among, distinct, matches, spread
from bayeslasso.tables.dates import looks_like_dates, read_dates
from bayeslasso.tables.labels import read_labels
from bayeslasso.tables.options import ReadOptions
from bayeslasso.terms.columns import label

_CURRENCY = r"(?:US|R|A|C|NZ|HK)?\$|[€£¥₹₩₽₺]|(?:USD|EUR|GBP|CHF|kr\.?|zł|Kč)"
_SIGNS = str.maketrans("−–‐‑－\xa0\u202f\u2009’０１２３４５６７８９．，＋％", "-----   '0123456789.,+%")
_DRESSED = re.compile(
    rf"""'?(?P<open>\()?(?P<sign>[-+])?\ ?(?:{_CURRENCY})?\ ?(?P<inner>[-+(])?
    (?P<digits>[\d.,](?:[\d.,' ]*[\d.,])?)(?:[eE](?P<exponent>[-+]?\d{{1,4}})|D(?P<fortran>[-+]\d{{1,4}}))?
    (?P<trailing>-)?\ ?(?:(?P<percent>%)|{_CURRENCY})?(?P<close>\))?""",
    re.VERBOSE,
)
# Groups of three digits, or the Indian groups of two before a last one of three.
_GROUPED = {
    mark: re.compile(rf"(?:\d*|[1-9]\d{{0,2}}([{other}' ])(?:(?:\d{{3}}\1)*|(?:\d\d\1)+)\d{{3}})(?:[{mark}]\d*)?")
    for mark, other in (".,", ",.")
}
_TRUE, _FALSE = ("true", "wahr", "vrai", "verdadero"), ("false", "falsch", "faux", "falso")
_MEASUREMENT = r"^[<>≤≥~≈]? ?[-+−]?\d[\d.,]* ?[\pL°/²³*]{0,8}$|^\d\d?:\d\d"
_MOST_NUMBERED_LEVELS = 12
_AS_LABELS = "or read the column as labels with --categorical."


def convert(column: Column, options: ReadOptions, marks: Collection[str] = (), sep: str | None = None) -> np.ndarray:
    """Return a column's values. ``marks`` are the decimal marks that the file shows, and ``sep`` is its separator."""
    present = ~among(column.cells, ABSENT)
    given = column.only(present)
    if present.any() and looks_like_dates(given.cells):
        return spread(read_dates(given, options.date_order), present)
    # A column that names the rows has no levels to compare, and is too long to go through label by label.
    top = given.cells[:20_000]
    if len(pc.unique(top)) > 10_000 and all(np.isnan(_read_numbers(top[:100], mark)).all() for mark in ".,"):
        return spread(given.cells.to_numpy(zero_copy_only=False), present)
    encoded = given.cells.dictionary_encode()
    readings = {mark: _read_numbers(encoded.dictionary, mark)[encoded.indices.to_numpy()] for mark in ".,"}
    if complete := [mark for mark in options.decimal or ".," if not np.isnan(readings[mark]).any()]:
        differ = readings[complete[0]] != readings[complete[-1]]
        _check_signs(given)
        return spread(readings[_settle_mark(given, differ, marks, sep) if differ.any() else complete[0]], present)
    lower = pc.utf8_lower(given.cells)
    true, false = among(lower, [*_TRUE, "1"]), among(lower, [*_FALSE, "0"])
    if (other := ~true & ~false).mean() < 0.1 and among(lower, _TRUE + _FALSE).any():
        if other.any():
            raise given.refusal(other, "is neither TRUE nor FALSE", f"Correct it, {_AS_LABELS}")
        return spread(true.astype(float), present)
    _check_labels(given, {mark: ~np.isnan(values) for mark, values in readings.items()}, options.decimal)
    return read_labels(column)


def match_numbers(
    column: Column, known: Sequence[str], options: ReadOptions, marks: Collection[str], sep: str | None
) -> Column:
    """Respell labels as a model's levels of the same value, if those are written as they would be from numbers."""
    values = plain_numbers(pa.array(known, pa.string()), ".").tolist()
    levels = {value: level for value, level in zip(values, known, strict=True) if label(value) == level}
    unknown = ~among(column.cells, [*known, *ABSENT])
    if known and len(levels) == len(known) and unknown.any():
        with suppress(InputError):  # the model names a label that it has not seen
            given = column.only(unknown)
            pairs = zip(given.cells.to_pylist(), convert(given, options, marks, sep).tolist(), strict=True)
            same = {text: levels[value] for text, value in pairs if value in levels}
            if odd := [text for text in same if text.replace(",", ".").removesuffix(".0") != same[text]]:
                warn(f"Column {column.name!r}: {odd[0]!r} is read as the level {same[odd[0]]!r}, the same number.")
            return Column(column.name, pa.array([same.get(x, x) for x in column.cells.to_pylist()]), column.lines)
    return column


def plain_numbers(cells: pa.Array, mark: str | None) -> np.ndarray:
    """Return the value of each cell with just a sign, digits, the decimal mark if any, and an exponent; or NaN."""
    point = f"[{SURE_POINT}{mark or ''}]"
    plain = matches(cells, rf"^-?(\d+{point}?\d*|{point}\d+)([eE][-+]?\d+)?$")
    simple = pc.replace_substring(pc.replace_substring(pc.filter(cells, plain), SURE_POINT, "."), ",", ".")
    return spread(simple.cast(pa.float64()).to_numpy(), plain)


def _read_numbers(cells: pa.Array, mark: str) -> np.ndarray:
    """Return each cell's value with ``mark`` as the decimal mark, or NaN."""
    values = plain_numbers(cells, mark)
    other = "," if mark == "." else "."
    # Words, dates and the plain numbers of the other convention need no closer look.
    hopeless = rf"^[^\d０-９]*$|[a-zA-Z]{{4}}|\d[-/:]\d|^-?\d*[{other}](\d\d?|\d{{4,}})$|^.{{100}}"
    rest = np.isnan(values) & ~matches(cells, hopeless)
    texts, codes = distinct(pc.filter(cells, rest))
    values[rest] = np.array([_dressed_number(text, mark) for text in texts])[codes]
    return values


def shown_marks(cells: pa.Array, columns: int) -> np.ndarray:
    """Return the only decimal mark with which each of several columns, laid end to end, can be read; or else ""."""
    absent = among(cells, ABSENT)
    point, comma = ((absent | ~np.isnan(_read_numbers(cells, mark))).reshape(columns, -1).all(axis=1) for mark in ".,")
    return np.where(point == comma, "", np.where(point, ".", ",")).astype(object)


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


def _settle_mark(column: Column, differ: np.ndarray, marks: Collection[str], sep: str | None) -> str:
    """Decide what 1,234 or 1.234 means, from the file's other columns or else from its separator."""
    example = column.cells[int(differ.argmax())].as_py()
    if len(marks) == 1 and not ("," in marks and sep == "," and "." in example):
        return next(iter(marks))
    if "." in example and "," not in marks and sep not in (";", "\t", "|"):
        if sep != ",":
            warn(f"Column {column.name!r}: the point in {example!r} is read as decimal. If not, give --decimal ','.")
        return "."
    remedy = "Give the decimal mark with --decimal '.' or --decimal ','."
    raise column.refusal(differ, "is ambiguous: its mark could be a decimal mark or a thousands separator", remedy)


def _check_signs(column: Column) -> None:
    """Refuse a column whose numbers are in different units."""
    percent = matches(column.cells, "[%％]")
    if percent.any() and percent.all():
        warn(f"Column {column.name!r} holds percentages, which are read as fractions: 50% is 0.5.")
    elif percent.any():
        odd = percent if percent.mean() < 0.5 else ~percent
        raise column.refusal(odd, "differs from the rest in its percent sign", "Write all the values one way.")
    priced = column.only(matches(column.cells, _CURRENCY))
    currencies, codes = distinct(pc.extract_regex(priced.cells, f"(?P<sign>{_CURRENCY})").field("sign"))
    if len(currencies) > 1:
        raise priced.refusal(codes == 1, "is in another currency", "Convert the column to one currency.")


def _check_labels(column: Column, readable: dict[str, np.ndarray], decimal: str | None) -> None:
    """Refuse a column that was meant to hold numbers. ``readable`` says which cells are one, by each mark."""
    number = readable["."] | readable[","]
    if number.all():
        usual = readable[decimal] if decimal else max(readable.values(), key=np.count_nonzero)
        other = "--decimal gives" if decimal else "the rest of the column has"
        raise column.refusal(~usual, f"has another decimal mark than {other}", "Correct it, or check --decimal.")
    levels = pc.unique(pc.utf8_lower(column.cells))
    if number.mean() >= 0.5 or len(pc.unique(pc.filter(column.cells, number))) >= len(levels) / 2:
        header = "" if number[0] else " If that line belongs to the header, remove it or give --header-row."
        raise column.refusal(~number, "is not a number", f"Correct it, empty it, {_AS_LABELS}{header}")
    if len(levels) > _MOST_NUMBERED_LEVELS and matches(levels, _MEASUREMENT).mean() > 0.8:
        raise column.refusal(~number, "is not a plain number", f"Write the values with no unit, {_AS_LABELS}")
