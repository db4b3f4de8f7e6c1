"""The paper's Algorithm 3: raise the number of candidate knots in tens for as long as the ELBO rises."""

from dataclasses import replace

import numpy as np

from bayeslasso.backends.running import infer
from bayeslasso.model.reading import Series, specify_curve
from bayeslasso.posterior.rules import select
from bayeslasso.posterior.searched import Searched
from bayeslasso.priors.choice import Prior, resolve_prior
from bayeslasso.terms.smooth import Smooth, place_knots, report_crowding, report_reduced_knots

_STEP = 10
_MOST = 500


def paper_search(
    series: Series,
    seed: int,
    *,
    degree: int = 3,
    rule: str = "bf",
    cost_ratio: float = 1 / 3,
    placement: str = "quantile",
    prior: Prior | str | None = None,
) -> Searched:
    """At each K, fit by VB, select, and refit on the kept knots. The ELBO compared is the refit's."""
    (axis, data, _, target), prior = series, resolve_prior(prior or Prior.paper())
    tried: list[Searched] = []
    path: dict[str, list[float]] = {"K": [], "n_knots": [], "elbo": []}
    for asked in range(_STEP, _MOST + 1, _STEP):
        smooth = Smooth(axis, degree, place_knots(axis, data, degree, asked, placement)[0])
        if tried and len(smooth.knots) <= len(tried[-1].candidates):
            break
        spec = specify_curve(smooth, series, prior)
        keep = select(infer(spec, "vb", seed, {}), rule, cost_ratio)
        kept, refit = smooth.keeping(keep), infer(spec.keeping(keep), "vb", seed, {})
        tried.append(Searched("paper", seed, kept, data, target, smooth.knots, {}, refit=refit))
        for name, value in zip(path, (asked, len(kept.knots), refit.diagnostics["elbo"]), strict=True):
            path[name].append(value)
        if len(tried) > 1 and path["elbo"][-1] < path["elbo"][-2]:
            break
    best = int(np.argmax(path["elbo"]))
    report_reduced_knots(len(tried[best].candidates), int(path["K"][best]))
    report_crowding(data, fixed_scale=prior.h0 is not None)
    columns = {name: np.array(values) for name, values in path.items()}
    return replace(tried[best], path=columns | {"chosen": np.arange(len(tried)) == best})
