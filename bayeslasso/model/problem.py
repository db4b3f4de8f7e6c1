"""The one numeric problem that every backend solves."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bayeslasso.arrays import LOG_2PI, Array
from bayeslasso.errors import InputError
from bayeslasso.families.base import Family, Values
from bayeslasso.families.gaussian import GAUSSIAN
from bayeslasso.linalg.dense import compress, mean_eigenvalue
from bayeslasso.linalg.implicit import Implicit, Matrix
from bayeslasso.linalg.squares import Squares
from bayeslasso.model.likelihood import Likelihood
from bayeslasso.priors.blocks import Blocks
from bayeslasso.priors.covariance import Groups
from bayeslasso.priors.laplace import Laplace
from bayeslasso.priors.noise import Noise
from bayeslasso.resources import blocks


@dataclass(frozen=True, eq=False, init=False)
class Problem(Squares):
    """A list of blocks, a family and a noise, with the flat-prior columns integrated out, free of names and units.

    The likelihood is (φ/2π)^(n/2) exp(−φ‖y − Xβ‖²/2), where ``rows`` = [X y] has at most one more row than X has
    columns, however large ``n`` is. φ ~ Ga(a0, b0).

    The first ``p`` coefficients are in the blocks of ``prior``; ``g0`` and ``h0`` make that the lasso. Any others,
    which only a spline's polynomial under a normal prior brings, are N(0, ``normal_variance``).

    Under the sparse prior, the rows of a sparse or very large X are an ``Implicit`` of all the data.

    If y is not Gaussian, or has random effects, ``likelihood`` takes the place of that one, and ``rows``
    describes only the columns. The noise's sd may then follow the η of a second problem, the ``spread``, whose columns
    are centred and whose rows are the same.
    """

    n: float
    p: int
    a0: float
    prior: Blocks
    normal_variance: float
    log_jacobian: float
    """The constant that the rows' precisions and the flat-prior columns left in the log evidence."""
    likelihood: Likelihood | None
    spread: "Problem | None"

    def __init__(
        self,
        rows: Matrix,
        n: float,
        p: int,
        a0: float,
        b0: float,
        g0: float | None = None,
        h0: float | None = None,
        normal_variance: float = 1.0,
        log_jacobian: float = 0.0,
        *,
        prior: Blocks | None = None,
        likelihood: Likelihood | None = None,
        spread: "Problem | None" = None,
    ) -> None:
        if prior is None or g0 is not None or h0 is not None:
            given = {name: value for name, value in (("g0", g0), ("h0", h0)) if value is not None}
            prior = Blocks.of([Laplace(**(vars(prior.blocks[0].slab) if prior else {}) | given)], p, None)
        if prior.selects and rows.shape[1] - 1 > p:
            raise InputError("Under the sparse prior a spline's polynomial must have a flat prior.")
        vars(self).update(n=n, p=p, a0=a0, prior=prior, normal_variance=normal_variance, log_jacobian=log_jacobian)
        vars(self).update(likelihood=likelihood, spread=spread)
        super().__init__(rows, b0)

    @property
    def family(self) -> Family:
        """That of y."""
        return GAUSSIAN if self.likelihood is None else self.likelihood.family

    @property
    def models_noise(self) -> bool:
        """Whether the noise has a spread or a correlation."""
        return self.spread is not None or "rho" in self.family.parameters

    def log_sds(self, beta: Matrix | None, draws: slice | Array = slice(None)) -> Array | float:
        """Return the spread's η at these of the draws in the rows of its β, or 0 if there is none."""
        if self.spread is None or self.spread.likelihood is None or beta is None:
            return 0.0
        return self.spread.likelihood.eta(own := beta[draws], np.zeros((*own.shape[:-1], 0)))

    @property
    def groups(self) -> Groups:
        """The prior of any random effects."""
        return Groups() if self.likelihood is None else self.likelihood.groups

    @property
    def parameters(self) -> dict[str, str]:
        """The family's and then the prior's named parameters, each with what it is."""
        return {**self.family.parameters, **self.prior.parameters}

    @property
    def g0(self) -> float:
        """The shape of the lasso's gamma prior on λ."""
        return self._laplace.g0

    @property
    def h0(self) -> float:
        """Its rate."""
        return self._laplace.h0

    @property
    def improper(self) -> bool:
        """Whether the prior leaves the posterior without a finite integral."""
        return any(block.slab.runs_off for block in self.prior)

    @property
    def noise(self) -> Noise:
        """The prior of φ."""
        return Noise(self.a0, self.b0, self.family.has_phi)

    @property
    def is_lasso(self) -> bool:
        """Whether it is the paper's model: Gaussian, with one Laplace block and no selection."""
        sole = self.prior.sole
        return self.likelihood is None and sole is not None and isinstance(sole.slab, Laplace) and not sole.selection

    @property
    def explicit(self) -> "Problem":
        """The problem with its rows in an array."""
        if not isinstance(self.rows, Implicit):
            return self
        rows = self.rows.toarray()
        projected = self.rows.basis.shape[1]
        if len(rows) - projected <= self.size:  # turn the directions that were projected out into rows of zeros
            rows = (np.linalg.qr(self.rows.basis, "complete").Q.T @ rows)[projected:]
        return replace(self, rows=np.asfortranarray(compress(rows)))

    @cached_property
    def penalized_part(self) -> "Problem":
        """The problem without its normal-prior columns."""
        return replace(self, rows=np.asfortranarray(compress(self.rows[:, np.r_[: self.p, -1]])))

    @cached_property
    def starting_precision(self) -> float:
        """A value of 1/τ that shrinks weakly. From a stronger one, splines settle on their polynomial."""
        typical = mean_eigenvalue(self.rows[:, : self.p])
        if self.explicit.wide:
            return 0.01 * typical
        weakest = float((self.explicit.rows.diagonal()[: self.p] ** 2).min(initial=np.inf))
        return min(max(weakest, 1e-10 * typical), 0.01 * typical)

    @cached_property
    def log_constant(self) -> float:
        """The part of the log joint density that depends on no parameter. Improper priors contribute nothing."""
        priors = self.noise.log_constant + sum(block.slab.log_constant for block in self.prior)
        return self.log_jacobian - 0.5 * self.n * LOG_2PI * (self.likelihood is None) + priors

    def log_density(self, beta: Array, phi: Array, lam: Array | None = None, **parameters: Array) -> Array:
        """Return ln p(y, β, φ, the prior's parameters), with τ integrated out, for draws along the leading axes."""
        fit = self.n / 2 * np.log(phi) - phi * self.residual_squares(beta) / 2
        return np.asarray(
            self.log_constant + fit + self.log_prior(beta, phi, parameters if lam is None else {"lam": lam})
        )

    def log_rows(self, beta: Matrix, flat: Array, values: Values, spread: Matrix | None) -> tuple[Array, Array]:
        """Return a ``likelihood``'s ln p(y) and its restraint, for the draws in the rows of β and the spread's β."""
        rows, parts = self.likelihood, []
        assert rows is not None
        for k in blocks(len(flat), 4 * len(rows.y) + self.size):
            eta, own = rows.eta(beta[k], flat[k]), {name: values[name][k, None] for name in rows.family.parameters}
            parts.append([rows.log_likelihood(eta, own, self.log_sds(spread, k)), rows.log_restraint(eta)])
        fit, restraint = np.hstack(parts)
        return fit, restraint

    def log_prior(self, beta: Array, phi: Array, parameters: Mapping[str, Array]) -> Array:
        """Return the prior's part of that, without what is in ``log_constant``."""
        penalized, normal = (beta[..., : self.p], beta[..., self.p :]) if self.size > self.p else (beta, np.zeros(0))
        return np.asarray(
            self.noise.log_density(phi)
            + self.prior.log_density(penalized, phi, parameters)
            - 0.5 * (normal**2 / self.normal_variance + LOG_2PI + math.log(self.normal_variance)).sum(axis=-1)
        )

    @property
    def _laplace(self) -> Laplace:
        if not (self.prior.sole and isinstance(slab := self.prior.sole.slab, Laplace)):
            raise InputError(f"g0 and h0 belong to the lasso, and this problem has the {self.prior.name} prior.")
        return slab
