"""The columns that nobody asked for, among which a model's checks look for a grouping of the rows."""

from collections.abc import Iterable
from itertools import islice

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from bayeslasso.tables.cells import MISSING, distinct

_MOST_COLUMNS = 100
_TOP = 20_000  # the rows by which a long column is judged


def spare_columns(others: Iterable[tuple[str, np.ndarray | pa.Array]]) -> dict[str, np.ndarray | pd.Categorical]:
    """Return those that could group the rows. Text stays as it is written, so that nothing in it can be refused."""
    found = islice(((name, cells) for name, cells in others if _could_group(cells)), _MOST_COLUMNS)
    return {name: cells if isinstance(cells, np.ndarray) else _as_labels(cells) for name, cells in found}


def _could_group(cells: np.ndarray | pa.Array) -> bool:
    """Fractions do not. Nor does text that names each row, which in a long file would be slow to sort."""
    if isinstance(cells, np.ndarray):
        return cells.dtype.kind != "f" or not (np.abs(np.modf(cells[:_TOP])[0]) > 0).any()
    return len(pc.unique(cells[:_TOP])) < _TOP


def _as_labels(cells: pa.Array) -> pd.Categorical:
    texts, codes = distinct(cells)
    return pd.Categorical.from_codes(codes, texts).set_categories(pd.Index(sorted(set(texts) - MISSING), dtype=str))
