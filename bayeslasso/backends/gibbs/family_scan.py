"""The scan for a y that is not Gaussian, under a prior with one global scale."""

import math
from typing import NamedTuple

from numpy.random import Generator

from bayeslasso.arrays import Array
from bayeslasso.backends.bridge import log_global, update_scales
from bayeslasso.backends.gibbs.family_formulas import log_rest
from bayeslasso.backends.gibbs.family_leap import White, centre, leap, locate, place
from bayeslasso.backends.gibbs.family_state import (
    SCALE,
    SHAPE,
    STRETCH,
    Rows,
    decide,
    keep,
    refresh,
    steer,
    stretch,
    update_scalars,
)
from bayeslasso.backends.gibbs.steps import Constants, State, Trace, penalty, propose, record, set_normal_precisions
from bayeslasso.compiled import inner, kernel
from bayeslasso.linalg.columns import Columns
from bayeslasso.linalg.roots import Root, factorise
from bayeslasso.linalg.triangles import copy, dot
from bayeslasso.references import by_address

_REFRESH = 64  # sweeps


class Workspace(NamedTuple):
    """The first two are as ``factorise`` takes them. ``members`` counts the coefficients."""

    matrix: Array
    qr: Array
    root: Root
    other: Root
    white: White
    members: Array


@kernel
def hamiltonian(
    rng: Generator, sweeps: int, state: State, c: Constants, out: Trace, data: Columns, rows: Rows, work: Workspace
) -> None:
    """Move s with ξ fixed; then β; then s and β in proportion; then the family's scalars, and the prior's scales."""
    _sweep(rng, sweeps, state, c, out, by_address(data), by_address(rows), by_address(work))


@inner
def _sweep(
    rng: Generator, sweeps: int, state: State, c: Constants, out: Trace, data: Columns, rows: Rows, work: Workspace
) -> None:
    beta, w, now, scratch = state
    for sweep in range(sweeps):
        if sweep == 0 or now.sweeps % _REFRESH == 0 or rows.walks[SHAPE].step:  # which leaves the pull stale
            refresh(data, rows, work.members)
        root, log_det = work.root, factorise(work.matrix, work.qr, w, work.root)
        locate(data, rows, root, work.members, work.white)
        if rows.walks[SCALE].step and rows.now.exact and _move_scale(rng, state, c, data, rows, work, log_det):
            root = work.other
        leap(rng, data, rows, root, work.members, work.white)
        if rows.walks[STRETCH].step and rows.now.exact:
            r = propose(rng, rows.walks[STRETCH])
            gain = log_global(c.prior, now.s / r) - log_global(c.prior, now.s)
            now.s /= r if stretch(rng, data, rows, work.members, w, r, gain) else 1.0
        update_scalars(rng, rows, c.p, penalty(beta[: c.p], w))
        now.phi = rows.now.phi
        set_normal_precisions(w, now.phi, c)
        now.s = update_scales(c.prior, rng, beta[: c.p], w[: c.p], now.phi, now.s, scratch)
        keep(rows, min(now.sweeps // c.thin, len(rows.kept) - 1))
        record(state, c, out)


@inner
def _move_scale(
    rng: Generator, state: State, c: Constants, data: Columns, rows: Rows, work: Workspace, log_det: float
) -> bool:
    """Take a Metropolis step in ln s with ξ and the local scales fixed. Under the surrogate, that integrates β out.

    A φ moves too, as its conditional mean does under the surrogate.
    """
    beta, w, now, proposed = state
    size, phi, z = len(beta), rows.now.phi, work.white.z
    ratio, total = propose(rng, rows.walks[SCALE]), dot(data.y, data.y)
    for j in range(size):
        proposed[j] = w[j] * ratio**2 if j < c.p else w[j]
    gain, before = factorise(work.matrix, work.qr, proposed, work.other) - log_det, total - dot(z[:size], z)
    copy(z, work.white.velocity)
    centre(data, work.other, work.members, z)
    if c.n and c.p == size:
        phi *= (2.0 * c.b0 + abs(before)) / (2.0 * c.b0 + abs(total - dot(z[:size], z)))
        gain += (c.a0 - 0.5 * len(rows.basis)) * math.log(phi / now.phi) - c.b0 * (phi - now.phi)
        gain += log_rest(rows.seen, phi, rows.now.own_shape) - log_rest(rows.seen, now.phi, rows.now.own_shape)
    place(data, rows, work.other, work.members, work.white, phi)
    gain += log_global(c.prior, now.s * ratio) - log_global(c.prior, now.s) + c.p * math.log(ratio)
    gain += 0.5 * (now.phi * penalty(beta, w) - phi * penalty(rows.trial.beta, proposed))
    accepted = decide(rng, rows, work.members, gain + rows.trial.sums.fit - rows.here.sums.fit)
    steer(rows, SCALE, accepted)
    if accepted:
        now.s, now.phi, rows.now.phi = now.s * ratio, phi, phi
        copy(proposed, w)
    else:
        copy(work.white.velocity, z)
    return accepted
