"""The largest tables that are read."""

from bayeslasso.errors import InputError

MAX_BYTES = 2**30
MAX_WORKBOOK_BYTES = 2**28
MAX_ROWS = 20_000_000
MAX_COLUMNS = 200_000
MAX_CELLS = 100_000_000


def check_bytes(size: int, *, workbook: bool = False) -> None:
    """Refuse a file by its uncompressed size."""
    limit = MAX_WORKBOOK_BYTES if workbook else MAX_BYTES
    if size > limit:
        remedy = "Save it as CSV or Parquet." if workbook else "Save fewer rows or columns."
        raise InputError(f"The file holds more than the limit of {limit / 2**20:,.0f} MiB, uncompressed. {remedy}")


def check_shape(rows: int, columns: int) -> None:
    """Refuse a table by its shape."""
    sizes = (rows, MAX_ROWS, "rows"), (columns, MAX_COLUMNS, "columns"), (rows * columns, MAX_CELLS, "cells")
    for size, limit, noun in sizes:
        if size > limit:
            raise InputError(f"The table has {size:,} {noun}, and the limit is {limit:,}. Save fewer rows or columns.")
