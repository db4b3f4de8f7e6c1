"""An additive model's specification: from a formula and a table or chunks, or from one x and y."""

import pickle
import re
import tempfile
import warnings
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import partial
from typing import IO, Any

import numpy as np
import pandas as pd

from bayeslasso.arrays import Array
from bayeslasso.data.inputs import MISSING, as_series, as_table, common_index, require_columns, require_rows
from bayeslasso.data.observations import Observations, as_weights, has_fractions, report_fractions
from bayeslasso.data.reduction import Reduction
from bayeslasso.errors import InputError, require_choice
from bayeslasso.families.gaussian import GAUSSIAN
from bayeslasso.linalg.dense import squared_norms
from bayeslasso.model.chunks import masses_of, named_roles, over_chunks, require_no_lost_dates
from bayeslasso.model.expansion import expanded, reduce_rows
from bayeslasso.model.groupings import with_groupings
from bayeslasso.model.noise import NoiseOptions
from bayeslasso.model.reading import Series
from bayeslasso.model.response import Response
from bayeslasso.model.specification import Data, Specification, specify
from bayeslasso.model.unpenalized import freed
from bayeslasso.priors.choice import Prior
from bayeslasso.terms.building import design_of
from bayeslasso.terms.design import Design
from bayeslasso.terms.dictionary import Dictionary
from bayeslasso.terms.formula import Expanded, Formula
from bayeslasso.terms.pieces import sketch
from bayeslasso.terms.survey import Survey
from bayeslasso.terms.variables import columns_of, summed

_STRAIGHT = 0.01  # a line that leaves less than this share of y's variance is certainly there


def specify_table(
    formula: Formula,
    data: Any,
    prior: Prior,
    response: Response,
    unpenalized: Any,
    missing: str,
    noise: NoiseOptions,
) -> Specification:
    """Return the model of a table. The weights and the other roles are names of its columns, or values."""
    require_choice("missing", missing, ("raise", "drop"))
    frame, labels = as_table(data)
    if labels is None or not isinstance(frame, pd.DataFrame):
        raise InputError(f"data must be a frame with named columns, not {type(data).__name__}.")
    named = {role: name for role, name in response.roles.items() if isinstance(name, str)}
    require_columns(named.values(), frame.columns)
    roles = {**response.roles, **{role: frame[name] for role, name in named.items()}}
    index, terms = common_index(data=data, **roles), formula.expand(frame.columns, [*named.values(), *noise.series])
    columns = list(dict.fromkeys([*terms.columns, *noise.columns(frame.columns, _reserved(terms, named, noise))]))
    if terms.offsets and "offset" in roles:
        raise InputError("The formula has offset(), and offset= is given too. Write both in the formula, to add them.")
    each = {role: as_series(values, role) for role, values in roles.items() if not np.isscalar(values)}
    require_rows(len(frame), **{role: len(values) for role, values in each.items()})
    gaps = np.column_stack([frame[columns].isna(), *(values.isna() for values in each.values())]).any(axis=1)
    if missing == "drop" and gaps.any():
        if (~gaps).sum() < 2:
            worst = frame[columns].isna().sum().idxmax()
            raise InputError(f"Fewer than 2 of the {len(frame):,} rows are complete. {worst!r} has the most gaps.")
        frame, roles = frame[~gaps], roles | {role: values[~gaps] for role, values in each.items()}
        index = frame.index if index is None else index[~gaps]
    try:
        rows, free = _read(formula, frame, index, named, response._replace(roles=roles), prior, unpenalized, noise)
    except InputError as error:
        if missing == "raise" and gaps.any() and MISSING in str(error):
            raise InputError(f'{error} missing="drop" leaves out the {gaps.sum():,} that are not complete.') from None
        raise
    return _specify(replace(rows, columns=named, dropped=gaps.size - len(frame)), prior, free)


def _read(
    formula: Formula,
    frame: pd.DataFrame,
    index: pd.Index | None,
    named: dict[str, str],
    response: Response,
    prior: Prior,
    unpenalized: Any,
    noise: NoiseOptions,
) -> tuple[Data, Array]:
    """Return the rows, and the columns that are not to be penalised."""
    roles = dict(response.roles)
    if len(frame) < 2:
        raise InputError(f"A fit needs at least 2 rows, but there is {len(frame)} sample.")
    weights = as_weights(roles.get("weights"), len(frame), roles.get("trials"))
    survey = Survey.of(formula, frame, [*named.values(), *noise.series], weights, whole=True)
    design = design_of(survey, sparse=prior.exact_zeros, may_be_empty=noise != NoiseOptions())
    design, free = freed(design, unpenalized)
    roles |= {"offset": summed(design.offsets, frame)} if design.offsets else {}
    y, target = response.family.read(survey.terms.response.values(frame), roles.get("trials"))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Extrapolating")  # at rows of weight zero
        observations = Observations.checked(design.read(frame, y), index, **roles)
    observations = observations.with_spare(frame.loc[:, ~frame.columns.isin([*survey.terms.columns, *named.values()])])
    design, observations = with_groupings(design, observations, survey.terms.bars, frame, response.family)
    design, observations = noise.added(design, observations, frame, _reserved(survey.terms, named, noise))
    return Data.of(design, response.family, target, observations), free


def _reserved(terms: Expanded, named: dict[str, str], noise: NoiseOptions) -> list[str]:
    """Return the columns that a dot in the noise's formula leaves out."""
    return [
        *named.values(),
        *noise.series,
        *columns_of(terms.offsets),
        *(name for bar in terms.bars for name in bar.by),
    ]


def specify_chunks(
    formula: Formula, source: Any, prior: Prior, weights: str | None, precision: str | None, unpenalized: Any = ()
) -> Specification:
    """Return the model of chunks, in two passes: one places the knots, and one reduces the rows."""
    if formula.expand(formula.named).bars:
        raise InputError("Random effects need the rows, and a model built from chunks does not hold them.")
    roles = named_roles(weights=weights, precision=precision)
    used = None if formula.dotted else [*formula.named, *roles.values()]
    with ExitStack() as stack:
        first = second = source
        if isinstance(source, Iterator):
            spool = stack.enter_context(tempfile.TemporaryFile())
            first, second = _spooled(source, spool), _unspooled(spool)
        survey = over_chunks(first, partial(_survey, formula, roles), used)
        require_no_lost_dates(source, survey.kinds)
        design, free = freed(design_of(survey, sparse=prior.exact_zeros), unpenalized)
        whole = over_chunks(second, partial(_reduce, survey, design, roles), used)
    if whole.rows != survey.rows:
        raise InputError(
            f"The source gave {survey.rows:,} rows, and {whole.rows:,} when read again. It must not change."
        )
    if whole.fractional:
        report_fractions(whole.reduction.n)
    reduction = expanded(design, whole.reduction).shifted(survey.origin(design, predictors=False))
    return _specify(Data(design, GAUSSIAN, survey.terms.response.name, None, reduction, roles), prior, free)


def specify_smooth(
    series: Series, degree: int | None, prior: Prior, noise: object = None, correlation: object = None
) -> Specification:
    """Return the model of one smooth, which is that of the formula y ~ s(x). In the options, x is its predictor."""
    axis, data, family, target = series
    response = "y_" if axis.name == "y" else "y"
    options = NoiseOptions.parse(_renamed(noise, axis.name), _renamed(correlation, axis.name), family, response)
    term = Dictionary.on(axis, sketch(data.X[data.used, 0]), float(data.counts.sum()), degree)
    design = Design((term,), term.sources, formula=f"{target} ~ s({axis.name})")
    if options != NoiseOptions():
        frame = pd.DataFrame({axis.name: axis.values(data.X[:, 0]), response: data.y})
        options.columns(frame.columns, ())
        design, data = options.added(design, data, frame, [])
    return _specify(Data.of(design, family, target, data), prior)


def _renamed(text: object, name: str) -> object:
    if not isinstance(text, str) or name == "x":
        return text
    written = name if name.isidentifier() else f"`{name}`"
    return re.sub(r"`[^`]+`|[\w.]+", lambda word: written if word[0] == "x" else word[0], text)


def _specify(data: Data, prior: Prior, free: Iterable[int] = ()) -> Specification:
    """A line that dwarfs all else, as a far value can make it, is not penalised, lest it unsettle the rest."""
    factor, terms = data.reduction.factor, []
    with np.errstate(all="ignore"):  # extreme values are named when the reduction is screened
        for term, columns in data.design.split(factor, predictors=False):
            if term.is_curve and data.reduction.n > 3 and data.family.has_phi:
                pair = np.column_stack([columns[:, 0], factor[:, -1]])
                cosine = np.prod(pair / np.sqrt(squared_norms(pair)), axis=1).sum()
                term = term.with_free_line() if 1 - cosine**2 < _STRAIGHT else term
            terms.append(term)
    return specify(replace(data, design=replace(data.design, terms=tuple(terms))), prior, free, True, True)


@dataclass(frozen=True)
class _Reduced:
    reduction: Reduction
    rows: int
    fractional: bool

    def merge(self, other: "_Reduced") -> "_Reduced":
        return _Reduced(
            self.reduction.merge(other.reduction), self.rows + other.rows, self.fractional or other.fractional
        )


def _survey(formula: Formula, roles: dict[str, str], frame: pd.DataFrame, labels: pd.Index) -> Survey:
    return Survey.of(formula, frame, list(roles.values()), masses_of(roles, frame)[0], whole=False)


def _reduce(survey: Survey, design: Design, roles: dict[str, str], frame: pd.DataFrame, labels: pd.Index) -> _Reduced:
    weights, precision = masses_of(roles, frame)
    used = slice(None) if weights is None else weights > 0
    weights, precision = (None if own is None else own[used] for own in (weights, precision))
    y, _ = GAUSSIAN.read(survey.terms.response.values(frame[used]))
    values = design.read(frame[used], y - summed(design.offsets, frame[used]))
    values -= survey.origin(design, predictors=True)
    reduction = reduce_rows(design, values, weights, precision, survey.rows)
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
