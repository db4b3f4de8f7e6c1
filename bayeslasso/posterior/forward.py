"""Draws from a fit's prior, in the form of its posterior's, so that they are exported in the same way."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from bayeslasso.arrays import Array
from bayeslasso.model.simulation import Truth, draw_from_prior
from bayeslasso.model.specification import Specification
from bayeslasso.posterior.inference import Inference
from bayeslasso.posterior.results import Draws, SparseDraws
from bayeslasso.posterior.sampled import DenseSampled, Sampled, SparseSampled
from bayeslasso.priors.laplace import Laplace
from bayeslasso.resources import require_memory

_DRAWS = 500
_PINNED = 1e30  # the shape of a gamma that stays at its mean


class PriorDraws(NamedTuple):
    """``tau`` is on the problem's scale. What has an improper prior is ``held``, by name, at its posterior mean.

    In the ``sample``, the flat-prior coefficients make up for each draw's others, as they do in the posterior. Else a
    column's origin would move the simulated y.
    """

    sample: Sampled[Any]
    tau: Array
    held: dict[str, float]


def prior_draws(inference: Inference) -> PriorDraws:
    """Return one chain of independent draws."""
    spec, rng, layout = inference.spec, inference.rng("prior"), inference.spec.layout
    require_memory(6.0 * _DRAWS * spec.problem.size, "The draws from the prior", "Use fewer columns.")
    means = dict(zip(inference.names, inference.view.parameters.mean.tolist(), strict=True))
    problem, flat = spec.problem, layout.from_user(inference.view.centred.mean[: len(layout.offset)])[1]
    improper = ["phi"] * (not problem.noise.proper) + [own.parameter for own in problem.prior if not own.slab.proper]
    if "phi" in improper:
        problem = replace(problem, a0=_PINNED, b0=_PINNED / means["phi"])
    blocks = [
        own if own.slab.proper else replace(own, slab=Laplace(_PINNED, _PINNED / means[own.parameter]))
        for own in problem.prior
    ]
    problem = replace(problem, prior=replace(problem.prior, blocks=tuple(blocks)))
    truths = [draw_from_prior(problem, rng, flat) for _ in range(_DRAWS)]
    sample = _sample(spec, truths, flat, {name: means[name] for name in improper})
    if spec.spread:
        spread = _sample(spec.spread, [own.spread for own in truths if own.spread], np.zeros(1), {})
        draws = replace(sample.draws, spread=spread.draws).spread_about(sample.draws.phi, spec.spread.layout.root)
        sample = replace(sample, spread=SparseSampled.completing(spec.spread.layout, draws, rng))
    held = {name: means[name] for name in [*(spec.coefficients[j] for j in layout.flat), *improper]}
    return PriorDraws(sample, np.array([[own.tau for own in truths]]), held)


def _sample(spec: Specification, truths: list[Truth], flat: Array, held: dict[str, float]) -> Sampled[Any]:
    (beta, _, phi, named, grouped, _), problem, layout = zip(*truths, strict=True), spec.problem, spec.layout
    values = {"phi": np.array([phi])} | {name: np.array([[own[name] for own in named]]) for name in named[0]}
    values |= {name: np.full((1, _DRAWS), value) for name, value in held.items()}
    noise, has_phi = flat * np.sqrt(values["phi"])[..., None], problem.family.has_phi
    draws = Draws(beta=[beta], phi=values.pop("phi"), parameters=values, independent=True, has_phi=has_phi)
    draws = replace(draws, flat=np.array([[np.append(flat, own) for own in grouped]])) if problem.groups else draws
    return (
        SparseSampled(layout, SparseDraws.of(draws), noise)
        if problem.prior.selects
        else DenseSampled(layout, draws, noise)
    )
