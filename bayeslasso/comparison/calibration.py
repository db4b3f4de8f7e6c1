"""Simulation-based calibration (Talts and others 2018): on data drawn from the prior, the truth ranks uniformly."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bayeslasso.arrays import Array, written_out
from bayeslasso.backends.registry import backends_for, find_backend
from bayeslasso.backends.running import resolve_seed
from bayeslasso.backends.surrogate import Surrogate
from bayeslasso.data.observations import has_fractions
from bayeslasso.errors import InputError, require_count
from bayeslasso.linalg.dense import compress
from bayeslasso.model.layout import Layout
from bayeslasso.model.likelihood import Likelihood
from bayeslasso.model.models import Model, spec_of
from bayeslasso.model.problem import Problem
from bayeslasso.posterior.analytic import Analytic
from bayeslasso.posterior.factorised import Factorised
from bayeslasso.posterior.results import Draws, SparseDraws, Spikes

_MOST_TRIES = 10_000
_RANKED_DRAWS = 199  # evenly spaced, so that they are nearly independent


def calibrate(
    model: Model, backend: str | None = None, *, replicates: int = 200, random_seed: Any = None, **options: Any
) -> pd.DataFrame:
    """Return the posterior probability below each true parameter, in a row for each simulated data set.

    The design and the prior are the model's; its y is not used. Every column is uniform on (0, 1) if the backend is
    exact, and piles up at the ends if it is too narrow. Coefficients with a flat prior have no column.
    Unless y is Gaussian they cannot be integrated out, and are held at one plausible value.
    """
    spec = spec_of(model)
    require_count("replicates", replicates)
    problem = spec.problem.explicit
    run = find_backend(backends_for(problem)[0] if backend is None else backend, problem, options)
    problem = without_flat(problem)
    if not (problem.prior.proper and (problem.a0 * problem.b0 or not problem.family.has_phi)):
        raise InputError(
            "Calibration draws from the prior, so it must be proper: try Prior(a0=3, b0=3, g0=3, h0=3), or give "
            "another prior a positive a0 and b0."
        )
    size, rows = problem.size, []
    identity = Layout(np.zeros(size), np.arange(size), np.ones(size), np.arange(0), np.zeros((0, size)), np.eye(0))
    for rng in np.random.default_rng(resolve_seed(random_seed)).spawn(replicates):
        beta, _, phi, parameters = draw_from_prior(problem, rng)
        named = {"phi": phi, **parameters}
        simulated = with_new_response(problem, beta, phi, rng, parameters)
        truth = np.append(beta, [named[name] for name in problem.parameters])
        posterior = run(simulated, rng, **options)
        posterior = (
            Factorised(identity, posterior).sample(None, rng).draws if isinstance(posterior, Spikes) else posterior
        )
        posterior = posterior.dense(np.arange(size)) if isinstance(posterior, SparseDraws) else posterior
        if isinstance(posterior, Draws):
            draws = np.dstack([posterior.beta, *posterior.scalars.values()]).reshape(-1, len(truth))
            draws = draws[np.linspace(0, len(draws) - 1, min(len(draws), _RANKED_DRAWS)).astype(int)]
            ties = (draws == truth).sum(axis=0)  # at an exact zero
            rows.append(((draws < truth).sum(axis=0) + (1 + ties) * rng.random(len(truth))) / (len(draws) + 1))
        else:
            rows.append(Analytic(identity, simulated, posterior).parameters.cdf(truth))
    names = np.array(spec.coefficients, dtype=object)[spec.layout.inner]
    return pd.DataFrame(rows, columns=spec.design.labelled([*names, *spec.parameters]))


def draw_from_prior(problem: Problem, rng: np.random.Generator) -> tuple[Array, Array, float, dict[str, float]]:
    """Return β, τ, φ and the other parameters."""
    for _ in range(_MOST_TRIES):
        drawn, rows = _unrestrained(problem, rng), problem.likelihood
        if rows is None or -rows.log_restraint(rows.eta(drawn[0], np.zeros(0))) <= rng.standard_exponential():
            return drawn
    raise InputError("Nearly every draw from this prior has log odds or log means far beyond ±20. Make it narrower.")


def _unrestrained(problem: Problem, rng: np.random.Generator) -> tuple[Array, Array, float, dict[str, float]]:
    phi = rng.gamma(problem.a0, 1 / problem.b0) if problem.family.has_phi else 1.0
    tau, parameters = problem.prior.draw(problem.p, rng)
    if (rows := problem.likelihood) is not None and rows.family.shape:
        parameters[rows.family.shape] = rows.family.draw_shape(rng)
    variances = np.append(tau / phi, np.full(problem.size - problem.p, problem.normal_variance))
    return rng.normal(0, np.sqrt(variances)), tau, phi, parameters


def without_flat(problem: Problem) -> Problem:
    """Return the problem with a row for each observation, and its α in the offset. A Gaussian one has neither."""
    if (rows := problem.likelihood) is None:
        return problem
    if has_fractions(rows.counts):
        raise InputError("Data cannot be simulated when the weights are not whole numbers.")
    each, flat = (
        np.repeat(np.arange(len(rows.y)), rows.counts.round().astype(int)),
        Surrogate.first(rows)[0].flat_map[0],
    )
    F, y, offset, size = (column[each] for column in (rows.F[:, :0], rows.y, rows.offset + rows.F @ flat, rows.size))
    X = np.asfortranarray(written_out(rows.X)[each])
    return replace(problem, likelihood=Likelihood(rows.family, X, F, y, offset, size, np.ones(len(each))))


def with_new_response(
    problem: Problem, beta: Array, phi: float, rng: np.random.Generator, parameters: Mapping[str, float] | None = None
) -> Problem:
    """Return the problem with y drawn from the likelihood. Rows beyond X's rank matter only through one chi-square."""
    if (own := problem.likelihood) is not None:
        y = own.family.simulate(own.eta(beta, np.zeros(0)), {"phi": phi, **(parameters or {})}, own.size, rng)
        return replace(problem, likelihood=replace(own, y=y))
    X = problem.X[: problem.size]
    if problem.n < len(X):
        raise InputError("Data cannot be simulated when the weights sum to less than the number of rows.")
    rows = np.column_stack([X, X @ beta + rng.standard_normal(len(X)) / math.sqrt(phi)])
    if problem.n > len(X):
        residual = math.sqrt(rng.chisquare(problem.n - len(X)) / phi)
        rows = np.vstack([rows, np.append(np.zeros(problem.size), residual)])
    return replace(problem, rows=np.asfortranarray(compress(rows) if problem.wide else rows))
