"""From a problem and the user's options to draws."""

import time
from dataclasses import replace

import numpy as np

from bayeslasso.arrays import Array
from bayeslasso.backends.pymc.cache import compiled_sampler, width_for
from bayeslasso.backends.pymc.model import Form, numbers_of
from bayeslasso.backends.pymc.samplers import SAMPLERS, Settings
from bayeslasso.backends.schedule import require_schedule, wants_progress
from bayeslasso.errors import InputError, require_between, require_choice
from bayeslasso.model.problem import Problem
from bayeslasso.posterior.results import Draws, SparseDraws
from bayeslasso.resources import blas_threads, resolve_cores

_OFTEN = 0.05  # the share of a chain's draws at the greatest tree depth from which PyMC warns


def run(
    problem: Problem,
    rng: np.random.Generator,
    *,
    draws: int = 1000,
    tune: int = 1000,
    chains: int = 4,
    cores: int | None = None,
    thin: int = 1,
    progressbar: bool | None = None,
    target_accept: float = 0.9,
    sampler: str = "pymc",
) -> Draws | SparseDraws:
    """Sample with NUTS. ``sampler`` is "pymc", or "nutpie" if that is installed."""
    require_schedule(problem, draws, tune, chains, thin, copies=0)  # so that thin is a number, for the next
    width = width_for(max(problem.size, problem.groups.size, problem.spread.size if problem.spread else 0))
    padding = (4 if problem.spread else 2) * width / (problem.size + problem.groups.size + 2)
    require_schedule(problem, draws, tune, chains, thin, copies=5.0 * thin * padding)
    require_between("target_accept", target_accept, 0, 1)
    require_choice("sampler", sampler, tuple(SAMPLERS))
    if sampler == "nutpie" and tune == 0:
        raise InputError('sampler="nutpie" cannot run without tuning. Raise tune, or use sampler="pymc".')
    if sampler == "nutpie" and Form.of(problem).switched:
        raise InputError('sampler="nutpie" cannot move the switches of an additive model. Use sampler="pymc".')
    workers = min(resolve_cores(cores), int(chains))
    settings = Settings(int(draws * thin), int(tune), int(chains), workers, target_accept, wants_progress(progressbar))
    with blas_threads(1):
        numbers, began = numbers_of(problem), time.perf_counter()
        compiled = compiled_sampler(sampler, Form.of(problem), numbers)
        compile_seconds = time.perf_counter() - began
        trace = compiled.sample(numbers, settings, rng)
    divergences, deepest = int(trace["diverging"].sum()), trace["reached_max_treedepth"]
    faults = [f"NUTS had {divergences} divergences. Raise target_accept, or use Gibbs."] * bool(divergences)
    if (share := deepest.mean(axis=1).max()) > _OFTEN:
        faults.append(
            f"NUTS reached its greatest tree depth in {share:.0%} of a chain's draws, so it explores slowly. "
            "Raise tune, lower target_accept, or use Gibbs."
        )
    stats = {name: values[:, thin - 1 :: thin] for name, values in trace.items()}
    parameters, names = stats.pop("parameters"), list({"phi": "", **problem.parameters})
    scalars = {name: parameters[..., j].copy() for j, name in enumerate(names, start=problem.size)}
    flat = numbers["flat"] + len(problem.groups.powers)
    result = Draws(
        beta=parameters[..., : problem.size].copy(),
        phi=scalars.pop("phi"),
        parameters=scalars,
        flat=problem.likelihood and parameters[..., problem.size + len(names) :][..., :flat].copy(),
        has_phi=problem.family.has_phi,
        spread=problem.spread and _spread(problem.spread, parameters[..., problem.size + len(names) + flat :]),
        stats=stats,
        info={"sampler": sampler, "divergences": divergences, "reached_max_treedepth": int(deepest.sum())},
        faults=tuple(faults),
        compile_seconds=compile_seconds,
    )
    return replace(SparseDraws.of(result), prior=problem.prior) if problem.prior.selects else result


def _spread(problem: Problem, values: Array) -> SparseDraws:
    """Read its β, and then its parameters."""
    named = {name: values[..., j].copy() for j, name in enumerate(problem.parameters, start=problem.size)}
    draws = Draws(beta=values[..., : problem.size], phi=np.ones(values.shape[:2]), parameters=named, has_phi=False)
    return replace(SparseDraws.of(draws), prior=problem.prior)
