"""The scan over sets when y is not Gaussian. Its moves are the surrogate's, and each carries β along to be confirmed.

A column that leaves takes β to its conditional mean at βⱼ = 0. One that joins draws βⱼ from the surrogate's posterior,
and moves the others the opposite way. So the two undo each other, and β's prior and surrogate cancel from the test.
"""

import math
from typing import NamedTuple

from numpy.random import Generator

from bayeslasso.arrays import Array
from bayeslasso.backends.gibbs.family_leap import White, leap, locate
from bayeslasso.backends.gibbs.family_state import Rows
from bayeslasso.backends.gibbs.sparse_factor import Factor
from bayeslasso.compiled import inner
from bayeslasso.linalg.columns import Columns
from bayeslasso.linalg.roots import Root

PINNED = 1e30  # the shape of the gamma that holds φ where it is, in the formulas that integrate φ out


class Exact(NamedTuple):
    """A chain's rows, and room for a leap of its active ``columns``."""

    rows: Rows
    root: Root
    white: White
    columns: Array


@inner
def withdraw(f: Factor, k: int, slot: int, beta: Array) -> None:
    """Take β to where one of k active columns is zero, before that is dropped."""
    column = f.members[f.order[slot]]
    _shift(f, k, slot, -beta[column], beta)
    beta[column] = 0.0


@inner
def introduce(rng: Generator, f: Factor, k: int, phi: float, beta: Array) -> None:
    """Draw the coefficient of the last of k active columns, which has just been added."""
    _shift(f, k, k - 1, (f.z[k - 1] + rng.standard_normal() / math.sqrt(phi)) / f.L[k - 1, k - 1], beta)


@inner
def _shift(f: Factor, k: int, slot: int, step: float, beta: Array) -> None:
    """Add ``step`` times a column of the covariance (LL')⁻¹, over its diagonal entry."""
    x, variance = f.scratch, 0.0
    for i in range(k):
        value = 1.0 if i == slot else 0.0
        for j in range(slot, i):
            value -= f.L[i, j] * x[j]
        x[i] = value / f.L[i, i]
        variance += x[i] * x[i]
    for i in range(k - 1, -1, -1):
        value, line = x[i] / f.L[i, i], f.L[i]
        beta[f.members[f.order[i]]] += step * value / variance
        for j in range(i):
            x[j] -= value * line[j]


@inner
def leap_active(rng: Generator, data: Columns, exact: Exact, f: Factor, k: int) -> None:
    """Move γ and the first k of the factor's active columns, which are all or none."""
    for i in range(k):
        exact.columns[i] = f.members[f.order[i]]
        for j in range(i + 1):
            exact.root.U[j, i] = f.L[i, j]
    locate(data, exact.rows, exact.root, exact.columns[:k], exact.white)
    leap(rng, data, exact.rows, exact.root, exact.columns[:k], exact.white)
