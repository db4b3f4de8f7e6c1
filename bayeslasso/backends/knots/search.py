"""The default knot search: Gibbs on the additive model of one smooth."""

import numpy as np

from bayeslasso.backends.knots.compact import summarise
from bayeslasso.backends.running import infer
from bayeslasso.data.axis import Axis
from bayeslasso.data.observations import Observations
from bayeslasso.errors import InputError
from bayeslasso.model.additive import specify_smooth
from bayeslasso.posterior.effects import knot_chances
from bayeslasso.posterior.searched import Searched
from bayeslasso.priors.choice import Prior
from bayeslasso.resources import blas_threads
from bayeslasso.terms.smooth import DEGREES, Smooth, crowding

_CROWDED = 100  # the crowding of x beyond which one λ suits truncated powers of the lowest degree only


def search(axis: Axis, data: Observations, target: str, seed: int, degree: int | None, cores: int | None) -> Searched:
    """Sample the posterior over knots and degrees, and sum it up in one plain spline."""
    distinct, n = np.unique(data.X[data.used, 0]), float(data.counts.sum())
    degrees = [
        d for d in (DEGREES if degree is None else [degree]) if len(distinct) > d and n >= (3 if d == 1 else d + 4)
    ]
    if not degrees:
        raise InputError(f"{n:g} rows at {len(distinct)} values of x are too few. A line needs 3 rows, and a cubic 7.")
    posterior = infer(specify_smooth(axis, data, target, degree, Prior.sparse()), "gibbs", seed, {"cores": cores})
    candidates, chances = knot_chances(posterior, axis.name)
    with blas_threads(1):
        best = summarise(data, candidates, chances, degrees[: 1 if crowding(distinct) > _CROWDED else None])
    smooth = Smooth(axis, best.degree, best.knots)
    return Searched("auto", seed, smooth, data, target, candidates, best.path, posterior=posterior)
