"""Writing results as CSV that is safe to open in a spreadsheet."""

import os
import re
from pathlib import Path
from typing import TextIO

import pandas as pd

from bayeslasso.files import replacing

_FORMULA = re.compile(r"[\t\r]|\s*[=+\-@]")


def write_table(frame: pd.DataFrame, target: str | os.PathLike[str] | TextIO) -> None:
    """Write a frame as UTF-8 CSV, with its index if that is named. A file is replaced whole or not at all.

    Text that a spreadsheet would run as a formula gets a leading apostrophe, which `read_table` removes.
    """
    named = any(name is not None for name in frame.index.names)
    table = frame.reset_index(drop=not named, allow_duplicates=True)
    for position, dtype in enumerate(table.dtypes):
        if dtype.kind == "O":
            table.isetitem(position, table.iloc[:, position].astype(object).map(_as_text))
    table = table.rename(columns=_as_text)
    if isinstance(target, str | os.PathLike):
        with replacing(Path(target)) as temporary:
            table.to_csv(temporary, index=False, lineterminator="\n", compression=None)
    else:
        table.to_csv(target, index=False, lineterminator="\n")


def _as_text(value: object) -> object:
    if not isinstance(value, str):
        return value
    # A bare carriage return is not quoted, and would start a new row.
    return ("'" if _FORMULA.match(value) else "") + value.replace("\r\n", "\n").replace("\r", "\n")
