"""What a chain holds when y is not Gaussian, and the test that makes a surrogate's moves exact.

The posterior is the surrogate's times exp(``excess``), the true likelihood over the surrogate's. So a move that is
reversible under the surrogate is exact once it is confirmed with the probability exp(the change in the excess).
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from bayeslasso.arrays import Array
from bayeslasso.backends.gibbs.family_formulas import Observed, log_kernels, log_rest
from bayeslasso.backends.gibbs.steps import adapt, propose
from bayeslasso.compiled import inlined, inner
from bayeslasso.linalg.columns import Columns, reset, subtract
from bayeslasso.linalg.triangles import copy, dot

SCALARS = np.dtype((np.record, [("phi", float), ("own_shape", float), ("exact", bool), ("tune", int)]))
SUMS = np.dtype((np.record, [("fit", float), ("squares", float)]))
WALK = np.dtype((np.record, [("step", float), ("heading", float), ("sweeps", int)]))
LEAP, PHI, SHAPE, SCALE, STRETCH = WALKS = range(5)
_TURNS = 2  # of the walks in φ and the shape, in a sweep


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


class Rows(NamedTuple):
    """``now`` has the fields of ``SCALARS``. It is ``exact`` except in the first few sweeps of tuning.

    ``basis`` has a row for each of γ, which is −``origin`` where β and α are 0. A walk with a step of 0 is not taken.
    A row of ``kept`` is a draw's γ and shape.
    """

    seen: Observed
    basis: Array
    origin: Array
    a0: float
    b0: float
    least_shape: float
    now: np.record
    walks: Array
    here: Point
    trial: Point
    kept: Array


@inlined
def excess(point: Point, phi: float) -> float:
    """Return the true log-likelihood less the surrogate's, up to a function of φ and the shape."""
    return point.sums.fit + 0.5 * phi * point.sums.squares


@inlined
def lenient(rows: Rows, gain: float) -> float:
    """Return a move's gain. Before the chain is ``exact``, return what it adds to the likelihood, if that is more."""
    return gain if rows.now.exact else max(gain, rows.trial.sums.fit - rows.here.sums.fit)


@inner
def evaluate(seen: Observed, basis: Array, point: Point, phi: float, shape: float) -> None:
    """Complete a point from its γ and residual."""
    errors, n = point.errors, len(point.errors)
    copy(point.residual[:n], errors)
    for k in range(len(basis)):
        share, direction = point.residual[n + k] + point.gamma[k], basis[k]
        for i in range(n):
            errors[i] -= share * direction[i]
    point.sums.fit, point.sums.squares = log_kernels(seen, errors, phi, shape, point.pull), dot(errors, errors)
    for k in range(len(basis)):
        point.pull[n + k] = dot(basis[k], point.pull)


@inner
def refresh(data: Columns, rows: Rows, members: Array) -> None:
    """Compute the present point from scratch, so that rounding cannot build up. Only ``members`` are not zero."""
    reset(data, rows.here.residual)
    for j in members:
        subtract(data, j, rows.here.beta[j], rows.here.residual)
    evaluate(rows.seen, rows.basis, rows.here, rows.now.phi, rows.now.own_shape)


@inner
def weigh(data: Columns, rows: Rows, members: Array, phi: float) -> None:
    """Complete the trial, whose β differs from the present one only in ``members``."""
    here, trial = rows.here, rows.trial
    copy(here.residual, trial.residual)
    for j in members:
        subtract(data, j, trial.beta[j] - here.beta[j], trial.residual)
    evaluate(rows.seen, rows.basis, trial, phi, rows.now.own_shape)


@inner
def decide(rng: Generator, rows: Rows, members: Array, gain: float) -> bool:
    """Accept the trial or take it back, by Metropolis. Either way the two points then have the same β and γ."""
    accepted = gain > -rng.standard_exponential() and math.isfinite(rows.trial.sums.fit + rows.trial.sums.squares)
    source, goal = (rows.trial, rows.here) if accepted else (rows.here, rows.trial)
    for j in members:
        goal.beta[j] = source.beta[j]
    copy(source.gamma, goal.gamma)
    if accepted:
        copy(source.residual, goal.residual)
        copy(source.errors, goal.errors)
        copy(source.pull, goal.pull)
        goal.sums.fit, goal.sums.squares = source.sums.fit, source.sums.squares
    return accepted


@inner
def confirm(rng: Generator, data: Columns, rows: Rows, members: Array, passed: bool) -> bool:
    """Decide on a trial if it has ``passed`` the surrogate's own test, and otherwise take it back."""
    phi, gain = rows.now.phi, -math.inf
    if passed:
        weigh(data, rows, members, phi)
        gain = lenient(rows, excess(rows.trial, phi) - excess(rows.here, phi))
    return decide(rng, rows, members, gain)


@inner
def steer(rows: Rows, walk: int, accepted: bool) -> None:
    """Tell a walk what became of its step."""
    adapt(rows.walks[walk], accepted, rows.now.tune)
    rows.walks[walk].sweeps += 1


@inner
def stretch(rng: Generator, data: Columns, rows: Rows, members: Array, w: Array, r: float, gain: float) -> bool:
    """Try β → rβ, α → rα and w → w/r². The caller divides s by r, and gives the ``gain`` in its prior.

    Where the classes are nearly separate, the posterior lies along such rays.
    """
    here, trial = rows.here, rows.trial
    for j in members:
        trial.beta[j] = r * here.beta[j]
    for k in range(len(rows.origin)):
        trial.gamma[k] = r * (here.gamma[k] + rows.origin[k]) - rows.origin[k]
    weigh(data, rows, members, rows.now.phi)
    accepted = decide(rng, rows, members, gain + len(rows.origin) * math.log(r) + trial.sums.fit - here.sums.fit)
    steer(rows, STRETCH, accepted)
    for j in members:
        w[j] /= r * r if accepted else 1.0
    return accepted


@inner
def update_scalars(rng: Generator, rows: Rows, count: int, penalty: float) -> None:
    """Walk in ln φ and in the shape, given η. The ``count`` penalised coefficients have β'Wβ = ``penalty``."""
    now, here, least, rest = rows.now, rows.here, rows.least_shape, math.nan
    for turn in range(2 * _TURNS):
        walk = PHI if turn % 2 else SHAPE
        if rows.walks[walk].step == 0:
            continue
        rest = log_rest(rows.seen, now.phi, now.own_shape) if math.isnan(rest) else rest
        ratio, phi, shape, gain = propose(rng, rows.walks[walk]), now.phi, now.own_shape, 0.0
        if walk == PHI:
            phi *= ratio
            gain = (rows.a0 + 0.5 * count) * math.log(ratio) - (phi - now.phi) * (rows.b0 + 0.5 * penalty)
        else:
            shape = least + (shape - least) * ratio
        fit, new_rest = (
            log_kernels(rows.seen, here.errors, phi, shape, rows.trial.pull),
            log_rest(rows.seen, phi, shape),
        )
        accepted = shape > least and gain + fit + new_rest - here.sums.fit - rest > -rng.standard_exponential()
        if accepted:
            now.phi, now.own_shape, here.sums.fit, rest = phi, shape, fit, new_rest
        steer(rows, walk, accepted)


@inner
def keep(rows: Rows, row: int) -> None:
    """Record γ and the shape."""
    copy(rows.here.gamma, rows.kept[row])
    rows.kept[row, -1] = rows.now.own_shape
