"""A model as a ``pm.Model`` that users can extend."""

from typing import TYPE_CHECKING

import numpy as np

from bayeslasso.backends.pymc import declare_prior
from bayeslasso.backends.pymc.families import NOISES, restrain
from bayeslasso.backends.pymc.symbols import Free
from bayeslasso.backends.registry import find_backend
from bayeslasso.lazy import import_heavy
from bayeslasso.model.models import Model, spec_of

if TYPE_CHECKING:
    import pymc


def to_pymc(model: Model) -> "pymc.Model":
    """Return the model in PyMC, with "y" observed, and "beta" and the other parameters as a fit reports them.

    Add variables or potentials inside ``with to_pymc(model):``. With weights, the likelihood is a potential.
    """
    spec = spec_of(model)
    find_backend("pymc", spec.problem, {})
    data, layout, count = spec.data.held("A PyMC model"), spec.layout, len(spec.names)
    pm, pt = import_heavy("pymc"), import_heavy("pytensor.tensor")
    with pm.Model(model=None, coords={"coef": model.names, "obs": np.arange(len(data.y))}) as built:
        inner, phi, flat, typical_phi = declare_prior(model.problem)
        vector = pt.as_tensor(np.array(layout.offset))
        if model.problem.size:
            vector = vector[layout.inner].inc(inner * layout.factor)
        if len(layout.flat):  # a flat prior stays flat under this fixed linear change of variables
            free = pm.Flat("unpenalized_white", shape=len(layout.flat)) / np.sqrt(typical_phi) if flat is None else flat
            shift = pt.dot(layout.slope, inner) if model.problem.size else 0
            vector = vector[layout.flat].inc(shift + pt.dot(layout.root, free))
        given = vector if layout.mixing is None else vector[list(layout.moved)].set(pt.dot(layout.mixing, vector))
        pm.Deterministic("beta", given[:count], dims="coef")
        if model.intercept:
            pm.Deterministic("intercept", given[count])
        eta = pt.dot(spec.rows(data.X), vector) + data.shift
        noise = NOISES[model.family](eta, phi, data.size, Free())
        if (rows := spec.problem.likelihood) is not None:
            restrain(model.family, eta, data.counts, rows.bound)
        for name, value in noise.parameters.items():
            pm.Deterministic(name, value)
        if data.weights is None:
            getattr(pm, noise.distribution)("y", **noise.arguments, observed=np.array(data.y), dims="obs")
        else:
            pm.Potential("y", (data.weights * noise.log_density(data.y)).sum())
    return built
