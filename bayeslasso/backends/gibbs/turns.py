"""Runs chains in short bursts, so that progress can be shown and Ctrl-C heard."""

import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from typing import Protocol, TypeAlias

from bayeslasso.backends.schedule import wants_progress

_BURST = 0.03  # seconds, by the caller's estimate, so that the bursts are the same on every run


class Runner(Protocol):
    """A chain."""

    @property
    def sweeps(self) -> int:
        """Those made so far."""

    @property
    def advance(self) -> Callable[[int], None]:
        """A function that makes at most this many more."""


Advance: TypeAlias = Callable[[Sequence[Runner], int, float], None]
"""``run_chains`` with its options set."""


def run_chains(runners: Sequence[Runner], total: int, seconds: float, *, workers: int, bar: bool | None) -> None:
    """Bring each chain to ``total`` sweeps, one of which takes about ``seconds``."""
    show = wants_progress(bar) and (len(runners) * total * seconds > 0.2 or bar is True)
    with _progress(runners, total, show) as refresh:
        _take_turns(runners, total, max(1, int(_BURST / seconds)), workers, refresh)


def _take_turns(runners: Sequence[Runner], total: int, burst: int, workers: int, refresh: Callable[[], None]) -> None:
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
def _progress(runners: Sequence[Runner], total: int, show: bool) -> Iterator[Callable[[], None]]:
    if not show:
        yield lambda: None
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True)) as bar:
        task = bar.add_task(f"Gibbs, {len(runners)} chains", total=total * len(runners))
        yield lambda: bar.update(task, completed=sum(chain.sweeps for chain in runners))
