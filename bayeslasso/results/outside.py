"""Another engine's draws as a fit."""

from typing import Any

from bayeslasso.errors import ConvergenceWarning, warn
from bayeslasso.model.models import Model, spec_of
from bayeslasso.posterior import imported
from bayeslasso.results.fit import Fit


def from_arviz(model: Model, data: Any) -> Fit:
    """Return draws of ``model``'s posterior, from Stan, NumPyro or anywhere, as a ``Fit``.

    Args:
        model: The model that they are of.
        data: An InferenceData or a DataTree, or its posterior alone. The variables have the names and units of
            ``Fit.to_arviz``: "beta", any "intercept", the family's parameters, and "lam" or "global_scale". "beta"
            goes by its labels, or without any by position. Under the sparse prior, one that it leaves out is zero.

    The chains are checked as a backend's are, and so are any divergences in "sample_stats".
    """
    inference = imported.diagnosed(imported.read(spec_of(model), data), data)
    for fault in inference.posterior.faults:
        warn(fault, ConvergenceWarning)
    return Fit(model, inference)
