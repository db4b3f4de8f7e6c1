"""A model as a ``pm.Model`` that users can extend."""

from typing import TYPE_CHECKING

import numpy as np

from bayeslasso.arrays import Array
from bayeslasso.backends.pymc import declare_prior
from bayeslasso.backends.pymc.families import NOISES, Noise, restrain, serial
from bayeslasso.backends.pymc.groups import Flat
from bayeslasso.backends.pymc.symbols import Free, Tensor, pm, pt
from bayeslasso.backends.registry import find_backend
from bayeslasso.data.observations import Observations
from bayeslasso.families.serial import Serial
from bayeslasso.model.models import Model, spec_of
from bayeslasso.model.specification import Specification
from bayeslasso.posterior import grouped
from bayeslasso.posterior.rows import Neighbours
from bayeslasso.terms.correlation import APART

if TYPE_CHECKING:
    import pymc


def to_pymc(model: Model) -> "pymc.Model":
    """Return the model in PyMC, with "y" observed, and "beta" and the other parameters as a fit reports them.

    Add variables or potentials inside ``with to_pymc(model):``. With weights, the likelihood is a potential.
    """
    spec = spec_of(model)
    find_backend("pymc", spec.problem, {})
    data, layout, count = spec.data.held("A PyMC model"), spec.layout, len(spec.names)
    with pm.Model(model=None, coords={"coef": model.names, "obs": np.arange(len(data.y))}) as built:
        inner, phi, flat, typical_phi, spread = declare_prior(model.problem)
        vector = pt.as_tensor(np.array(layout.offset))
        if model.problem.size:
            vector = vector[layout.inner].inc(inner * layout.factor)
        if len(layout.flat):  # a flat prior stays flat under this fixed linear change of variables
            size = len(layout.flat)
            free = flat.values[:size] if flat else pm.Flat("unpenalized_white", shape=size) / np.sqrt(typical_phi)
            shift = pt.dot(layout.slope, inner) if model.problem.size else 0
            vector = vector[layout.flat].inc(shift + pt.dot(layout.root, free))
        given = vector if layout.mixing is None else vector[list(layout.moved)].set(pt.dot(layout.mixing, vector))
        pm.Deterministic("beta", given[:count], dims="coef")
        if model.intercept:
            pm.Deterministic("intercept", given[count])
        eta = pt.dot(spec.rows(data.X), vector) + data.shift
        if flat and data.members is not None:
            eta += _random_effects(spec, data.members, flat, phi)
        noise = _noise(spec, data, eta, phi, spread)
        if (rows := spec.problem.likelihood) is not None:
            restrain(model.family, eta, data.counts, rows.bound)
        for name, value in noise.parameters.items():
            pm.Deterministic(name, value)
        if data.weights is None:
            getattr(pm, noise.distribution)("y", **noise.arguments, observed=np.array(data.y), dims="obs")
        else:
            pm.Potential("y", (data.weights * noise.log_density(data.y)).sum())
    return built


def _noise(spec: Specification, data: Observations, eta: Tensor, phi: Tensor, spread: list[Tensor]) -> Noise:
    """Name a spread's variables as a fit does, and return the distribution of each row, given those before it."""
    size, family = pt.as_tensor(np.array(data.size)), spec.data.family
    if (own := spec.spread) is not None:
        pm.modelcontext(None).add_coord("noise_coef", own.names)
        pm.Deterministic("noise_beta", pt.dot(own.layout.reported()[0][:-1], spread[0]), dims="noise_coef")
        pm.Deterministic("noise_lam", spread[1])
        size = size * pt.exp(-2 * pt.dot(own.layout.pull_back(own.rows(data.spreads))[1], spread[0]))
    noise = NOISES[family.name](eta, phi, size, Free())
    if not isinstance(family, Serial) or data.times is None:
        return noise
    (previous, _), (gaps, _), _ = Neighbours.of(spec, data.times)
    return serial(noise, np.array(data.y), previous, gaps * (gaps < APART), family.least_shape, Free())


def _random_effects(spec: Specification, members: Array, flat: Flat, phi: Tensor) -> Tensor:
    """Name them, their sds and their correlations as a fit does, and return their part of η."""
    found: dict[str, list[Tensor]] = {name: [] for name in grouped.DIMENSIONS}
    groups, start, eta = spec.problem.groups, len(spec.layout.flat), 0
    for grouping, own, standard_root, (level, z) in zip(
        spec.design.groupings, groups, flat.roots, groups.read(members), strict=True
    ):
        u = flat.values[start : start + own.levels * own.width].reshape((-1, own.width))
        start += own.levels * own.width
        eta = eta + (u[level] * z).sum(axis=1)
        root = pt.dot(grouping.transform, standard_root)
        sd = pt.sqrt((root**2).sum(axis=1))
        found[grouped.EFFECT].append(pt.dot(u, grouping.transform.T).ravel())
        found[grouped.SD].append(sd / pt.sqrt(phi))
        found[grouped.COR] += [(root[i] @ root[j] / (sd[i] * sd[j]))[None] for i, j in own.pairs]
    for name, labels in grouped.labels(spec).items():
        pm.modelcontext(None).add_coord(grouped.DIMENSIONS[name], labels)
        pm.Deterministic(name, pt.concatenate(found[name]), dims=grouped.DIMENSIONS[name])
    return eta
