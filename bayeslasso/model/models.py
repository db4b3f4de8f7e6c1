"""The models that users build. Each is an immutable face on a ``Specification``."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any, Self, cast

import numpy as np
import pandas as pd

from bayeslasso.arrays import Array, written_out
from bayeslasso.errors import InputError, listing, suggestion
from bayeslasso.model.additive import specify_chunks, specify_table
from bayeslasso.model.chunks import read_chunks
from bayeslasso.model.noise import NoiseOptions
from bayeslasso.model.problem import Problem
from bayeslasso.model.reading import read_curve, read_table, specify_curve
from bayeslasso.model.response import Response
from bayeslasso.model.specification import Data, Specification, specify
from bayeslasso.priors.choice import NAMED, Prior, resolve_prior
from bayeslasso.resources import require_memory
from bayeslasso.terms.centring import as_given
from bayeslasso.terms.design import Coding, Columns, Design
from bayeslasso.terms.formula import Formula
from bayeslasso.terms.smooth import Smooth, place_knots, report_crowding, report_reduced_knots, require_degree


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """What every model offers. A subclass's constructor also takes a finished ``spec`` in place of the data."""

    spec: Specification

    @property
    def names(self) -> tuple[str, ...]:
        """The coefficients' names. A column called "phi", "lam" or "intercept" is shown as "phi (column)" and so on."""
        return self.spec.names

    @property
    def prior(self) -> Prior:
        """The prior, as it was chosen."""
        return self.spec.prior

    @property
    def family(self) -> str:
        """The name of y's distribution."""
        return self.spec.data.family.name

    @property
    def intercept(self) -> bool:
        """Whether there is an intercept."""
        return self.spec.intercept

    @property
    def problem(self) -> Problem:
        """The model in numbers, as a backend sees it."""
        return self.spec.problem

    @property
    def X(self) -> pd.DataFrame:
        """The columns that the coefficients multiply, for an engine of your own. A smooth's are its basis."""
        held, design = self.spec.data.held("X"), self.spec.design
        require_memory(3.0 * len(held.y) * len(self.names), "X, written out,", "Use fewer rows or columns.")
        rows = design.rows(as_given(design, written_out(held.X)), intercept=False)
        return pd.DataFrame(rows, held.index, design.labelled(self.names))

    @property
    def y(self) -> pd.Series:
        """The response as numbers: as the formula writes it, and for the binomial family the successes."""
        held = self.spec.data.held("y")
        return pd.Series(held.y, held.index, name=self.spec.data.target, copy=True)

    def subset(self, keep: Any) -> Self:
        """Return the model with only these coefficients: a boolean for each, or names. Unpenalised ones stay."""
        if isinstance(keep, pd.Series) and keep.dtype.kind == "b":
            keep = keep.to_numpy() if isinstance(keep.index, pd.RangeIndex) else keep.index[keep]
        mask = np.atleast_1d(np.asarray(keep))
        if mask.dtype != bool:
            chosen = set(map(str, mask))
            if unknown := sorted(chosen - set(self.names)):
                raise InputError(f"No coefficient is called {listing(unknown)}.{suggestion(unknown[0], self.names)}")
            mask = np.array([name in chosen for name in self.names], dtype=bool)
        if mask.shape != (len(self.names),):
            raise InputError(f"keep has {mask.size} booleans for {len(self.names)} coefficients.")
        return cast(Self, model_of(self.spec.keeping(mask)))

    @property
    def _by(self) -> str:
        prior = f" under the {self.prior.name} prior" if self.prior.name in NAMED else ""
        return prior if self.family == "gaussian" else f"{prior}; {self.family}"


@dataclass(frozen=True, eq=False, init=False, repr=False)
class LinearModel(Model):
    """y ~ N(intercept + Xβ, 1/φ), with βⱼ ~ N(0, τⱼ/φ) and, under the lasso, τⱼ ~ Exp(rate λ).

    Args:
        X: An array, a list of rows, or a pandas or Polars frame. Text and categorical columns become dummies.
            A SciPy sparse matrix stays sparse under the sparse prior, and is written out under the others.
        y: One number for each row.
        prior: A ``Prior``, "sparse" or "horseshoe". ``None`` is the lasso under an automatic, unit-free prior.
        intercept: Fit an intercept, under a flat prior.
        standardize: Put the prior on columns of unit sd (unit root mean square, without an intercept).
            Results are in the original units either way.
        unpenalized: Labels or positions of columns that get a flat prior and are always kept.
        weights: How often each row was observed. A weight of 2 is the same as the row given twice.
        precision: Each row's precision, such as 1/variance, on any scale. φ is that of a row of their mean.
        family: "gaussian"; "student", for outliers; "binomial", for 0 and 1, booleans or two labels; "poisson" or
            "negative_binomial", for counts; "gamma", for positive amounts. The last four have no φ, and
            intercept + Xβ is the log odds or log mean.
        offset: A known part of intercept + Xβ for each row, such as the logarithm of a count's exposure.
        trials: For the binomial family, the trials of each row. y is then the number of successes.
    """

    def __init__(
        self,
        X: Any,
        y: Any,
        *,
        prior: Prior | str | None = None,
        intercept: bool = True,
        standardize: bool = True,
        unpenalized: Columns = (),
        weights: Any = None,
        precision: Any = None,
        family: str = "gaussian",
        offset: Any = None,
        trials: Any = None,
    ) -> None:
        if not isinstance(X, Specification):
            response = Response.of(family, weights=weights, precision=precision, offset=offset, trials=trials)
            read = partial(read_table, X, y, response, by_column=resolve_prior(prior).exact_zeros)
            X = _specify_linear(read, prior, unpenalized, intercept, standardize)
        super().__init__(X)

    @classmethod
    def from_chunks(
        cls,
        source: Any,
        target: str,
        *,
        columns: Iterable[str] | None = None,
        prior: Prior | str | None = None,
        intercept: bool = True,
        standardize: bool = True,
        unpenalized: Columns = (),
        weights: str | None = None,
        precision: str | None = None,
    ) -> Self:
        """Build a Gaussian model in one pass over data that need not fit in memory.

        ``source`` is an iterable of frames, the path of a Parquet file or folder, a PyArrow dataset, or a Dask
        DataFrame. ``target``, ``weights`` and ``precision`` name its columns, and ``columns`` the predictors (all
        others by default). The posterior is that of the in-memory model. The rows are not kept, so there is no
        pointwise log-likelihood.
        """
        read = partial(read_chunks, source, target, columns, weights, precision)
        return cls(_specify_linear(read, prior, unpenalized, intercept, standardize), None)

    @property
    def standardize(self) -> bool:
        """Whether the prior is on columns of unit sd."""
        return self.spec.standardize

    def __repr__(self) -> str:
        columns = f"{len(self.names):,} column{'s' * (len(self.names) != 1)}"
        return (
            f"LinearModel({self.spec.data.target!r} on {columns}, {self.problem.p:,} penalised"
            f"{self._by}; {self.spec.data}; intercept={self.intercept}, standardize={self.standardize})"
        )


@dataclass(frozen=True, eq=False, init=False, repr=False)
class SplineModel(Model):
    """y ~ N(polynomial(x) + Σ βₖ max(0, x − κₖ)ᵈ, 1/φ), with the prior on the βₖ alone.

    The prior is stated for x mapped to [0, 1], so the curve does not depend on x's units or origin. Coefficients are
    reported in the user's units (days, for dates), with the polynomial in powers of x − min(x).

    Args:
        x: Numbers or dates, in any order.
        y: One number for each x.
        degree: 1, 2 or 3.
        knots: A count, or positions in the units of x. Knots that the data cannot support are dropped with a warning.
        placement: Where a count of knots goes: "quantile" or "uniform".
        prior: A ``Prior``, "sparse" or "horseshoe". ``None`` is the automatic lasso, which is flat on the polynomial.
        weights, precision, family, offset, trials: As in ``LinearModel``.
    """

    def __init__(
        self,
        x: Any,
        y: Any,
        *,
        degree: int = 3,
        knots: Any = 20,
        placement: str = "quantile",
        prior: Prior | str | None = None,
        weights: Any = None,
        precision: Any = None,
        family: str = "gaussian",
        offset: Any = None,
        trials: Any = None,
    ) -> None:
        if not isinstance(x, Specification):
            require_degree(degree)
            response = Response.of(family, weights=weights, precision=precision, offset=offset, trials=trials)
            axis, observations, *_ = series = read_curve(x, y, response)
            positions, asked = place_knots(axis, observations, int(degree), knots, placement)
            x = specify_curve(Smooth(axis, int(degree), positions), series, resolve_prior(prior))
            report_reduced_knots(len(positions), asked)
            if asked:
                report_crowding(observations, fixed_scale=x.prior.h0 is not None)
        super().__init__(x)

    @property
    def degree(self) -> int:
        """The degree of the pieces."""
        return self._smooth.degree

    @property
    def knots(self) -> Array | pd.DatetimeIndex:
        """The knots in use, in the units of x."""
        return self._smooth.axis.values(self._smooth.knots)

    def __repr__(self) -> str:
        return (
            f"SplineModel({self.spec.data.target!r} on {self._smooth.axis.name!r}; degree {self.degree}, "
            f"{len(self.knots)} knots{self._by}; {self.spec.data})"
        )

    @property
    def _smooth(self) -> Smooth:
        return cast(Smooth, self.spec.design.curve)


@dataclass(frozen=True, eq=False, init=False, repr=False)
class AdditiveModel(Model):
    """y ~ N(intercept + Σ terms, 1/φ), where a term is a column, a factor, a product, a smooth or a random effect.

    Args:
        formula: Such as "y ~ s(age) + s(log(income)) + (1 | clinic) + .". It is text, and never runs code.
        data: A pandas or Polars frame, or a mapping of columns.
        prior: Under "sparse" each smooth chooses its knots, and may be straight or absent. ``Prior()`` is the paper's
            lasso on 20 cubic knots, with a λ for each smooth.
        unpenalized: Terms that get a flat prior and are always kept, such as "smoke" or "a:b"; "." is all of them.
            Of a smooth, that is its line.
        interactions: Try every pair of the terms as well. ``terms`` then has the probability that each pair interacts.
        noise: Terms for the logarithm of the noise's sd, such as "s(x) + g". They are selected, whatever the ``prior``.
        correlation: "ar1(t)" or "ar1(t | g)", for noise that is correlated along t, within each level of g.
        missing: "drop" leaves out the rows with a gap in anything that the model reads, and ``dropped`` counts them.
        family: As in ``LinearModel``.
        weights, precision, offset, trials: As in ``LinearModel``, or the name of a column of ``data``.
    """

    def __init__(
        self,
        formula: Any,
        data: Any,
        *,
        prior: Prior | str | None = "sparse",
        unpenalized: Iterable[str] | str = (),
        interactions: bool = False,
        noise: str | None = None,
        correlation: str | None = None,
        missing: str = "raise",
        weights: Any = None,
        precision: Any = None,
        family: str = "gaussian",
        offset: Any = None,
        trials: Any = None,
    ) -> None:
        if not isinstance(formula, Specification):
            response = Response.of(family, weights=weights, precision=precision, offset=offset, trials=trials)
            parsed = Formula.parse(formula, interactions)
            options = NoiseOptions.parse(noise, correlation, response.family, parsed.left)
            formula = specify_table(parsed, data, resolve_prior(prior), response, unpenalized, missing, options)
        super().__init__(formula)

    @classmethod
    def from_chunks(
        cls,
        formula: str,
        source: Any,
        *,
        prior: Prior | str | None = "sparse",
        unpenalized: Iterable[str] | str = (),
        interactions: bool = False,
        weights: str | None = None,
        precision: str | None = None,
    ) -> Self:
        """Build a Gaussian model in two passes over data that need not fit in memory.

        ``source`` is as in ``LinearModel.from_chunks``. An iterator is copied to a temporary file on the way.
        """
        parsed = Formula.parse(formula, interactions)
        return cls(specify_chunks(parsed, source, resolve_prior(prior), weights, precision, unpenalized), None)

    @property
    def dropped(self) -> int:
        """The number of rows that were left out for their missing values."""
        return self.spec.data.dropped

    @property
    def formula(self) -> str:
        """The formula, as it was given."""
        return str(self.spec.design.formula)

    def __repr__(self) -> str:
        design = self.spec.design
        pairs = sum(term.implied for term in design.terms)
        count, target = len(design.parts) + len(design.groupings) - pairs, self.spec.data.target
        success = f" for {target!r}" * (self.family == "binomial" and " = " in target)
        terms = f"{count} term{'s' * (count != 1)}" + f" and {pairs:,} pair{'s' * (pairs != 1)}" * (pairs > 0)
        return f"AdditiveModel({self.formula!r}; {terms}{self._by}{success}{design.of_noise}; {self.spec.data})"


def model_of(spec: Specification) -> Model:
    """Return the public face of a specification."""
    return (AdditiveModel if spec.design.formula else SplineModel if spec.design.curve else LinearModel)(spec, None)


def spec_of(model: object) -> Specification:
    """Return what is behind a model, and refuse anything else."""
    if not isinstance(model, Model):
        kinds = "a LinearModel or a SplineModel, or an AdditiveModel"
        raise InputError(f"Expected {kinds}, not {type(model).__name__}. Build one first.")
    return model.spec


def _specify_linear(
    read: Callable[[Coding], Data], choice: Prior | str | None, unpenalized: Columns, intercept: bool, standardize: bool
) -> Specification:
    prior, unpenalized = resolve_prior(choice), list(unpenalized) if isinstance(unpenalized, Iterator) else unpenalized
    every_level = prior.exact_zeros
    data = read(partial(Design.with_baselines, intercept=intercept, every_level=every_level, unpenalized=unpenalized))
    positions = data.design.positions(unpenalized)
    spec = specify(data, prior, positions, intercept, standardize)
    for factor in data.design.factors:
        if not np.isin(columns := data.design.parts[factor.label][1], positions).all():
            factor.report_rare_baseline(data.reduction.mean[columns])
    return spec
