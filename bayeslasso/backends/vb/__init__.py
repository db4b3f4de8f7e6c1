"""Variational Bayes."""

from functools import partial

from numpy.random import Generator, default_rng

from bayeslasso.backends.vb.climb import climb
from bayeslasso.errors import require_between, require_count
from bayeslasso.model.problem import Problem
from bayeslasso.posterior.results import Draws, Mixture, SparseDraws, Spikes
from bayeslasso.resources import blas_threads_for

__all__ = ["run"]


def run(
    problem: Problem, rng: Generator | None = None, *, tol: float = 1e-4, max_iter: int = 500, cores: int | None = None
) -> Mixture | Spikes | Draws | SparseDraws:
    """Climb the ELBO until no variational parameter changes by more than the fraction ``tol`` in an iteration."""
    require_between("tol", tol, 0)
    require_count("max_iter", max_iter)
    if (rows := problem.likelihood) is not None:
        from bayeslasso.backends.vb.rowwise import climb_rows

        with blas_threads_for(rows.X.size * min(rows.X.shape), cores):
            if rows.groups:
                from bayeslasso.backends.vb.grouped import climb_groups

                rng = default_rng(rng)
                inner = partial(run, rng=rng, tol=tol, max_iter=max_iter, cores=cores)
                return climb_groups(problem, rows, inner, rng, max_iter)
            return climb_rows(problem, rows, default_rng(rng), tol, max_iter)
    if not problem.prior.selects:
        return climb(problem, tol, max_iter, cores)
    if not problem.prior.sole:
        from bayeslasso.backends.vb.blocks import climb_sets

        with blas_threads_for(problem.rows.size, cores):
            return climb_sets(problem, default_rng(rng), tol, max_iter)
    from bayeslasso.backends.vb.spikes import best_of_starts

    return best_of_starts(problem, tol, max_iter, cores)
