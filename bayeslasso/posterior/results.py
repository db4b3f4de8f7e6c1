"""What a backend returns: draws, or a posterior in closed form. Both are on the problem's scale."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np

from bayeslasso.arrays import Array, Record
from bayeslasso.errors import InputError


@dataclass(frozen=True, eq=False, kw_only=True)
class _Report(Record):
    info: Mapping[str, Any] = field(default_factory=dict)
    """Numbers and words about the run, shown in ``Fit.diagnostics``."""
    faults: tuple[str, ...] = ()
    """A sentence for each reason not to trust the result."""
    compile_seconds: float = 0.0
    """The part of the run to count as compilation. Time in numba is measured without this."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Draws(_Report):
    """Posterior draws: ``beta`` is (chain, draw, problem.size), and ``phi`` and ``lam`` are (chain, draw).

    Set ``independent`` for draws from an approximation, so that they are not diagnosed as Markov chains.
    ``stats`` holds (chain, draw) arrays for ArviZ's sample_stats.
    """

    beta: Array
    phi: Array
    lam: Array
    independent: bool = False
    stats: Mapping[str, Array] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for name in ("beta", "phi", "lam"):
            object.__setattr__(self, name, np.asarray(getattr(self, name), dtype=float))
        if self.beta.ndim != 3 or not self.beta.shape[:2] == self.phi.shape == self.lam.shape or not self.phi.size:
            shapes = f"{self.beta.shape}, {self.phi.shape} and {self.lam.shape}"
            raise InputError(f"beta must be (chain, draw, coefficient), and phi and lam (chain, draw), not {shapes}.")
        super().__post_init__()


@dataclass(frozen=True, eq=False, kw_only=True)
class Mixture(_Report):
    """Σₖ weightₖ N(β; meanₖ, Cₖ/φ) Ga(φ; shapeₖ, rateₖ), with Cₖ = (X'X + diag precisionₖ)⁻¹, whose diagonal is
    ``variance``. The arrays have a row for each component.

    λ is either independent and gamma (``lam_gamma``), or known on an even grid in ln λ, a component at each node.
    With ``normal_covariance`` the normal-prior coefficients are a factor of their own, free of φ, and Cₖ covers the
    penalised ones alone.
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


Posterior: TypeAlias = Draws | Mixture
