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

    u multiplies the design's rows. Where those hold centred products, some coefficients of the columns as given differ
    from it: the ones that are ``moved`` are ``mixing`` · u.
    """

    offset: Array
    inner: Array
    factor: Array
    flat: Array
    slope: Array
    root: Array
    moved: tuple[int, ...] = ()
    mixing: Array | None = None

    def to_user(self, beta: Array, noise: Array) -> Array:
        """Return u for draws along the leading axes, where ``noise`` is z/√φ."""
        u = np.zeros((*beta.shape[:-1], len(self.offset)))
        u[..., self.inner] = beta * self.factor
        u[..., self.flat] = beta @ self.slope.T + noise @ self.root.T
        u += self.offset
        return u

    def from_user(self, u: Array) -> tuple[Array, Array]:
        """Return β and the noise from which ``to_user`` gives this u."""
        u = u - self.offset
        beta = u[..., self.inner] / self.factor
        return beta, (u[..., self.flat] - beta @ self.slope.T) @ np.linalg.inv(self.root).T

    def centred(self, given: Array, rounding: float) -> Array:
        """Return u from the coefficients of the columns as given. What cancels but for their ``rounding`` is zero."""
        if self.mixing is None:
            return given
        u, moved = given.copy(), list(self.moved)
        rows = -self.mixing
        rows[:, moved] = np.eye(len(moved))
        rows = np.linalg.solve(self.mixing[:, moved], rows)
        u[..., moved] = given @ rows.T
        u[..., moved] *= np.abs(u[..., moved]) > 8 * rounding * (np.abs(given) @ np.abs(rows).T)
        return u

    def reported(self) -> tuple[Array, Array]:
        """Return what β and z/√φ multiply in the coefficients of the columns as given."""
        rows = np.eye(len(self.offset))
        if self.mixing is not None:
            rows[list(self.moved)] = self.mixing
        return self.pull_back(rows)[1], rows[:, self.flat] @ self.root

    def pull_back(self, design: Array) -> tuple[Array, Array, Array]:
        """Return (c, E, v) such that design @ u is N(c + Eβ, v/φ) given β and φ, row by row."""
        flat = design[:, self.flat]
        rows = design[:, self.inner] * self.factor + flat @ self.slope
        return design @ self.offset, rows, np.square(flat @ self.root).sum(axis=1)
