"""The specification of a regression spline with a lasso prior on its knots."""

from dataclasses import dataclass
from functools import reduce
from typing import Any, Self

import numpy as np

from bayeslasso.arrays import Array
from bayeslasso.data.axis import Axis, read_points
from bayeslasso.data.reduction import Reduction
from bayeslasso.errors import InputError
from bayeslasso.model.assemble import assemble, screen
from bayeslasso.model.base import Model, Observations
from bayeslasso.model.basis import place_knots, report_reduced_knots, truncated_powers
from bayeslasso.model.prior import Prior, resolve_prior
from bayeslasso.resources import blas_threads, blocks, require_memory

DEGREES = (1, 2, 3)


@dataclass(frozen=True, eq=False, init=False, repr=False)
class SplineModel(Model):
    """y ~ N(polynomial(x) + Σ βₖ max(0, x − κₖ)ᵈ, 1/φ), with the lasso prior on the βₖ alone.

    The prior is stated for x mapped to [0, 1], so the curve does not depend on x's units or origin. Coefficients are
    reported in the user's units (days, for dates), with the polynomial in powers of x − min(x).

    Args:
        x: Numbers or dates, in any order.
        y: One number for each x.
        degree: 1, 2 or 3.
        knots: A count, or positions in the units of x. Knots that the data cannot support are dropped with a warning.
        placement: Where a count of knots goes: "quantile" or "uniform".
        prior: ``None`` is the automatic prior, which is flat on the polynomial.
        weights: How often each row was observed.
    """

    degree: int
    _axis: Axis
    _knots: Array

    def __init__(
        self,
        x: Any,
        y: Any,
        *,
        degree: int = 3,
        knots: Any = 20,
        placement: str = "quantile",
        prior: Prior | None = None,
        weights: Any = None,
    ) -> None:
        require_degree(degree)
        axis, observations, target = read_points(x, y, weights)
        positions, asked = place_knots(axis, observations, int(degree), knots, placement)
        self._specify(axis, observations, target, int(degree), positions, prior)
        report_reduced_knots(len(positions), asked)

    @classmethod
    def _at(cls, axis: Axis, data: Observations, target: str, degree: int, knots: Array, prior: Prior | None) -> Self:
        """Build the model from points and knots that have been checked."""
        return object.__new__(cls)._specify(axis, data, target, degree, knots, prior)

    def _specify(
        self, axis: Axis, data: Observations, target: str, degree: int, knots: Array, prior: Prior | None
    ) -> Self:
        x, weights = data.X[:, 0], data.weights
        if (distinct := len(np.unique(x if weights is None else x[weights > 0]))) <= degree:
            raise InputError(f"Degree {degree} needs {degree + 1} distinct values of x, not {distinct}. Lower it.")
        require_memory(6.0 * len(knots) ** 2, f"{len(knots):,} knots", "Use fewer.")
        polynomial = [axis.name, *(f"{axis.name}^{power}" for power in range(2, degree + 1))]
        names = (*polynomial, *(f"knot {label}" for label in axis.labels(knots)))
        prior = resolve_prior(prior)

        def part(rows: slice) -> Reduction:
            values = np.column_stack([truncated_powers(x[rows], axis.low, knots, degree), data.y[rows]])
            return Reduction.of(values, None if weights is None else weights[rows])

        with blas_threads(1):
            reduction = reduce(Reduction.merge, map(part, blocks(len(x), len(names) + 1)))
            screen(reduction, names, prior, intercept=True)
            problem, layout = assemble(
                reduction,
                names,
                prior,
                scale=axis.span ** np.minimum(np.arange(1.0, len(names) + 1), degree),
                penalized=np.arange(degree, len(names)),
                unpenalized=np.arange(degree),
                intercept=True,
                normal=prior.polynomial,
            )
        self._set(prior=prior, problem=problem, intercept=True, degree=degree, _axis=axis, _knots=knots)
        return self._set(_columns=names, _target=target, _layout=layout, _observations=data)

    @property
    def knots(self) -> Any:
        """The knots in use, in the units of x: an array, or a DatetimeIndex."""
        return self._axis.values(self._knots)

    def _keeping(self, columns: Array) -> Self:
        knots = self._knots[columns[self.degree :] - self.degree]
        return self._at(self._axis, self._held("A spline"), self._target, self.degree, knots, self.prior)

    def _predictors(self, X: Any) -> tuple[Array, Any]:
        x, index = self._axis.new_points(X)
        return x[:, None], index

    def _design(self, predictors: Array) -> Array:
        return self._with_ones(truncated_powers(predictors[:, 0], self._axis.low, self._knots, self.degree))

    def _slope_design(self, predictors: Array) -> Array:
        slopes = truncated_powers(predictors[:, 0], self._axis.low, self._knots, self.degree, derivative=True)
        return np.column_stack([slopes, np.zeros(len(slopes))])

    def __repr__(self) -> str:
        return (
            f"SplineModel({self._target!r} on {self._axis.name!r}; degree {self.degree}, {len(self._knots)} knots; "
            f"{len(self._held('A spline').y):,} rows)"
        )


def require_degree(degree: object) -> None:
    """Refuse a degree other than 1, 2 or 3."""
    if isinstance(degree, bool) or degree not in DEGREES:
        raise InputError(f"degree must be 1, 2 or 3, not {degree!r}.")
