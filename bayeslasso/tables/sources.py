"""Opening a file, unpacking it and telling its format from its content, whatever its extension."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Literal

from bayeslasso.errors import InputError, listing, suggestion
from bayeslasso.tables import limits

Format = Literal["text", "xlsx", "xls", "parquet"]

_PACKED: dict[bytes, Callable[[io.BytesIO], io.BufferedIOBase]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d1AY&SY": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}
_FOREIGN = {
    rb"%PDF-": "a PDF document",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a": "an image",
    rb"\x89HDF|CDF[\x01\x02]": "an HDF5 or netCDF file",
    rb"\x93NUMPY": "a NumPy array",
    rb"SQLite format": "an SQLite database",
    rb"RD[AX]\d\n|X\n\x00": "an R data file",
    rb"ARROW1": "a Feather file",
    rb"\$FL[23]@": "an SPSS file",
    rb"<stata_dta>": "a Stata file",
    rb"\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!\x1a": "a zstd, 7z or RAR archive",
    rb"\{\\rtf": "a rich-text document",
    rb"(?i)(\xef\xbb\xbf)?\s*<(!doctype|html|table|\?xml)": "an HTML or XML page",
    rb'(\xef\xbb\xbf)?\s*(\[\s*[\[{]|\{\s*")': "JSON",
    rb"version https://git-lfs": "a Git LFS pointer",
}
_SAVE_AS = "Save the table as CSV, Excel (.xlsx) or Parquet."


def load(path: Path) -> tuple[Format, bytes]:
    """Return the format and the uncompressed content of a file."""
    data = _read(path)
    try:
        data = _unpack(data)
        if data.startswith(b"PK\x03\x04"):
            return "xlsx", _checked_workbook(data)
    except (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, RuntimeError) as error:
        raise InputError(f"The file is damaged, cut short or locked ({error}). Save or download it again.") from None
    if data.startswith(b"PAR1") and b"\0" in data[:4096]:
        return "parquet", data
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        limits.check_bytes(len(data), workbook=True)
        return "xls", data
    for signature, kind in _FOREIGN.items():
        if re.match(signature, data[:512]):
            raise InputError(f"The file is {kind}, which is not supported. {_SAVE_AS}")
    return "text", data


def _read(path: Path) -> bytes:
    try:
        if path.is_dir():
            raise InputError("This is a directory. Name a table file in it.")
        limits.check_bytes(path.stat().st_size)
        data = io.BytesIO()
        with path.open("rb") as stream:
            # A pipe has no size in advance.
            while block := stream.read(2**24):
                data.write(block)
                limits.check_bytes(data.tell())
        return data.getvalue()
    except FileNotFoundError:
        neighbours = [item.name for item in path.parent.glob("*")]
        raise InputError(f"The file does not exist.{suggestion(path.name, neighbours)}") from None
    except OSError as error:
        raise InputError(f"The file cannot be read: {error.strerror}.") from None


def _unpack(data: bytes) -> bytes:
    if data.startswith(b"PK\x03\x04"):
        return _unzip(data)
    opener = next((opener for signature, opener in _PACKED.items() if re.match(signature, data)), None)
    if opener is None:
        return data
    with opener(io.BytesIO(data)) as stream:
        # Seeking measures the content without holding it in memory.
        limits.check_bytes(stream.seek(limits.MAX_BYTES + 1))
        stream.seek(0)
        return stream.read()


def _unzip(data: bytes) -> bytes:
    """Return the one file in an archive. An office document is also an archive, and is left as it is."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        names = [name for name in archive.namelist() if not name.endswith("/") and not name.startswith("__MACOSX")]
        if "[Content_Types].xml" in names or "mimetype" in names:
            return data
        if len(names) != 1:
            raise InputError(f"The archive holds {len(names)} files ({listing(names)}). Unpack it and name one.")
        limits.check_bytes(archive.getinfo(names[0]).file_size)
        return archive.read(names[0])


def _checked_workbook(data: bytes) -> bytes:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            raise InputError(f"The file is an OpenDocument or office file other than an .xlsx workbook. {_SAVE_AS}")
        limits.check_bytes(sum(item.file_size for item in archive.infolist()), workbook=True)
    return data
