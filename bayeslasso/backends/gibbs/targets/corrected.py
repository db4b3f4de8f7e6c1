"""The target when y is not Gaussian: a surrogate, and the test that makes its moves exact.

The posterior is the surrogate's times exp(``excess``), the true likelihood over the surrogate's. So a move that is
reversible under the surrogate is exact if it is then accepted with the probability exp(the change in the excess). That
is delayed acceptance (Christen and Fox 2005).
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from bayeslasso.arrays import Array
from bayeslasso.backends.gibbs.targets.gaussian import Constants
from bayeslasso.compiled import inlined
from bayeslasso.linalg.active import Factor, shift
from bayeslasso.linalg.columns import Columns, residual_of, settle, subtract
from bayeslasso.linalg.foreign import call
from bayeslasso.linalg.triangles import copy, dot

SUMS = np.dtype((np.record, [("fit", float), ("squares", float)]))
PINNED = 1e30  # the shape of the gamma that holds φ where it is, in the formulas that integrate φ out


class Effects(NamedTuple):
    """What the surrogate misses of any random effects. Each has an error of its own, which is −v, after the rows'.

    ``shift`` is what δ takes from all the errors. A row of ``shapes`` has a grouping's first effect, its levels, its
    width and its first θ. Its ``metric`` is the prior precision of a level's v, which the surrogate takes to be I.
    """

    shift: Array
    shapes: Array
    metric: Array


class Rows(NamedTuple):
    """The addresses of a family's two ``formulas``, and their arguments.

    ``basis`` has a row for each of γ, which is −``origin`` where β and α are 0.
    """

    kernels: int
    rest: int
    table: Array
    tally: Array
    restraint: float
    bound: float
    basis: Array
    origin: Array
    effects: Effects


class Point(NamedTuple):
    """β and γ, their ``Columns`` residual, and that written out with γ taken off, as ``errors``.

    ``pull`` is laid out as a residual, and its product with a column is the slope of the excess. ``sums`` has the sum
    of ``log_kernel``, and that of the squared errors.
    """

    beta: Array
    gamma: Array
    residual: Array
    errors: Array
    pull: Array
    sums: np.record


class Corrected(NamedTuple):
    """``here`` and ``scalars`` are the position's own, and a move is built up in ``trial``.

    A column that leaves takes β to its conditional mean at βⱼ = 0. One that joins draws βⱼ from the surrogate's
    posterior, and moves the others the opposite way. So the two undo each other, and only the excess is left to test.
    While it is ``warming``, a move that fits better stands too.
    """

    constants: Constants
    rows: Rows
    scalars: np.record
    here: Point
    trial: Point
    warming: bool

    def refresh(self, data: Columns, members: Array) -> None:
        residual_of(data, members, self.here.beta, self.here.residual)
        evaluate(self.rows, self.here, self.scalars.phi, self.scalars.family_shape)

    def held_squares(self, found: float) -> float:
        return 2.0 * PINNED / self.scalars.phi

    def withdraw(self, f: Factor, k: int, slot: int) -> None:
        column = f.members[f.order[slot]]
        shift(f, k, slot, -self.trial.beta[column], self.trial.beta)
        self.trial.beta[column] = 0.0

    def introduce(self, rng: Generator, f: Factor, k: int) -> None:
        value = (f.z[k - 1] + rng.standard_normal() / math.sqrt(self.scalars.phi)) / f.L[k - 1, k - 1]
        shift(f, k, k - 1, value, self.trial.beta)

    def assign(self, j: int, value: float) -> None:
        self.trial.beta[j] = value

    def accept(self, rng: Generator, data: Columns, members: Array, passed: bool) -> bool:
        phi, gain = self.scalars.phi, -math.inf
        if self.scalars.batched:
            for j in members:
                self.here.beta[j] = self.trial.beta[j] = self.trial.beta[j] if passed else self.here.beta[j]
            return passed
        if passed:
            weigh(data, self, members, phi)
            gain = excess(self.trial, phi) - excess(self.here, phi)
        return decide(rng, self.here, self.trial, members, gain, passed and self.warming)


@inlined
def excess(point: Point, phi: float) -> float:
    """Return the true log-likelihood less the surrogate's, up to a function of φ and the shape."""
    return point.sums.fit + 0.5 * phi * point.sums.squares


@inlined
def row_kernels(rows: Rows, errors: Array, phi: float, shape: float, pull: Array) -> float:
    """Return the part of the log-likelihood that depends on η, and set ``pull``."""
    return call(rows.kernels, (rows.table, rows.table.shape[1], phi, shape, errors, pull, rows.restraint, rows.bound))


@inlined
def log_kernels(rows: Rows, errors: Array, phi: float, shape: float, pull: Array) -> float:
    """The same, with the log prior of any random effects."""
    total, shapes, metric = row_kernels(rows, errors, phi, shape, pull), rows.effects.shapes, rows.effects.metric
    for g in range(len(shapes)):
        start, size, width = rows.table.shape[1] + shapes[g, 0], shapes[g, 1] * shapes[g, 2], shapes[g, 2]
        for first in range(start, start + size, width):
            for a in range(width):
                slope = 0.0
                for b in range(width):
                    slope += phi * metric[g, a, b] * errors[first + b]
                total -= 0.5 * slope * errors[first + a]
                pull[first + a] = slope - phi * errors[first + a]
        total += 0.5 * size * math.log(phi)
    return total


@inlined
def log_rest(rows: Rows, phi: float, shape: float) -> float:
    """Return the rest of it, and the shape's prior."""
    return call(rows.rest, (rows.tally, rows.tally.shape[1], phi, shape))


@inlined
def evaluate(rows: Rows, point: Point, phi: float, shape: float) -> None:
    """Complete a point from its γ and residual."""
    errors, n = point.errors, len(point.errors)
    copy(point.residual[:n], errors)
    for k in range(len(rows.basis)):
        share, direction = point.residual[n + k] + point.gamma[k], rows.basis[k]
        for i in range(n):
            errors[i] -= share * direction[i]
    point.sums.squares, shifted = dot(errors, errors), rows.effects.shift
    for i in range(len(shifted)):
        errors[i] -= shifted[i]
    point.sums.fit = log_kernels(rows, errors, phi, shape, point.pull)
    for k in range(len(rows.basis)):
        point.pull[n + k] = dot(rows.basis[k], point.pull)


@inlined
def weigh(data: Columns, target: Corrected, members: Array, phi: float) -> None:
    """Complete the trial, whose β differs from the present one only in ``members``."""
    here, trial = target.here, target.trial
    copy(here.residual, trial.residual)
    for j in members:
        if trial.beta[j] != here.beta[j]:
            subtract(data, j, trial.beta[j] - here.beta[j], trial.residual)
    settle(data, trial.residual)
    evaluate(target.rows, trial, phi, target.scalars.family_shape)


@inlined
def decide(rng: Generator, here: Point, trial: Point, members: Array, gain: float, greedy: bool) -> bool:
    """Accept the trial by Metropolis, or if ``greedy`` when it fits better. Either way the two points then agree."""
    gain = max(gain, trial.sums.fit - here.sums.fit) if greedy else gain
    accepted = gain > -rng.standard_exponential() and math.isfinite(trial.sums.fit + trial.sums.squares)
    source, goal = (trial, here) if accepted else (here, trial)
    for j in members:
        goal.beta[j] = source.beta[j]
    copy(source.gamma, goal.gamma)
    if accepted:
        copy(source.residual, goal.residual)
        copy(source.errors, goal.errors)
        copy(source.pull, goal.pull)
        goal.sums.fit, goal.sums.squares = source.sums.fit, source.sums.squares
    return accepted
