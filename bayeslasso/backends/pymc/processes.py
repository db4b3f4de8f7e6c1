"""Running chains written in Python: side by side in forked processes where that is safe, and otherwise in turn."""

import itertools
import mmap
import multiprocessing
import signal
import sys
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor, wait

import numpy as np

from bayeslasso.arrays import Array
from bayeslasso.backends.schedule import progress_bar

Trace = dict[str, Array]  # the draws of "parameters" and of each statistic
Tick = Callable[[], None]
_inherited: list[Callable[[int], Trace]] = []  # in a forked process, the function that runs a chain by its index


def run_chains(chains: Sequence[Callable[[Tick], Trace]], length: int, workers: int, show: bool) -> list[Trace]:
    """Return each chain's trace. A chain calls its argument after each of its ``length`` iterations."""
    if workers == 1 or not _can_fork():
        with progress_bar("NUTS", len(chains) * length, show) as shown:
            done = itertools.count(1)
            return [chain(lambda: shown(next(done))) for chain in chains]
    # Each chain's count of iterations, then a flag to stop, in memory that forked processes share.
    board = np.frombuffer(mmap.mmap(-1, 8 * (len(chains) + 1)), np.int64)

    def run(index: int) -> Trace:
        def tick() -> None:
            board[index] += 1
            if board[-1]:
                raise InterruptedError

        return chains[index](tick)

    with ProcessPoolExecutor(workers, multiprocessing.get_context("fork"), _inherit, (run,)) as pool:
        try:
            futures = [pool.submit(_run_inherited, index) for index in range(len(chains))]
            with progress_bar("NUTS", len(chains) * length, show) as shown:
                while wait(futures, timeout=0.1).not_done:
                    shown(int(board.sum()))
                shown(int(board.sum()))
            return [future.result() for future in futures]
        finally:
            board[-1] = 1


def _can_fork() -> bool:
    """A spawned process would run the user's script again, and compile again. A pool's worker may have no children."""
    return (
        sys.platform == "linux"
        and multiprocessing.get_start_method(allow_none=True) in (None, "fork")
        and not multiprocessing.current_process().daemon
        and threading.current_thread() is threading.main_thread()
    )


def _inherit(run: Callable[[int], Trace]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent stops its chains
    _inherited[:] = [run]


def _run_inherited(index: int) -> Trace:
    return _inherited[0](index)
