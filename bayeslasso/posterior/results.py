"""What a backend returns: draws, or a posterior in closed form. Both are on the problem's scale."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from bayeslasso.arrays import Array, Record
from bayeslasso.errors import InputError
from bayeslasso.posterior.convergence import (
    inclusion_error,
    inclusion_faults,
    rhat_faults,
    worst_rhat,
    worst_tied_rhat,
)
from bayeslasso.priors.blocks import Blocks
from bayeslasso.resources import blas_threads, require_memory

if TYPE_CHECKING:
    from scipy.sparse import csr_array


@dataclass(frozen=True, eq=False, kw_only=True)
class _Report(Record):
    info: Mapping[str, Any] = field(default_factory=dict)
    """Numbers and words about the run, shown in ``Fit.diagnostics``."""
    faults: tuple[str, ...] = ()
    """A sentence for each reason not to trust the result."""
    compile_seconds: float = 0.0
    """The part of the run to count as compilation. Time in numba is measured without this."""


@dataclass(frozen=True, eq=False, kw_only=True)
class _Drawn(_Report):
    flat: Array | None = None
    """A ``Likelihood``'s α and its groups' values, as (chain, draw, place). Without one, α is integrated out."""
    has_phi: bool = True
    """False where the family has none, and ``phi`` is 1 throughout."""
    elbo_trace: Array | None = None
    spread: "SparseDraws | None" = None
    """Those of the problem's spread, if it has one."""

    def spread_about(self, phi: Array, root: Array) -> "SparseDraws":
        """Return those with the intercept that φ stands for. ``root`` is that of their layout."""
        assert self.spread is not None
        return replace(self.spread, flat=-0.5 * np.log(phi)[..., None] / root[0], has_phi=False)

    def _judged(self, r_hat: float, error: float | None = None) -> tuple[dict[str, float], tuple[str, ...]]:
        """Return these measures and their faults, or the spread's where they are worse."""
        found = {"r_hat": r_hat} | ({} if error is None else {"inclusion_mcse": error})
        for name, own in self.spread.mixing[0].items() if self.spread else ():
            found[name] = float(np.max([own, found.get(name, own)]))
        return found, rhat_faults(found["r_hat"]) + inclusion_faults(found.get("inclusion_mcse", 0))


@dataclass(frozen=True, eq=False, init=False)
class Draws(_Drawn):
    """Posterior draws: ``beta`` is (chain, draw, problem.size), and ``phi`` is (chain, draw).

    So is each of the prior's ``parameters``, by name; the lasso's one can be given as ``lam``. Set ``independent`` for
    draws from an approximation, so that they are not diagnosed as Markov chains. ``stats`` holds (chain, draw) arrays
    for ArviZ's sample_stats.
    """

    beta: Array
    phi: Array
    parameters: Mapping[str, Array]
    independent: bool
    stats: Mapping[str, Array]

    def __init__(
        self,
        *,
        beta: ArrayLike,
        phi: ArrayLike,
        lam: ArrayLike | None = None,
        parameters: Mapping[str, ArrayLike] | None = None,
        independent: bool = False,
        stats: Mapping[str, Array] | None = None,
        info: Mapping[str, Any] | None = None,
        **report: Any,
    ) -> None:
        named = {**(parameters or {}), **({} if lam is None else {"lam": lam})}
        beta, phi, *values = (np.asarray(each, dtype=float) for each in (beta, phi, *named.values()))
        if beta.ndim != 3 or any(each.shape != beta.shape[:2] for each in (phi, *values)) or not phi.size:
            shapes = ", ".join(str(each.shape) for each in (beta, phi, *values))
            scalars = " and ".join(["phi", *named])
            raise InputError(f"beta must be (chain, draw, coefficient), and {scalars} (chain, draw), not {shapes}.")
        for each in values:
            each.setflags(write=False)
        by_name = dict(zip(named, values, strict=True))
        vars(self).update(beta=beta, phi=phi, parameters=by_name, independent=independent, stats=stats or {})
        super().__init__(info=info or {}, **report)

    @property
    def stacked(self) -> Array:
        """The coefficients, with a row for each draw."""
        return self.beta.reshape(self.phi.size, -1)

    @property
    def lam(self) -> Array:
        """The lasso's λ."""
        return self.parameters["lam"]

    @property
    def scalars(self) -> dict[str, Array]:
        """The family's parameters, and then the prior's."""
        return _scalars(self)

    @cached_property
    def mixing(self) -> tuple[dict[str, float], tuple[str, ...]]:
        """How well the chains have mixed, and a sentence for each way in which they have not."""
        with blas_threads(1):
            r_hat = worst_rhat(self.beta, list(_positive(self).values()), self.flat)
        return self._judged(r_hat)


@dataclass(frozen=True, eq=False)
class SparseDraws(_Drawn):
    """Draws in which most coefficients are zero, as compressed rows of ``size`` columns, chain after chain."""

    values: Array
    columns: Array
    starts: Array
    size: int
    phi: Array
    parameters: Mapping[str, Array]
    independent: bool = False
    stats: Mapping[str, Array] = field(default_factory=dict)
    prior: Blocks | None = None
    """If it has a partition, ``mixing`` judges the terms in place of their coefficients and scales."""

    @classmethod
    def of(cls, draws: Draws) -> Self:
        """Leave out the zeros of dense draws."""
        flat = draws.stacked
        rows, columns = flat.nonzero()
        held = flat[rows, columns], columns, np.searchsorted(rows, np.arange(len(flat) + 1)), flat.shape[1]
        return cls(*held, **{name: value for name, value in vars(draws).items() if name not in ("beta", "mixing")})

    @cached_property
    def beta(self) -> "csr_array":
        """The coefficients, with a row for each draw."""
        from scipy.sparse import csr_array

        return csr_array((self.values, self.columns, self.starts), shape=(self.phi.size, self.size), copy=True)

    @property
    def scalars(self) -> dict[str, Array]:
        """The family's parameters, and then the prior's."""
        return _scalars(self)

    @property
    def stacked(self) -> "csr_array":
        """The same."""
        return self.beta

    @property
    def sizes(self) -> Array:
        """The number of non-zero coefficients, as (chain, draw)."""
        return np.diff(self.starts).reshape(self.phi.shape)

    @cached_property
    def inclusion(self) -> Array:
        """The share of draws in which each coefficient is not zero."""
        return np.bincount(self.columns, minlength=self.size) / self.phi.size

    def after(self, earlier: "SparseDraws") -> "SparseDraws":
        """Return each chain with its ``earlier`` draws before it, thinned as these are."""
        from scipy.sparse import vstack

        step, before = self.info["thin"] // earlier.info["thin"], np.arange(earlier.phi.size).reshape(earlier.phi.shape)
        rows = np.hstack([before[:, step - 1 :: step], before.size + np.arange(self.phi.size).reshape(self.phi.shape)])
        beta = vstack([earlier.beta, self.beta], format="csr")[rows.ravel()]

        def joined(first: Array, second: Array) -> Array:
            return np.concatenate([np.concatenate(first), np.concatenate(second)])[rows]

        named = {name: joined(earlier.parameters[name], values) for name, values in self.parameters.items()}
        phi, flat = joined(earlier.phi, self.phi), self.flat
        flat = None if flat is None or earlier.flat is None else joined(earlier.flat, flat)
        held = {"values": beta.data, "columns": beta.indices, "starts": beta.indptr}
        spread = self.spread and earlier.spread and self.spread.after(earlier.spread)
        return replace(self, **held, phi=phi, parameters=named, flat=flat, spread=spread)

    def dense(self, positions: Array) -> Draws:
        """Return the draws of only these coefficients."""
        require_memory(2.0 * self.phi.size * len(positions), "The draws, with their zeros", "Use fewer draws.")
        beta = self.beta[:, positions].toarray().reshape(*self.phi.shape, len(positions))
        rest: dict[str, Any] = {"info": self.info, "flat": self.flat, "has_phi": self.has_phi}
        return Draws(beta=beta, phi=self.phi, parameters=self.parameters, **rest)

    @cached_property
    def mixing(self) -> tuple[dict[str, float], tuple[str, ...]]:
        """As for ``Draws``, with the size of the model, and the Monte Carlo error of the inclusion probabilities."""
        if self.prior is None or self.prior.partition is None:
            usual = np.argsort(-self.inclusion, kind="stable")[: min(np.count_nonzero(self.inclusion > 0.25), 200)]
            watched, present = [self.dense(usual).beta, self.sizes, *map(np.log, _positive(self).values())], self.beta
        else:
            effects, present = self.prior.partition.watched(self.beta)
            own = [values for name, values in _positive(self).items() if name not in self.prior.parameters]
            watched = [effects.reshape(*self.phi.shape, -1), *map(np.log, own)]
        r_hat = worst_tied_rhat(watched + ([] if self.flat is None else [self.flat]))
        error = inclusion_error(present.indices, np.diff(present.indptr).reshape(self.phi.shape))
        return self._judged(r_hat, error)


@dataclass(frozen=True, eq=False)
class Mixture(_Report):
    """Σₖ weightₖ N(β; meanₖ, Cₖ/φ) Ga(φ; shapeₖ, rateₖ), with Cₖ = (X'X + diag precisionₖ)⁻¹, whose diagonal is
    ``variance``. The arrays have a row for each component.

    λ is either independent and gamma (``lam_gamma``, by block if there are any), or known on an even grid in ln λ,
    a component at each node. With ``normal_covariance`` the normal-prior coefficients are a factor of their own, free
    of φ, and Cₖ covers the penalised ones alone.
    """

    weight: Array
    mean: Array
    precision: Array
    variance: Array
    shape: Array
    rate: Array
    lam_gamma: tuple[float, float] | None = None
    lam_nodes: Array | None = None
    normal_covariance: Array | None = None
    elbo_trace: Array | None = None


@dataclass(frozen=True, eq=False)
class Spikes(_Report):
    """Given φ ~ Ga(shape, rate), each βⱼ on its own is N(meanⱼ, varianceⱼ/φ) with probability inclusionⱼ, or else 0.

    λ is independent and gamma.
    """

    inclusion: Array
    mean: Array
    variance: Array
    shape: float
    rate: float
    lam_gamma: tuple[float, float]
    elbo_trace: Array


def _scalars(draws: Draws | SparseDraws) -> dict[str, Array]:
    return {**({"phi": draws.phi} if draws.has_phi else {}), **draws.parameters}


def _positive(draws: Draws | SparseDraws) -> dict[str, Array]:
    """Return the scalars, with a correlation as its odds."""
    return {name: (1 + own) / (1 - own) if name == "rho" else own for name, own in draws.scalars.items()}


Posterior: TypeAlias = Draws | SparseDraws | Mixture | Spikes
