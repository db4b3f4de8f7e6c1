"""From a command's flags and file to a model, or to new rows for one."""

import dataclasses
from collections.abc import Iterable
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from bayeslasso.errors import InputError, listing, require_choice, warn
from bayeslasso.model.models import AdditiveModel, LinearModel, Model, SplineModel
from bayeslasso.model.noise import NoiseOptions
from bayeslasso.model.response import Response
from bayeslasso.model.specification import Data
from bayeslasso.posterior.prediction import ROLES_OF
from bayeslasso.priors.choice import NAMED, Prior
from bayeslasso.tables import ReadOptions, find_column, read_table
from bayeslasso.tables.cells import Column
from bayeslasso.tables.conversion import convert
from bayeslasso.tables.names import fold
from bayeslasso.terms.columns import Factor
from bayeslasso.terms.formula import Formula
from bayeslasso.terms.variables import Variable, columns_of

ROLES = ("weights", "precision", "offset", "trials")
_UNNAMED = ""  # stands for the columns that only a dot brings in
_PRIORS = {
    "auto": Prior,
    "paper": Prior.paper,
    "jeffreys": Prior.jeffreys,
    **{name: getattr(Prior, name) for name in NAMED},
}


def given(flags: SimpleNamespace, *names: str) -> dict[str, Any]:
    """Return those of the named flags that the command has and the user set."""
    return {name: value for name in names if (value := getattr(flags, name, None)) is not None}


def read(flags: SimpleNamespace, **which: Any) -> pd.DataFrame:
    """Read the command's file."""
    return read_table(flags.file, _options(flags), **which)


def _options(flags: SimpleNamespace) -> ReadOptions:
    return ReadOptions(**given(flags, *(field.name for field in dataclasses.fields(ReadOptions))))


def read_points(flags: SimpleNamespace, x: str, y: str) -> tuple[pd.Series, pd.Series, dict[str, pd.Series]]:
    """Return a spline's x and y, and whichever of the other roles were named."""
    rows = given(flags, *ROLES)
    _require_distinct(names := [x, y, *rows.values()])
    frame = read(flags, columns=names, require=names)
    return frame[x], frame[y], {role: frame[name] for role, name in rows.items()}


def build_model(flags: SimpleNamespace) -> Model:
    """Return the linear model that the flags describe, or their formula's, or the spline if they name its column."""
    require_choice("--prior", flags.prior, _PRIORS)
    prior, shape = _PRIORS[flags.prior](), given(flags, "knots", "degree")
    if len(given(flags, "target", "formula")) != 1:
        raise InputError("Give either --target, the column to explain, or --formula.")
    if given(flags, "formula"):
        plain = getattr(flags, "intercept", True) and getattr(flags, "standardize", True)
        if shape or given(flags, "spline") or not plain:
            options = "--spline, --knots, --degree, --no-intercept and --no-standardize"
            raise InputError(f"{options} do not apply to a formula.")
        return _additive_model(flags, prior)
    if getattr(flags, "interactions", False):
        raise InputError("--interactions tries the pairs of a formula's terms. Give --formula in place of --target.")
    if given(flags, "noise", "correlation"):
        raise InputError("--noise and --correlation go with a formula. Give --formula in place of --target.")
    if getattr(flags, "spline", None) is not None:
        if flags.drop or flags.unpenalized or not (flags.intercept and flags.standardize):
            raise InputError("--drop, --unpenalized, --no-intercept and --no-standardize do not apply to a spline.")
        x, y, rows = read_points(flags, flags.spline, flags.target)
        return SplineModel(x, y, prior=prior, family=flags.family, **rows, **shape)
    if shape:
        raise InputError("--knots and --degree describe a spline. Name its column with --spline.")
    roles = given(flags, *ROLES)
    special = [flags.target, *roles.values()]
    frame = read(flags, require=special, drop=flags.drop or ())
    special = [find_column(frame, name) for name in special]
    _require_distinct(special)
    X = _with_categories(frame.drop(columns=special), flags.categorical or ())
    if X.shape[1] == 0:
        raise InputError(f"{flags.file} has no column besides {special[0]!r} to use as a predictor.")
    return LinearModel(
        X,
        frame[special[0]],
        prior=prior,
        family=flags.family,
        intercept=flags.intercept,
        standardize=flags.standardize,
        unpenalized=[find_column(X, name) for name in flags.unpenalized or ()],
        **{role: frame[name] for role, name in zip(roles, special[1:], strict=True)},
    )


def _additive_model(flags: SimpleNamespace, prior: Prior) -> Model:
    roles, drop = given(flags, *ROLES), flags.drop or []
    formula = _without(Formula.parse(flags.formula), drop)
    terms, family = formula.expand([*formula.named, _UNNAMED], roles.values()), Response.of(flags.family).family
    noise = NoiseOptions.parse(flags.noise, flags.correlation, family, formula.left)
    if noise.formula:  # its columns are read as if it were more of the formula
        terms = terms._replace(items=terms.items + noise.formula.expand([*noise.formula.named, _UNNAMED]).items)
    dotted = formula.dotted or bool(noise.formula and noise.formula.dotted)
    grouped = [own for bar in terms.bars for own in (*bar.variables, *(Variable(name, labels=True) for name in bar.by))]
    grouped += [Variable(name, labels=True) for name in noise.series]
    written = [own for own in [*terms.variables, *grouped] if own.source != _UNNAMED]
    smoothed = [own for item in terms.items if item.smooth and not item.implied for own in item.variables]
    computed = [own for own in written if own.function]
    numbers = [*columns_of([terms.response]), *roles.values(), *columns_of([*smoothed, *computed, *terms.offsets])]
    numbers += [noise.time] if noise.time else []
    used = list(dict.fromkeys([*numbers, *columns_of(written)]))
    unused, labels = [name for name in formula.named if name not in used], [x.source for x in written if x.labels]
    which = {"named": used} if dotted else {"columns": used, "spare": True}
    frame = read(flags, require=numbers, drop=[*drop, *unused], levels=dict.fromkeys(labels, ()), **which)
    frame = frame.rename(columns={find_column(frame, name): name for name in used})
    both = {*columns_of(own for own in [*written, *terms.offsets] if not own.labels)} & {*labels}
    frame = frame.assign(**{name: _as_values(frame[name], flags) for name in both}, **dict.fromkeys(unused, np.nan))
    frame = _with_categories(frame, [*set(labels) - both, *(flags.categorical or ())])
    options = given(flags, "family", "unpenalized", "interactions", "noise", "correlation")
    return AdditiveModel(formula.text, frame, prior=prior, **options, **roles)


def _without(formula: Formula, drop: list[str]) -> Formula:
    """Take out the terms that are written with a column that is to be dropped."""
    terms = formula.expand(formula.named)
    if any(not {*drop}.isdisjoint([*bar.by, *columns_of(bar.variables)]) for bar in terms.bars):
        raise InputError("--drop names a column of a random effect. Take that out of the formula.")
    items = [item for item in terms.items if not item.implied]
    gone = [item for item in items if not {*drop}.isdisjoint(columns_of(item.read))]
    if any(item.by or item.period for item in gone):
        raise InputError("--drop names a column of a smooth that has by= or period=. Take that out of the formula.")
    each = (item.variables for item in gone)
    quoted = ((own if own.arithmetic else own._replace(source=f"`{own.source}`") for own in some) for some in each)
    spelt = (":".join(own.name for own in variables) for variables in quoted)
    return Formula.parse(" - ".join([formula.text, *spelt]))


def _as_values(labels: pd.Series, flags: SimpleNamespace) -> pd.Series:
    """Return the numbers or dates in a column that a formula reads both through C() and without it."""
    name = str(labels.name)
    if labels.dtype == "category" or fold(name) in map(fold, flags.categorical or ()):
        return labels
    values = pd.Series(convert(Column(name, pa.array(labels), labels.index.to_numpy()), _options(flags)), labels.index)
    if clash := next((list(own) for own in labels.groupby(values).unique() if len(own) > 1), None):
        raise InputError(
            f"Column {name!r} is read both as labels and by value, but {listing(clash)} have the same value. Spell "
            f"them one way, or keep them apart with --categorical {name!r}."
        )
    return values


def _with_categories(frame: pd.DataFrame, names: Iterable[str]) -> pd.DataFrame:
    asked = set(map(fold, names))
    text = [name for name, dtype in frame.dtypes.items() if dtype.kind == "O" and fold(name) in asked]
    return frame.assign(**{name: _as_categories(frame[name]) for name in text})


def read_new_rows(flags: SimpleNamespace, data: Data) -> tuple[pd.DataFrame, dict[str, pd.Series]]:
    """Return the columns that a saved model needs, with labels respelt as it knows them, and those of the roles.

    A role's column is the one that its flag names, or else the one that the model was given, if the file has it.
    """
    design, asked = data.design, given(flags, *ROLES)
    roles = {role: name for role, name in data.columns.items() if role in ROLES_OF[flags.kind]} | asked
    groupings = design.groupings if flags.groups else ()
    noise, timed = (design.noise, design.correlation) if flags.kind == "observation" else (None, None)
    noisy = [*(noise.needed if noise else ()), *(timed.time.sources if timed and flags.groups else ())]
    groupings += (timed.series,) if timed and timed.series and flags.groups else ()
    valued = {*design.needed, *noisy, *(name for own in groupings for name in columns_of(own.variables))}
    factors = [own for grouping in groupings for own in grouping.terms if isinstance(own, Factor)]
    factors += noise.factors if noise else []
    factors += [own for grouping in groupings for own in grouping.factors if own.source not in valued]
    levels = {factor.source: factor.levels for factor in [*factors, *design.factors] if not factor.wrapped}
    offsets = [] if "offset" in asked else columns_of(design.offsets)
    needed = list(
        dict.fromkeys([*design.needed, *noisy, *offsets, *asked.values(), *(n for g in groupings for n in g.needed)])
    )
    numbers = [name for name in needed if name not in levels]
    rows = read(flags, columns=needed or None, optional=list(roles.values()), require=numbers, levels=levels)
    found = {role: rows[name] for role, name in roles.items() if name in rows}
    for role, default in (("trials", "one trial"), ("precision", "the mean precision")):
        had = role in data.columns or getattr(data.observations, role, None) is not None
        if had and role in ROLES_OF[flags.kind] and role not in found:
            warn(f"The model has {role}, and the new rows have none, so each is given {default}. Give --{role}.")
    return rows, found


def _as_categories(labels: pd.Series) -> pd.Series:
    """Keep a model from reading labels such as 1, 2 and 10 as numbers, and put those in their numeric order."""
    levels = pd.Series(labels.astype("category").cat.categories)
    numbers = pd.to_numeric(levels.str.replace(",", "."), errors="coerce")
    if labels.dtype != "category" and numbers.notna().all():
        levels = levels[numbers.sort_values(kind="stable").index]
    return labels.astype(pd.CategoricalDtype(levels))


def _require_distinct(names: list[str]) -> None:
    if len(set(names)) < len(names):
        raise InputError(
            "The response, the spline's x, and any weights, precision, offset or trials must be different columns."
        )
