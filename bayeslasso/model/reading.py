"""From what the user passes to a model's data. Every entry comes through here, so that all check alike."""

from typing import Any, NamedTuple

import numpy as np

from bayeslasso.arrays import Array, is_sparse
from bayeslasso.data.axis import Axis, read_points
from bayeslasso.data.inputs import as_table, require_rows
from bayeslasso.data.observations import Observations
from bayeslasso.errors import InputError, warn
from bayeslasso.families.base import Family
from bayeslasso.linalg.implicit import side_by_side
from bayeslasso.model.assemble import CollinearError
from bayeslasso.model.response import Response
from bayeslasso.model.specification import Data, Specification, specify
from bayeslasso.priors.choice import Prior
from bayeslasso.terms.columns import Factor
from bayeslasso.terms.design import Coding, Design
from bayeslasso.terms.smooth import Smooth

_RARE = 0.5  # of the other levels' average share


def read_table(X: Any, y: Any, response: Response, coding: Coding, *, by_column: bool) -> Data:
    """Return the data of a linear model. If its backends read it ``by_column``, a sparse X stays sparse."""
    table, labels = as_table(X, sparse=by_column)
    numbers, target, index = response.read(y, X=X)
    require_rows(table.shape[0], y=len(numbers))
    design = coding(Design.learn(table, labels), table.shape[0])
    if is_sparse(table):
        values = side_by_side([design.read(table), numbers[:, None]])
    else:
        values = design.read(table, spare=1)
        values[:, -1] = numbers
    observations = Observations.checked(values, index, **response.roles)
    return Data.of(design, response.family, target, observations, by_column=by_column)


class Series(NamedTuple):
    """The rows of one x and y, before any knot is placed."""

    axis: Axis
    observations: Observations
    family: Family
    target: str


def read_curve(x: Any, y: Any, response: Response) -> Series:
    """Return a spline's rows."""
    numbers, target, index = response.read(y, x=x)
    return Series(*read_points(x, numbers, index, **response.roles), response.family, target)


def specify_curve(smooth: Smooth, series: Series, prior: Prior) -> Specification:
    """Return the model of one smooth, whose knots have been placed."""
    _, observations, family, target = series
    degree, distinct = smooth.degree, len(np.unique(observations.X[observations.used, 0]))
    if distinct <= degree:
        raise InputError(f"Degree {degree} needs {degree + 1} distinct values of x, not {distinct}. Lower it.")
    data = Data.of(Design.of_smooth(smooth), family, target, observations)
    try:
        return specify(data, prior, (), intercept=True, standardize=False)
    except CollinearError:
        raise InputError(
            f"The gaps in x are too wide for a polynomial of degree {degree}: beside its range, the values fall in too "
            "few clusters. Drop the far values, transform x, or lower the degree."
        ) from None


def report_rare_baselines(data: Data, unpenalized: Array) -> None:
    """Warn where penalised dummies are measured from a rare level, whose own effect would show in all of them."""
    for term, columns in data.design.split(np.arange(len(data.design.names)), predictors=False):
        if isinstance(term, Factor) and 1 < len(term.coded) < len(term.levels):
            others = data.reduction.mean[columns]
            if (share := 1 - others.sum()) < _RARE * others.mean() and not np.isin(columns, unpenalized).all():
                warn(
                    f"The baseline of {term.source!r} is its rare level {term.levels[0]!r} ({share:.1%} of the data). "
                    "If that level alone differs, all the others will seem to. Make the column a pandas categorical "
                    "whose first level is a common one, or rename the levels so that one sorts first."
                )
