"""Running a backend on a model."""

import math
import os
import time
from dataclasses import replace
from typing import Any

import numpy as np

from bayeslasso.backends import find_backend
from bayeslasso.compiled import seconds_compiling
from bayeslasso.errors import ConvergenceWarning, InputError, require_count, warn
from bayeslasso.model.base import Model
from bayeslasso.posterior.convergence import RHAT_LIMIT, worst_rhat
from bayeslasso.posterior.results import Draws, Mixture, Posterior
from bayeslasso.resources import blas_threads
from bayeslasso.results.fit import Fit


def fit(model: Model, backend: str = "vb", *, random_seed: Any = None, **options: Any) -> Fit:
    """Compute the posterior of ``model``.

    Args:
        model: A ``LinearModel`` or a ``SplineModel``.
        backend: "vb", "ep", "gibbs", "pymc", or a registered name.
        random_seed: An integer or a NumPy generator. The global random state is never used.
        **options: For "vb" and "ep": tol, max_iter, cores. For "gibbs" and "pymc": draws, tune, chains, cores, thin,
            progressbar. "gibbs" also has scan, and "pymc" has target_accept and sampler.
    """
    require_model(model)
    seed, asked = resolve_seed(random_seed), time.perf_counter()
    run = find_backend(backend, options)
    began, compiled = time.perf_counter(), seconds_compiling()
    posterior = _checked(run(model.problem, np.random.default_rng(seed), **options), model, backend)
    compiling = max(posterior.compile_seconds, seconds_compiling() - compiled)
    seconds = time.perf_counter() - began - compiling
    if model.problem.improper and "elbo" not in posterior.info:
        warn(
            "The posterior is improper under this prior on λ. The result describes the neighbourhood of a mode, and a "
            "long enough chain would drift to the null model. The default prior is proper."
        )
    for fault in posterior.faults:
        warn(fault, ConvergenceWarning)
    return Fit(model, backend, seed, seconds, compiling + began - asked, options, posterior)


def require_model(model: object) -> None:
    """Refuse anything but a model specification."""
    if not isinstance(model, Model):
        raise InputError(f"Expected a LinearModel or a SplineModel, not {type(model).__name__}. Build one first.")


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


def _checked(posterior: Posterior, model: Model, backend: str) -> Posterior:
    """Refuse a malformed result, and add R-hat to Markov chains."""
    if isinstance(posterior, Mixture):
        sound = math.isfinite(np.vdot(posterior.mean, posterior.mean) + posterior.weight @ posterior.rate)
    elif isinstance(posterior, Draws) and posterior.beta.shape[2] == model.problem.size:
        sound = (
            np.isfinite(posterior.beta.sum() + posterior.lam.sum() + posterior.phi.sum()) and posterior.phi.min() > 0
        )
    else:
        raise InputError(f"The {backend!r} backend must return Draws of {model.problem.size} coefficients.")
    if not sound:
        raise InputError(f"The {backend!r} backend gave values that are not finite. Try another backend or prior.")
    if isinstance(posterior, Mixture) or posterior.independent:
        return posterior
    with blas_threads(1):
        r_hat = worst_rhat(posterior)
    faults = posterior.faults
    if math.isnan(r_hat):
        faults += ("There are too few draws to compute R-hat. Raise draws.",)
    elif r_hat > RHAT_LIMIT:
        faults += (f"R-hat is {r_hat:.3f}, above {RHAT_LIMIT}: the chains have not mixed. Raise draws or thin.",)
    return replace(posterior, info={**posterior.info, "r_hat": r_hat}, faults=faults)
