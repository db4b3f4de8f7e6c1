"""From what the user passes to a model's data. Every entry comes through here, so that all check alike."""

from typing import Any, NamedTuple

import numpy as np

from bayeslasso.data.axis import Axis, read_points
from bayeslasso.data.inputs import as_table, require_rows
from bayeslasso.data.observations import Observations
from bayeslasso.errors import InputError
from bayeslasso.families.base import Family
from bayeslasso.model.assemble import CollinearError
from bayeslasso.model.response import Response
from bayeslasso.model.specification import Data, Specification, specify
from bayeslasso.priors.choice import Prior
from bayeslasso.terms.design import Coding, Design
from bayeslasso.terms.smooth import Smooth


def read_table(X: Any, y: Any, response: Response, coding: Coding, *, by_column: bool) -> Data:
    """Return the data of a linear model. If its backends read it ``by_column``, a sparse X stays sparse."""
    table, labels = as_table(X, sparse=by_column)
    numbers, target, index = response.read(y, X=X)
    require_rows(table.shape[0], y=len(numbers))
    design = coding(Design.learn(table, labels), table.shape[0])
    observations = Observations.checked(design.read(table, numbers), index, **response.roles)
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
