"""The Gibbs backend: its options, and how long it runs."""

from collections.abc import Iterable, Iterator
from functools import partial

import numpy as np

from bayeslasso.backends.gibbs import sparse_chain
from bayeslasso.backends.gibbs.chain import Chain, lost_precision, starting_points
from bayeslasso.backends.gibbs.scans import plan
from bayeslasso.backends.gibbs.steps import Constants, Trace
from bayeslasso.backends.gibbs.turns import Advance, run_chains
from bayeslasso.backends.schedule import require_schedule
from bayeslasso.errors import require_choice, require_count
from bayeslasso.model.problem import Problem
from bayeslasso.posterior.results import Draws, SparseDraws
from bayeslasso.priors.lasso import Lasso
from bayeslasso.resources import blas_threads, resolve_cores

_EFFORTS = (1, 3, 9, 27)
_PATIENCE = {"sparse": 5, "family": 10, "gaussian": 60}  # seconds, as estimated; a round this long is the last


def run(
    problem: Problem,
    rng: np.random.Generator,
    *,
    draws: int | None = None,
    tune: int | None = None,
    chains: int = 4,
    cores: int | None = None,
    thin: int = 1,
    progressbar: bool | None = None,
    scan: str = "auto",
) -> Draws | SparseDraws:
    """Run ``tune`` iterations of each chain, then keep ``draws`` draws, one in every ``thin``.

    Each chain has its own generator and one BLAS thread, so the draws do not depend on ``cores``. By default there are
    1,000. Except for the Gaussian lasso, such a run is made again with more thinning until it has mixed, up to a cap.
    """
    require_count("chains", chains)
    advance = partial(run_chains, workers=min(resolve_cores(cores), chains), bar=progressbar)
    tune = (200 if problem.prior.exact_zeros else 500) if tune is None else tune
    length = 1000 if draws is None else draws
    require_schedule(problem, length, tune, chains, thin, copies=0 if problem.prior.exact_zeros else 2)
    tune, length, thin = int(tune), int(length), int(thin)
    efforts = _EFFORTS if draws is None else (1,)
    with blas_threads(1):
        if problem.prior.exact_zeros or problem.partition:
            require_choice(f"Under the {problem.prior.name} prior, scan", scan, ("auto", "sparse"))
            sparse = sparse_chain.rounds(problem, rng.spawn(chains), tune, draws and length, thin, advance)
            return _first_mixed(sparse, _PATIENCE["sparse"])
        if problem.likelihood is not None:
            from bayeslasso.backends.gibbs import family_chain

            require_choice(f"Under the {problem.family.name} family, scan", scan, ("auto", "hamiltonian"))
            own = family_chain.Chains(problem, problem.likelihood, rng.spawn(chains), advance)
            rounds = family_chain.rounds(own, problem.prior.spiked, tune, length, [effort * thin for effort in efforts])
            return _first_mixed(rounds, _PATIENCE["family"])
        patient = draws is None and problem.prior.name != Lasso.name
        reruns = _reruns(problem, scan, rng, chains, tune, length, thin, advance, patient)
        return _first_mixed(reruns, _PATIENCE["gaussian"])


def _first_mixed(rounds: Iterable[tuple[Draws | SparseDraws, float]], patience: float) -> Draws | SparseDraws:
    """Return the first draws that have mixed, or that took over ``patience`` seconds by their estimate, or the last."""
    for result, seconds in rounds:
        if seconds > patience or not result.mixing[1]:
            break
    return result


def _reruns(
    problem: Problem,
    scan: str,
    rng: np.random.Generator,
    chains: int,
    tune: int,
    draws: int,
    thin: int,
    advance: Advance,
    patient: bool,
) -> Iterator[tuple[Draws, float]]:
    """Yield a Gaussian model's run. If ``patient``, go on to ever longer ones, each from a fresh start."""
    chosen = plan(problem, scan)
    for effort in _EFFORTS if patient else (1,):
        constants = constants_for(problem, effort * tune * chosen.tuning, effort * thin * chosen.sweeps)
        total, rngs = constants.tune + constants.thin * draws, rng.spawn(chains)
        out = Trace(np.empty((chains, draws, problem.size)), np.empty((chains, draws)), np.empty((chains, draws)))
        runners = [
            Chain(problem, chosen, constants, start, rngs[k], Trace(*(values[k] for values in out)))
            for k, start in enumerate(starting_points(problem, rngs))
        ]
        runners[0].advance(0)  # compiles here, and not under the progress bar or in a thread
        advance(runners, total, chosen.seconds)
        if not np.isfinite(out.phi + out.s).all():
            raise lost_precision(problem, chosen.scan)
        info = {"scan": chosen.scan, **({"thin": effort * thin} if patient else {})}
        result = Draws(beta=out.beta, phi=out.phi, parameters=problem.prior.parameters_at(out.s), info=info)
        yield result, chains * total * chosen.seconds


def constants_for(problem: Problem, tune: int, thin: int) -> Constants:
    """Return the problem's scalars and a schedule, in the types for which the kernels are compiled."""
    n, a0, b0, variance = map(float, (problem.n, problem.a0, problem.b0, problem.normal_variance))
    return Constants(n, int(problem.p), a0, b0, problem.prior.conditionals, variance, tune, thin)
