"""The rows of a model that is not Gaussian, in its problem's coordinates."""

from dataclasses import dataclass

import numpy as np

from bayeslasso.arrays import Array, Record, is_sparse, written_out
from bayeslasso.data.observations import Observations
from bayeslasso.families.base import Values
from bayeslasso.families.functions import beyond
from bayeslasso.families.rowwise import RowWise
from bayeslasso.linalg.implicit import Matrix
from bayeslasso.model.layout import Layout
from bayeslasso.resources import blocks, require_memory
from bayeslasso.terms.design import Design

_MOST_SORTED = 2**20  # cells


@dataclass(frozen=True, eq=False)
class Likelihood(Record):
    """Each row's y was seen ``counts`` times, and follows the family at η = offset + Xβ + Fα.

    α has a flat prior. It is what a ``Layout`` takes as its noise.
    """

    family: RowWise
    X: Matrix
    F: Array
    y: Array
    offset: Array
    size: Array
    counts: Array

    @classmethod
    def of(cls, family: RowWise, design: Design, held: Observations, layout: Layout) -> "Likelihood":
        """Expand the rows that were observed. Few enough of them are sorted, and their repeats merged."""
        used, intercept = held.used, len(layout.offset) > len(design.names)
        X, beside, counts = held.X[used], np.column_stack([held.y, held.shift, held.size])[used], held.counts[used]
        if is_sparse(X):  # which is not centred, and has a layout to match
            flat = np.column_stack([written_out(X[:, layout.flat[layout.flat < X.shape[1]]]), np.ones(len(used))])
            X, F = X[:, layout.inner].multiply(layout.factor).tocsc(), flat[:, : len(layout.flat)] @ layout.root
            y, offset, size = beside.T.copy()
            return cls(family, X, F, y, offset, size, counts)
        if X.size <= _MOST_SORTED:
            rows, place = np.unique(np.hstack([X, beside]), axis=0, return_inverse=True)
            X, beside, counts = rows[:, :-3], rows[:, -3:], np.bincount(place.ravel(), counts)
        what = f"The {family.name} family keeps its rows, and {len(X):,} of {len(layout.inner):,} columns"
        require_memory(4.0 * len(X) * len(layout.offset), what, "Use fewer rows, columns or knots.")
        (y, offset, size), inner = beside.T.copy(), np.empty((len(X), len(layout.inner)), order="F")
        F = np.empty((len(X), len(layout.flat)))
        for part in blocks(len(X), len(layout.offset)):
            rows = design.rows(X[part], intercept=intercept)
            constant, inner[part], _ = layout.pull_back(rows)
            F[part], offset[part] = rows[:, layout.flat] @ layout.root, offset[part] + constant
        return cls(family, inner, F, y, offset, size, counts)

    def eta(self, beta: Matrix, flat: Array) -> Array:
        """Return η for the draws in the rows of β and α."""
        if is_sparse(beta):
            used = np.unique(beta.indices)
            return np.asarray(self.offset + beta[:, used].toarray() @ self.X[:, used].T + flat @ self.F.T)
        return np.asarray(self.offset + beta @ self.X.T + flat @ self.F.T)

    @property
    def restraint(self) -> float:
        """The family's, for one observation."""
        return float(self.family.restraint / self.counts.sum())

    def log_restraint(self, eta: Array) -> Array:
        """Return what that adds to the log prior."""
        return np.asarray(-self.restraint * beyond(eta) @ self.counts)

    def log_density(self, beta: Matrix, flat: Array, values: Values) -> Array:
        """Return ln p(y) for such draws, and the family's parts of the prior."""
        family, parts = self.family, []
        for k in blocks(len(flat), 4 * len(self.y) + self.X.shape[1]):
            own = {name: values[name][k, None] for name in family.parameters}
            eta = self.eta(beta[k], flat[k])
            parts.append(family.log_likelihood(self.y, eta, own, self.size) @ self.counts + self.log_restraint(eta))
        excess = np.maximum(family.scalars(values)[1] - family.least_shape, 1e-300)
        return np.asarray(np.concatenate(parts) + family.log_prior(excess) - np.log(excess))
