"""Draws of random effects in the user's units, and what they add to η at any rows."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bayeslasso.arrays import Array
from bayeslasso.errors import InputError
from bayeslasso.model.specification import Specification
from bayeslasso.posterior.sampled import Sampled

EFFECT, SD, COR = "group_effect", "group_sd", "group_cor"
DIMENSIONS = {EFFECT: "group_level", SD: "group_term", COR: "group_pair"}


def labels(spec: Specification) -> dict[str, list[str]]:
    """Return those of every effect, sd and correlation. A variable that would be empty is left out."""
    found: dict[str, list[str]] = {EFFECT: [], SD: [], COR: []}
    for grouping, own in zip(spec.design.groupings, spec.problem.groups, strict=True):
        name, columns = grouping.name, grouping.columns
        found[EFFECT] += [f"{column} | {name}[{level}]" for level in grouping.levels for column in columns]
        found[SD] += [f"sd({column} | {name})" for column in columns]
        found[COR] += [f"cor({columns[j]}, {columns[i]} | {name})" for i, j in own.pairs]
    return {name: own for name, own in found.items() if own}


def effects(spec: Specification, values: Array) -> list[Array]:
    """Return each grouping's, as (draw, level, column), from draws of the groups' values."""
    each = zip(spec.design.groupings, spec.problem.groups.split(values), strict=True)
    return [u @ grouping.transform.T for grouping, (u, _) in each]


def spreads(spec: Specification, values: Array, phi: Array) -> dict[str, Array]:
    """Return the sds and any correlations, with a row for each draw."""
    sds, correlations, groups = [], [], spec.problem.groups
    for grouping, own, (_, root) in zip(spec.design.groupings, groups, groups.split(values), strict=True):
        root = grouping.transform @ root / np.sqrt(phi).reshape(-1, 1, 1)
        sds.append(sd := np.hypot.reduce(np.abs(root), axis=-1))
        root /= sd[..., None]
        correlations += [np.vecdot(root[:, i], root[:, j])[:, None] for i, j in own.pairs]
    return {name: np.hstack(parts) for name, parts in ((SD, sds), (COR, correlations)) if parts}


def named_spreads(spec: Specification, values: Array, phi: Array) -> dict[str, Array]:
    """Return the draws of each of those by its label."""
    found, names = spreads(spec, values, phi), labels(spec)
    return {label: draws for name in found for label, draws in zip(names[name], found[name].T, strict=True)}


def from_user(spec: Specification, given: Mapping[str, Array], phi: Array) -> Array:
    """Return the groups' values from draws of the effects, the sds and any correlations, a row for each."""
    u, theta, (effect, sd, cor) = [], [], (iter(given[name].T) if name in given else iter(()) for name in DIMENSIONS)
    for grouping, own in zip(spec.design.groupings, spec.problem.groups, strict=True):
        back, square = np.linalg.inv(grouping.transform), np.tile(np.eye(own.width), (len(phi), 1, 1))
        drawn = np.column_stack([next(effect) for _ in range(own.levels * own.width)])
        u.append((drawn.reshape(len(phi), -1, own.width) @ back.T).reshape(len(phi), -1))
        sds = np.column_stack([next(sd) for _ in range(own.width)]) * np.sqrt(phi)[:, None]
        for i, j in own.pairs:
            square[:, i, j] = square[:, j, i] = next(cor)
        if sds.min() <= 0 or np.linalg.eigvalsh(square).min() <= 0:
            raise InputError(f"Some draws of the sds and correlations of {grouping.label} are of no covariance.")
        upper = np.asarray(np.linalg.qr((back @ (sds[..., None] * np.linalg.cholesky(square))).mT, "r"))
        theta.append(own.theta(upper.mT * np.sign(np.linalg.diagonal(upper))[:, None]))
    return np.hstack([*u, *theta])


def at_members(spec: Specification, sample: Sampled[Any], members: Array, draws: Array | None = None) -> Array:
    """Return their part of η as (draw, row). A new level gets draws of its own, the same wherever it appears."""
    groups, values = spec.problem.groups, sample.grouped
    eta = np.asarray(groups.matrix(members) @ sample.levels(draws)[: groups.effects])
    for g, (level, z) in enumerate(groups.read(members)):
        if (new := np.unique(level[level < 0])).size:
            root = groups.roots(values[:, groups.effects :])[g] / np.sqrt(sample.draws.phi).reshape(-1, 1, 1)
        for number in new.tolist():
            normals = np.random.default_rng([g, -number]).standard_normal((*root.shape[:2], 1))
            u = (root @ normals)[..., 0]
            u -= u.mean(axis=0) * (len(u) > 1)
            eta[level == number] += z[level == number] @ (u if draws is None else u[draws]).T
    return eta.T
