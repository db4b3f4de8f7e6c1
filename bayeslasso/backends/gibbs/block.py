"""The scans that draw all of β at once, from a p×p factor.

``matrix`` is the Gram matrix of [X y], or, when ``qr`` scratch space is given, its transposed triangular factor.
Either way U'U = [X y]'[X y] + diag(w, 2b₀), so U's last column holds U·m and then √(2b).
"""

import math

from numpy.random import Generator

from bayeslasso.arrays import Array
from bayeslasso.backends.bridge import update_scales
from bayeslasso.backends.gibbs.local import jump_all
from bayeslasso.backends.gibbs.steps import (
    ADLER,
    FRESH,
    PHI_RELAXATION,
    Constants,
    State,
    Trace,
    adapt,
    log_marginal,
    penalty,
    propose,
    record,
    rescale,
    set_normal_precisions,
    update_phi,
)
from bayeslasso.compiled import inner, kernel
from bayeslasso.linalg.triangles import back_substitute, cholesky, factor_triangle, log_diagonal, row_dot
from bayeslasso.priors.conditionals import update_gamma
from bayeslasso.priors.lasso import LassoConditionals, draw_precisions


@inner
def factor(matrix: Array, qr: Array | None, w: Array, U: Array) -> None:
    """Factorise by the method that ``qr`` selects. Only that method is compiled."""
    if qr is None:
        cholesky(matrix, w, U)
    if qr is not None:
        factor_triangle(matrix, w, U, qr)


@inner
def draw_beta(rng: Generator, U: Array, phi: float, old_phi: float, beta: Array) -> tuple[float, float, float]:
    """Draw β given φ and τ. Returns β'X'y, β'(X'X + W)β, and 2b₀ + ‖y − Xβ‖² + β'Wβ.

    The draw is over-relaxed against the current β, which was drawn with ``old_phi``. It is fresh if that is 0.
    """
    size, sd = len(beta), (FRESH if old_phi else 1.0) / math.sqrt(phi)
    carried = ADLER * math.sqrt(old_phi / phi)
    cross, square, squares = 0.0, 0.0, U[size, size] ** 2
    for j in range(size):
        noise = sd * rng.standard_normal()
        if old_phi:
            noise += carried * (row_dot(U, j, j, beta) - U[j, size])
        beta[j] = U[j, size] + noise
        cross += beta[j] * U[j, size]
        square += beta[j] * beta[j]
        squares += noise * noise
    back_substitute(U, beta)
    return cross, square, squares


@inner
def _collapsed_sweep(rng: Generator, U: Array, state: State, c: Constants, old_phi: float) -> None:
    """``old_phi`` is 0 when the last β and φ were integrated out by an earlier step, and cannot be relaxed against."""
    beta, w, now, scratch = state
    p, phi = c.p, now.phi
    if p == len(beta):
        phi = update_gamma(rng, phi, c.a0 + 0.5 * c.n, 0.5 * U[p, p] ** 2, 0.0, PHI_RELAXATION if old_phi else 0.0)
    cross, square, squares = draw_beta(rng, U, phi, old_phi, beta)
    fit = square - penalty(beta[:p], w)
    if fit > 1e-6 * square and p == len(beta):
        rescale(rng, state, phi, cross, fit, c)
    if p < len(beta):  # a normal prior does not scale with φ, so β cannot be integrated out of φ's conditional
        phi = update_phi(rng, phi, squares - penalty(beta[p:], w[p:]), c, PHI_RELAXATION)
        set_normal_precisions(w, phi, c)
    now.phi, now.s = phi, update_scales(c.prior, rng, beta[:p], w[:p], phi, now.s, scratch)


@kernel
def block(
    rng: Generator, sweeps: int, state: State, c: Constants, out: Trace, matrix: Array, qr: Array | None, U: Array
) -> None:
    """Draw φ with β integrated out, then β, then the prior's scales."""
    for _ in range(sweeps):
        factor(matrix, qr, state.w, U)
        _collapsed_sweep(rng, U, state, c, state.now.phi if state.now.sweeps else 0.0)
        record(state, c, out)


@kernel
def marginal(
    rng: Generator,
    sweeps: int,
    state: State,
    c: Constants,
    out: Trace,
    matrix: Array,
    qr: Array | None,
    U: Array,
    other: Array,
    jumps: int | None,
) -> None:
    """Take a Metropolis step in ln s with η fixed and β integrated out, then sweep as ``block`` does.

    One sweep in every ``jumps`` first updates each local scale with β integrated out.
    """
    beta, w, now, proposed = state
    size = len(beta)
    for _ in range(sweeps):
        if jumps is not None and now.sweeps % jumps == 0:
            factor(matrix, qr, w, U)
            jump_all(rng, state, c, U)
        ratio = propose(rng, now)
        for j in range(size):
            proposed[j] = w[j] * ratio**2 if j < c.p else w[j]
        gain = 0.0
        for sign, s, precisions, V in ((-1.0, now.s, w, U), (1.0, now.s * ratio, proposed, other)):
            factor(matrix, qr, precisions, V)
            half_log_det = log_diagonal(V, size) - c.p * math.log(s)
            gain += sign * log_marginal(s, half_log_det, 0.5 * V[size, size] ** 2, now.phi, c.p == size, c)
        accepted = gain > -rng.standard_exponential()
        if accepted:
            now.s *= ratio
            for j in range(c.p):
                w[j] = proposed[j]
        adapt(now, accepted, c.tune)
        _collapsed_sweep(rng, other if accepted else U, state, c, 0.0)
        record(state, c, out)


@kernel
def paper(
    rng: Generator,
    sweeps: int,
    state: State,
    c: Constants,
    out: Trace,
    matrix: Array,
    qr: Array | None,
    U: Array,
    lasso: LassoConditionals,
) -> None:
    """Draw the lasso's β, τ, φ and λ in turn, each from its full conditional."""
    beta, w, now, scratch = state
    for _ in range(sweeps):
        factor(matrix, qr, w, U)
        residual = draw_beta(rng, U, now.phi, 0.0, beta)[2] - penalty(beta, w)
        draw_precisions(rng, beta[: c.p], w, now.phi, now.s, scratch)
        now.phi = update_phi(rng, now.phi, residual + penalty(beta[: c.p], w), c, 0.0)
        set_normal_precisions(w, now.phi, c)
        rate = lasso.h0
        for j in range(c.p):
            rate += 1.0 / w[j]
        now.s = math.sqrt(2.0 * rng.standard_gamma(lasso.g0 + c.p) / rate)
        record(state, c, out)
