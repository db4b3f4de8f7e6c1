"""All that is known of a model. The public classes hold one of these, and every layer above works from it."""

import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from bayeslasso.arrays import Array, is_sparse, written_out
from bayeslasso.data.observations import Observations, describe_rows
from bayeslasso.data.reduction import Reduction
from bayeslasso.errors import BayesLassoWarning, InputError, listing, warn
from bayeslasso.families.base import Family
from bayeslasso.families.gaussian import GAUSSIAN
from bayeslasso.families.grouped import GAUSSIAN_ROWS
from bayeslasso.families.rowwise import RowWise
from bayeslasso.families.serial import Continuous, Serial
from bayeslasso.families.spread import SPREAD, StudentSpread
from bayeslasso.linalg.dense import parallel_columns, squared_norms
from bayeslasso.linalg.implicit import Implicit, Matrix, side_by_side
from bayeslasso.model.assemble import assemble, screen
from bayeslasso.model.expansion import reduce_whole
from bayeslasso.model.layout import Layout
from bayeslasso.model.likelihood import Likelihood
from bayeslasso.model.partition import partition_of
from bayeslasso.model.problem import Problem
from bayeslasso.model.separation import require_overlap
from bayeslasso.priors.choice import Prior
from bayeslasso.resources import blas_threads_for
from bayeslasso.terms.centring import conversion, converted, supported, uncentring
from bayeslasso.terms.design import Design

_LARGE = 2**22  # cells
_OF_SPREAD = Prior.sparse(g0=2, h0=0.1)  # a log sd has no units, and a predictor's sd moves it by about 0.3


@dataclass(frozen=True, eq=False)
class Data:
    """The rows as a design and a family read them. A model built from chunks has only their reduction."""

    design: Design
    family: Family
    target: str
    observations: Observations | None
    reduction: Reduction
    columns: Mapping[str, str] = field(default_factory=dict)
    """The names by which the weights and the other roles were given, if they were. New rows may hold them too."""
    dropped: int = 0
    """How many of the user's rows were left out for their missing values."""

    def __post_init__(self) -> None:
        if self.design.correlation:
            vars(self).update(family=Serial() if self.design.correlation.whole else Continuous())
        elif (self.design.groupings or self.design.noise) and self.family == GAUSSIAN:
            vars(self).update(family=GAUSSIAN_ROWS)

    @classmethod
    def of(
        cls, design: Design, family: Family, target: str, observations: Observations, *, by_column: bool = False
    ) -> "Data":
        """Reduce rows that are in memory. Design rows that are not the predictors are made a block at a time.

        A sparse table is not reduced. Nor is a large and wide one, if its backends read it ``by_column``.
        """
        shifted = family.has_phi and observations.offset is not None
        held = observations.with_y(observations.y - observations.shift) if shifted else observations
        if design.expands:
            return cls(design, family, target, observations, reduce_whole(design, held))
        values = held.values
        implicit = is_sparse(values) or (by_column and values.size > _LARGE and len(values) < values.shape[1])
        with blas_threads_for(values.size * min(values.shape)):
            reduction = Reduction.of(values, held.weights, held.precision, implicit=implicit)
        return cls(design, family, target, observations, reduction)

    def keeping(self, mask: Array) -> "Data":
        """Return the data with only these design columns. A product that loses a lower term loses its centre."""
        if (design := supported(self.design, mask)).centres != self.design.centres:
            return self._recentred(design).keeping(mask)
        design, held = self.design.keeping(mask), self.observations
        if held is not None:
            wanted = set(design.predictors)
            values = held.values[:, [*(name in wanted for name in self.design.predictors), True]]
            held = replace(held, values=values)
            if isinstance(self.reduction.factor, Implicit):
                return self._of(design, held, by_column=True)
        reduction = self.reduction.take(np.append(mask, True).nonzero()[0])
        return replace(self, design=design, observations=held, reduction=reduction)

    def held(self, purpose: str) -> Observations:
        """Return the rows, or say that ``purpose`` cannot be served without them."""
        if self.observations is None:
            raise InputError(f"{purpose} needs the rows, and a model built from chunks does not hold them.")
        return self.observations

    def __str__(self) -> str:
        dropped = f", after dropping {self.dropped:,} with missing values" * (self.dropped > 0)
        return describe_rows(self.reduction.rows, self.reduction.n) + dropped

    def _of(self, design: Design, held: Observations, *, by_column: bool = False) -> "Data":
        reduction = Data.of(design, self.family, self.target, held, by_column=by_column).reduction
        return replace(self, design=design, observations=held, reduction=reduction)

    def _recentred(self, design: Design) -> "Data":
        held, reduction = self.observations, self.reduction
        if held is not None:
            held = replace(held, values=side_by_side([converted(self.design, design, held.X), held.y[:, None]]))
            return self._of(design, held)
        change, y = conversion(self.design, design), reduction.factor[:, -1]
        factor = np.column_stack([reduction.factor[:, :-1] @ change[:-1, :-1], y])
        mean = np.append(np.append(reduction.mean[:-1], 1) @ change[:, :-1], reduction.mean[-1])
        # Without the rows a new column's range is unknown. Its sd tells whether it is constant.
        sd, before = (np.sqrt(squared_norms(own) / reduction.n) for own in (factor, reduction.factor))
        bounds = mean + np.outer([-1, 1], sd * (sd > 1e-7 * before))
        low, high = np.where(np.isclose(sd, before, rtol=1e-12, atol=0), [reduction.low, reduction.high], bounds)
        return replace(self, design=design, reduction=replace(reduction, factor=factor, mean=mean, low=low, high=high))


@dataclass(frozen=True, eq=False)
class Specification:
    """Data and a prior, the ``problem`` to which they reduce, and the ``layout`` that leads back from it.

    A formula for the noise is a model too, the ``spread``. It has the observed rows in their order, and no real y.
    """

    data: Data
    prior: Prior
    intercept: bool
    standardize: bool
    problem: Problem
    layout: Layout
    spread: "Specification | None" = None

    @classmethod
    def of(
        cls,
        data: Data,
        prior: Prior,
        intercept: bool,
        standardize: bool,
        problem: Problem,
        layout: Layout,
        spread: "Specification | None" = None,
    ) -> "Specification":
        """Give the problem its rows, if its family needs them, and the layout its way back from centred products."""
        if data.design.centres:
            change = uncentring(data.design)
            moved = np.flatnonzero(np.bincount(change.indices) > 1)
            layout = replace(layout, moved=tuple(moved.tolist()), mixing=change[moved].toarray())
        if isinstance(data.family, RowWise):
            rows = Likelihood.of(data.family, data.design, data.held("This family"), layout)
            problem = replace(problem, likelihood=rows, spread=_centred(spread.problem, rows) if spread else None)
        return cls(data, prior, intercept, standardize, problem, layout, spread)

    @property
    def design(self) -> Design:
        """The terms."""
        return self.data.design

    @property
    def parameters(self) -> dict[str, str]:
        """The family's and then the prior's named parameters, each with what it is."""
        return self.problem.parameters

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The coefficients' names. A column called as a parameter is shown as "phi (column)", and so on."""
        reserved = {"intercept", *self.parameters}
        taken = {*self.design.names, *reserved}

        def free(name: str) -> str:
            return free(f"{name} (column)") if name in taken else name

        return tuple(free(name) if name in reserved else name for name in self.design.names)

    @property
    def coefficients(self) -> list[str]:
        """The names, and then any intercept."""
        return [*self.names, *["intercept"] * self.intercept]

    @property
    def penalized(self) -> Array:
        """The positions of the penalised coefficients, in the problem's order."""
        return self.layout.inner[: self.problem.p]

    @property
    def unpenalized(self) -> Array:
        """The positions of the coefficients that are fitted and never dropped."""
        free = np.concatenate([self.layout.inner[self.problem.p :], self.layout.flat])
        return np.sort(free[free < len(self.design.names)])

    def rows(self, predictors: Matrix, *, slopes: bool = False) -> Array:
        """Return the rows that multiply ``coefficients``, or their derivative."""
        return self.design.rows(written_out(predictors), intercept=self.intercept, slopes=slopes)

    def keeping(self, mask: Array) -> "Specification":
        """Return the model on these coefficients and the unpenalised ones."""
        mask = mask.copy()
        mask[self.unpenalized] = True
        unpenalized = np.searchsorted(np.flatnonzero(mask), self.unpenalized)
        return specify(self.data.keeping(mask), self.prior, unpenalized, self.intercept, self.standardize)

    def with_data(self, data: Data) -> "Specification":
        """Return the same model of other data with the same design. Nothing is said again of its columns."""
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", BayesLassoWarning)
            return specify(data, self.prior, self.unpenalized, self.intercept, self.standardize)

    def with_rows(self, held: Observations) -> "Specification":
        """Return it of these rows."""
        data = Data.of(self.design, self.data.family, self.data.target, held, by_column=self.prior.exact_zeros)
        return self.with_data(replace(data, columns=self.data.columns, dropped=self.data.dropped))

    def report_twins(self) -> None:
        """Warn of penalised columns of the user's that duplicate one another."""
        if self._twins:
            warn(
                f"The columns {listing(self._twins)} are duplicates, up to scale. They share their effect, so a "
                "selection rule may drop both of a pair even when the effect is strong. Keep one of each."
            )

    @cached_property
    def _twins(self) -> list[str]:
        if self.design.expands or not self.problem.needs_qr:
            return []
        return [self.design.names[j] for j in self.penalized[parallel_columns(self.problem.X)]]


def specify(data: Data, prior: Prior, unpenalized: Iterable[int], intercept: bool, standardize: bool) -> Specification:
    """Check that the data can be fitted, and reduce them. ``unpenalized`` adds to the terms' own polynomials."""
    for option, value in (("intercept", intercept), ("standardize", standardize)):
        if value not in (True, False):
            raise InputError(f"{option} must be True or False, not {value!r}.")
    design, reduction, intercept = data.design, data.reduction, bool(intercept)
    family, information = data.family, None
    constant = screen(reduction, design.names, intercept=intercept, y_must_vary=family.has_phi and not prior.b0)
    if isinstance(family, RowWise) and not family.has_phi:
        held = data.held("This family")
        family.screen(held)
        information = family.information(held.y, held.size, held.counts)
    if (idle := constant & ~design.curved if design.formula else constant).any():
        found = listing(design.names[j] for j in np.flatnonzero(idle))
        warn(f"Constant columns carry no information, so they get coefficient 0 and are never selected: {found}.")
    polynomial = design.polynomial
    penalized = ~constant
    for j in (free := sorted({*unpenalized, *polynomial})):
        penalized[j] = False
    scale = np.concatenate([np.ones(0), *(term.scales for term in design.terms)])
    if standardize:
        squares = squared_norms(reduction.factor)
        if not intercept:
            squares += reduction.n * reduction.mean**2
        sds = np.sqrt(squares[:-1] / (reduction.n - 1))
        scale = np.where(design.curved, scale, sds) if design.formula else sds
    with blas_threads_for(reduction.factor.size * len(reduction.factor)):
        problem, layout = assemble(
            reduction,
            design.names,
            prior,
            scale=scale,
            penalized=penalized.nonzero()[0],
            unpenalized=np.array([j for j in free if not constant[j]], dtype=int),
            intercept=intercept,
            normal=prior.polynomial if design.curve else None,
            partition=partition_of(design, penalized, scale, reduction) if design.formula else None,
            information=information,
        )
        if isinstance(family, RowWise):
            problem, layout = _for_rows(problem, layout, data)
        specification = Specification.of(data, prior, intercept, bool(standardize), problem, layout, _spread_of(data))
        specification.report_twins()
    if (rows := specification.problem.likelihood) is not None:
        remedy = "Give the polynomial a prior: Prior(polynomial=(0, 100))." if design.curve else "Penalise or drop it."
        require_overlap(rows, layout.root, [specification.coefficients[j] for j in layout.flat], remedy)
    return specification


def _for_rows(problem: Problem, layout: Layout, data: Data) -> tuple[Problem, Layout]:
    """The flat-prior coefficients are sampled, and not integrated out. So they no longer start from y's own fit."""
    offset, centred = layout.offset.copy(), not is_sparse(data.held("This family").values)
    offset[layout.flat] = 0
    log_jacobian = float(np.linalg.slogdet(layout.root)[1])
    return replace(problem, log_jacobian=log_jacobian), replace(layout, offset=offset, slope=layout.slope * centred)


def _spread_of(data: Data) -> Specification | None:
    held, design = data.observations, data.design.noise
    if held is None or held.spreads is None or design is None:
        return None
    residuals = 1 + np.cos(np.arange(len(held.ordered))[:, None] ** 2) / 10  # until there are some: an sd of about 1
    values = side_by_side([held.spreads[held.ordered], residuals])
    own = Data.of(design, SPREAD, data.target, Observations(values, held.counts[held.ordered]))
    if not (spec := specify(own, _OF_SPREAD, (), True, True)).problem.p:
        raise InputError("Every column of the noise's formula is constant. For a constant variance, leave it out.")
    return spec


def _centred(spread: Problem, of_mean: Likelihood) -> Problem:
    """Return it as a backend sees it. φ stands for its intercept."""
    rows = spread.likelihood
    assert rows is not None
    own = SPREAD if of_mean.family.name == GAUSSIAN.name else StudentSpread()
    return replace(spread, likelihood=replace(rows, family=own, F=rows.F[:, :0], gaps=of_mean.gaps))
