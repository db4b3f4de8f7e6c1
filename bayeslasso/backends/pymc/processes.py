"""Running chains written in Python: side by side in forked processes where that is safe, and otherwise in turn."""

import mmap
import multiprocessing
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, wait
from contextlib import contextmanager

import numpy as np

from bayeslasso.arrays import Array

Trace = dict[str, Array]  # the draws of "parameters" and of each statistic
Tick = Callable[[], None]
_inherited: list[Callable[[int], Trace]] = []  # in a forked process, the function that runs a chain by its index


def run_chains(chains: Sequence[Callable[[Tick], Trace]], length: int, workers: int, show: bool) -> list[Trace]:
    """Return each chain's trace. A chain calls its argument after each of its ``length`` iterations."""
    if workers == 1 or not _can_fork():
        with _progress(len(chains) * length, show) as advance:
            return [chain(lambda: advance(1)) for chain in chains]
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
            futures, shown = [pool.submit(_run_inherited, index) for index in range(len(chains))], 0
            with _progress(len(chains) * length, show) as advance:
                while wait(futures, timeout=0.1).not_done:
                    advance((done := int(board.sum())) - shown)
                    shown = done
                advance(int(board.sum()) - shown)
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


@contextmanager
def _progress(total: int, show: bool) -> Iterator[Callable[[int], None]]:
    if not show:
        yield lambda steps: None
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True)) as bar:
        task = bar.add_task("NUTS", total=total)
        yield lambda steps: bar.advance(task, steps)
