"""Runs chains in short bursts, so that progress can be shown and Ctrl-C heard."""

import threading
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from typing import TypeAlias

from bayeslasso.backends.gibbs.chain import Chain
from bayeslasso.backends.schedule import progress_bar, wants_progress

_BURST = 0.03  # seconds, by the caller's estimate, so that the bursts are the same on every run


Advance: TypeAlias = Callable[[Sequence[Chain], int, float], None]
"""``run_chains`` with its options set."""


def run_chains(chains: Sequence[Chain], total: int, seconds: float, *, workers: int, bar: bool | None) -> None:
    """Bring each chain to ``total`` sweeps, one of which takes about ``seconds``."""
    show = wants_progress(bar) and (len(chains) * total * seconds > 0.2 or bar is True)
    with progress_bar(f"Gibbs, {len(chains)} chains", total * len(chains), show) as shown:
        burst = max(1, int(_BURST / seconds))
        _take_turns(chains, total, burst, workers, lambda: shown(sum(chain.sweeps for chain in chains)))


def _take_turns(chains: Sequence[Chain], total: int, burst: int, workers: int, refresh: Callable[[], None]) -> None:
    """Workers take turns at whichever chain has waited longest, so that all finish together even on unequal cores."""
    waiting, stop = deque(chains), threading.Event()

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
