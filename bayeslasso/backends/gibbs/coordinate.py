"""The scan that draws one coefficient at a time, in O(p²) a sweep."""

import math

from numpy.random import Generator

from bayeslasso.arrays import Array
from bayeslasso.backends.bridge import update_scales
from bayeslasso.backends.gibbs.steps import (
    ADLER,
    FRESH,
    PHI_RELAXATION,
    Constants,
    State,
    Trace,
    penalty,
    record,
    rescale,
    set_normal_precisions,
    update_phi,
)
from bayeslasso.compiled import inner, kernel
from bayeslasso.linalg.triangles import dot


@inner
def _pass(rng: Generator, gram: Array, beta: Array, w: Array, sd: float, gradient: Array, order: Array) -> float:
    """Draw each βⱼ given the rest, keeping ``gradient`` = X'(y − Xβ). Returns the change in ‖y − Xβ‖².

    The order is shuffled, since a fixed one crawls on equicorrelated columns. Coefficients go four at a time, so that
    the gradient is rewritten once for four rows of the Gram matrix.
    """
    size, change = len(beta), 0.0
    for i in range(size - 1, 0, -1):
        k = int(rng.random() * (i + 1))
        order[i], order[k] = order[k], order[i]
    for first in range(0, size, 4):
        last = size - 1
        a, b, c, d = order[first], order[min(first + 1, last)], order[min(first + 2, last)], order[min(first + 3, last)]
        da = db = dc = dd = 0.0
        for slot in range(min(4, size - first)):
            j = order[first + slot]
            slope = gradient[j] - da * gram[a, j] - db * gram[b, j] - dc * gram[c, j]
            variance = 1.0 / (gram[j, j] + w[j])
            dd = (1.0 - ADLER) * variance * (slope - w[j] * beta[j])
            dd += FRESH * sd * math.sqrt(variance) * rng.standard_normal()
            beta[j] += dd
            change += dd * (dd * gram[j, j] - 2.0 * slope)
            if slot == 0:
                da, dd = dd, 0.0
            elif slot == 1:
                db, dd = dd, 0.0
            elif slot == 2:
                dc, dd = dd, 0.0
        A, B, C, D = gram[a], gram[b], gram[c], gram[d]
        real = gram.dtype.type
        ra, rb, rc, rd = real(da / sd), real(db / sd), real(dc / sd), real(dd / sd)
        for i in range(size):
            gradient[i] -= sd * (ra * A[i] + rb * B[i] + rc * C[i] + rd * D[i])
    return change


@kernel
def coordinate(
    rng: Generator, sweeps: int, state: State, c: Constants, out: Trace, gram: Array, sums: Array, order: Array
) -> None:
    """Draw each βⱼ in turn, then φ, then the prior's scales.

    ``sums`` has the rows [X'y, 2b₀ + y'y] and [X'(y − Xβ), 2b₀ + ‖y − Xβ‖²]. The second is kept up to date.
    """
    beta, w, now, scratch = state
    size = len(beta)
    projection, residual, gradient = sums[0], sums[1], sums[1, :size]
    for _ in range(sweeps):
        residual[size] += _pass(rng, gram, beta, w, 1.0 / math.sqrt(now.phi), gradient, order)
        phi = update_phi(rng, now.phi, residual[size] + penalty(beta[: c.p], w), c, PHI_RELAXATION)
        set_normal_precisions(w, phi, c)
        if c.p == size:
            cross = dot(beta, projection)
            square = cross - dot(beta, gradient)
            r = rescale(rng, state, phi, cross, square, c)
            if r != 1.0:  # start the sums again: scaling them would scale their rounding errors too, without bound
                for j in range(size):
                    gradient[j] = projection[j] - dot(beta, gram[j])
                residual[size] = projection[size] - r * cross - dot(beta, gradient)
        now.phi, now.s = phi, update_scales(c.prior, rng, beta[: c.p], w[: c.p], phi, now.s, scratch)
        record(state, c, out)
