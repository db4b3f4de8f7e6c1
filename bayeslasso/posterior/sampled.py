"""A posterior held as draws, seen in the user's units."""

from abc import abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Generic, Self, TypeVar

import numpy as np
from scipy import special

from bayeslasso.arrays import Array, scrambled_levels, written_out
from bayeslasso.linalg.implicit import Matrix
from bayeslasso.model.layout import Layout
from bayeslasso.model.problem import Problem
from bayeslasso.posterior.distributions import Empirical, Joined, Marginals, MostlyZero
from bayeslasso.posterior.results import Draws, SparseDraws
from bayeslasso.posterior.view import View
from bayeslasso.resources import blocks, require_memory

if TYPE_CHECKING:
    from scipy.sparse import csc_array

    from bayeslasso.linalg.products import Strips

_Held = TypeVar("_Held", Draws, SparseDraws)
_MOST_CURVED = 10


@dataclass(frozen=True)
class Sampled(View, Generic[_Held]):
    """``noise`` has a standard normal for each draw of each flat-prior coefficient, which the backend left out."""

    layout: Layout
    draws: _Held
    noise: Array
    expansion: Matrix = None
    """With a design's, the rows that it is given are that design's local ones."""
    spread: "Sampled[Any] | None" = None
    """That of a formula for the noise, whose η is the logarithm of the sd."""

    @classmethod
    def completing(cls, layout: Layout, draws: _Held, rng: np.random.Generator) -> Self:
        """Draw the flat-prior coefficients from their exact conditional, unless the backend drew them."""
        if draws.flat is not None:
            return cls(layout, draws, draws.flat[..., : len(layout.flat)] * np.sqrt(draws.phi)[..., None])
        return cls(layout, draws, rng.standard_normal((*draws.phi.shape, len(layout.flat))))

    @property
    def width(self) -> int:
        """The numbers held for each row of a prediction."""
        return int(self.draws.phi.size)

    @property
    def grouped(self) -> Array:
        """The values of any groups, with a row for each draw."""
        flat = np.zeros((self.width, 0)) if self.draws.flat is None else self.draws.flat.reshape(self.width, -1)
        return flat[:, len(self.layout.flat) :]

    def levels(self, draws: Array | None = None) -> Array:
        """Return them with a column for every draw, or for each of these, as a sparse product needs."""
        return self._levels if draws is None else self.grouped[draws].T

    @cached_property
    def centred(self) -> Marginals:
        scalars = np.column_stack([values.ravel() for values in self.draws.scalars.values()])
        return Joined((self._marginals, Empirical(scalars)))

    def columns(self, positions: Array) -> Array:
        """Return these of the coefficients as given and the intercept, as (chain, draw, position)."""
        require_memory(2.0 * self.width * len(positions), "The draws of every coefficient", "Use fewer draws.")
        draws, moved = written_out(self._stacked[:, positions]), np.isin(positions, self.layout.moved)
        if self.layout.mixing is not None:
            rows = self.layout.mixing[np.searchsorted(self.layout.moved, positions[moved])]
            draws[:, moved] = self.stacked_times(rows)
        return draws.reshape(*self.draws.phi.shape, len(positions))

    def at(self, draws: Array) -> Array:
        """Return these draws of the design's own coefficients and the intercept, a row for each."""
        return written_out(self._stacked[draws])

    def values(self, names: Iterable[str], draws: Array | None = None) -> dict[str, Array]:
        """Return these of the named parameters, each as a column with a row for every draw, or for each of these."""
        return {
            name: self.draws.scalars[name].reshape(-1, 1)[slice(None) if draws is None else draws] for name in names
        }

    def times(self, design: Array) -> Array:
        """Return design @ coefficients, as (chain, draw, row)."""
        return self.stacked_times(design).reshape(*self.draws.phi.shape, len(design))

    def stacked_times(self, design: Array, draws: Array | None = None) -> Array:
        """Return it as (draw, row), for every draw or for these."""
        if self.expansion is not None:
            return self._local.after(design).T[slice(None) if draws is None else draws]
        return np.asarray((design @ (self._stacked if draws is None else self._stacked[draws]).T).T)

    def linear(self, design: Array, noise: Array | None = None) -> Marginals:
        values = self.stacked_times(design)
        if noise is not None:
            values += (np.sqrt(noise)[:, None] * self._errors).T
        return Empirical(values)

    def covariance(self) -> Array:
        """Return the covariance of the coefficients and the intercept."""
        every = self.columns(np.arange(len(self.layout.offset)))
        return np.atleast_2d(np.cov(every.reshape(self.width, -1), rowvar=False))

    def sample(self, count: int | None, rng: np.random.Generator) -> Self:
        """Return the draws, which exist already."""
        return self

    def exported(self, curved: Array, most: int | None) -> Array:
        """Return the positions of the coefficients that ArviZ gets. Those that are ``curved`` mean little alone."""
        return np.arange(len(curved))

    def stats(self, problem: Problem) -> dict[str, Array]:
        """Return the log density of each draw, as "lp", and what else the sampler recorded."""
        draws, parts, rows = self.draws, [], problem.likelihood
        sparse = isinstance(draws, SparseDraws)
        for k in [slice(None)] if sparse else blocks(self.width, problem.size + 1):
            named = {name: x.ravel()[k] + 1e-300 for name, x in {"phi": draws.phi, **draws.parameters}.items()}
            beta = draws.stacked if sparse else draws.stacked[k]
            if rows is None or draws.flat is None:
                parts.append(problem.log_density(beta, **named))
            else:
                flat, spread = draws.flat.reshape(self.width, -1)[k], draws.spread and draws.spread.stacked[k]
                fit, restraint = problem.log_rows(beta, flat, named, spread)
                fit += restraint + sum(rows.log_group_priors(flat, named["phi"]).values())
                prior = problem.log_prior(beta, named["phi"], named) + rows.log_shape_prior(named)
                parts.append(problem.log_constant + fit + prior)
        lp = np.concatenate(parts)
        if problem.spread and (own := draws.spread):
            named = {name: x.ravel() + 1e-300 for name, x in own.parameters.items()}
            lp += problem.spread.prior.log_density(own.stacked, own.phi.ravel(), named)
        return {"lp": lp.reshape(draws.phi.shape), **draws.stats}

    @abstractmethod
    def behind_tau(self, draws: _Held, inner: Array) -> Draws:
        """Return the values given which the τ of these of the problem's coefficients have their posterior."""

    @property
    @abstractmethod
    def _stacked(self) -> "Array | csc_array": ...

    @property
    @abstractmethod
    def _marginals(self) -> Marginals: ...

    @cached_property
    def _local(self) -> "Strips":
        from bayeslasso.linalg.products import Strips

        return Strips(self.expansion @ self._stacked.T)

    @cached_property
    def _levels(self) -> Array:
        return self.grouped.T.copy()

    @cached_property
    def _errors(self) -> Array:
        errors = special.ndtri(scrambled_levels(self.width)) / np.sqrt(self.draws.phi.ravel())
        return np.asarray(errors - errors.mean())


class DenseSampled(Sampled[Draws]):
    """Draws of every coefficient."""

    def behind_tau(self, draws: Draws, inner: Array) -> Draws:
        return draws

    @cached_property
    def _stacked(self) -> Array:
        require_memory(2 * self.draws.beta.size, "The draws in the user's units", "Keep fewer draws.")
        noise = self.noise / np.sqrt(self.draws.phi)[..., None]
        return self.layout.to_user(self.draws.beta, noise).reshape(self.width, -1)

    @property
    def _marginals(self) -> Marginals:
        return Empirical(self._stacked)


class SparseSampled(Sampled[SparseDraws]):
    """Draws in which most coefficients are zero, and are never written out."""

    @cached_property
    def inclusion(self) -> Array:
        """The probability that each of the user's coefficients, and the intercept, is not zero."""
        return np.asarray(np.diff(self._stacked.indptr) / self.width)

    @property
    def when_included(self) -> Marginals:
        """The distribution of each, given that it is not."""
        return MostlyZero(self._marginals.variable, self._marginals.values, np.diff(self._stacked.indptr))

    def included(self, positions: Array) -> "csc_array":
        """Return 1 where these of the user's coefficients are not zero, with a row for each draw."""
        return abs(self._stacked[:, positions].sign())

    def exported(self, curved: Array, most: int | None) -> Array:
        """Those that are zero in every draw are left out: they have no R-hat and no density to plot."""
        chances = self.inclusion.copy()
        if self.layout.mixing is not None:
            chances[list(self.layout.moved)] = ((self.layout.mixing != 0) * chances).max(axis=1)
        order = np.argsort(-chances[: len(curved)], kind="stable")[: np.count_nonzero(chances[: len(curved)])]
        return np.sort(
            order if most is None else order[curved[order] * np.cumsum(curved[order]) <= _MOST_CURVED][:most]
        )

    def behind_tau(self, draws: SparseDraws, inner: Array) -> Draws:
        return draws.dense(inner)

    @cached_property
    def _stacked(self) -> "csc_array":
        from scipy.sparse import csc_array

        layout, held = self.layout, self.draws.beta.tocoo()
        noise = (self.noise / np.sqrt(self.draws.phi)[..., None]).reshape(self.width, -1)
        flat = layout.offset[layout.flat] + self.draws.beta @ layout.slope.T + noise @ layout.root.T
        values = np.append(held.data * layout.factor[held.col], flat)
        rows = np.append(held.row, np.repeat(np.arange(self.width), len(layout.flat)))
        columns = np.append(layout.inner[held.col], np.tile(layout.flat, self.width))
        return csc_array((values, (rows, columns)), shape=(self.width, len(layout.offset)))

    @cached_property
    def _marginals(self) -> MostlyZero:
        held = self._stacked.tocoo()
        order = np.lexsort((held.data, held.col))
        return MostlyZero(held.col[order], held.data[order], np.full(held.shape[1], self.width))
