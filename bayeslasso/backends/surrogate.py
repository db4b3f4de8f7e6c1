"""A Gaussian stand-in for a likelihood that is not Gaussian, on which the Gaussian algebra can work.

With working weights ω and a working response t = η + score/(φω), ln p(y | η) ≈ −φ Σ ω (t − η)²/2 + a constant.
Gibbs proposes from it, VB's normal factor is its posterior, and PyMC takes its coordinates from it.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy import linalg

from bayeslasso.arrays import Array
from bayeslasso.backends.collapsed import Collapsed
from bayeslasso.families.functions import beyond_slope
from bayeslasso.families.serial import Serial, link
from bayeslasso.linalg.dense import compress
from bayeslasso.linalg.implicit import Implicit, Matrix, side_by_side, weighted
from bayeslasso.linalg.squares import Squares
from bayeslasso.model.likelihood import Likelihood

_LEAST = 1e-9  # of a row's weight
PINNED = 1e6
"""The shape and rate of a gamma that holds φ near enough to 1 for a guide."""


@dataclass(frozen=True, eq=False)
class Surrogate:
    """``weight`` is ω for all of a row's observations, and ``target`` is t.

    The flat-prior columns are projected out, as under the Gaussian. What is left of α is γ ~ N(0, I/φ), given β.
    Any random effects are integrated out as well, as if their covariances were at ``theta``. Their δ and θ follow γ.
    Correlated rows are whitened as if their correlation were ``rho``.
    """

    likelihood: Likelihood
    weight: Array
    target: Array
    theta: Array = field(default_factory=lambda: np.zeros(0))
    rho: float = 0.0

    @classmethod
    def around(cls, rows: Likelihood, eta: Array, phi: float, shape: float, chances: Array | None = None) -> Self:
        """Match the mean score and the mean weight over the values of η along the first axis."""
        family, chances = rows.family, np.full(len(eta), 1 / len(eta)) if chances is None else chances
        pull = rows.restraint * beyond_slope(eta, rows.bound)
        weight = family.weight(rows.y, rows.size, eta, phi, shape) + np.abs(pull) / np.maximum(np.abs(eta), 1)
        weight = np.maximum(chances @ weight / phi, _LEAST)
        score = chances @ (family.score(rows.y, rows.size, eta, phi, shape) - pull)
        target, rho = chances @ eta + score / (phi * weight), shape if isinstance(family, Serial) else 0.0
        return cls(rows, weight * rows.counts, target, 0 * rows.groups.powers, rho)

    @classmethod
    def first(cls, rows: Likelihood) -> tuple[Self, float, float]:
        """Return the one at which the family starts, with its φ and shape."""
        eta, phi, shape = rows.family.start(rows.y, rows.size, rows.counts, rows.offset)
        return cls.around(rows, eta[None], phi, shape), phi, shape

    def towards(self, other: Self, step: float) -> Self:
        """Return the one this share of the way to another, in the natural parameters."""
        own, others = (1 - step) * self.weight, step * other.weight
        return replace(self, weight=own + others, target=(own * self.target + others * other.target) / (own + others))

    @cached_property
    def links(self) -> Array:
        """Each row's correlation with the one before."""
        gaps = self.likelihood.gaps
        return np.zeros(len(self.weight)) if gaps is None else np.asarray(link(gaps, self.rho))

    def whitened(self, columns: Matrix) -> Matrix:
        """Return √ω times each row, and of that what the row before does not foretell."""
        return weighted(columns, np.sqrt(self.weight), self.links if self.rho else None)

    @cached_property
    def rows(self) -> Implicit:
        """√ω [X, t − offset], without the flat-prior columns."""
        return self._projected.settled()

    @cached_property
    def squares(self) -> Squares:
        """The same in as few rows as will do. Its b₀ only keeps the last pivot of a factor clear of zero."""
        rows = self.rows.toarray()
        return Squares(np.asfortranarray(compress(rows)), 1e-3 * float(rows[:, -1] @ rows[:, -1]) + 1e-100)

    @cached_property
    def flat_map(self) -> tuple[Array, Array, Array]:
        """The (centre, slope, root) with which α = centre + slope β + root γ."""
        shares, root = self._projected.shares, linalg.inv(self._flat[1]) if self._flat[1].size else np.zeros((0, 0))
        return root @ shares[-1], -root @ shares[:-1].T, root

    def flat(self, beta: Matrix, gamma: Array) -> Array:
        """Return the likelihood's ``flat`` for draws in the rows of β and γ."""
        (centre, slope, root), (gamma, delta, theta) = self.flat_map, self.likelihood.split(gamma)
        alpha = np.asarray(centre + beta @ slope.T + gamma @ root.T)
        if self.collapsed is None:
            return alpha
        return np.concatenate([alpha, self.collapsed.effects(beta, alpha, delta), theta], axis=-1)

    def gamma(self, beta: Array, flat: Array) -> Array:
        """Return γ for one β and ``flat``."""
        (centre, slope, _), (alpha, u, theta) = self.flat_map, self.likelihood.split(flat)
        delta = u if self.collapsed is None else self.collapsed.delta(beta, alpha, u)
        return np.concatenate([self._flat[1] @ (alpha - centre - slope @ beta), delta, theta])

    @cached_property
    def collapsed(self) -> Collapsed | None:
        """The random effects, if there are any."""
        rows = self.likelihood
        return Collapsed(rows, self.whitened, self.target, self.theta) if rows.groups else None

    @cached_property
    def _flat(self) -> tuple[Array, Array]:
        own = self.collapsed
        Q, R = np.linalg.qr(own.F if own else self.whitened(self.likelihood.F))
        return Q, R

    @cached_property
    def _projected(self) -> Implicit:
        if self.collapsed:
            return Implicit.of(self.collapsed.rows).without(self._flat[0])
        both = side_by_side([self.likelihood.X, (self.target - self.likelihood.offset)[:, None]])
        return Implicit.of(self.whitened(both)).without(self._flat[0])
