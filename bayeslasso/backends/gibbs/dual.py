"""The scan for more coefficients than rows, which works with K = I + X diag(τ) X' and forms nothing p×p."""

import math
from typing import Any

from numpy.random import Generator

from bayeslasso.arrays import Array
from bayeslasso.backends.gibbs.steps import (
    PHI,
    STEP,
    SWEEPS,
    Constants,
    S,
    adapt,
    draw_precisions,
    log_marginal,
    penalty,
    record,
    set_normal_precisions,
    update_phi,
    update_s,
)
from bayeslasso.compiled import inner, kernel
from bayeslasso.linalg.lapack import LOWER, NO, TRANSPOSE, dgemv, dsyrk
from bayeslasso.linalg.triangles import back_substitute, cholesky, copy, dot, forward_substitute, log_diagonal

_CARRIED = -0.7  # Adler's factor, stronger than in the other scans because only every other sweep has it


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


@kernel
def dual(
    rng: Generator, sweeps: int, state: Any, c: Constants, out: Any, columns: Array, y: Array, work: Any, tries: int
) -> None:
    """Take ``tries`` Metropolis steps in ln s with s²τ fixed and β integrated out; then draw φ, β, s and τ.

    ``columns`` is X'. β is drawn by the method of Bhattacharya, Chakraborty and Mallick (2016). The Metropolis steps
    discard β, so every other sweep skips them and over-relaxes β instead.
    """
    beta, w, scalars, scratch = state
    penalized, normal, U, other, panel, z = work
    p, size, rows = c.p, len(beta), len(y)
    for _ in range(sweeps):
        _cross_products(columns[:p], w[:p], panel, penalized)
        _cross_products(columns[p:], w[p:], panel, normal)
        first = s = scalars[S]
        phi, rate, level = scalars[PHI], math.nan, -math.inf
        carried = _CARRIED if scalars[SWEEPS] % 2 else 0.0
        for attempt in range(1 if carried else tries + 1):
            trial = s * math.exp(scalars[STEP] * rng.standard_normal()) if attempt else s
            new_rate = c.b0 + 0.5 * _factor(penalized, normal, (first / trial) ** 2, y, other, z)
            new_level = log_marginal(trial, log_diagonal(other, rows), new_rate, phi, p == size, c)
            accepted = attempt == 0 or new_level - level > -rng.standard_exponential()
            if accepted:
                s, rate, level, U, other = trial, new_rate, new_level, other, U
            if attempt:
                adapt(scalars, accepted, c)
        for j in range(p):
            w[j] *= (s / first) ** 2
        if p == size:
            phi = rng.standard_gamma(c.a0 + 0.5 * c.n) / rate

        sd = math.sqrt((1.0 - carried**2) / phi) if rate > 0 else math.nan
        carried *= math.sqrt(scalars[PHI] / phi)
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
        scalars[PHI], scalars[S] = phi, update_s(rng, beta, phi, s, c)
        draw_precisions(rng, beta, w, phi, scalars[S], p, scratch)
        record(beta, scalars, c, out)
