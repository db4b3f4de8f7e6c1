"""The entry to both knot searches."""

import warnings
from dataclasses import replace
from typing import Any

from bayeslasso.backends.knots.paper import paper_search
from bayeslasso.backends.knots.search import search
from bayeslasso.backends.running import resolve_seed
from bayeslasso.errors import ConvergenceWarning, InputError, listing, require_choice, warn
from bayeslasso.model.reading import read_curve
from bayeslasso.model.response import Response
from bayeslasso.posterior.inference import Inference
from bayeslasso.priors.choice import Prior
from bayeslasso.results.curve import Curve
from bayeslasso.terms.smooth import require_degree

METHODS = ("auto", "paper")
_LONGER = "For longer chains, give draws to fit(curve.posterior.model), or --draws to the additive command."


def select_knots(
    x: Any,
    y: Any,
    *,
    method: str = "auto",
    degree: int | None = None,
    weights: Any = None,
    precision: Any = None,
    family: str = "gaussian",
    offset: Any = None,
    trials: Any = None,
    noise: str | None = None,
    correlation: str | None = None,
    random_seed: Any = 0,
    cores: int | None = None,
    rule: str | None = None,
    cost_ratio: float | None = None,
    placement: str | None = None,
    prior: Prior | None = None,
    backend: str | None = None,
) -> Curve:
    """Fit a regression spline, choosing its knots.

    Args:
        x: Numbers or dates, in any order.
        y: One number for each x.
        method: "auto" samples one posterior over the knots and their degrees. "paper" is the paper's Algorithm 3.
        degree: 1, 2 or 3. By default "auto" mixes cubics, kinks and jumps, and "paper" is cubic.
        weights, precision, family, offset, trials: As in ``LinearModel``.
        noise, correlation: For "auto", as in ``AdditiveModel``. Write "s(x)" and "ar1(x)", whatever x's name.
        random_seed: Seeds the sampler. The fixed default makes the result repeatable.
        cores: How many the chains of "auto" may use. By default all. The result does not depend on it.
        rule: For "paper": "bf" (the default), "ci" or "sn".
        cost_ratio: For "paper": the Bayes factor's threshold. The default, 1/3, gives the paper's ``|z| > 0.672``.
        placement: For "paper": "quantile" (the default) or "uniform".
        prior: For "paper": ``Prior.paper()`` by default.
        backend: For "auto": "gibbs" (the default), or for a Gaussian y the faster and rougher "vb".
    """
    require_choice("method", method, METHODS)
    if degree is not None:
        require_degree(degree)
    options: dict[str, Any] = {"rule": rule, "cost_ratio": cost_ratio, "placement": placement, "prior": prior}
    options = {name: value for name, value in options.items() if value is not None}
    series = read_curve(x, y, Response.of(family, weights=weights, precision=precision, offset=offset, trials=trials))
    seed = resolve_seed(random_seed)
    if method == "paper":
        if (noise, correlation) != (None, None):
            raise InputError(
                'The paper\'s search has constant, independent noise. Leave out method="paper" (--method).'
            )
        require_choice('Under method="paper", backend', backend or "vb", ("vb",))
        return Curve(paper_search(series, seed, degree=int(degree or 3), **options))
    if options:
        raise InputError(f'Only method="paper" takes {listing(options)}. The default search has no tuning.')
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # its advice names options of fit()
        backend = "gibbs" if backend is None else backend
        found = search(series, seed, degree and int(degree), cores, backend, noise=noise, correlation=correlation)
    return Curve(replace(found, posterior=found.posterior and _advised(found.posterior)))


def _advised(inference: Inference) -> Inference:
    """Warn of the sampler's faults, each with a remedy that is open to a caller of ``select_knots``."""
    faults = tuple(fault.replace("Raise draws or thin.", _LONGER) for fault in inference.posterior.faults)
    for fault in faults:
        warn(fault, ConvergenceWarning)
    return replace(inference, posterior=replace(inference.posterior, faults=faults)) if faults else inference
