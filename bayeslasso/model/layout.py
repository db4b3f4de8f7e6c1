"""The map from a problem's coefficients back to the user's."""

from dataclasses import dataclass

import numpy as np

from bayeslasso.arrays import Array, Record


@dataclass(frozen=True, eq=False)
class Layout(Record):
    """The user's vector u, which is the coefficients and then any intercept, given the problem's β and φ:

        u[inner] = offset[inner] + factor · β
        u[flat]  = offset[flat] + slope β + root z / √φ,    z ~ N(0, I)

    The second line is the exact conditional of the flat-prior columns. Constant columns are in neither, and are 0.
    """

    offset: Array
    inner: Array
    factor: Array
    flat: Array
    slope: Array
    root: Array

    def to_user(self, beta: Array, noise: Array) -> Array:
        """Return u for draws along the leading axes, where ``noise`` is z/√φ."""
        u = np.zeros((*beta.shape[:-1], len(self.offset)))
        u[..., self.inner] = beta * self.factor
        u[..., self.flat] = beta @ self.slope.T + noise @ self.root.T
        u += self.offset
        return u

    def pull_back(self, design: Array) -> tuple[Array, Array, Array]:
        """Return (c, E, v) such that design @ u is N(c + Eβ, v/φ) given β and φ, row by row."""
        flat = design[:, self.flat]
        rows = design[:, self.inner] * self.factor + flat @ self.slope
        return design @ self.offset, rows, np.square(flat @ self.root).sum(axis=1)
