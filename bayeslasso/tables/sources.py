"""Opening a file, unpacking it and telling its format from its content, whatever its extension."""

import bz2
import gzip
import io
import lzma
import re
import sys
import tarfile
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from bayeslasso.errors import BayesLassoWarning, InputError, listing, suggestion, warn
from bayeslasso.tables import limits

_PACKED = {rb"\x1f\x8b": gzip, rb"BZh\d1AY&SY": bz2, rb"\xfd7zXZ": lzma}
_FORMATS = {
    rb"PK\x03\x04": "xlsx",
    rb"\xd0\xcf\x11\xe0": "xls",
    rb"(?s)PAR1.*\0": "Parquet",
    rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01\0": "Stata",
    rb"\$FL[23]@": "SPSS",
    rb"(?s).{40}ASCII SPSS PORT FILE": "SPSS portable",
    rb"\0{12}\xc2\xea\x81\x60": "SAS",
    rb"HEADER RECORD\*{7}LIB": "SAS transport",
    rb"RD[AX]\d\n|X\n\0|A\n[23]\n\d{6}\n": "R",
}
_FOREIGN = {
    rb"%PDF-": "a PDF document",
    rb"\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!\x1a": "a zstd, 7z or RAR archive",
    rb"\{\\rtf": "a rich-text document",
    rb"(?i)(\xef\xbb\xbf)?\s*<(!doctype|html|table|\?xml)": "an HTML or XML page",
    rb'(\xef\xbb\xbf)?\s*(\[\s*[\[{]|\{\s*")': "JSON",
    rb"version https://git-lfs": "a Git LFS pointer",
}
_TABLE_ENDING = r"(?i)\.([ct]sv|xlsx?|parquet|dta|z?sav|por|sas7bdat|xpt|rds|rda|rdata)\b"
_PAPERS = re.compile(r"(?i)read.?me|licen[cs]e|meta.?data|code.?book|dictionary|citation|(\b|_)notes?\b|\.names$")


@contextmanager
def library_errors(what: str) -> Iterator[None]:
    """Turn the many unrelated errors of a format's library into one, and silence its remarks on styles and classes."""
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl|rdata|pyreadstat|xlrd")
            yield
    except (InputError, MemoryError, BayesLassoWarning):
        raise
    except ModuleNotFoundError as error:
        raise InputError(f'Reading this {what} needs {error.name}: pip install "bayeslasso[formats]".') from None
    except Exception as error:
        raise InputError(f"The {what} is damaged, cut short or locked ({error}). Save it again, or as CSV.") from None


def load(path: Path) -> tuple[str, bytes]:
    """Return the format and the uncompressed content of a file, or of standard input if the path is "-"."""
    data = _read(path)
    with library_errors("file"):
        for _ in range(3):  # as in a gzipped file within a gzipped tar archive
            data = _unpack(data)
    if foreign := [kind for signature, kind in _FOREIGN.items() if re.match(signature, data[:512])]:
        raise InputError(f"The file is {foreign[0]}, which is not supported. Save the table as CSV or Excel.")
    return next((kind for signature, kind in _FORMATS.items() if re.match(signature, data[:4096])), "text"), data


def _read(path: Path) -> bytes:
    try:
        if str(path) == "-":
            return _all_of(sys.stdin.buffer.read)
        limits.check_bytes(size := path.stat().st_size)
        with path.open("rb") as stream:
            return stream.read() if size else _all_of(stream.read)
    except FileNotFoundError:
        neighbours = [item.name for item in path.parent.glob("*")]
        raise InputError(f"The file does not exist.{suggestion(path.name, neighbours)}") from None
    except OSError as error:
        raise InputError(
            f"The file cannot be read: {'it is a directory' if path.is_dir() else error.strerror}."
        ) from None


def _all_of(read: Callable[[int], bytes]) -> bytes:
    """Read a stream whose size is not known in advance."""
    data = io.BytesIO()
    while block := read(2**24):
        data.write(block)
        limits.check_bytes(data.tell())
    return data.getvalue()


def _unpack(data: bytes) -> bytes:
    """Remove one layer of packing, if there is one. An office document is also an archive, and is left as it is."""
    if data.startswith(b"PK\x03\x04"):
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if "[Content_Types].xml" in archive.namelist() or "mimetype" in archive.namelist():
                return data
            return _all_of(archive.open(_table_among([x.filename for x in archive.filelist if not x.is_dir()])).read)
    if data[257:263] in (b"ustar\0", b"ustar "):
        with tarfile.open(fileobj=io.BytesIO(data)) as tape:
            member = tape.getmember(_table_among([each.name for each in tape if each.isfile()]))
            return data[member.offset_data : member.offset_data + member.size]
    codec = next((codec for signature, codec in _PACKED.items() if re.match(signature, data)), None)
    return _all_of(codec.open(io.BytesIO(data)).read) if codec else data


def _table_among(names: list[str]) -> str:
    names = [name for name in names if not re.search(r"(^|/)(__MACOSX|\.[^/])", name)]
    likely = [name for name in names if not _PAPERS.search(name.rpartition("/")[2])] or names
    for ending in (_TABLE_ENDING, r"(?i)\.(txt|dat)"):
        likely = [name for name in likely if re.search(ending, name)] or likely
    if len(likely) != 1:
        raise InputError(f"The archive holds {len(likely)} tables ({listing(likely)}). Unpack it and name one.")
    if len(names) > 1:
        warn(f"Read {likely[0]!r} from the archive, and not {listing(name for name in names if name != likely[0])}.")
    return likely[0]
