"""A model as a ``pm.Model`` that users can extend."""

from typing import Any

import numpy as np

from bayeslasso.backends.pymc import declare_prior
from bayeslasso.backends.running import require_model
from bayeslasso.lazy import import_heavy
from bayeslasso.model.base import Model


def to_pymc(model: Model) -> Any:
    """Return the model in PyMC, with "beta", "intercept", "phi" and "lam" in the user's units, and "y" observed.

    Add variables or potentials inside ``with to_pymc(model):``. With weights, the likelihood is a potential.
    """
    require_model(model)
    data, layout, count = model._held("A PyMC model"), model._layout, len(model.names)
    pm, pt = import_heavy("pymc"), import_heavy("pytensor.tensor")
    with pm.Model(model=None, coords={"coef": model.names, "obs": np.arange(len(data.y))}) as built:
        inner, phi, typical_phi = declare_prior(model.problem)
        vector = pt.as_tensor(np.array(layout.offset))
        if model.problem.size:
            vector = vector[layout.inner].inc(inner * layout.factor)
        if len(layout.flat):  # a flat prior stays flat under this fixed linear change of variables
            free = pm.Flat("unpenalized_white", shape=len(layout.flat)) / np.sqrt(typical_phi)
            shift = pt.dot(layout.slope, inner) if model.problem.size else 0
            vector = vector[layout.flat].inc(shift + pt.dot(layout.root, free))
        pm.Deterministic("beta", vector[:count], dims="coef")
        if model.intercept:
            pm.Deterministic("intercept", vector[count])
        mean = pt.dot(model._design(data.X), vector)
        if data.weights is None:
            pm.Normal("y", mean, tau=phi, observed=np.array(data.y), dims="obs")
        else:
            pm.Potential("y", (data.weights * pm.logp(pm.Normal.dist(mean, tau=phi), data.y)).sum())
    return built
