"""Turning the bytes of any encoding into UTF-8."""

import json
import re

from bayeslasso.errors import InputError, warn

_CODE_PAGES = [f"cp{page}" for page in (*range(1250, 1258), 850, 866, 932, 949, 950)] + ["mac_roman", "gb18030"]
_NOT_WESTERN = re.compile(r"[^\x00-\x7fÀ-ÿœŒ€£¥°µ²³±§ºª·½¼¾©®™‰–—‘’“”«»…\xa0]|[À-ÿ]{4}|[a-z][À-ÖØ-Þ]|[a-z][£¥³¾][a-z]")
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19]")


def decode(data: bytes, encoding: str | None) -> bytes:
    """Return the text of a file as UTF-8, with a line feed at the end of each line."""
    # JSON's rule is ours: a byte-order mark decides, or else the zero bytes of UTF-16, here at a line's end.
    zeros = re.match(rb"(?s)(..)*?(\n\0|\0\n)", data[:4096].rstrip(b"\0"))
    found = encoding or json.detect_encoding(data if data[:1] in b"\xef\xfe\xff\0" or not zeros else zeros[2])
    if not encoding and (control := _CONTROL.search(top := data[:4096].decode(found, "replace").rstrip("\0"))):
        raise _binary(top.count("\n", 0, control.start()) + 1)
    try:
        text = "" if found == "utf-8" and data.isascii() else data.decode(found)
    except UnicodeDecodeError as error:
        start = data[: 2**20].decode("utf-8", "replace")
        # Where most of the other characters are sound UTF-8, the file is damaged rather than in a code page.
        if encoding or found != "utf-8" or len(re.findall(r"[^\0-\x7f]", start)) > 3 * start.count("\ufffd"):
            line = data[: error.start].decode(found, "replace").count("\n") + 1
            cause = f"The bytes on line {line} are not valid {found}: the file is cut short or mixes encodings"
            raise InputError(f"{cause}. Save it as UTF-8, or give --encoding.") from None
        text, found = _decode_code_page(data), "a code page"
    data = (data if found.startswith("utf-8") else text.encode()).rstrip(b"\x1a\0")
    data = data.replace("\ufeff".encode(), b"") if b"\xef" in data else data
    if b"\0" in data:
        raise _binary(data.count(b"\n", 0, data.index(b"\0")) + 1)
    return re.sub(rb"\r{0,2}\n|\r", b"\n", data) if b"\r" in data and re.search(rb"\r[^\n]", data) else data


def _binary(line: int) -> InputError:
    remedy = "Remove it, save the table as CSV, Excel or Parquet, or give the file's --encoding."
    return InputError(f"Line {line} holds binary data, such as a NUL character. {remedy}")


def _decode_code_page(data: bytes) -> str:
    from charset_normalizer import from_bytes

    # Digits say nothing about the language, so only the cells with other characters are judged.
    lines = [line for line in data.splitlines() if not line.isascii()][:2000]
    cells: list[bytes] = [cell for line in lines for cell in re.split(rb'[,;\t"]', line) if not cell.isascii()]
    sample = b" ".join(dict.fromkeys(cells))
    # On a few accented words the detector often prefers a rare code page to the commonest one.
    western = not _NOT_WESTERN.search(sample.decode("cp1252", "replace"))
    best = None if western else from_bytes(sample, cp_isolation=_CODE_PAGES).best()
    encoding = best.encoding if best else "cp1252"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        raise InputError("The file's encoding cannot be detected. Save it as UTF-8, or give --encoding.") from None
    example = cells[0].decode(encoding, "replace")[:40]
    warn(f"The file is not UTF-8 and was read as {encoding}. If {example!r} looks wrong, give --encoding.")
    return text
