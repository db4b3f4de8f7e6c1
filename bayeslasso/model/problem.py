"""The one numeric problem that every backend solves."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bayeslasso.arrays import Array, Record
from bayeslasso.linalg.dense import compress, mean_eigenvalue, reciprocal_condition, triangular_factor
from bayeslasso.resources import require_memory

LOG_2PI = math.log(2 * math.pi)


@dataclass(frozen=True, eq=False)
class Problem(Record):
    """A model with its flat-prior columns integrated out, free of names and units.

    The likelihood is (φ/2π)^(n/2) exp(−φ‖y − Xβ‖²/2), where ``rows`` = [X y] has at most one more row than X has
    columns, however large ``n`` is. When ``rows`` is square it is upper triangular.

    The first ``p`` coefficients are penalised: βⱼ ~ N(0, τⱼ/φ) with τⱼ ~ Exp(rate λ). Any others, which only a
    spline's polynomial under a normal prior brings, are N(0, ``normal_variance``). φ ~ Ga(a0, b0), λ ~ Ga(g0, h0).
    """

    rows: Array
    n: float
    p: int
    a0: float
    b0: float
    g0: float
    h0: float
    normal_variance: float = 1.0
    log_jacobian: float = 0.0
    """The constant that integrating out the flat-prior columns left in the log evidence."""

    @property
    def X(self) -> Array:
        """The reduced design."""
        return self.rows[:, :-1]

    @property
    def y(self) -> Array:
        """The reduced response."""
        return self.rows[:, -1]

    @property
    def size(self) -> int:
        """The number of coefficients."""
        return int(self.rows.shape[1] - 1)

    @property
    def wide(self) -> bool:
        """Whether there are at least as many coefficients as rows."""
        return bool(self.rows.shape[0] <= self.size)

    @property
    def improper(self) -> bool:
        """Whether the prior on λ leaves the posterior without a finite integral."""
        return self.h0 == 0

    @cached_property
    def triangle(self) -> Array:
        """The square upper triangle R with R'R = ``gram``."""
        if not self.wide and self.b0 == 0:
            return self.rows
        self._require_square()
        R = np.zeros((self.size + 1, self.size + 1), order="F")
        R[: len(self.rows)] = triangular_factor(self.rows) if self.wide else self.rows
        R[-1, -1] = math.hypot(R[-1, -1], math.sqrt(2 * self.b0))
        R.setflags(write=False)
        return R

    @cached_property
    def gram(self) -> Array:
        """[X y]'[X y], with 2·b0 added to y'y, since the two always appear together."""
        self._require_square()
        gram = (self.rows.T @ self.rows).T
        gram[-1, -1] += 2 * self.b0
        gram.setflags(write=False)
        return gram

    @cached_property
    def needs_qr(self) -> bool:
        """Whether ``gram`` would lose too many digits, to collinear columns or to a nearly exact fit."""
        if self.wide:
            return True
        return bool(self.y[-1] ** 2 < 1e-4 * (self.y @ self.y)) or reciprocal_condition(self.rows) < 1e-5

    @cached_property
    def penalized_part(self) -> "Problem":
        """The problem without its normal-prior columns."""
        return replace(self, rows=np.asfortranarray(compress(self.rows[:, np.r_[: self.p, -1]])))

    @cached_property
    def starting_precision(self) -> float:
        """A value of 1/τ that shrinks weakly. From a stronger one, splines settle on their polynomial."""
        typical = mean_eigenvalue(self.rows[:, : self.p])
        if self.wide:
            return 0.01 * typical
        weakest = float((self.rows.diagonal()[: self.p] ** 2).min(initial=np.inf))
        return min(max(weakest, 1e-10 * typical), 0.01 * typical)

    @cached_property
    def log_constant(self) -> float:
        """The part of the log joint density that depends on no parameter. Improper priors contribute nothing."""
        constant = self.log_jacobian - 0.5 * self.n * LOG_2PI
        for shape, rate in ((self.a0, self.b0), (self.g0, self.h0)):
            if shape > 0 and rate > 0:
                constant += shape * math.log(rate) - math.lgamma(shape)
        return constant

    def log_density(self, beta: Array, phi: Array, lam: Array) -> Array:
        """Return ln p(y, β, φ, λ), with τ integrated out, for draws along the leading axes."""
        rss = np.square(self.y - beta @ self.X.T).sum(axis=-1)
        rate = np.sqrt(2 * lam * phi)
        normal = beta[..., self.p :]
        return np.asarray(
            self.log_constant
            + (self.n / 2 + self.a0 - 1) * np.log(phi)
            - phi * (rss / 2 + self.b0)
            + self.p * np.log(rate / 2)
            - rate * np.abs(beta[..., : self.p]).sum(axis=-1)
            - 0.5 * (normal**2 / self.normal_variance + LOG_2PI + math.log(self.normal_variance)).sum(axis=-1)
            + (self.g0 - 1) * np.log(lam)
            - self.h0 * lam
        )

    def _require_square(self) -> None:
        what = f"A {self.size:,} × {self.size:,} matrix and its factors"
        require_memory(4.0 * self.size**2, what, 'Use the "vb" or "ep" backend, or Gibbs with scan="auto".')
