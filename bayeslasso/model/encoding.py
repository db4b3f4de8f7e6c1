"""From the user's table of predictors to a numeric matrix, the same way at fitting and at prediction."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from bayeslasso.arrays import Array
from bayeslasso.data.inputs import is_date, plain, require_finite, to_days, to_numbers
from bayeslasso.errors import InputError, listing, suggestion
from bayeslasso.resources import require_memory

Table: TypeAlias = pd.DataFrame | Array
MOST_LEVELS = 5000


@dataclass(frozen=True)
class Encoding:
    """Which input columns there are, and which numeric features they become."""

    sources: tuple[str, ...]
    features: tuple[str, ...]
    named: bool
    levels: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    dates: tuple[str, ...] = ()

    @classmethod
    def learn(cls, table: Table, *, named: bool) -> "Encoding":
        """Encode numbers as they are, dates as days, and labels as a dummy for every level."""
        if isinstance(table, np.ndarray):
            sources = _positional(table.shape[1])
            return cls(sources, sources, named)
        sources = tuple(table.columns)
        others = [name for name, dtype in zip(sources, table.dtypes, strict=True) if dtype.kind not in "biufm"]
        dates = tuple(name for name in others if is_date(table[name]))
        found = {name: _levels(table[name]) for name in others if name not in dates}
        return cls(sources, (), named, dates=dates).with_levels({k: v for k, v in found.items() if v is not None})

    def with_levels(self, levels: Mapping[str, tuple[str, ...]]) -> "Encoding":
        """Return this encoding with a dummy for every one of these levels."""
        for source, labels in levels.items():
            if len(labels) > MOST_LEVELS:
                raise _identifier(source, len(labels))
        full = replace(self, levels=dict(levels))
        features = tuple(feature for source in self.sources for feature in full.expansion(source))
        _require_unique(features)
        return replace(full, features=features)

    def finished(self, rows: int, *, intercept: bool) -> "Encoding":
        """Refuse identifiers, and leave out each column's first level if an intercept stands for it."""
        if not self.levels:
            return self
        for source, labels in self.levels.items():
            if len(labels) == rows > 3 or len(labels) > max(20, rows / 2):
                raise _identifier(source, len(labels))
        baselines = {self.expansion(source)[0] for source, labels in self.levels.items() if len(labels) > 1}
        return self.only(name for name in self.features if not (intercept and name in baselines))

    def only(self, features: Iterable[str]) -> "Encoding":
        """Return the encoding that makes just these features."""
        return replace(self, features=tuple(features))

    def expansion(self, source: str) -> list[str]:
        """Return the features that an input column can become."""
        return [f"{source}[{level}]" for level in self.levels[source]] if source in self.levels else [source]

    @property
    def needed(self) -> list[str]:
        """The input columns from which the features are made."""
        wanted = set(self.features)
        return [source for source in self.sources if not wanted.isdisjoint(self.expansion(source))]

    def align(self, X: Any) -> Table:
        """Return new rows with the training columns: by name when both have names, and otherwise by position."""
        X = plain(X)
        if isinstance(X, pd.Series) and len(self.sources) > 1 and set(self.needed) <= set(map(str, X.index)):
            X = X.to_frame().T.infer_objects()
        elif not isinstance(X, pd.DataFrame | Mapping) and len(self.sources) > 1 and np.ndim(X) == 1:
            X = [list(X)]
        table, named = as_table(X)
        if named and isinstance(table, pd.DataFrame):
            missing = [name for name in self.needed if name not in table.columns]
            if not missing:
                return table
            if self.named:
                hint = suggestion(missing[0], table.columns.difference(self.sources))
                raise InputError(f"The new rows lack the column {listing(missing)}, which the model uses.{hint}")
        if table.shape[1] == len(self.sources):
            return table if isinstance(table, np.ndarray) else table.set_axis(self.sources, axis=1)
        if table.shape[1] == len(self.needed):
            return pd.DataFrame(table).set_axis(self.needed, axis=1)
        raise InputError(f"The new rows have {table.shape[1]} columns, but the model was given {len(self.sources)}.")

    def matrix(self, table: Table, *, spare: int = 0) -> Array:
        """Return the features as a new column-major float64 array, with ``spare`` unfilled columns after them."""
        width = len(self.features)
        require_memory(len(table) * (width + spare), "The design matrix", "Use LinearModel.from_chunks.")
        out = np.empty((len(table), width + spare), order="F")
        direct = not self.levels and not self.dates
        if direct and isinstance(table, np.ndarray) and self.features == self.sources:
            out[:, :width] = table
        else:
            frame = pd.DataFrame(table, columns=self.sources) if isinstance(table, np.ndarray) else table
            if direct and all(dtype.kind in "biuf" for dtype in frame.dtypes):
                out[:, :width] = frame[list(self.features)].to_numpy(dtype=float, na_value=np.nan)
            else:
                self._fill(frame, out)
        if not np.isfinite(out[:, :width]).all():
            for name, column in zip(self.features, out.T, strict=False):
                require_finite(column, f"Column {name!r}", getattr(table, "index", None))
        return out

    def _fill(self, frame: pd.DataFrame, out: Array) -> None:
        position = {name: j for j, name in enumerate(self.features)}
        for source in self.needed:
            column = frame[source]
            if source in self.levels:
                codes = self._codes(column, source)
                for code, feature in enumerate(self.expansion(source)):
                    if feature in position:
                        out[:, position[feature]] = codes == code
            elif source not in self.dates:
                out[:, position[source]] = to_numbers(column, f"Column {source!r}")
            elif is_date(column):
                out[:, position[source]] = to_days(column)
            else:
                raise InputError(f"Column {source!r} held dates when the model was built, and must hold dates here.")

    def _codes(self, column: pd.Series, source: str) -> Array:
        require_finite(np.where(column.isna(), np.nan, 0.0), f"Column {source!r}", column.index)
        codes, seen = pd.factorize(column)
        known = {level: code for code, level in enumerate(self.levels[source])}
        for code, value in enumerate(seen):
            if _label(value) not in known:
                raise InputError(
                    f"Column {source!r} has the level {_label(value)!r} in row {column.index[np.argmax(codes == code)]}"
                    f", which the model has not seen. Its levels are {listing(known)}.{suggestion(value, known)}"
                )
        return np.array([known[_label(value)] for value in seen], dtype=int)[codes]


def as_table(X: Any) -> tuple[Table, bool]:
    """Return X as a numeric array or a frame with unique text names, and whether it came with names."""
    X = plain(X)
    if isinstance(X, pd.Series):
        X = X.to_frame(name="x0" if X.name is None else X.name)
    elif isinstance(X, Mapping) or getattr(getattr(X, "dtype", None), "names", None):
        try:
            X = pd.DataFrame(X)
        except ValueError as error:
            raise InputError(f"X must map each name to a column of the same length: {error}.") from error
    if isinstance(X, pd.DataFrame):
        names = [str(name) for name in X.columns]
        _require_unique(names)
        return X.set_axis(names, axis=1), True
    try:
        array = np.asarray(X)
    except ValueError as error:
        raise InputError("X must be a table, but its rows differ in length.") from error
    if array.ndim not in (1, 2):
        raise InputError(f"X must be a table of rows and columns, but it has shape {array.shape}.")
    array = array[:, None] if array.ndim == 1 else array
    if array.dtype.kind in "biuf":
        return array, False
    return pd.DataFrame(array, columns=_positional(array.shape[1])).infer_objects(), False


def _levels(column: pd.Series) -> tuple[str, ...] | None:
    """Return a column's labels, or None if it is mostly numbers: a stray word there is a fault, not a level."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        return tuple(_label(level) for level in column.cat.remove_unused_categories().cat.categories)
    if column.dtype == object and not all(map(pd.api.types.is_scalar, column)):
        raise InputError(f"Column {column.name!r} holds lists or other containers. Give one value in each cell.")
    counts = column.value_counts()
    numeric = pd.to_numeric(pd.Series(counts.index, dtype=object), errors="coerce").notna().to_numpy()
    if 2 * counts[numeric].sum() >= counts.sum():
        return None
    return tuple(sorted({_label(level) for level in counts.index}))


def _label(value: object) -> str:
    return str(int(value)) if isinstance(value, float) and value.is_integer() else str(value)


def _positional(width: int) -> tuple[str, ...]:
    return tuple([f"x{j}" for j in range(width)])


def _require_unique(names: Any) -> None:
    if len(set(names)) < len(names):
        repeated = [name for name, count in Counter(names).items() if count > 1]
        raise InputError(f"Duplicate column names: {listing(repeated)}. Give each column a name of its own.")


def _identifier(source: str, count: int) -> InputError:
    return InputError(
        f"Column {source!r} has {count:,} different labels, so it looks like an identifier, not a predictor. "
        "Drop it, or group its labels."
    )
