"""The rows of a model that is not Gaussian, or has random effects, in its problem's coordinates."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from bayeslasso.arrays import Array, Record, is_sparse, written_out
from bayeslasso.data.observations import Observations
from bayeslasso.families.base import Values
from bayeslasso.families.functions import beyond, exp
from bayeslasso.families.rowwise import RowWise
from bayeslasso.families.serial import given_previous, link
from bayeslasso.families.spread import SPREAD
from bayeslasso.linalg.composed import Composed
from bayeslasso.linalg.implicit import Matrix
from bayeslasso.model.bound import LEAST_BOUND, bound_for
from bayeslasso.model.groupings import groups_of
from bayeslasso.model.layout import Layout
from bayeslasso.priors.covariance import Groups
from bayeslasso.resources import blas_threads, blocks, require_memory
from bayeslasso.terms.design import Design

_MOST_SORTED = 2**20  # cells
_MOST_WRITTEN = 2**21  # cells of smooths' columns; up to here they are faster written out


@dataclass(frozen=True, eq=False)
class Likelihood(Record):
    """Each row's y was seen ``counts`` times, and follows the family at η = offset + Xβ + Fα + Zu.

    α has a flat prior. It is what a ``Layout`` takes as its noise. u are the effects of any ``groups``, of which the
    rows are ``members``. A draw's ``flat`` is α, and then the groups' values.
    """

    family: RowWise
    X: Matrix
    F: Array
    y: Array
    offset: Array
    size: Array
    counts: Array
    bound: float = LEAST_BOUND
    """The |η| beyond which the family's restraint acts."""
    groups: Groups = field(default_factory=Groups)
    members: Array = field(default_factory=lambda: np.zeros((0, 0)))
    gaps: Array | None = None
    """If the noise is correlated, the steps to each row from the one before."""

    @classmethod
    def of(cls, family: RowWise, design: Design, held: Observations, layout: Layout) -> "Likelihood":
        """Expand the rows that were observed. Few enough of them are sorted, and their repeats merged.

        Beside a model of the noise, each keeps its place in the order that the two share.
        """
        used = held.ordered if design.models_noise else held.used
        own = cls._of(family, design, held, layout, used, merged=not (design.models_noise or family == SPREAD))
        if design.correlation is None or held.times is None:
            return own
        return replace(own, gaps=design.correlation.gaps(held.times[used]))

    @classmethod
    def _of(
        cls, family: RowWise, design: Design, held: Observations, layout: Layout, used: Array, merged: bool
    ) -> "Likelihood":
        intercept = len(layout.offset) > len(design.names)
        X, beside, counts = held.X[used], np.column_stack([held.y, held.shift, held.size])[used], held.counts[used]
        if is_sparse(X):  # which is not centred, and has a layout to match
            flat = np.column_stack([written_out(X[:, layout.flat[layout.flat < X.shape[1]]]), np.ones(len(used))])
            X, F = X[:, layout.inner].multiply(layout.factor).tocsc(), flat[:, : len(layout.flat)] @ layout.root
            y, offset, size = beside.T.copy()
            return cls(family, X, F, y, offset, size, counts).bounded()
        groups, members = groups_of(design), X[:, :0] if held.members is None else held.members[used]
        if merged and X.size <= _MOST_SORTED:
            rows, place = np.unique(np.hstack([members, X, beside]), axis=0, return_inverse=True)
            (members, X, beside), counts = np.hsplit(rows, [members.shape[1], -3]), np.bincount(place.ravel(), counts)
        if len(X) * len(layout.inner) > _MOST_WRITTEN and design.has_local and not groups:
            (y, offset, size), (composed, F, constant) = beside.T.copy(), _composed(design, X, layout)
            return cls(family, composed, F, y, offset + constant, size, counts).bounded(design.curved[layout.inner])
        kind = "A model with groups" if groups else f"The {family.name} family" if merged else "A model of the noise"
        what = f"{kind} keeps its rows, and {len(X):,} of {len(layout.inner):,} columns"
        require_memory(4.0 * len(X) * len(layout.offset), what, "Use fewer rows, columns or knots.")
        (y, offset, size), inner = beside.T.copy(), np.empty((len(X), len(layout.inner)), order="F")
        F = np.empty((len(X), len(layout.flat)))
        for part in blocks(len(X), len(layout.offset)):
            rows = design.rows(X[part], intercept=intercept)
            constant, inner[part], _ = layout.pull_back(rows)
            F[part], offset[part] = rows[:, layout.flat] @ layout.root, offset[part] + constant
        own = cls(family, inner, F, y, offset, size, counts, groups=groups, members=members.copy())
        return own.bounded(np.append(design.curved, False)[layout.inner])

    def bounded(self, curved: Array | None = None) -> "Likelihood":
        """Set the bound. Smooths are tried as lines too, since a spline that fits as well would hide a steep line."""
        if not self.family.restraint:
            return self
        tried = [self.X, self.X[:, ~curved]] if curved is not None and curved.any() else [self.X]
        with blas_threads(1):
            rest = self.F, self.y, self.offset, self.size, self.counts
            return replace(self, bound=max(bound_for(self.family, X, *rest) for X in tried))

    @cached_property
    def Z(self) -> Matrix:
        """The rows that multiply the random effects."""
        return self.groups.matrix(self.members)

    def eta(self, beta: Matrix, flat: Array) -> Array:
        """Return η for the draws in the rows of β and ``flat``."""
        alpha, u, _ = self.split(flat)
        X, beta = (self.X[:, used := np.unique(beta.indices)], beta[:, used]) if is_sparse(beta) else (self.X, beta)
        eta = np.asarray(self.offset + (X @ written_out(beta.T)).T + alpha @ self.F.T)
        return eta + (self.Z @ u.T).T if self.groups else eta

    def split(self, flat: Array) -> list[Array]:
        """Return α, u and θ."""
        return np.split(flat, np.cumsum([self.F.shape[1], self.groups.effects]), axis=-1)

    @property
    def restraint(self) -> float:
        """The family's, for one observation."""
        return float(self.family.restraint / self.counts.sum())

    def log_restraint(self, eta: Array) -> Array:
        """Return what that adds to the log prior."""
        return np.asarray(-self.restraint * beyond(eta, self.bound) @ self.counts)

    def sizes(self, log_sds: Array | float) -> Array:
        """Return the rows' sizes where a spread has this η."""
        return np.asarray(self.size * exp(-2 * log_sds))

    def in_turn(self, eta: Array, values: Values, log_sds: Array | float) -> tuple[Array, Array]:
        """Return each row's η and size, given the rows before it."""
        size = self.sizes(log_sds)
        return (eta, size) if self.gaps is None else given_previous(self.y, eta, size, link(self.gaps, values["rho"]))

    def log_likelihood(self, eta: Array, values: Values, log_sds: Array | float = 0.0) -> Array:
        """Return ln p(y) of all the rows."""
        eta, size = self.in_turn(eta, values, log_sds)
        return np.asarray(self.family.log_likelihood(self.y, eta, values, size) @ self.counts)

    def log_group_priors(self, flat: Array, phi: Array) -> dict[str, Array]:
        """Return the log prior densities of u and of θ, if there are any."""
        if not self.groups:
            return {}
        effects = self.groups.log_effects(flat[..., self.F.shape[1] :], phi)
        return {"group_effect": effects, "group_sd": self.groups.log_theta(self.split(flat)[2])}

    def log_shape_prior(self, values: Values) -> Array:
        """Return the log prior density of the family's shape."""
        excess = np.maximum(self.family.scalars(values)[1] - self.family.least_shape, 1e-300)
        return np.asarray(self.family.log_prior(excess) - np.log(excess))


def _composed(design: Design, predictors: Array, layout: Layout) -> tuple[Composed, Array, Array]:
    """Return X, F and what is constant of η, without writing out the smooths' columns."""
    from scipy.sparse import csc_array, vstack

    local, expansion = design.local(predictors), design.expansion.tocsr()
    # A column that is never zero is taken from its first value, or one far from zero would lose its digits.
    filled = np.diff(local.indptr)
    origin = np.append(local[[0], :-1].toarray()[0] * (filled[:-1] == len(predictors)), 0)
    local.data -= np.repeat(origin, filled)
    expansion = vstack([expansion[:-1], expansion[-1:] + csc_array(origin[None]) @ expansion], format="csc")
    flat = expansion[:, layout.flat]
    inner = (expansion[:, layout.inner] * layout.factor + flat @ csc_array(layout.slope)).tocsc()
    return Composed(local, inner), local @ (flat @ layout.root), local @ (expansion @ layout.offset)
