"""The scan for more coefficients than rows, which works with K = I + X diag(τ) X' and forms nothing p×p."""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from bayeslasso.arrays import Array
from bayeslasso.backends.bridge import update_scales
from bayeslasso.backends.gibbs.local import jump_in_turn
from bayeslasso.backends.gibbs.steps import (
    Constants,
    State,
    Trace,
    adapt,
    log_marginal,
    penalty,
    propose,
    record,
    set_normal_precisions,
    update_phi,
)
from bayeslasso.compiled import inner, kernel
from bayeslasso.linalg.lapack import LEFT, LOWER, NO, TRANSPOSE, dgemv, dsyrk, dtrsm
from bayeslasso.linalg.triangles import back_substitute, cholesky, copy, dot, forward_substitute, log_diagonal, padded

_CARRIED = -0.7  # Adler's factor, stronger than in the other scans because only every other sweep has it


class Workspace(NamedTuple):
    """The two parts of K − I, two factors of K, some scaled columns, a vector of rows, and a block of X'K⁻¹[X y]."""

    penalized: Array
    normal: Array
    U: Array
    other: Array
    panel: Array
    z: Array
    block: Array


def workspace(rows: int, size: int) -> Workspace:
    """Return room for one chain. A wider block would factorise K less often, but cost more for each column."""
    width = min(max(2 * rows // 3, 16), size, 256)
    panel, block = np.zeros((min(size, 256), rows)), np.zeros((width + 1, width))
    return Workspace(padded(rows), padded(rows), padded(rows), padded(rows), panel, np.zeros(rows), block)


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


@inner
def _jump(rng: Generator, state: State, c: Constants, columns: Array, y: Array, work: Workspace) -> None:
    """Update every local scale with β integrated out, a block of columns at a time, and keep ``penalized`` right."""
    penalized, normal, U, _, panel, z, block = work
    rows, width, old = len(y), block.shape[1], state.scratch
    for first in range(0, c.p, width):
        count = min(width, c.p - first)
        X, w = columns[first : first + count], state.w[first : first + count]
        if math.isnan(_factor(penalized, normal, 1.0, y, U, z)):
            return
        copy(X, panel)
        copy(w, old)
        dtrsm((LEFT, LOWER, NO, NO, rows, count, 1.0, U, U.shape[1], panel, rows))
        dsyrk((LOWER, TRANSPOSE, count, rows, 1.0, panel, rows, 0.0, block, width))
        dgemv((TRANSPOSE, rows, count, 1.0, panel, rows, z, 1, 0.0, block[width], 1))
        jump_in_turn(rng, state, c, w, block, block[width], True)
        for sign in (1.0, -1.0):
            used = 0
            for k in range(count):
                change = sign * (1.0 / w[k] - 1.0 / old[k])
                if change > 0:
                    sd, column, scaled = math.sqrt(change), X[k], panel[used]
                    for i in range(rows):
                        scaled[i] = sd * column[i]
                    used += 1
            dsyrk((LOWER, NO, rows, used, sign, panel, rows, 1.0, penalized, penalized.shape[1]))


@kernel
def dual(
    rng: Generator,
    sweeps: int,
    state: State,
    c: Constants,
    out: Trace,
    columns: Array,
    y: Array,
    work: Workspace,
    tries: int,
    jumps: int | None,
) -> None:
    """Take ``tries`` Metropolis steps in ln s with η fixed and β integrated out; then draw φ, β and the scales.

    ``columns`` is X'. β is drawn by the method of Bhattacharya, Chakraborty and Mallick (2016). The Metropolis steps
    discard β, so every other sweep skips them and over-relaxes β instead. That is unless there are ``jumps``:
    then one sweep in so many first updates each local scale with β integrated out.

    It stops short, at a sound state, if K cannot be factorised. See ``graded``.
    """
    beta, w, now, scratch = state
    penalized, normal, U, other, panel, z, _ = work
    p, size, rows = c.p, len(beta), len(y)
    for _ in range(sweeps):
        _cross_products(columns[:p], w[:p], panel, penalized)
        _cross_products(columns[p:], w[p:], panel, normal)
        if jumps is not None and now.sweeps % jumps == 0:
            _jump(rng, state, c, columns, y, work)
        first = s = now.s
        phi, rate, level = now.phi, math.nan, -math.inf
        carried = _CARRIED if jumps is None and now.sweeps % 2 else 0.0
        for attempt in range(1 if carried else tries + 1):
            trial = s * propose(rng, now) if attempt else s
            new_rate = c.b0 + 0.5 * _factor(penalized, normal, (first / trial) ** 2, y, other, z)
            new_level = log_marginal(trial, log_diagonal(other, rows), new_rate, phi, p == size, c)
            accepted = attempt == 0 or new_level - level > -rng.standard_exponential()
            if accepted:
                s, rate, level, U, other = trial, new_rate, new_level, other, U
            if attempt:
                adapt(now, accepted, c.tune)
        if math.isnan(rate):
            return
        for j in range(p):
            w[j] *= (s / first) ** 2
        if p == size:
            phi = rng.standard_gamma(c.a0 + 0.5 * c.n) / rate

        sd = math.sqrt((1.0 - carried**2) / phi) if rate > 0 else math.nan
        carried *= math.sqrt(now.phi / phi)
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

        if p < size:
            copy(y, z)
            dgemv((NO, rows, size, -1.0, columns, rows, beta, 1, 1.0, z, 1))
            phi = update_phi(rng, phi, 2.0 * c.b0 + dot(z, z) + penalty(beta[:p], w), c, 0.0)
            set_normal_precisions(w, phi, c)
        now.phi, now.s = phi, update_scales(c.prior, rng, beta[:p], w[:p], phi, s, scratch)
        record(state, c, out)
