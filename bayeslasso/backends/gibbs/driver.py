"""The Gibbs backend: its options, and how long it runs."""

from functools import partial

import numpy as np

from bayeslasso.backends.gibbs.plans import plan_for
from bayeslasso.backends.gibbs.sampler import Sampler
from bayeslasso.backends.gibbs.targets import Linearised
from bayeslasso.backends.gibbs.turns import run_chains
from bayeslasso.backends.schedule import require_schedule
from bayeslasso.backends.surrogate import Surrogate
from bayeslasso.errors import require_count
from bayeslasso.model.problem import Problem
from bayeslasso.posterior.results import Draws, SparseDraws
from bayeslasso.resources import blas_threads, resolve_cores

_DEFAULTS = {False: (500, 1000), True: (200, 400)}  # tune, and the draws in a round, by whether the prior selects
_BUDGET = (60, 5)  # seconds, as estimated: a first round this long is the last, and then a later one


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

    Each chain has its own generator and one BLAS thread, so the draws do not depend on ``cores``. Without ``draws``,
    the run goes on with ever more thinning until it has mixed, within a budget.
    """
    require_count("chains", chains)
    advance = partial(run_chains, workers=min(resolve_cores(cores), chains), bar=progressbar)
    usual_tune, usual_draws = _DEFAULTS[problem.prior.selects]
    tune, length = usual_tune if tune is None else tune, usual_draws if draws is None else draws
    require_schedule(problem, length, tune, chains, thin, copies=0 if problem.prior.selects else 2)
    with blas_threads(1):
        plan, rngs = plan_for(problem, scan), rng.spawn(chains)
        sampler = Sampler(plan, plan.chains(rngs), advance)
        sampler.tune(int(tune) * plan.tuning)
        return _until_mixed(sampler, int(length), int(thin), goes_on=draws is None)


def tuned_surrogates(problem: Problem) -> list[tuple[Surrogate, float]]:
    """Return where tuning leaves the surrogate of the mean and that of any spread, each with its φ."""
    plan = plan_for(problem, "auto")
    sampler = Sampler(plan, plan.chains(np.random.default_rng(0).spawn(2)), partial(run_chains, workers=1, bar=False))
    sampler.tune(_DEFAULTS[True][0])
    return [(aim.surrogate, aim.start(1.0)[0]) for aim in (plan.aim, plan.aim.spread) if isinstance(aim, Linearised)]


def _until_mixed(sampler: Sampler, length: int, thin: int, *, goes_on: bool) -> Draws | SparseDraws:
    """Draw until the chains have mixed, doubling the thinning whenever the draws are full, within the budget.

    Dense draws are full after a round, and start afresh. Sparse ones grow to twice their ``length`` in two steps, and
    then every other one is kept.
    """
    plan, effort, first = sampler.plan, 1, True
    drawn = sampler.draw(length, thin * plan.sweeps)
    while plan.is_sound(drawn) and goes_on and drawn.mixing[1]:
        seconds = len(sampler.chains) * length * effort * thin * plan.sweeps * sampler.seconds
        full = isinstance(drawn, Draws) or drawn.phi.shape[1] >= 2 * length
        if (first or full) and seconds > _BUDGET[not first]:
            break
        if full:
            sampler.follow(drawn)
            effort *= 2
        latest = sampler.draw(length // (1 if isinstance(drawn, Draws) else 2), effort * thin * plan.sweeps)
        both = isinstance(latest, SparseDraws) and isinstance(drawn, SparseDraws) and latest.after(drawn)
        drawn, first = both or latest, False
    return drawn
