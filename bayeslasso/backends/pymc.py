"""The reference backend: the model stated as a density, and sampled by PyMC's NUTS.

τ is integrated out, leaving a Laplace prior; the hierarchy has a funnel that makes NUTS diverge. Nothing here uses a
conditional of the Gibbs sampler.
"""

import logging
import math
import time
from typing import Any

import numpy as np
from scipy import linalg

from bayeslasso.arrays import Array
from bayeslasso.backends import vb
from bayeslasso.backends.schedule import require_schedule, wants_progress
from bayeslasso.errors import InputError, require_between, require_choice
from bayeslasso.lazy import import_heavy
from bayeslasso.linalg.dense import triangular_factor
from bayeslasso.model.problem import Problem
from bayeslasso.posterior.results import Draws
from bayeslasso.resources import blas_threads, resolve_cores

_STATS = {
    "diverging": "diverging",
    "energy": "energy",
    "tree_depth": "depth",
    "step_size": "step_size",
}  # ours: nutpie's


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
) -> Draws:
    """Sample with NUTS. ``sampler`` is "pymc", or "nutpie" if that is installed."""
    require_schedule(problem, draws, tune, chains, thin, copies=4 * thin)
    require_between("target_accept", target_accept, 0, 1)
    require_choice("sampler", sampler, ("pymc", "nutpie"))
    workers, show = min(resolve_cores(cores), chains), wants_progress(progressbar)
    seed = int(rng.integers(2**31))
    began = time.perf_counter()
    pm = import_heavy("pymc")
    with blas_threads(1), pm.Model() as model:
        beta, phi, _ = declare_prior(problem)
        residual = problem.y - pm.math.dot(problem.X, beta) if problem.size else problem.y
        pm.Potential("likelihood", 0.5 * problem.n * pm.math.log(phi) - 0.5 * phi * (residual**2).sum())
        if problem.size:
            pm.Deterministic("beta", beta)
        settings = {"draws": draws * thin, "tune": tune, "chains": chains, "cores": workers}
        sample = _sample_pymc if sampler == "pymc" else _sample_nutpie
        trace, seconds = sample(model, settings, seed, target_accept, show)
    if trace.posterior["phi"].shape != (chains, draws * thin):
        raise KeyboardInterrupt  # both samplers catch it, and return what they have

    def kept(values: Any) -> Array:
        return np.array(values[:, thin - 1 :: thin])

    stats = {ours: trace.sample_stats[ours if sampler == "pymc" else theirs].values for ours, theirs in _STATS.items()}
    divergences = int(stats["diverging"].sum())
    return Draws(
        beta=kept(trace.posterior["beta"].values) if problem.size else np.zeros((chains, draws, 0)),
        phi=kept(trace.posterior["phi"].values),
        lam=kept(trace.posterior["lam"].values),
        stats={name: kept(values) for name, values in stats.items()},
        info={"sampler": sampler, "divergences": divergences},
        faults=(f"NUTS had {divergences} divergences. Raise target_accept, or use Gibbs.",) if divergences else (),
        compile_seconds=time.perf_counter() - began - seconds,
    )


def declare_prior(problem: Problem) -> tuple[Any, Any, float]:
    """Add "phi", "lam" and the problem's coefficients to the PyMC model in context. Returns β, φ and a typical φ.

    The sampler moves in fixed linear coordinates in which the variational posterior is white. That changes its speed,
    and not the density.
    """
    pm = import_heavy("pymc")
    p, guess = problem.p, vb.run(problem, tol=1.0, cores=1)
    assert guess.lam_gamma is not None
    typical_phi = float(guess.shape[0] / guess.rate[0])
    phi = _gamma("phi", problem.a0, problem.b0, typical_phi)
    lam = _gamma("lam", problem.g0, problem.h0, guess.lam_gamma[0] / guess.lam_gamma[1])
    if problem.size == 0:
        return np.zeros(0), phi, typical_phi
    R = triangular_factor(np.vstack([problem.triangle[:-1, :-1], np.diag(np.sqrt(guess.precision[0]))]))
    root = linalg.solve_triangular(R, np.eye(problem.size)) / math.sqrt(typical_phi)
    beta = guess.mean[0] + pm.math.dot(root, pm.Flat("beta_white", shape=problem.size))
    if p:
        pm.Potential("lasso_prior", pm.logp(pm.Laplace.dist(0, 1 / pm.math.sqrt(2 * lam * phi)), beta[:p]).sum())
    if problem.size > p:
        pm.Potential("normal_prior", pm.logp(pm.Normal.dist(0, math.sqrt(problem.normal_variance)), beta[p:]).sum())
    return beta, phi, typical_phi


def _gamma(name: str, shape: float, rate: float, typical: float) -> Any:
    """Declare a Ga(shape, rate) variable, proper or not, through the log of its ratio to a typical value."""
    pm = import_heavy("pymc")
    log_ratio = pm.Flat(f"{name}_log_ratio")
    value = pm.Deterministic(name, np.float64(typical) * pm.math.exp(log_ratio))
    pm.Potential(f"{name}_prior", np.float64(shape) * log_ratio - np.float64(rate) * value)
    return value


def _sample_pymc(model: Any, settings: dict[str, int], seed: int, accept: float, show: bool) -> tuple[Any, float]:
    pm, log = import_heavy("pymc"), logging.getLogger("pymc")
    level = log.level
    log.setLevel(logging.CRITICAL)  # its findings reach the user as the fit's own warnings
    try:
        trace = pm.sample(
            **settings,
            random_seed=seed,
            target_accept=accept,
            progressbar=show,
            nuts_sampler="pymc",
            blas_cores=None,
            compute_convergence_checks=False,
        )
    except ValueError as error:
        if "Not enough samples" in str(error):  # how PyMC reports Ctrl-C during tuning
            raise KeyboardInterrupt from None
        raise
    finally:
        log.setLevel(level)
    return trace, float(trace.sample_stats.attrs["sampling_time"])


def _sample_nutpie(model: Any, settings: dict[str, int], seed: int, accept: float, show: bool) -> tuple[Any, float]:
    try:
        nutpie = import_heavy("nutpie")
    except ImportError as error:
        raise InputError('sampler="nutpie" needs the nutpie package. Install it with pip.') from error
    compiled = nutpie.compile_pymc_model(model)
    began = time.perf_counter()
    trace = nutpie.sample(compiled, **settings, seed=seed, target_accept=accept, progress_bar=show, save_warmup=False)
    return trace, time.perf_counter() - began
