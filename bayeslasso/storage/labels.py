"""The labels of rows or columns, as a saved file holds them."""

import warnings

import numpy as np
import pandas as pd

from bayeslasso.storage.netcdf import Node


def write_labels(index: pd.Index | None) -> Node | None:
    """Return an Arrow stream of the index; or, for labels of mixed or unusual types, their list."""
    import pyarrow as pa

    if index is None:
        return None
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # that an index's name is stored as text
            table = pa.Table.from_pandas(pd.DataFrame(index=index, data={"": np.zeros(len(index), dtype=bool)}))
        if table.to_pandas().index.equals(index):
            with pa.ipc.new_stream(sink := pa.BufferOutputStream(), table.schema) as stream:
                stream.write_table(table)
            return {"arrow": np.frombuffer(sink.getvalue(), dtype=np.uint8)}
    except (pa.ArrowException, ValueError, TypeError, OverflowError):
        pass
    return {"list": [_plain(label) for label in index], "names": [_plain(name) for name in index.names]}


def read_labels(node: Node | None) -> pd.Index | None:
    """Invert ``write_labels``."""
    if node is None:
        return None
    if "arrow" in node:
        import pyarrow as pa

        return pa.ipc.open_stream(node["arrow"].tobytes()).read_all().to_pandas().index
    return pd.Index(list(node["list"]), tupleize_cols=len(node["names"]) > 1).set_names(list(node["names"]))


def _plain(label: object) -> object:
    if isinstance(label, tuple):
        return [_plain(part) for part in label]
    return label if label is None or isinstance(label, str | int | float | np.integer | np.floating) else str(label)
