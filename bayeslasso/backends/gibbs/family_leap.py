"""Hamiltonian moves in which the surrogate's posterior is followed exactly, and only the excess is approximated.

In white coordinates ξ, where β = S(z + ξ/√φ) and γ = ξ/√φ, the surrogate's posterior is N(0, I) and its flow is a
rotation. Between rotations the excess gives a kick (Shahbaba, Lan, Johnson and Neal 2014). Where the surrogate is good,
one step of a quarter turn is a nearly independent draw.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from bayeslasso.arrays import Array
from bayeslasso.backends.gibbs.family_state import LEAP, Rows, decide, excess, lenient, weigh
from bayeslasso.compiled import inner
from bayeslasso.linalg.columns import Columns, against
from bayeslasso.linalg.roots import Root, colour, colour_transposed, whiten
from bayeslasso.linalg.triangles import dot

_ANGLES = (1.5, 2.2)  # beyond a quarter turn, a move cancels some of the memory that τ carries
_MOST_STEPS = 24
_ACCEPTANCE = 0.8


class White(NamedTuple):
    """Room for z = S'X'y, for ξ and its velocity, and for the force on it. γ's part comes after β's."""

    z: Array
    xi: Array
    velocity: Array
    force: Array


def new_white(size: int) -> White:
    """Return room for so many coefficients, those with a flat prior included."""
    return White(*np.zeros((4, size)))


@inner
def centre(data: Columns, root: Root, members: Array, z: Array) -> None:
    """Set z."""
    for t in range(len(members)):
        z[t] = data.cross[members[t]]
    colour_transposed(root, z[: len(members)])


@inner
def locate(data: Columns, rows: Rows, root: Root, members: Array, white: White) -> None:
    """Set z, and the ξ of the present point."""
    k, scale, xi = len(members), math.sqrt(rows.now.phi), white.xi
    centre(data, root, members, white.z)
    for t in range(k):
        xi[t] = rows.here.beta[members[t]]
    whiten(root, xi[:k])
    for t in range(k + len(rows.basis)):
        xi[t] = scale * (xi[t] - white.z[t] if t < k else rows.here.gamma[t - k])


@inner
def place(data: Columns, rows: Rows, root: Root, members: Array, white: White, phi: float) -> None:
    """Put the trial at ξ, and weigh it."""
    k, sd, beta = len(members), 1.0 / math.sqrt(phi), white.force
    for t in range(k):
        beta[t] = white.z[t] + sd * white.xi[t]
    colour(root, beta[:k])
    for t in range(k):
        rows.trial.beta[members[t]] = beta[t]
    for t in range(len(rows.basis)):
        rows.trial.gamma[t] = sd * white.xi[k + t]
    weigh(data, rows, members, phi)


@inner
def leap(rng: Generator, data: Columns, rows: Rows, root: Root, members: Array, white: White) -> None:
    """Move γ and these coefficients, whose ridge has this root. ``locate`` has been called."""
    k, now, walk = len(members), rows.now, rows.walks[LEAP]
    size, n = k + len(rows.basis), len(rows.here.errors)
    xi, velocity, force = white.xi[:size], white.velocity[:size], white.force
    angle = _ANGLES[0] + (_ANGLES[1] - _ANGLES[0]) * rng.random()
    longest = walk.step * min(4.0 * rng.random() + 0.05, 1.0)  # now and then far shorter, to get out of a tight spot
    steps = int(min(angle / longest + 1.0, _MOST_STEPS))
    angle = min(angle / steps, longest)
    kick = math.tan(0.5 * angle) / math.sqrt(now.phi) * now.exact  # which is exact under a constant force
    for t in range(size):
        velocity[t] = rng.standard_normal()
    gain = 0.5 * (dot(xi, xi) + dot(velocity, velocity)) - excess(rows.here, now.phi)
    for step in range(steps + 1):
        pull = rows.trial.pull if step else rows.here.pull
        for t in range(size):
            force[t] = against(data, members[t], pull) if t < k else pull[n + t - k]
        colour_transposed(root, force[:k])
        for t in range(size):
            velocity[t] += (2.0 if 0 < step < steps else 1.0) * kick * force[t]
        if step < steps:
            cos, sin = math.cos(angle), math.sin(angle)
            for t in range(size):
                xi[t], velocity[t] = cos * xi[t] + sin * velocity[t], cos * velocity[t] - sin * xi[t]
            place(data, rows, root, members, white, now.phi)
    gain += excess(rows.trial, now.phi) - 0.5 * (dot(xi, xi) + dot(velocity, velocity))
    decide(rng, rows, members, lenient(rows, gain))
    if now.exact and walk.sweeps < now.tune:
        chance = math.exp(min(gain, 0.0)) if math.isfinite(gain) else 0.0
        walk.step = min(max(walk.step * math.exp((chance - _ACCEPTANCE) / math.sqrt(walk.sweeps + 4.0)), 1e-3), 3.0)
        walk.sweeps += 1
