"""Runs chains in short bursts, so that progress can be shown and Ctrl-C heard."""

import threading
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager

import numpy as np

from bayeslasso.backends.gibbs.chain import Chain, lost_precision, starting_points
from bayeslasso.backends.gibbs.scans import plan
from bayeslasso.backends.gibbs.steps import Constants, Trace
from bayeslasso.backends.schedule import require_schedule, wants_progress
from bayeslasso.model.problem import Problem
from bayeslasso.posterior.results import Draws
from bayeslasso.priors.lasso import Lasso
from bayeslasso.resources import blas_threads, resolve_cores

_BURST = 0.03  # seconds, by the plan's estimate, so that the bursts are the same on every run
_EFFORTS = (1, 3, 9, 27)
_PATIENCE = 60  # seconds, by the same estimate; a run this long is not made again


def run(
    problem: Problem,
    rng: np.random.Generator,
    *,
    draws: int | None = None,
    tune: int = 500,
    chains: int = 4,
    cores: int | None = None,
    thin: int = 1,
    progressbar: bool | None = None,
    scan: str = "auto",
) -> Draws:
    """Run ``tune`` iterations of each chain, then keep ``draws`` draws, one in every ``thin``.

    Each chain has its own generator and one BLAS thread, so the draws do not depend on ``cores``. By default there are
    1,000. Under any prior but the lasso, such a run is made again with more thinning until it has mixed, up to a cap.
    """
    patient, draws = draws is None and problem.prior.name != Lasso.name, 1000 if draws is None else draws
    require_schedule(problem, draws, tune, chains, thin)
    workers, show = min(resolve_cores(cores), chains), wants_progress(progressbar)
    with blas_threads(1):
        chosen = plan(problem, scan)
        for effort in _EFFORTS:
            constants = constants_for(problem, effort * int(tune) * chosen.tuning, effort * int(thin) * chosen.sweeps)
            total = constants.tune + constants.thin * int(draws)
            out = Trace(np.empty((chains, draws, problem.size)), np.empty((chains, draws)), np.empty((chains, draws)))
            rngs, seconds = rng.spawn(chains), chains * total * chosen.seconds
            runners = [
                Chain(problem, chosen, constants, start, rngs[k], Trace(*(values[k] for values in out)))
                for k, start in enumerate(starting_points(problem, rngs))
            ]
            runners[0].advance(0)  # compiles here, and not under the progress bar or in a thread
            with _progress(runners, total, show and (seconds > 0.2 or progressbar is True)) as refresh:
                _run_chains(runners, total, max(1, int(_BURST / chosen.seconds)), workers, refresh)
            if not np.isfinite(out.phi + out.s).all():
                raise lost_precision(problem, chosen.scan)
            info = {"scan": chosen.scan, **({"thin": effort * int(thin)} if patient else {})}
            result = Draws(beta=out.beta, phi=out.phi, parameters=problem.prior.parameters_at(out.s), info=info)
            if not patient or seconds > _PATIENCE or not result.mixing[1]:
                break
    return result


def constants_for(problem: Problem, tune: int, thin: int) -> Constants:
    """Return the problem's scalars and a schedule, in the types for which the kernels are compiled."""
    n, a0, b0, variance = map(float, (problem.n, problem.a0, problem.b0, problem.normal_variance))
    return Constants(n, int(problem.p), a0, b0, problem.prior.conditionals, variance, tune, thin)


def _run_chains(runners: list[Chain], total: int, burst: int, workers: int, refresh: Callable[[], None]) -> None:
    """Workers take turns at whichever chain has waited longest, so that all finish together even on unequal cores."""
    waiting, stop = deque(runners), threading.Event()

    def work() -> None:
        while not stop.is_set():
            try:
                chain = waiting.popleft()
            except IndexError:
                return
            chain.advance(min(burst, total - chain.sweeps))
            if chain.sweeps < total:
                waiting.append(chain)
            refresh()

    if workers == 1:
        work()
        return
    with ThreadPoolExecutor(workers) as pool:
        try:
            futures = [pool.submit(work) for _ in range(workers)]
            while wait(futures, timeout=0.1).not_done:  # an untimed wait cannot be interrupted on Windows
                pass
            for future in futures:
                future.result()
        finally:
            stop.set()


@contextmanager
def _progress(runners: list[Chain], total: int, show: bool) -> Iterator[Callable[[], None]]:
    if not show:
        yield lambda: None
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True)) as bar:
        task = bar.add_task(f"Gibbs, {len(runners)} chains", total=total * len(runners))
        yield lambda: bar.update(task, completed=sum(chain.sweeps for chain in runners))
