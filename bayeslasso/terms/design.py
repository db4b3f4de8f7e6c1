"""A model's terms side by side: from the user's table to design rows, the same way at fitting and at prediction."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import accumulate, chain, groupby
from typing import Any, Self, TypeAlias

import numpy as np
import pandas as pd

from bayeslasso.arrays import Array, is_sparse
from bayeslasso.data.axis import Axis
from bayeslasso.data.inputs import Table, as_table, plain, positional_names, require_finite, require_unique
from bayeslasso.errors import InputError, listing, suggestion
from bayeslasso.linalg.implicit import Matrix, side_by_side
from bayeslasso.resources import require_memory
from bayeslasso.terms.base import Term
from bayeslasso.terms.columns import Factor, Numbers, learn_term, too_many_levels
from bayeslasso.terms.correlation import Correlation
from bayeslasso.terms.cycle import Cycle
from bayeslasso.terms.grouping import Grouping
from bayeslasso.terms.smooth import Smooth
from bayeslasso.terms.spline import Spline
from bayeslasso.terms.variables import Variable, with_derived

Columns: TypeAlias = Iterable[str | int] | str | int
Coding: TypeAlias = Callable[["Design", int], "Design"]
"""From a design with every dummy, and the number of rows, to the one that is fitted."""


@dataclass(frozen=True, eq=False)
class Design:
    """``sources`` are all the columns that the user gave, and ``labels`` what they were called, if anything.

    An additive model has a ``formula``, which is kept only to be shown, and may read columns ``derived`` from those.
    The formula's ``offsets`` are summed, and its ``groupings`` have random effects, which are no columns.
    Nor are the terms of the ``noise``, and the times of its ``correlation``.
    """

    terms: tuple[Term, ...]
    sources: tuple[str, ...]
    labels: pd.Index | None = None
    formula: str | None = None
    derived: tuple[Variable, ...] = ()
    offsets: tuple[Variable, ...] = ()
    groupings: tuple[Grouping, ...] = ()
    noise: "Design | None" = None
    correlation: Correlation | None = None

    @classmethod
    def learn(cls, table: Table, labels: pd.Index | None, *, whole: bool = True) -> Self:
        """Return the terms of a table, or of a chunk that is not the ``whole`` of it. Every level gets a dummy."""
        if not isinstance(table, pd.DataFrame):
            sources = positional_names(table.shape[1])
            return cls((Numbers(sources),) if sources else (), sources)
        others = [name for name, dtype in table.dtypes.items() if dtype.kind not in "biufm"]
        return cls((), tuple(table.columns), labels).with_terms(learn_term(table[name], whole=whole) for name in others)

    @classmethod
    def of_smooth(cls, smooth: Smooth) -> Self:
        """Return the design of a single curve."""
        return cls((smooth,), smooth.sources)

    def with_terms(self, terms: Iterable[Term | None]) -> Self:
        """Return the design in which each of these terms reads its source, and every other source is numbers."""
        own = {term.sources[0]: term for term in terms if term is not None}
        runs = groupby(self.sources, own.get)
        design = replace(self, terms=tuple(term or Numbers(tuple(names)) for term, names in runs))
        require_unique(design.names)
        return design

    def with_baselines(self, rows: int, *, intercept: bool, every_level: bool, unpenalized: Columns) -> Self:
        """Refuse identifiers, and leave out each factor's first level if an intercept stands for it.

        ``every_level`` keeps it where the dummies are penalised, unless there are two, which would be one column twice.
        """
        for factor in (factors := self.factors):
            if too_many_levels(len(factor.levels), rows):
                raise factor.refusal()
        if not (intercept and factors):
            return self
        if every_level:
            free = {self.names[j] for j in self.positions(unpenalized)}
            factors = [factor for factor in factors if len(factor.levels) == 2 or free.issuperset(factor.names)]
        baselines = {factor.names[0] for factor in factors if len(factor.levels) > 1}
        return self.keeping(np.array([name not in baselines for name in self.names]))

    def keeping(self, mask: Array) -> Self:
        """Return the design with only these columns."""
        parts = self.split(mask, predictors=False)
        return replace(self, terms=tuple(term.keeping(part) for term, part in parts if part.any()))

    def split(self, values: Array, *, predictors: bool) -> Iterator[tuple[Term, Array]]:
        """Yield each term with its part of the last axis, which runs over the predictors or the design's columns."""
        start = 0
        for term in self.terms:
            stop = start + len(term.predictors if predictors else term.names)
            yield term, values[..., start:stop]
            start = stop

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The name of each column."""
        return tuple(chain.from_iterable(term.names for term in self.terms))

    @property
    def predictors(self) -> tuple[str, ...]:
        """The name of each predictor."""
        return tuple(chain.from_iterable(term.predictors for term in self.terms))

    @property
    def polynomial(self) -> list[int]:
        """The columns that their terms never penalise."""
        starts = accumulate((len(term.names) for term in self.terms), initial=0)
        return [start + j for term, start in zip(self.terms, starts, strict=False) for j in range(term.polynomial)]

    @property
    def needed(self) -> list[str]:
        """The input columns that the terms read."""
        origins = {variable.name: variable.columns for variable in self.derived}
        read = (origins.get(source, [source]) for term in self.terms for source in term.sources)
        return list(dict.fromkeys(chain.from_iterable(read)))

    @property
    def expands(self) -> bool:
        """Whether any term has more columns than predictors."""
        return any(term.expands for term in self.terms)

    @property
    def models_noise(self) -> bool:
        """Whether the noise has a formula or a correlation."""
        return bool(self.noise or self.correlation)

    @property
    def of_noise(self) -> str:
        """What a model's printed form says of that."""
        noise = self.noise and f"; noise={str(self.noise.formula).partition(' ~ ')[2]!r}"
        return (noise or "") + (f"; correlation={self.correlation.text!r}" if self.correlation else "")

    @property
    def centres(self) -> list[float]:
        """The values from which the parts of its products are measured."""
        return [own for term in self.terms for own in term.centres if own is not None]

    @property
    def curved(self) -> Array:
        """Which columns are not straight in a predictor."""
        return np.concatenate([np.zeros(0, dtype=bool), *(term.curved for term in self.terms)])

    @property
    def separated(self) -> Self:
        """The same design, with every numeric column a term of its own."""
        return replace(self, terms=tuple(own for term in self.terms for own in term.separated))

    @cached_property
    def parts(self) -> dict[str, tuple[Term, Array]]:
        """Each of those terms and its columns, by its label."""
        parts = self.separated.split(np.arange(len(self.names)), predictors=False)
        return {term.label: (term, columns) for term, columns in parts}

    @cached_property
    def places(self) -> dict[str, Array]:
        """Where the predictors of each of those lie."""
        parts = self.separated.split(np.arange(len(self.predictors)), predictors=True)
        return {term.label: places for term, places in parts}

    @property
    def factors(self) -> list[Factor]:
        """The terms that code labels."""
        return [own for term in self.terms for own in term.components if type(own) is Factor]

    @property
    def curve(self) -> Smooth | None:
        """The smooth that is the whole design, if one is. Its predictor is x, and not the columns themselves."""
        alone = len(self.terms) == 1 and self.formula is None
        return self.terms[0] if alone and type(self.terms[0]) is Smooth else None

    @property
    def axis(self) -> Axis | None:
        """That of its only term, if that is a smooth of one x."""
        return self.terms[0].axis if len(self.terms) == 1 and isinstance(self.terms[0], Spline) else None

    def read(self, table: Table, y: Array | None = None) -> Matrix:
        """Return the predictors, and then any y, as a new column-major float64 array. A sparse table stays sparse."""
        names, width = self.predictors, len(self.predictors) + (y is not None)
        if is_sparse(table):
            table = self._read_sparse(table)
            return table if y is None else side_by_side([table, y[:, None]])
        remedy = "Use fewer rows at a time. A Gaussian model can be built by from_chunks."
        require_memory(len(table) * width, "The design matrix", remedy)
        out = np.empty((len(table), width), order="F")
        if y is not None:
            out[:, -1] = y
        if isinstance(table, np.ndarray) and self.terms == (Numbers(self.sources),):
            out[:, : len(names)] = table
        else:
            frame = pd.DataFrame(table, columns=self.sources) if isinstance(table, np.ndarray) else table
            if self.derived:
                used = {source for term in self.terms for source in term.sources}
                frame = with_derived(frame, [own for own in self.derived if own.name in used])
            for term, part in self.split(out, predictors=True):
                term.read(frame, part)
        if not np.isfinite(out[:, : len(names)]).all():
            for name, column in zip(names, out.T, strict=False):
                require_finite(column, f"Column {name!r}", getattr(table, "index", None))
        return out

    def reading(self, names: Iterable[str]) -> Self:
        """Return the design with these input columns among its sources."""
        sources = tuple(dict.fromkeys([*self.sources, *names]))
        return replace(self, sources=sources, labels=None if self.labels is None else pd.Index(sources))

    def members(self, table: Table) -> Array:
        """Return the rows' levels and columns in each grouping."""
        frame = self._having(
            table,
            (name for own in self.groupings for name in own.needed),
            "the random effects use. Add it, with an unseen label for a new level, or predict for the population with "
            "groups=False (--no-groups).",
        )
        return np.hstack([own.members(frame) for own in self.groupings])

    def spreads(self, table: Table) -> Array | None:
        """Return the predictors of any formula for the noise."""
        why = 'the noise uses. Add it, or use kind="mean" (--kind).'
        return self.noise.read(self._having(table, self.noise.needed, why)) if self.noise else None

    def times(self, table: Table) -> Array | None:
        """Return the rows' series and times, if the noise is correlated."""
        why = (
            'the correlation uses. Add it, or use kind="mean" (--kind), or for a new series groups=False (--no-groups).'
        )
        return self.correlation.read(self._having(table, self.correlation.needed, why)) if self.correlation else None

    def _having(self, table: Table, names: Iterable[str], why: str) -> pd.DataFrame:
        frame = pd.DataFrame(table, columns=self.sources) if isinstance(table, np.ndarray) else table
        if lost := [name for name in dict.fromkeys(names) if name not in frame.columns]:
            raise InputError(f"The new rows lack the column {listing(lost)}, which {why}")
        return frame

    def align(self, X: Any) -> Table:
        """Return new rows with the training columns: by name when both have names, and otherwise by position."""
        numeric = not (self.derived or self.groupings or self.models_noise) and all(
            type(term) is Numbers for term in self.terms
        )
        if numeric and is_sparse(X) and X.shape[1:] == (len(self.sources),):
            return as_table(X, sparse=True)[0]
        one_row = isinstance(X, Mapping) and X and all(map(pd.api.types.is_scalar, X.values()))
        X = plain({name: [value] for name, value in X.items()} if one_row else X)
        if isinstance(X, pd.Series) and len(self.sources) > 1 and set(self.needed) <= set(map(str, X.index)):
            X = X.to_frame().T.infer_objects()
        elif not isinstance(X, pd.DataFrame | Mapping) and len(self.sources) > 1 and np.ndim(X) == 1:
            X = [list(X)]
        table, labels = as_table(X)
        if labels is not None and isinstance(table, pd.DataFrame):
            missing = [name for name in self.needed if name not in table.columns]
            if not missing:
                return table
            if self.labels is not None or table.shape[1] not in (len(self.sources), len(self.needed)):
                hint = suggestion(missing[0], table.columns.difference(self.sources))
                raise InputError(f"The new rows lack the column {listing(missing)}, which the model uses.{hint}")
        if table.shape[1] == len(self.sources):
            return table if isinstance(table, np.ndarray) else table.set_axis(self.sources, axis=1)
        if table.shape[1] == len(self.needed):
            return pd.DataFrame(table).set_axis(self.needed, axis=1)
        raise InputError(f"The new rows have {table.shape[1]} columns, but the model was given {len(self.sources)}.")

    def rows(self, predictors: Array, *, intercept: bool, slopes: bool = False) -> Array:
        """Return the rows that multiply the coefficients and any intercept, or their derivative."""
        parts = self.split(predictors, predictors=True)
        columns = [term.slopes(part) if slopes else term.rows(part) for term, part in parts]
        return np.hstack([*columns, np.full((len(predictors), int(intercept)), 0.0 if slopes else 1.0)])

    def local(self, predictors: Array) -> Matrix:
        """Return every term's local numbers, and a column of ones."""
        own = [term.local(part) for term, part in self.split(predictors, predictors=True)]
        return side_by_side([*own, np.ones((len(predictors), 1))])

    @property
    def has_local(self) -> bool:
        """Whether any term has fewer of those than columns."""
        return any(term.expansion is not None for term in self.terms)

    @cached_property
    def expansion(self) -> Matrix:
        """What they must multiply to give the rows with an intercept."""
        from scipy import sparse

        each = [sparse.eye_array(len(own.names)) if own.expansion is None else own.expansion for own in self.terms]
        return sparse.block_diag([*map(sparse.coo_array, each), sparse.eye_array(1)], format="csc")

    def find(self, name: str) -> str | None:
        """Return the label of the term that is called so, or that a formula would write so."""
        if name in self.parts:
            return name
        written = re.sub(r"[\s`]", "", name).replace("factor(", "C(")
        if call := re.fullmatch(r"s\((.*,.*)\)", re.sub(r"""by=|['"]|,(knots|degree)=\d+""", "", written)):
            asked = {re.sub(r"^C\((.*)\)$", r"\1", own) for own in call[1].split(",")}
            found = [label for label, (term, _) in self.parts.items() if term.expands and _arguments(term) == asked]
            return found[0] if len(found) == 1 else None
        parts, bare = written.split(":"), partial(re.sub, r"^[sC]\((.*?)(,\w+=\d+)*\)$", r"\1")
        labels = {frozenset(re.sub(r"[\s`]", "", label).split(":")): label for label in self.parts}
        spellings = map(frozenset, (parts, bare(written).split(":"), map(bare, parts)))
        return next((labels[own] for own in spellings if own in labels), None)

    def positions(self, columns: Columns) -> Array:
        """Return the design columns made from these input columns. A number is a label if one is, or else a place."""
        wanted: set[str] = set()
        for column in columns if isinstance(columns, Iterable) and not isinstance(columns, str) else [columns]:
            if isinstance(column, bool | np.bool_):
                raise InputError("unpenalized takes names or positions of columns, not booleans.")
            name = str(column)
            if name not in self.sources and isinstance(column, int | np.integer):
                if not -len(self.sources) <= column < len(self.sources):
                    raise InputError(f"unpenalized has position {column}, but X has {len(self.sources)} columns.")
                name = self.sources[column]
            if name not in self.sources and name not in self.names:
                raise InputError(f"unpenalized names {name!r}, which is no column.{suggestion(name, self.sources)}")
            wanted.update(next((factor.names for factor in self.factors if factor.source == name), [name]))
        return np.array([j for j, name in enumerate(self.names) if name in wanted] if wanted else [], dtype=int)

    def labelled(self, names: Iterable[str]) -> pd.Index:
        """Return an index in which a column that was not named by text, but by a number, say, has its label again."""
        if self.labels is None or self.labels.inferred_type == "string":
            return pd.Index(list(names))
        labels = dict(zip(self.sources, self.labels, strict=True))
        return pd.Index([labels.get(name, name) for name in names], tupleize_cols=False)

    def _read_sparse(self, table: Matrix) -> Matrix:
        if self.predictors != self.sources:
            table = table[:, pd.Index(self.sources).get_indexer(self.predictors)]
        if (bad := table.indices[~np.isfinite(table.data)]).size:
            require_finite(table[:, [bad.min()]].toarray()[:, 0], f"Column {self.predictors[bad.min()]!r}")
        return table


def _arguments(term: Term) -> set[str]:
    """Return what s() is given for a smooth, without spaces."""
    periods = (f"period={own.called}" for own in term.components if isinstance(own, Cycle))
    return {re.sub(r"[\s`]", "", own) for own in (*term.sources, *periods)}
