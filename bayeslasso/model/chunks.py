"""One pass over data that does not fit in memory: reduce each chunk, and merge the reductions."""

import os
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial, reduce
from typing import Any, Protocol, Self, TypeVar

import numpy as np
import pandas as pd

from bayeslasso.arrays import Array
from bayeslasso.data.dates import is_iso_text
from bayeslasso.data.inputs import as_table, require_columns
from bayeslasso.data.observations import as_precision, as_weights, has_fractions, report_fractions
from bayeslasso.data.parquet import parquet_frames
from bayeslasso.data.reduction import Reduction
from bayeslasso.errors import InputError
from bayeslasso.families.gaussian import GAUSSIAN
from bayeslasso.model.specification import Data
from bayeslasso.resources import blocks
from bayeslasso.terms.design import Coding, Design
from bayeslasso.terms.kinds import Kinds

_FAN_IN = 8


Summary = TypeVar("Summary", bound="Mergeable")


class Mergeable(Protocol):
    """What is kept of some rows."""

    def merge(self, other: Self) -> Self:
        """Return the same for both sets of rows."""


@dataclass(frozen=True)
class _Part:
    """Some rows, reduced."""

    kinds: Kinds
    reduction: Reduction
    fractional: bool

    def on(self, design: Design) -> Reduction:
        if design.names == self.kinds.design.names:
            return self.reduction
        position = {name: j for j, name in enumerate(self.kinds.design.names)}
        return self.reduction.take(np.array([*(position.get(name, -1) for name in design.names), len(position)]))

    def merge(self, other: "_Part") -> "_Part":
        kinds = self.kinds.merge(other.kinds)
        return _Part(kinds, self.on(kinds.design).merge(other.on(kinds.design)), self.fractional or other.fractional)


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
    special = named_roles(y=target, weights=weights, precision=precision)
    used = None if names is None else [*names, *special.values()]
    whole = over_chunks(source, partial(_summarize, special=special, columns=names), used)
    require_no_lost_dates(source, whole.kinds)
    if whole.fractional:
        report_fractions(whole.reduction.n)
    design = coding(whole.kinds.design, whole.reduction.rows)
    return Data(
        design, GAUSSIAN, str(target), None, whole.on(design), named_roles(weights=weights, precision=precision)
    )


def named_roles(**roles: object) -> dict[str, str]:
    """Return the name of the column for each role that has one."""
    if not all(map(pd.api.types.is_hashable, roles.values())):
        raise InputError("With chunks, the target, the weights and the precision are names of columns.")
    return {role: str(name) for role, name in roles.items() if name is not None}


def masses_of(roles: dict[str, str], frame: pd.DataFrame) -> tuple[Array | None, Array | None]:
    """Return a chunk's weights and precisions."""
    require_columns(roles.values(), frame.columns)
    given = {role: frame[name] for role, name in roles.items()}
    return as_weights(given.get("weights"), len(frame)), as_precision(given.get("precision"), len(frame))


def over_chunks(source: Any, summarize: Callable[[pd.DataFrame, pd.Index], Summary], used: list[str] | None) -> Summary:
    """Merge ``summarize(frame, labels)`` over the chunks. A source that can do so reads only the columns ``used``."""
    each, used = partial(_checked, summarize), used and list(dict.fromkeys(used))
    if hasattr(source, "to_delayed"):
        whole = _reduce_dask(source, each, used)
    else:
        whole = None
        for number, frame in enumerate(_frames(source, used)):
            whole = _merge(whole, each(frame, number))
    if whole is None:
        raise InputError("The source has no rows. An iterator can be read only once.")
    return whole


def require_no_lost_dates(source: Any, kinds: Kinds) -> None:
    """Refuse a Dask frame's labels that may have been dates. Dask turns date objects into text, and leaves no trace."""
    if not hasattr(source, "to_delayed"):
        return
    converted = {str(name) for name, dtype in source.dtypes.items() if getattr(dtype, "na_value", None) is pd.NA}
    for factor in kinds.design.factors:
        if factor.source in converted and is_iso_text(pd.Series(factor.levels, dtype=object)):
            raise InputError(
                f"Column {factor.source!r} holds text such as {factor.levels[0]!r}, which is also what Dask makes of "
                'date objects. Convert it with dask.dataframe.to_datetime, or with astype("category") for labels.'
            )


def _frames(source: Any, used: list[str] | None) -> Iterator[object]:
    if isinstance(source, str | os.PathLike) or hasattr(source, "get_fragments"):
        return parquet_frames(source, used)
    if isinstance(source, pd.DataFrame):
        return iter([source])
    if not isinstance(source, Iterable):
        raise InputError(f"source must be frames, a Parquet path or a Dask DataFrame, not {type(source).__name__}.")
    return iter(source)


def _reduce_dask(frame: Any, each: Callable[[object, int], Summary | None], used: list[str] | None) -> Summary | None:
    import dask

    if not hasattr(frame, "dtypes") or frame.ndim != 2:
        raise InputError("A Dask source needs named columns. Use an array's to_dask_dataframe(columns=...).")
    labels = {str(name): name for name in frame.columns}
    require_columns(used or [], labels)
    partitions = (frame if used is None else frame[[labels[name] for name in used]]).to_delayed()
    parts = [dask.delayed(each)(partition, k) for k, partition in enumerate(partitions)]
    while len(parts) > 1:
        parts = [dask.delayed(reduce)(_merge, parts[k : k + _FAN_IN]) for k in range(0, len(parts), _FAN_IN)]
    whole: Summary | None = parts[0].compute()
    return whole


def _checked(summarize: Callable[[pd.DataFrame, pd.Index], Summary], chunk: object, number: int) -> Summary | None:
    try:
        frame, labels = as_table(chunk)
        if labels is None or not isinstance(frame, pd.DataFrame):
            raise InputError("Each chunk must be a frame with named columns.")
        return summarize(frame, labels) if len(frame) else None
    except InputError as error:
        raise InputError(f"In chunk {number} (counting from 0): {error}") from None


def _merge(left: Summary | None, right: Summary | None) -> Summary | None:
    return right if left is None else left if right is None else left.merge(right)


def _summarize(frame: pd.DataFrame, labels: pd.Index, *, special: dict[str, str], columns: list[str] | None) -> _Part:
    require_columns([*special.values(), *(columns or [])], frame.columns)
    if special["y"] in (columns or ()):
        raise InputError(f"The target {special['y']!r} cannot also be a predictor.")
    X = frame.drop(columns=list(special.values())) if columns is None else frame[columns]
    kinds = Kinds.of(X, labels[frame.columns.get_indexer(X.columns)])
    y, masses = GAUSSIAN.read(frame[special["y"]])[0], masses_of(special, frame)
    reductions = (
        Reduction.of(kinds.design.read(X.iloc[rows], y[rows]), *(own if own is None else own[rows] for own in masses))
        for rows in blocks(len(X), min(len(kinds.design.names) + 1, 128))
    )
    return _Part(kinds, reduce(Reduction.merge, reductions), has_fractions(masses[0]))
