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
from bayeslasso.backends.gibbs.tally import count
from bayeslasso.backends.gibbs.targets.corrected import Corrected, Point, decide, excess, weigh
from bayeslasso.compiled import inlined
from bayeslasso.linalg.columns import Columns, against, gather
from bayeslasso.linalg.roots import Root, colour, colour_transposed, whiten
from bayeslasso.linalg.triangles import dot

MOST_STEPS = 24
_ANGLES = (1.5, 2.2)  # beyond a quarter turn, a move cancels some of the memory that τ carries
_ACCEPTANCE = 0.8


class White(NamedTuple):
    """Room for z = S'X'y, for ξ and its velocity, and for the force on it. γ's part comes after β's."""

    z: Array
    xi: Array
    velocity: Array
    force: Array


@inlined
def centre(cross: Array, root: Root, members: Array, z: Array) -> None:
    """Set z from X'y."""
    for t in range(len(members)):
        z[t] = cross[members[t]]
    colour_transposed(root, z[: len(members)])


@inlined
def locate(cross: Array, here: Point, phi: float, root: Root, members: Array, white: White) -> None:
    """Set z, and the ξ of the present point."""
    k, scale, xi = len(members), math.sqrt(phi), white.xi
    centre(cross, root, members, white.z)
    for t in range(k):
        xi[t] = here.beta[members[t]]
    whiten(root, xi[:k])
    for t in range(k + len(here.gamma)):
        xi[t] = scale * (xi[t] - white.z[t] if t < k else here.gamma[t - k])


@inlined
def place(trial: Point, phi: float, root: Root, members: Array, white: White) -> None:
    """Put the trial at ξ."""
    k, sd, beta = len(members), 1.0 / math.sqrt(phi), white.force
    for t in range(k):
        beta[t] = white.z[t] + sd * white.xi[t]
    colour(root, beta[:k])
    for t in range(k):
        trial.beta[members[t]] = beta[t]
    for t in range(len(trial.gamma)):
        trial.gamma[t] = sd * white.xi[k + t]


@inlined
def trajectory(
    rng: Generator, tally: np.record, data: Columns, target: Corrected, root: Root, members: Array, white: White
) -> None:
    """Move γ and these coefficients, whose ridge has this root. ``locate`` has been called."""
    k, phi, here, trial = len(members), target.scalars.phi, target.here, target.trial
    size, n = k + len(here.gamma), len(here.errors)
    xi, velocity, force = white.xi[:size], white.velocity[:size], white.force
    angle = _ANGLES[0] + (_ANGLES[1] - _ANGLES[0]) * rng.random()
    longest = tally.stride * min(4.0 * rng.random() + 0.05, 1.0)  # now and then far shorter, to leave a tight spot
    steps = int(min(angle / longest + 1.0, MOST_STEPS))
    angle = min(angle / steps, longest)
    kick = 0.0 if target.warming else math.tan(0.5 * angle) / math.sqrt(phi)  # exact under a constant force
    for t in range(size):
        velocity[t] = rng.standard_normal()
    gain = 0.5 * (dot(xi, xi) + dot(velocity, velocity)) - excess(here, phi)
    for step in range(steps + 1):
        pull = trial.pull if step else here.pull
        gather(data, members, pull)
        for t in range(size):
            force[t] = against(data, members[t], pull) if t < k else pull[n + t - k]
        colour_transposed(root, force[:k])
        for t in range(size):
            velocity[t] += (2.0 if 0 < step < steps else 1.0) * kick * force[t]
        if step < steps:
            cos, sin = math.cos(angle), math.sin(angle)
            for t in range(size):
                xi[t], velocity[t] = cos * xi[t] + sin * velocity[t], cos * velocity[t] - sin * xi[t]
            place(trial, phi, root, members, white)
            weigh(data, target, members, phi)
    gain += excess(trial, phi) - 0.5 * (dot(xi, xi) + dot(velocity, velocity))
    accepted = decide(rng, here, trial, members, gain, target.warming)
    if target.warming:
        return
    if tally.tuning:
        change = ((math.exp(min(gain, 0.0)) if math.isfinite(gain) else 0.0) - _ACCEPTANCE) / math.sqrt(
            tally.tried + 4.0
        )
        tally.stride = min(max(tally.stride * math.exp(change), 1e-3), 3.0)
    count(tally, accepted)
