"""From a command's flags and file to a model, or to new rows for one."""

import dataclasses
from types import SimpleNamespace
from typing import Any

import pandas as pd

from bayeslasso.errors import InputError, require_choice
from bayeslasso.model.models import AdditiveModel, LinearModel, Model, SplineModel
from bayeslasso.priors.choice import NAMED, Prior
from bayeslasso.tables import ReadOptions, find_column, read_table
from bayeslasso.tables.names import fold
from bayeslasso.terms.design import Design
from bayeslasso.terms.formula import Formula

ROLES = ("weights", "precision", "offset", "trials")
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
    options = given(flags, *(field.name for field in dataclasses.fields(ReadOptions)))
    return read_table(flags.file, ReadOptions(**options), **which)


def read_points(flags: SimpleNamespace, x: str, y: str) -> tuple[pd.Series, pd.Series, dict[str, pd.Series]]:
    """Return a spline's x and y, and whichever of the other roles were named."""
    rows = given(flags, *ROLES)
    _require_distinct(names := [x, y, *rows.values()])
    frame = read(flags, columns=names)
    return frame[x], frame[y], {role: frame[name] for role, name in rows.items()}


def build_model(flags: SimpleNamespace) -> Model:
    """Return the linear model that the flags describe, or their formula's, or the spline if they name its column."""
    require_choice("--prior", flags.prior, _PRIORS)
    prior, shape = _PRIORS[flags.prior](), given(flags, "knots", "degree")
    if len(given(flags, "target", "formula")) != 1:
        raise InputError("Give either --target, the column to explain, or --formula.")
    if given(flags, "formula"):
        plain = getattr(flags, "intercept", True) and getattr(flags, "standardize", True)
        if shape or given(flags, "spline", "unpenalized") or not plain:
            options = "--spline, --knots, --degree, --unpenalized, --no-intercept and --no-standardize"
            raise InputError(f"{options} do not apply to a formula.")
        return _additive_model(flags, prior)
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
    X = _with_categories(frame.drop(columns=special), flags)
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
    formula, roles = Formula.parse(flags.formula), given(flags, *ROLES)
    named = list(dict.fromkeys([*formula.named, *roles.values()]))
    frame = read(flags, require=named, drop=flags.drop or ()) if formula.dotted else read(flags, columns=named)
    frame = frame.rename(columns={find_column(frame, name): name for name in named})
    return AdditiveModel(flags.formula, _with_categories(frame, flags), prior=prior, family=flags.family, **roles)


def _with_categories(frame: pd.DataFrame, flags: SimpleNamespace) -> pd.DataFrame:
    asked = {fold(name) for name in flags.categorical or ()}
    return frame.assign(**{name: _as_categories(frame[name]) for name in frame if fold(name) in asked})


def read_new_rows(flags: SimpleNamespace, design: Design, roles: dict[str, str]) -> pd.DataFrame:
    """Return the columns that a saved model needs, with labels respelt as it knows them, and those of the ``roles``."""
    levels = {factor.source: factor.levels for factor in design.factors}
    needed = list(dict.fromkeys([*design.needed, *roles.values()]))
    return read(flags, columns=needed or None, levels=levels)


def _as_categories(labels: pd.Series) -> pd.Series:
    """Keep a model from reading labels such as 1, 2 and 10 as numbers, and put those in their numeric order."""
    levels = pd.Series(labels.astype("category").cat.categories)
    numbers = pd.to_numeric(levels, errors="coerce")
    if labels.dtype != "category" and numbers.notna().all():
        levels = levels[numbers.sort_values(kind="stable").index]
    return labels.astype(pd.CategoricalDtype(levels))


def _require_distinct(names: list[str]) -> None:
    if len(set(names)) < len(names):
        raise InputError(
            "The response, the spline's x, and any weights, precision, offset or trials must be different columns."
        )
