"""The length of a Markov chain run, checked and shown the same way for every sampler."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from bayeslasso.backends.registry import backends_for
from bayeslasso.errors import InputError, listing, require_count
from bayeslasso.model.problem import Problem
from bayeslasso.resources import require_memory

_MOST_ITERATIONS = 10**12  # of one chain, whose sweeps are counted in 64 bits
_MOST_CHAINS = 10_000


def require_schedule(problem: Problem, draws: int, tune: int, chains: int, thin: int, copies: float = 2) -> None:
    """Refuse counts that make no sense, and draws that would not fit in memory ``copies`` times over."""
    for option, value, least in (("draws", draws, 1), ("tune", tune, 0), ("thin", thin, 1)):
        require_count(option, value, least, _MOST_ITERATIONS)
    require_count("chains", chains, most=_MOST_CHAINS)
    drawless = [name for name in backends_for(problem) if name in ("vb", "ep") and problem.likelihood is None]
    require_memory(
        float(chains) * int(draws) * max(copies * (problem.size + 2), 4, 6 * problem.groups.size),
        f"{chains} chains of {draws:,} draws of {problem.size + problem.groups.effects:,} coefficients",
        "Ask for fewer draws" + f", or use a backend that keeps none: {listing(drawless)}" * bool(drawless) + ".",
    )
    if (total := int(tune) + int(draws) * int(thin)) > _MOST_ITERATIONS:
        raise InputError(f"tune + draws × thin must be at most {_MOST_ITERATIONS:,}, not {total:,}. Lower them.")


def wants_progress(progressbar: bool | None) -> bool:
    """Resolve ``progressbar=None``, which shows a bar only to a person at a terminal or in a notebook."""
    if progressbar not in (None, True, False):
        raise InputError(f"progressbar must be True, False or None, not {progressbar!r}.")
    if progressbar is None:
        return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    return progressbar


@contextmanager
def progress_bar(title: str, total: int, show: bool) -> Iterator[Callable[[int], None]]:
    """Yield a function that takes how much of the ``total`` is done."""
    if not show:
        yield lambda done: None
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True)) as bar:
        task = bar.add_task(title, total=total)
        yield lambda done: bar.update(task, completed=done)
