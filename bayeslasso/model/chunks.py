"""One pass over data that does not fit in memory: reduce each chunk, and merge the reductions."""

import os
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial, reduce
from typing import Any

import numpy as np
import pandas as pd

from bayeslasso.data.inputs import as_table, require_columns, require_same_columns
from bayeslasso.data.observations import as_precision, as_weights, has_fractions, report_fractions
from bayeslasso.data.parquet import parquet_frames
from bayeslasso.data.reduction import Reduction
from bayeslasso.errors import InputError, listing
from bayeslasso.families.gaussian import GAUSSIAN
from bayeslasso.model.specification import Data
from bayeslasso.resources import blocks
from bayeslasso.terms.base import Term
from bayeslasso.terms.columns import Dates, Factor, Numbers, label
from bayeslasso.terms.design import Coding, Design

_FAN_IN = 8


@dataclass(frozen=True)
class _Part:
    """Some rows, reduced, with a dummy for every level seen in them, and the categories that their frames declare."""

    design: Design
    reduction: Reduction
    categories: dict[str, pd.Index]
    fractional: bool

    def on(self, design: Design) -> Reduction:
        if design.names == self.design.names:
            return self.reduction
        position = {name: j for j, name in enumerate(self.design.names)}
        return self.reduction.take(np.array([*(position.get(name, -1) for name in design.names), len(position)]))


def read_chunks(
    source: Any,
    target: str,
    columns: Iterable[str] | None,
    weights: str | None,
    precision: str | None,
    coding: Coding,
) -> Data:
    """Return the data of every row of ``source``, without the rows."""
    names = None if columns is None else [columns] if isinstance(columns, str) else [str(name) for name in columns]
    roles = {"y": target, "weights": weights, "precision": precision}
    if not all(map(pd.api.types.is_hashable, roles.values())):
        raise InputError("With chunks, the target, the weights and the precision are names of columns.")
    special = {role: str(name) for role, name in roles.items() if name is not None}
    summarize = partial(_summarize, special=special, columns=names)
    used = None if names is None else list(dict.fromkeys([*names, *special.values()]))
    if hasattr(source, "to_delayed"):
        whole = _reduce_dask(source, summarize, used)
    else:
        whole = reduce(_merge, (summarize(frame, k) for k, frame in enumerate(_frames(source, used))), None)
    if whole is None:
        raise InputError("The source has no rows. An iterator can be read only once.")
    if whole.fractional:
        report_fractions(whole.reduction.n)
    design = coding(whole.design, whole.reduction.rows)
    return Data(design, GAUSSIAN, str(target), None, whole.on(design))


def _frames(source: Any, used: list[str] | None) -> Iterator[object]:
    if isinstance(source, str | os.PathLike) or hasattr(source, "get_fragments"):
        return parquet_frames(source, used)
    if isinstance(source, pd.DataFrame):
        return iter([source])
    if not isinstance(source, Iterable):
        raise InputError(f"source must be frames, a Parquet path or a Dask DataFrame, not {type(source).__name__}.")
    return iter(source)


def _reduce_dask(frame: Any, summarize: Callable[[object, int], _Part | None], used: list[str] | None) -> _Part | None:
    import dask

    labels = {str(name): name for name in frame.columns}
    require_columns(used or [], labels)
    partitions = (frame if used is None else frame[[labels[name] for name in used]]).to_delayed()
    parts = [dask.delayed(summarize)(partition, k) for k, partition in enumerate(partitions)]
    while len(parts) > 1:
        parts = [dask.delayed(reduce)(_merge, parts[k : k + _FAN_IN]) for k in range(0, len(parts), _FAN_IN)]
    whole: _Part | None = parts[0].compute()
    return whole


def _summarize(chunk: object, number: int, *, special: dict[str, str], columns: list[str] | None) -> _Part | None:
    try:
        frame, labels = as_table(chunk)
        if labels is None or not isinstance(frame, pd.DataFrame):
            raise InputError("Each chunk must be a frame with named columns.")
        if len(frame) == 0:
            return None
        require_columns([*special.values(), *(columns or [])], frame.columns)
        if special["y"] in (columns or ()):
            raise InputError(f"The target {special['y']!r} cannot also be a predictor.")
        X = frame.drop(columns=list(special.values())) if columns is None else frame[columns]
        design = Design.learn(X, labels[frame.columns.get_indexer(X.columns)], whole=False)
        given = {role: frame[name] for role, name in special.items()}
        y = GAUSSIAN.read(given["y"])
        weights, precision = as_weights(given.get("weights"), len(X)), as_precision(given.get("precision"), len(X))
        reductions = []
        for rows in blocks(len(X), min(len(design.names) + 1, 128)):
            values = design.read(X.iloc[rows], spare=1)
            values[:, -1] = y[rows]
            reductions.append(Reduction.of(values, *(v if v is None else v[rows] for v in (weights, precision))))
    except InputError as error:
        raise InputError(f"In chunk {number} (counting from 0): {error}") from None
    categories = {f.source: X[f.source].cat.categories for f in design.factors if X[f.source].dtype == "category"}
    return _Part(design, reduce(Reduction.merge, reductions), categories, has_fractions(weights))


def _merge(left: _Part | None, right: _Part | None) -> _Part | None:
    if left is None or right is None:
        return left or right
    require_same_columns(left.design.sources, right.design.sources)
    a, b = ({t.sources[0]: t for t in part.design.terms if not isinstance(t, Numbers)} for part in (left, right))
    if differ := [name for name in {**a, **b} if type(a.get(name)) is not type(b.get(name))]:
        raise InputError(f"Column {listing(sorted(differ))} holds numbers in some chunks, and text or dates in others.")
    both = {name: (own, right.categories[name]) for name, own in left.categories.items() if name in right.categories}
    categories = {name: own if own.equals(other) else own.union(other) for name, (own, other) in both.items()}
    design = left.design.with_terms(_joined(a[name], b[name], categories.get(name, ())) for name in a)
    return _Part(design, left.on(design).merge(right.on(design)), categories, left.fractional or right.fractional)


def _joined(a: Term, b: Term, categories: Iterable[object]) -> Term:
    """Return the term that covers both chunks. Levels are in the order of their categories, or else sorted."""
    if isinstance(a, Factor) and isinstance(b, Factor):
        rank = {label(level): k for k, level in enumerate(categories)}
        return Factor.full(a.source, tuple(sorted({*a.levels, *b.levels}, key=lambda x: (rank.get(x, 0), x))))
    assert isinstance(a, Dates)
    assert isinstance(b, Dates)
    if (a.zone is None) != (b.zone is None):
        raise InputError(f"Column {a.source!r} has a time zone in some chunks, and none in others.")
    return a if a.zone == b.zone else Dates(a.source, "UTC")
