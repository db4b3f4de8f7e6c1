"""An additive model's specification: from a formula and a table or chunks, or from one x and y."""

import pickle
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import partial
from typing import IO, Any

import numpy as np
import pandas as pd

from bayeslasso.arrays import Array
from bayeslasso.data.inputs import as_table, common_index, require_columns
from bayeslasso.data.observations import Observations, as_precision, as_weights, has_fractions, report_fractions
from bayeslasso.data.reduction import Reduction
from bayeslasso.errors import InputError
from bayeslasso.families.gaussian import GAUSSIAN
from bayeslasso.linalg.dense import squared_norms
from bayeslasso.model.chunks import named_roles, over_chunks
from bayeslasso.model.expansion import expanded, reduce_rows
from bayeslasso.model.reading import Series
from bayeslasso.model.response import Response
from bayeslasso.model.specification import Data, Specification, specify
from bayeslasso.model.survey import Survey
from bayeslasso.priors.choice import Prior
from bayeslasso.terms.design import Design
from bayeslasso.terms.dictionary import Dictionary
from bayeslasso.terms.formula import Formula
from bayeslasso.terms.pieces import sketch

_STRAIGHT = 0.01  # a line that leaves less than this share of y's variance is certainly there


def specify_table(text: str, data: Any, prior: Prior, response: Response) -> Specification:
    """Return the model of a table. The weights and the other roles are names of its columns, or values."""
    formula, (frame, labels) = Formula.parse(text), as_table(data)
    if labels is None or not isinstance(frame, pd.DataFrame):
        raise InputError(f"data must be a frame with named columns, not {type(data).__name__}.")
    named = {role: name for role, name in response.roles.items() if isinstance(name, str)}
    require_columns(named.values(), frame.columns)
    roles = {**response.roles, **{role: frame[name] for role, name in named.items()}}
    index = common_index(data=data, **roles)
    if len(frame) < 2:
        raise InputError(f"A fit needs at least 2 rows, but there is {len(frame)} sample.")
    survey = Survey.of(formula, frame, list(named.values()), as_weights(roles.get("weights"), len(frame)), whole=True)
    design = survey.design(sparse=prior.exact_zeros)
    y, target = response.family.read(survey.terms.response.values(frame), roles.get("trials"))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Extrapolating")  # at rows of weight zero
        observations = Observations.checked(_values(design, frame, y), index, **roles)
    columns = {role: name for role, name in named.items() if role in ("offset", "trials")}
    return _specify(replace(Data.of(design, response.family, target, observations), columns=columns), prior)


def specify_chunks(text: str, source: Any, prior: Prior, weights: str | None, precision: str | None) -> Specification:
    """Return the model of chunks, in two passes: one places the knots, and one reduces the rows."""
    formula, roles = Formula.parse(text), named_roles(weights=weights, precision=precision)
    used = None if formula.dotted else [*formula.named, *roles.values()]
    with ExitStack() as stack:
        first = second = source
        if isinstance(source, Iterator):
            spool = stack.enter_context(tempfile.TemporaryFile())
            first, second = _spooled(source, spool), _unspooled(spool)
        survey = over_chunks(first, partial(_survey, formula, roles), used)
        design = survey.design(sparse=prior.exact_zeros)
        whole = over_chunks(second, partial(_reduce, survey, design, roles), used)
    if whole.rows != survey.rows:
        raise InputError(
            f"The source gave {survey.rows:,} rows, and {whole.rows:,} when read again. It must not change."
        )
    if whole.fractional:
        report_fractions(whole.reduction.n)
    return _specify(Data(design, GAUSSIAN, survey.terms.response.name, None, expanded(design, whole.reduction)), prior)


def specify_smooth(series: Series, degree: int | None, prior: Prior) -> Specification:
    """Return the model of one smooth, which is that of the formula y ~ s(x)."""
    axis, data, family, target = series
    term = Dictionary.on(axis, sketch(data.X[data.used, 0]), float(data.counts.sum()), degree)
    design = Design((term,), term.sources, formula=f"{target} ~ s({axis.name})")
    return _specify(Data.of(design, family, target, data), prior)


def _specify(data: Data, prior: Prior) -> Specification:
    """A line that dwarfs all else, as a far value can make it, is not penalised, lest it unsettle the rest."""
    factor, terms = data.reduction.factor, []
    with np.errstate(all="ignore"):  # extreme values are named when the reduction is screened
        for term, columns in data.design.split(factor, predictors=False):
            if isinstance(term, Dictionary) and data.reduction.n > 3 and data.family.has_phi:
                pair = np.column_stack([columns[:, 0], factor[:, -1]])
                cosine = np.prod(pair / np.sqrt(squared_norms(pair)), axis=1).sum()
                term = replace(term, straight=True) if 1 - cosine**2 < _STRAIGHT else term
            terms.append(term)
    return specify(replace(data, design=replace(data.design, terms=tuple(terms))), prior, (), True, standardize=True)


def _values(design: Design, frame: pd.DataFrame, y: Array) -> Array:
    values = design.read(frame, spare=1)
    values[:, -1] = y
    return np.asarray(values)


@dataclass(frozen=True)
class _Reduced:
    reduction: Reduction
    rows: int
    fractional: bool

    def merge(self, other: "_Reduced") -> "_Reduced":
        return _Reduced(
            self.reduction.merge(other.reduction), self.rows + other.rows, self.fractional or other.fractional
        )


def _masses(roles: dict[str, str], frame: pd.DataFrame) -> tuple[Array | None, Array | None]:
    require_columns(roles.values(), frame.columns)
    given = {role: frame[name] for role, name in roles.items()}
    return as_weights(given.get("weights"), len(frame)), as_precision(given.get("precision"), len(frame))


def _survey(formula: Formula, roles: dict[str, str], frame: pd.DataFrame, labels: pd.Index) -> Survey:
    return Survey.of(formula, frame, list(roles.values()), _masses(roles, frame)[0], whole=False)


def _reduce(survey: Survey, design: Design, roles: dict[str, str], frame: pd.DataFrame, labels: pd.Index) -> _Reduced:
    weights, precision = _masses(roles, frame)
    used = slice(None) if weights is None else weights > 0
    weights, precision = (None if own is None else own[used] for own in (weights, precision))
    y, _ = GAUSSIAN.read(survey.terms.response.values(frame[used]))
    reduction = reduce_rows(design, _values(design, frame[used], y), weights, precision, survey.rows)
    return _Reduced(reduction, len(frame), has_fractions(weights))


def _spooled(chunks: Iterator[object], spool: IO[bytes]) -> Iterator[object]:
    """An iterator can be read only once, so its chunks go to a file that has no name and that only this call reads."""
    for chunk in chunks:
        try:
            pickle.dump(chunk, spool, pickle.HIGHEST_PROTOCOL)
        except OSError as error:
            raise InputError(
                f"Cannot copy the iterator's chunks to a temporary file ({error}). Use Parquet."
            ) from error
        yield chunk


def _unspooled(spool: IO[bytes]) -> Iterator[object]:
    end = spool.tell()
    spool.seek(0)
    while spool.tell() < end:
        yield pickle.load(spool)
