"""From a command's flags and file to a model, or to new rows for one."""

import dataclasses
from types import SimpleNamespace
from typing import Any

import pandas as pd

from bayeslasso.errors import InputError, require_choice
from bayeslasso.model.base import Model
from bayeslasso.model.linear import LinearModel
from bayeslasso.model.prior import Prior
from bayeslasso.model.spline import SplineModel
from bayeslasso.tables import ReadOptions, find_column, read_table

_PRIORS = {"auto": Prior, "paper": Prior.paper, "jeffreys": Prior.jeffreys}


def given(flags: SimpleNamespace, *names: str) -> dict[str, Any]:
    """Return those of the named flags that the command has and the user set."""
    return {name: value for name in names if (value := getattr(flags, name, None)) is not None}


def read(flags: SimpleNamespace, *, labels: tuple[str, ...] = (), **which: Any) -> pd.DataFrame:
    """Read the command's file. ``labels`` are further columns to read as text."""
    options = given(flags, *(field.name for field in dataclasses.fields(ReadOptions)))
    options["categorical"] = (*options.get("categorical", ()), *labels)
    return read_table(flags.file, ReadOptions(**options), **which)


def read_points(flags: SimpleNamespace, x: str, y: str) -> tuple[pd.Series, pd.Series, pd.Series | None]:
    """Return a spline's x, y and weights."""
    names = [x, y, *given(flags, "weights").values()]
    _require_distinct(names)
    frame = read(flags, columns=names)
    return frame[x], frame[y], None if flags.weights is None else frame[flags.weights]


def build_model(flags: SimpleNamespace) -> Model:
    """Return the linear model that the flags describe, or the spline if they name its column."""
    require_choice("--prior", flags.prior, _PRIORS)
    prior, shape = _PRIORS[flags.prior](), given(flags, "knots", "degree")
    if getattr(flags, "spline", None) is not None:
        if flags.drop or flags.unpenalized or not (flags.intercept and flags.standardize):
            raise InputError("--drop, --unpenalized, --no-intercept and --no-standardize do not apply to a spline.")
        x, y, weights = read_points(flags, flags.spline, flags.target)
        return SplineModel(x, y, prior=prior, weights=weights, **shape)
    if shape:
        raise InputError("--knots and --degree describe a spline. Name its column with --spline.")
    special = [flags.target, *given(flags, "weights").values()]
    frame = read(flags, require=special, drop=flags.drop or ())
    special = [find_column(frame, name) for name in special]
    _require_distinct(special)
    X = frame.drop(columns=special)
    if X.shape[1] == 0:
        raise InputError(f"{flags.file} has no column besides {special[0]!r} to use as a predictor.")
    return LinearModel(
        X,
        frame[special[0]],
        prior=prior,
        intercept=flags.intercept,
        standardize=flags.standardize,
        unpenalized=[find_column(X, name) for name in flags.unpenalized or ()],
        weights=frame[special[1]] if len(special) > 1 else None,
    )


def read_new_rows(flags: SimpleNamespace, model: Model) -> pd.DataFrame:
    """Return the columns that a saved model needs, with labels respelt as it knows them."""
    if isinstance(model, SplineModel):
        return read(flags, columns=[model._axis.name])
    assert isinstance(model, LinearModel)
    needed = model._encoding.needed
    levels = {name: labels for name, labels in model._encoding.levels.items() if name in needed}
    frame = read(flags, columns=needed or None, labels=tuple(levels))
    for name, labels in levels.items():
        folded = pd.Series(labels, index=[_fold(label) for label in labels])
        spelling = folded[~folded.index.duplicated(keep=False)].to_dict()
        frame[name] = [value if value in labels else spelling.get(_fold(value), value) for value in frame[name]]
    return frame


def _fold(label: str) -> str:
    return " ".join(label.casefold().split())


def _require_distinct(names: list[str]) -> None:
    if len(set(names)) < len(names):
        raise InputError("The response, the spline's x and the weights must be different columns.")
