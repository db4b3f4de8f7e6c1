"""Running a backend on a model."""

import math
import os
import time
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from bayeslasso.backends.registry import backends_for, find_backend
from bayeslasso.compiled import seconds_compiling
from bayeslasso.data.inputs import row_name
from bayeslasso.errors import ConvergenceWarning, InputError, listing, require_count, warn
from bayeslasso.model.problem import Problem
from bayeslasso.model.specification import Specification
from bayeslasso.posterior.inference import Inference
from bayeslasso.posterior.results import Draws, Mixture, Posterior, SparseDraws, Spikes

_WIDEST = math.log(1e8)  # of the ratio of two rows' sds


def infer(spec: Specification, backend: str | None, random_seed: Any, options: Mapping[str, Any]) -> Inference:
    """Run a backend, or the default one, time it, check its result, and warn of what it found."""
    seed, asked, problem = resolve_seed(random_seed), time.perf_counter(), spec.problem
    backend = backends_for(problem)[0] if backend is None else backend
    run = find_backend(backend, problem, options)
    began, compiled = time.perf_counter(), seconds_compiling()
    posterior = run(problem, np.random.default_rng(seed), **options)
    if problem.likelihood is not None and isinstance(posterior, Draws | SparseDraws) and not problem.b0:
        problem.family.screen_draws(spec.data.held("This family"), posterior.scalars)
    _require_noise(spec, posterior)
    posterior = _checked(posterior, problem, backend)
    compiling = max(posterior.compile_seconds, seconds_compiling() - compiled)
    seconds = time.perf_counter() - began - compiling
    if problem.improper and "elbo" not in posterior.info:
        warn(
            "The posterior is improper under this prior on λ. The result describes the neighbourhood of a mode, and a "
            "long enough chain would drift to the null model. The default prior is proper."
        )
    for fault in posterior.faults:
        warn(fault, ConvergenceWarning)
    return Inference(spec, backend, seed, seconds, compiling + began - asked, options, posterior)


def resolve_seed(random_seed: Any) -> int:
    """Return the integer from which all of a fit's randomness follows."""
    if random_seed is None:
        return int.from_bytes(os.urandom(7), "little")
    if isinstance(random_seed, np.random.SeedSequence | np.random.BitGenerator):
        random_seed = np.random.default_rng(random_seed)
    if isinstance(random_seed, np.random.Generator | np.random.RandomState):
        return int.from_bytes(random_seed.bytes(7), "little")
    require_count("random_seed", random_seed, least=0)
    return int(random_seed)


def _require_noise(spec: Specification, posterior: Posterior) -> None:
    """Where the mean can fit some rows exactly, and the noise's formula can single them out, there is no posterior."""
    if isinstance(posterior, Draws | SparseDraws) and posterior.spread:
        last = np.arange(1, len(posterior.phi) + 1) * posterior.phi.shape[1] - 1
        log_sds = np.asarray(spec.problem.log_sds(posterior.spread.stacked, last))
        if not np.ptp(log_sds, axis=1).max() < _WIDEST:
            held = spec.data.held("The noise")
            where = row_name(held.index, held.ordered[np.nan_to_num(log_sds).min(axis=0).argmin()])
            raise InputError(
                f"y has no noise in some rows, such as {where}, as when it is tied in a group. Their sd shrinks "
                "without end. Fit the other rows on their own, or leave what marks these out of noise=."
            )


def _checked(posterior: Posterior, problem: Problem, backend: str) -> Posterior:
    """Refuse a malformed result, and add R-hat to Markov chains."""
    if isinstance(posterior, Mixture | Spikes):
        sound = math.isfinite(np.vdot(posterior.mean, posterior.mean) + np.add.reduce(posterior.rate))
    elif not isinstance(posterior, Draws | SparseDraws) or posterior.beta.shape[-1] != problem.size:
        raise InputError(f"The {backend!r} backend must return Draws of {problem.size} coefficients.")
    elif list(posterior.scalars) != list(problem.parameters):
        raise InputError(f"The {backend!r} backend must return draws of {listing(problem.prior.parameters)}.")
    else:
        with np.errstate(over="ignore", invalid="ignore"):
            total = sum(values.sum() for values in (posterior.beta, *posterior.scalars.values()))
        sound = math.isfinite(total) and posterior.phi.min() > 0
    if not sound:
        others = listing(name for name in backends_for(problem) if name != backend)
        remedy = "Try another prior" + f", or another backend: {others}" * bool(others)
        raise InputError(f"The {backend!r} backend gave values that are not finite. {remedy}.")
    if isinstance(posterior, Mixture | Spikes) or posterior.independent:
        return posterior
    measures, faults = posterior.mixing
    return replace(posterior, info={**posterior.info, **measures}, faults=(*posterior.faults, *faults))
