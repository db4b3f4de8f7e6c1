"""One pass over data that does not fit in memory: reduce each chunk, and merge the reductions."""

import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import partial, reduce
from typing import Any

import numpy as np
import pandas as pd

from bayeslasso.data.inputs import as_vector, as_weights
from bayeslasso.data.reduction import Reduction
from bayeslasso.errors import InputError, listing, suggestion
from bayeslasso.model.encoding import Encoding, as_table
from bayeslasso.resources import blocks

_BATCH_ROWS = 32_768
_FAN_IN = 8


@dataclass(frozen=True)
class _Part:
    """Some rows, reduced, with a dummy for every level seen in them."""

    encoding: Encoding
    reduction: Reduction
    category_order: dict[str, tuple[str, ...]]

    def on(self, encoding: Encoding) -> Reduction:
        if encoding.features == self.encoding.features:
            return self.reduction
        position = {name: j for j, name in enumerate(self.encoding.features)}
        return self.reduction.take(np.array([*(position.get(name, -1) for name in encoding.features), len(position)]))


def reduce_chunks(
    source: Any, target: str, columns: Iterable[str] | None, weights: str | None, *, intercept: bool
) -> tuple[Encoding, Reduction]:
    """Return the encoding and the reduction of every row of ``source``."""
    names = None if columns is None else [columns] if isinstance(columns, str) else [str(name) for name in columns]
    summarize = partial(_summarize, target=str(target), columns=names, weights=weights)
    used = None if names is None else [*names, str(target), *([] if weights is None else [weights])]
    if hasattr(source, "to_delayed"):
        whole = _reduce_dask(source, summarize, used)
    else:
        whole = reduce(_merge, (summarize(frame, k) for k, frame in enumerate(_frames(source, used))), None)
    if whole is None:
        raise InputError("The source has no rows. An iterator can be read only once.")
    encoding = whole.encoding.finished(whole.reduction.rows, intercept=intercept)
    return encoding, whole.on(encoding)


def _frames(source: Any, used: list[str] | None) -> Iterator[Any]:
    if isinstance(source, str | os.PathLike) or hasattr(source, "get_fragments"):
        return _parquet_frames(source, used)
    if isinstance(source, pd.DataFrame):
        return iter([source])
    if not isinstance(source, Iterable):
        raise InputError(f"source must be frames, a Parquet path or a Dask DataFrame, not {type(source).__name__}.")
    return iter(source)


def _parquet_frames(source: Any, used: list[str] | None) -> Iterator[pd.DataFrame]:
    import pyarrow as pa
    from pyarrow import dataset

    try:
        data = source if hasattr(source, "get_fragments") else dataset.dataset(source, partitioning="hive")
        stored_index = (data.schema.pandas_metadata or {}).get("index_columns", [])
        _require_columns(used or [], data.schema.names)
        names = used or [name for name in data.schema.names if name not in stored_index]
        # Arrow reads ahead without bound, so it is given one row group at a time.
        for file in data.get_fragments():
            for group in file.split_by_row_group() if hasattr(file, "split_by_row_group") else [file]:
                for batch in group.to_batches(data.schema, names, batch_size=_BATCH_ROWS, use_threads=False):
                    yield batch.to_pandas(ignore_metadata=True)
    except (OSError, pa.ArrowException) as error:
        reason = "it does not exist" if isinstance(error, FileNotFoundError) else error
        raise InputError(f"Cannot read {source} as Parquet: {reason}") from error


def _reduce_dask(frame: Any, summarize: Any, used: list[str] | None) -> "_Part | None":
    import dask

    _require_columns(used or [], frame.columns)
    partitions = (frame if used is None else frame[used]).to_delayed()
    parts = [dask.delayed(summarize)(partition, k) for k, partition in enumerate(partitions)]
    while len(parts) > 1:
        parts = [dask.delayed(reduce)(_merge, parts[k : k + _FAN_IN]) for k in range(0, len(parts), _FAN_IN)]
    whole: _Part | None = parts[0].compute()
    return whole


def _summarize(chunk: Any, number: int, *, target: str, columns: list[str] | None, weights: str | None) -> _Part | None:
    try:
        frame, named = as_table(chunk)
        if not (named and isinstance(frame, pd.DataFrame)):
            raise InputError("Each chunk must be a frame with named columns.")
        if len(frame) == 0:
            return None
        special = [target] if weights is None else [target, weights]
        _require_columns([*special, *(columns or [])], frame.columns)
        if columns is not None and target in columns:
            raise InputError(f"The target {target!r} cannot also be a predictor.")
        X = frame.drop(columns=special) if columns is None else frame[columns]
        encoding = Encoding.learn(X, named=True)
        y = as_vector(frame[target], "y")
        w = None if weights is None else as_weights(frame[weights], len(X))
        reductions = []
        for rows in blocks(len(X), min(len(encoding.features) + 1, 128)):
            values = encoding.matrix(X.iloc[rows], spare=1)
            values[:, -1] = y[rows]
            reductions.append(Reduction.of(values, None if w is None else w[rows]))
    except InputError as error:
        raise InputError(f"In chunk {number} (counting from 0): {error}") from None
    declared = {
        name: tuple(map(str, X[name].cat.categories)) for name in encoding.levels if X[name].dtype == "category"
    }
    return _Part(encoding, reduce(Reduction.merge, reductions), declared)


def _merge(left: _Part | None, right: _Part | None) -> _Part | None:
    if left is None or right is None:
        return left or right
    a, b = left.encoding, right.encoding
    if differ := set(a.sources) ^ set(b.sources):
        raise InputError(f"Every chunk must have the same columns, but only some have {listing(sorted(differ))}.")
    if differ := (set(a.levels) ^ set(b.levels)) | (set(a.dates) ^ set(b.dates)):
        raise InputError(f"Column {listing(sorted(differ))} holds numbers in some chunks, and text or dates in others.")
    order = {name: known for name, known in left.category_order.items() if right.category_order.get(name) == known}
    levels = {}
    for name in a.levels:
        rank = {level: k for k, level in enumerate(order.get(name, ()))}
        labels = {*a.levels[name], *b.levels[name]}
        levels[name] = tuple(label for _, label in sorted((rank.get(label, 0), label) for label in labels))
    encoding = a.with_levels(levels)
    return _Part(encoding, left.on(encoding).merge(right.on(encoding)), order)


def _require_columns(names: Iterable[str], present: Iterable[str]) -> None:
    known = list(present)
    if missing := [name for name in names if name not in known]:
        raise InputError(f"There is no column {listing(missing)}.{suggestion(missing[0], known)}")
