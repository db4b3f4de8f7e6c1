"""Turning bytes into text."""

import codecs
import re

from bayeslasso.errors import InputError, warn

# UTF-32 comes first because its little-endian mark starts with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_CODE_PAGES = [f"cp{page}" for page in (*range(1250, 1258), 850, 866, 932, 949, 950)] + ["mac_roman", "gb18030"]
_NOT_WESTERN = re.compile(r"[^\x00-\x7fÀ-ÿœŒ€£¥°µ²³±§ºª·½¼¾©®™‰–—‘’“”«»…\xa0]|[À-ÿ]{4}|[a-z][À-ÖØ-Þ]|[a-z][£¥³¾][a-z]")
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19]")
_BINARY = "The file holds binary data, not a table. Save it as CSV, Excel or Parquet, or give its --encoding."


def decode(data: bytes, encoding: str | None) -> str:
    """Return the text of a file, with every line ending as a line feed."""
    encoding = encoding or _declared(data)
    if encoding is None and _CONTROL.search(data[:4096].decode("latin-1")):
        raise InputError(_BINARY)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding or _mostly_utf8(data):
            line = data[: error.start].decode(encoding or "utf-8", "replace").count("\n") + 1
            raise InputError(
                f"The bytes on line {line} are not valid {encoding or 'utf-8'}: the file is cut short, mixes "
                "encodings or has another one. Save it as UTF-8, or give --encoding."
            ) from None
        text = _decode_code_page(data)
    text = text.rstrip("\x1a\0").replace("\ufeff", "")
    if "\0" in text:
        raise InputError(_BINARY)
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def _declared(data: bytes) -> str | None:
    """Return the encoding shown by a byte-order mark, or by the zero bytes of UTF-16."""
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    head = data[:4096]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 40:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _mostly_utf8(data: bytes) -> bool:
    text = data[: 2**20].decode("utf-8", "replace")
    invalid = text.count("\ufffd")
    valid = len(text) - len(text.encode("ascii", "ignore")) - invalid
    return valid > 2 * invalid


def _decode_code_page(data: bytes) -> str:
    # Digits say nothing about the language, so only the cells with other characters are judged.
    lines = [line for line in data.splitlines() if not line.isascii()][:2000]
    cells: list[bytes] = [cell for line in lines for cell in re.split(rb'[,;\t"]', line) if not cell.isascii()]
    sample = b" ".join(dict.fromkeys(cells))
    encoding = "cp1252"
    # On a few accented words the detector often prefers a rare code page to the commonest one.
    if _NOT_WESTERN.search(sample.decode(encoding, "replace")):
        from charset_normalizer import from_bytes

        best = from_bytes(sample, cp_isolation=_CODE_PAGES).best()
        encoding = best.encoding if best else encoding
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        raise InputError("The file's encoding cannot be detected. Save it as UTF-8, or give --encoding.") from None
    example = cells[0].decode(encoding, "replace")[:40]
    warn(f"The file is not UTF-8 and was read as {encoding}. If {example!r} looks wrong, give --encoding.")
    return text
