"""The step that draws one coefficient at a time, in O(p²)."""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from bayeslasso.arrays import Array
from bayeslasso.backends.gibbs.position import Position
from bayeslasso.backends.gibbs.steps.dense import ADLER, FRESH
from bayeslasso.backends.gibbs.tally import count
from bayeslasso.backends.gibbs.targets.gaussian import Target
from bayeslasso.compiled import inner
from bayeslasso.linalg.simd import fma
from bayeslasso.linalg.triangles import dot


class Gradient(NamedTuple):
    """X'X, the ``projection`` [X'y, 2b₀ + y'y], and the ``gradient`` X'(y − Xβ), which is kept up to date."""

    gram: Array
    projection: Array
    gradient: Array
    order: Array
    scratch: Array
    sums: np.record


class Coordinates(NamedTuple):
    """Draw each βⱼ given the rest."""

    def move(self, rng: Generator, tally: np.record, at: Position, target: Target, room: Gradient) -> None:
        beta, projection, gradient, sums = at.beta, room.projection, room.gradient, room.sums
        if sums.ratio:  # start the sums again: scaling them would scale their rounding errors too, without bound
            for j in range(len(beta)):
                gradient[j] = projection[j] - dot(beta, room.gram[j])
            sums.squares, sums.ratio = projection[-1] - dot(beta, projection) - dot(beta, gradient), 0.0
        sums.squares += _pass(rng, room.gram, beta, at.w, 1.0 / math.sqrt(at.scalars.phi), gradient, room.order)
        sums.cross = dot(beta, projection)
        sums.square = sums.cross - dot(beta, gradient)
        count(tally, True)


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
            gradient[i] = fma(-sd, fma(ra, A[i], fma(rb, B[i], fma(rc, C[i], rd * D[i]))), gradient[i])
    return change
