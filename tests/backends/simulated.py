"""New responses for a bare problem, in coordinates that stay the same from one to the next."""

import math
from dataclasses import replace

import numpy as np

from bayeslasso.arrays import written_out
from bayeslasso.backends.surrogate import Surrogate
from bayeslasso.linalg.dense import compress


def without_flat(problem):
    """Return the problem with a row for each observation, and its α in the offset. A Gaussian one has neither."""
    if (rows := problem.likelihood) is None:
        return problem
    if problem.models_noise:  # whose rows are not merged
        offset = rows.offset + rows.F @ Surrogate.first(rows)[0].flat_map[0]
        return replace(problem, likelihood=replace(rows, F=rows.F[:, :0], offset=offset))
    each, flat = (
        np.repeat(np.arange(len(rows.y)), rows.counts.round().astype(int)),
        Surrogate.first(rows)[0].flat_map[0],
    )
    F, y, offset, size = (column[each] for column in (rows.F[:, :0], rows.y, rows.offset + rows.F @ flat, rows.size))
    X, ones = np.asfortranarray(written_out(rows.X)[each]), np.ones(len(each))
    rows = replace(rows, members=rows.members[each]) if rows.groups else rows
    return replace(problem, likelihood=replace(rows, X=X, F=F, y=y, offset=offset, size=size, counts=ones))


def correlations(gaps, rho):
    """Return the whole matrix, for rows that are so many steps after the one before."""
    series, times = np.cumsum(gaps > 1e9), np.cumsum(np.where(gaps > 1e9, 0, gaps))
    return np.equal.outer(series, series) * rho ** np.abs(np.subtract.outer(times, times))


def with_new_response(problem, beta, phi, rng, parameters=None, grouped=(), spread=None):
    """Return the problem with y drawn from the likelihood. Rows beyond X's rank matter only through one chi-square."""
    if (own := problem.likelihood) is not None:
        eta, values = own.eta(beta, np.array(grouped)), {"phi": phi, **(parameters or {})}
        size = own.sizes(problem.log_sds(spread and spread.beta))
        if own.gaps is None:
            y = own.family.simulate(eta, values, size, rng)
        else:
            y = (
                eta
                + np.linalg.cholesky(correlations(own.gaps, values["rho"]))
                @ rng.normal(0, phi**-0.5, len(eta))
                / size**0.5
            )
        return replace(problem, likelihood=replace(own, y=y))
    X = problem.X[: problem.size]
    rows = np.column_stack([X, X @ beta + rng.standard_normal(len(X)) / math.sqrt(phi)])
    if problem.n > len(X):
        residual = math.sqrt(rng.chisquare(problem.n - len(X)) / phi)
        rows = np.vstack([rows, np.append(np.zeros(problem.size), residual)])
    return replace(problem, rows=np.asfortranarray(compress(rows) if problem.wide else rows))
