"""Where tasks run: in local processes, or on a Dask cluster. A worker that dies costs its own task alone."""

import signal
import warnings
from collections.abc import Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, wait
from contextlib import ExitStack
from typing import Any

from joblib.externals.loky import ProcessPoolExecutor

from bayeslasso.errors import InputError
from bayeslasso.simulation.environment import library_digest
from bayeslasso.simulation.parcel import Parcel, perform_parcel
from bayeslasso.simulation.task import Row, failed

Finished = Generator[tuple[int, Row | None], None, None]  # each task's place in the list, and its row if it was run

_PATIENCE = 15  # seconds to wait for a scheduler, and then for its first worker
_IDLE = 300  # seconds after which a process that was left behind ends itself
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def on_processes(tasks: Sequence[tuple[Parcel, int]], count: int) -> Finished:
    """Run the tasks on new processes: those of an earlier study would still hold its code.

    loky does not import the main script again, so that needs no guard. Each process is a pool of its own, since a
    death fails all that a pool holds.
    """
    waiting, pools = list(enumerate(tasks))[::-1], [_process() for _ in range(min(count, len(tasks)))]
    running: dict[Any, tuple[int, int]] = {}

    def feed(lane: int) -> None:
        if waiting:
            place, task = waiting.pop()
            running[pools[lane].submit(perform_parcel, *task)] = lane, place

    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "A worker stopped")  # loky replaces one whose memory has grown
            for lane in range(len(pools)):
                feed(lane)
            while running:
                for future in wait(running, return_when=FIRST_COMPLETED).done:
                    lane, place = running.pop(future)
                    if isinstance(future.exception(), BrokenExecutor):
                        pools[lane].shutdown(kill_workers=True)
                        pools[lane] = _process()
                    feed(lane)
                    yield place, _row(future)
    finally:
        for pool in pools:
            pool.shutdown(kill_workers=bool(running))


def _process() -> Any:
    """Ctrl-C reaches every process of a terminal, and only the study's own should act on it."""
    deaf = {"initializer": signal.signal, "initargs": (signal.SIGINT, signal.SIG_IGN)}
    return ProcessPoolExecutor(1, timeout=_IDLE, env=_ONE_THREAD, **deaf)


def on_cluster(tasks: Sequence[tuple[Parcel, int]], scheduler: Any) -> Finished:
    """Run the tasks through the Dask scheduler at an address, or through the user's own client."""
    try:
        from distributed import Client, as_completed
    except ImportError as error:
        raise InputError('A scheduler needs Dask. Install it with: pip install "bayeslasso[dask]"') from error
    with ExitStack() as stack:
        try:
            own = not isinstance(scheduler, Client)
            client = (
                stack.enter_context(Client(scheduler, timeout=_PATIENCE, set_as_default=False)) if own else scheduler
            )
        except (OSError, TypeError, ValueError) as error:
            raise InputError(f"No Dask scheduler answers at {scheduler}: {error}") from error
        _require_workers(client)
        sent = {parcel: client.submit(_same, parcel, pure=False) for parcel in dict.fromkeys(own for own, _ in tasks)}
        futures = client.map(perform_parcel, [sent[own] for own, _ in tasks], [i for _, i in tasks], pure=False)
        stack.callback(client.cancel, futures)
        places = {future.key: place for place, future in enumerate(futures)}
        for future in as_completed(futures, loop=client.loop):
            yield places[future.key], _row(future)


def _same(parcel: Parcel) -> Parcel:
    """As a task's result a parcel travels once, and the scheduler can make it again if its worker dies."""
    return parcel


def _require_workers(client: Any) -> None:
    try:
        client.wait_for_workers(1, timeout=_PATIENCE)
    except TimeoutError as error:
        raise InputError(f"The Dask scheduler at {client.scheduler.address} has no workers.") from error
    try:
        theirs = set(client.run(library_digest).values())
    except ImportError:
        theirs = set()
    if theirs != {library_digest()}:
        raise InputError(
            "The Dask workers do not have this code and these library versions. Start them in an environment like this."
        )


def _row(future: Any) -> Row | None:
    try:
        return future.result()
    except BrokenExecutor:
        return failed("The worker process died. The method may have crashed, or run out of memory.")
    except Exception as error:
        return failed(f"{type(error).__name__}: {error}")
