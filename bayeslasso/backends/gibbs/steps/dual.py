"""The steps for more coefficients than rows, which work with K = I + X diag(τ) X' and form nothing p×p."""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from bayeslasso.arrays import Array
from bayeslasso.backends.bridge import log_global
from bayeslasso.backends.gibbs.position import Position
from bayeslasso.backends.gibbs.steps.jumps import jump_in_turn
from bayeslasso.backends.gibbs.steps.scales import log_evidence
from bayeslasso.backends.gibbs.tally import count, propose, steer
from bayeslasso.backends.gibbs.targets.gaussian import Target
from bayeslasso.compiled import inner
from bayeslasso.linalg.foreign import LEFT, LOWER, NO, TRANSPOSE, dgemv, dsyrk, dtrsm
from bayeslasso.linalg.triangles import back_substitute, cholesky, copy, dot, forward_substitute, log_diagonal, padded
from bayeslasso.priors.conditionals import Conditionals, Spiked

_CARRIED = -0.7  # Adler's factor, stronger than in the other steps because only every other sweep has it


class Products(NamedTuple):
    """X' and y, the two parts of K − I, two factors of K, scaled columns, a vector of rows, and some of X'K⁻¹[X y].

    ``sums`` is as in ``Factors``, and with a factor its ``squares`` is y'K⁻¹y.
    """

    columns: Array
    y: Array
    penalized: Array
    normal: Array
    U: Array
    other: Array
    panel: Array
    z: Array
    block: Array
    scratch: Array
    sums: np.record


def products_for(columns: Array, sums: np.record) -> Products:
    """Return room for [X y]'. A wider block would factorise K less often, but cost more for each column."""
    columns = np.ascontiguousarray(columns).view()
    columns.setflags(write=False)  # as the problem's own are, so that one compilation serves
    size, rows = len(columns) - 1, columns.shape[1]
    width = min(max(2 * rows // 3, 16), size, 256)
    panel, block, squares = np.zeros((min(size, 256), rows)), np.zeros((width + 1, width)), map(padded, [rows] * 4)
    return Products._make([columns[:-1], columns[-1], *squares, panel, np.zeros(rows), block, np.zeros(size), sums])


def graded(rows: Array, w: Array) -> Array:
    """Return [X y]' with rows rotated so that the columns of largest τ form a triangle. The likelihood is the same.

    In a nearly exact fit a few τ are so large that they round the rest of K away. Now they reach only its corner.
    """
    order = w.argsort()[: len(rows)]
    Q, R = np.linalg.qr(rows[:, order], mode="complete")
    columns = rows.T @ Q
    columns[order] = R.T
    return np.asarray(columns)


@inner
def _cross_products(columns: Array, w: Array, panel: Array, M: Array) -> None:
    """Set M = X diag(1/w) X', a cache-sized panel of columns at a time."""
    rows = columns.shape[1]
    for i in range(M.size):
        M.flat[i] = 0.0
    for first in range(0, len(columns), len(panel)):
        count = min(len(panel), len(columns) - first)
        for k in range(count):
            sd, column, scaled = 1.0 / math.sqrt(w[first + k]), columns[first + k], panel[k]
            for i in range(rows):
                scaled[i] = sd * column[i]
        dsyrk((LOWER, NO, rows, count, 1.0, panel, rows, 1.0, M, M.shape[1]))


@inner
def _factor(penalized: Array, normal: Array, scale: float, y: Array, U: Array, z: Array) -> float:
    """Set U'U = I + scale·penalized + normal, and return y'K⁻¹y, or NaN if rounding has swamped the identity."""
    for i in range(U.size):
        U.flat[i] = scale * penalized.flat[i] + normal.flat[i]
    for i in range(len(U)):
        U[i, i] += 1.0
    cholesky(U, z[:0], U)
    for i in range(len(y)):
        if not U[i, i] ** 2 > 1e-13 * (scale * penalized[i, i] + normal[i, i]):
            return math.nan
    copy(y, z)
    forward_substitute(U, z)
    return dot(z, z)


class RowProducts(NamedTuple):
    """Form the two parts of K − I for the steps that follow."""

    def move(self, rng: Generator, tally: np.record, at: Position, target: Target, room: Products) -> None:
        p = target.constants.p
        _cross_products(room.columns[:p], at.w[:p], room.panel, room.penalized)
        _cross_products(room.columns[p:], at.w[p:], room.panel, room.normal)


class RowJumps(NamedTuple):
    """Update every local scale with β integrated out, a block of columns at a time, and keep K right."""

    slab: Spiked

    def move(self, rng: Generator, tally: np.record, at: Position, target: Target, room: Products) -> None:
        columns, y, penalized, normal, U, _, panel, z, block, old, _ = room
        rows, width, p = len(y), block.shape[1], target.constants.p
        for first in range(0, p, width):
            size = min(width, p - first)
            X, w = columns[first : first + size], at.w[first : first + size]
            if math.isnan(_factor(penalized, normal, 1.0, y, U, z)):
                return
            copy(X, panel)
            copy(w, old)
            dtrsm((LEFT, LOWER, NO, NO, rows, size, 1.0, U, U.shape[1], panel, rows))
            dsyrk((LOWER, TRANSPOSE, size, rows, 1.0, panel, rows, 0.0, block, width))
            dgemv((TRANSPOSE, rows, size, 1.0, panel, rows, z, 1, 0.0, block[width], 1))
            jump_in_turn(rng, tally, self.slab, at, w, block, block[width], True)
            for sign in (1.0, -1.0):
                used = 0
                for k in range(size):
                    change = sign * (1.0 / w[k] - 1.0 / old[k])
                    if change > 0:
                        sd, column, scaled = math.sqrt(change), X[k], panel[used]
                        for i in range(rows):
                            scaled[i] = sd * column[i]
                        used += 1
                dsyrk((LOWER, NO, rows, used, sign, panel, rows, 1.0, penalized, penalized.shape[1]))


class RowScale(NamedTuple):
    """Take ``tries`` Metropolis steps in ln s, with the local η fixed and β integrated out."""

    slab: Conditionals
    tries: int

    def move(self, rng: Generator, tally: np.record, at: Position, target: Target, room: Products) -> None:
        c, sums, first, level = target.constants, room.sums, at.s[0], 0.0
        for attempt in range(self.tries + 1):
            s, U = (
                at.s[0] * (propose(rng, tally) if attempt else 1.0),
                room.other if sums.factored == 1 else room.U,
            )
            squares = _factor(room.penalized, room.normal, (first / s) ** 2, room.y, U, room.z)
            fit = log_evidence(c, len(at.w), log_diagonal(U, len(room.y)), c.b0 + 0.5 * squares, at.scalars.phi)
            accepted = attempt == 0 or log_global(self.slab, s) + fit - level > -rng.standard_exponential()
            if accepted:
                at.s[0], level = s, log_global(self.slab, s) + fit
                sums.squares, sums.factored = squares, 2 if sums.factored == 1 else 1
            if attempt:
                steer(tally, accepted)
        for j in range(c.p):
            at.w[j] *= (at.s[0] / first) ** 2


class RowCoefficients(NamedTuple):
    """Draw φ, where all of β is penalised, and then β by the method of Bhattacharya, Chakraborty and Mallick (2016).

    β is over-relaxed where its last value still stands. The step halts if K cannot be factorised: see ``graded``.
    """

    def move(self, rng: Generator, tally: np.record, at: Position, target: Target, room: Products) -> None:
        beta, w, c, sums, size = at.beta, at.w, target.constants, room.sums, len(at.beta)
        columns, y, z, scratch, rows = room.columns, room.y, room.z, room.scratch, len(room.y)
        U, carried = room.other if sums.factored == 2 else room.U, 0.0 if sums.factored else _CARRIED
        squares = sums.squares if sums.factored else _factor(room.penalized, room.normal, 1.0, y, U, z)
        rate, sums.factored = c.b0 + 0.5 * squares, 0
        if math.isnan(rate):
            at.scalars.halted = True
            return
        phi = rng.standard_gamma(c.power) / rate if c.p == size else at.scalars.phi
        sd = math.sqrt((1.0 - carried**2) / phi) if rate > 0 else math.nan
        carried *= math.sqrt(at.scalars.phi / phi)
        for j in range(size):
            scratch[j] = sd * rng.standard_normal() / math.sqrt(w[j])
            beta[j] = carried * beta[j] + scratch[j]
        for i in range(rows):
            z[i] = (1.0 - carried) * y[i] - sd * rng.standard_normal()
        dgemv((NO, rows, size, -1.0, columns, rows, scratch, 1, 1.0, z, 1))
        forward_substitute(U, z)
        back_substitute(U, z)
        dgemv((TRANSPOSE, rows, size, 1.0, columns, rows, z, 1, 0.0, scratch, 1))
        for j in range(size):
            beta[j] += scratch[j] / w[j]
        if c.p < size:
            copy(y, z)
            dgemv((NO, rows, size, -1.0, columns, rows, beta, 1, 1.0, z, 1))
            sums.squares = 2.0 * c.b0 + dot(z, z)
        at.scalars.phi = phi
        count(tally, True)
