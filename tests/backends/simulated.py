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
    each, flat = (
        np.repeat(np.arange(len(rows.y)), rows.counts.round().astype(int)),
        Surrogate.first(rows)[0].flat_map[0],
    )
    F, y, offset, size = (column[each] for column in (rows.F[:, :0], rows.y, rows.offset + rows.F @ flat, rows.size))
    X, ones = np.asfortranarray(written_out(rows.X)[each]), np.ones(len(each))
    rows = replace(rows, members=rows.members[each]) if rows.groups else rows
    return replace(problem, likelihood=replace(rows, X=X, F=F, y=y, offset=offset, size=size, counts=ones))


def with_new_response(problem, beta, phi, rng, parameters=None, grouped=()):
    """Return the problem with y drawn from the likelihood. Rows beyond X's rank matter only through one chi-square."""
    if (own := problem.likelihood) is not None:
        y = own.family.simulate(own.eta(beta, np.array(grouped)), {"phi": phi, **(parameters or {})}, own.size, rng)
        return replace(problem, likelihood=replace(own, y=y))
    X = problem.X[: problem.size]
    rows = np.column_stack([X, X @ beta + rng.standard_normal(len(X)) / math.sqrt(phi)])
    if problem.n > len(X):
        residual = math.sqrt(rng.chisquare(problem.n - len(X)) / phi)
        rows = np.vstack([rows, np.append(np.zeros(problem.size), residual)])
    return replace(problem, rows=np.asfortranarray(compress(rows) if problem.wide else rows))
