"""The default knot search: a backend on the additive model of one smooth."""

from dataclasses import replace
from typing import cast

import numpy as np

from bayeslasso.backends.knots.compact import summarise
from bayeslasso.backends.running import infer
from bayeslasso.backends.surrogate import Surrogate
from bayeslasso.data.observations import Observations
from bayeslasso.errors import InputError
from bayeslasso.families.rowwise import RowWise
from bayeslasso.model.additive import specify_smooth
from bayeslasso.model.likelihood import Likelihood
from bayeslasso.model.reading import Series
from bayeslasso.posterior.effects import knot_chances
from bayeslasso.posterior.inference import Inference
from bayeslasso.posterior.residuals import mean_link
from bayeslasso.posterior.searched import Searched
from bayeslasso.priors.choice import Prior
from bayeslasso.resources import blas_threads
from bayeslasso.terms.dictionary import Dictionary
from bayeslasso.terms.smooth import DEGREES, Smooth, crowding

_CROWDED = 100  # the crowding of x beyond which one λ suits truncated powers of the lowest degree only


def search(
    series: Series, seed: int, degree: int | None, cores: int | None, backend: str, **noise: str | None
) -> Searched:
    """Find the posterior over knots and degrees, and sum it up in one plain spline."""
    axis, data, _, target = series
    distinct, n = np.unique(data.X[data.used, 0]), float(data.counts.sum())
    degrees = [
        d for d in (DEGREES if degree is None else [degree]) if len(distinct) > d and n >= (3 if d == 1 else d + 4)
    ]
    if not degrees:
        raise InputError(f"{n:g} rows at {len(distinct)} values of x are too few. A line needs 3 rows, and a cubic 7.")
    posterior = infer(specify_smooth(series, degree, Prior.sparse(), **noise), backend, seed, {"cores": cores})
    candidates, chances = knot_chances(posterior, axis.name)
    # A wave in use has no knots of its own. It takes about one, anywhere, to follow it.
    splines = len(cast(Dictionary, posterior.spec.design.terms[0]).kinds)
    waves = posterior.sparse_view("A knot").inclusion[splines:-1]
    chances = chances + 0.5 * waves.sum() / max(len(chances), 1)
    with blas_threads(1):
        best = summarise(
            _as_gaussian(series, posterior),
            candidates,
            chances,
            degrees[: 1 if crowding(distinct) > _CROWDED else None],
        )
    smooth = Smooth(axis, best.degree, best.knots)
    return Searched("auto", seed, smooth, data, target, candidates, best.path, posterior=posterior)


def _as_gaussian(series: Series, posterior: Inference) -> Observations:
    """Return rows whose least squares stand for the family's likelihood: the working response, at the fitted curve."""
    _, data, family, _ = series
    if (spread := posterior.spread) and (spreads := posterior.spec.data.held("The noise").spreads) is not None:
        data = replace(data, precision=data.size * np.exp(-2 * mean_link(spread, spreads)))
    if not isinstance(family, RowWise):
        return data.with_y(data.y - data.shift)
    spec, means = posterior.spec, posterior.view.parameters.mean
    count, eta = len(spec.coefficients), mean_link(posterior, data.X) + data.shift
    rows = Likelihood(family, None, np.zeros(0), data.y, data.shift, data.size, np.ones(len(eta)))
    working = Surrogate.around(rows, eta[None], *family.scalars(dict(zip(spec.parameters, means[count:], strict=True))))
    return replace(data.with_y(working.target - data.shift), precision=working.weight, trials=None)
