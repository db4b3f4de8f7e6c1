"""The machine's limits: memory, cores and BLAS threads."""

import functools
import os
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from pathlib import Path
from typing import Any

from bayeslasso.errors import InputError, require_count

_ALWAYS_FITS = 2**27  # bytes
_BLOCK_CELLS = 2**21


def available_memory() -> int:
    """Return the bytes that this process can still take, within its container's limit if there is one."""
    import psutil

    free = psutil.virtual_memory().available
    for limit in ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"):
        with suppress(OSError, ValueError):
            free = min(free, int(Path(limit).read_text()) - psutil.Process().memory_info().rss)
    return int(free)


def require_memory(cells: float, what: str, remedy: str) -> None:
    """Refuse a request for ``cells`` float64 numbers that would not fit in memory."""
    size = 8.0 * cells
    if size > _ALWAYS_FITS and size > (free := available_memory()):
        raise InputError(
            f"{what} would need {size / 1e9:,.1f} GB of memory, and {free / 1e9:,.1f} GB is free. {remedy}"
        )


def blocks(rows: int, width: int) -> Iterator[slice]:
    """Cover ``rows`` with slices small enough that a block of ``width`` columns stays near 16 MB."""
    step = max(1, _BLOCK_CELLS // max(width, 1))
    return (slice(start, min(start + step, rows)) for start in range(0, max(rows, 1), step))


def resolve_cores(cores: int | None) -> int:
    """Return the number of cores to use: all that this process may run on, unless ``cores`` says otherwise."""
    if cores is not None:
        require_count("cores", cores)
        return int(cores)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@functools.cache
def _blas_libraries() -> list[Any]:
    import scipy.linalg  # noqa: F401  (loads SciPy's own BLAS, so that it is found)
    from threadpoolctl import ThreadpoolController

    return list(ThreadpoolController().select(user_api="blas").lib_controllers)


_lock = threading.Lock()
_requests: list[int] = []
_original: list[int] = []


def _apply_requests() -> None:
    for library, original in zip(_blas_libraries(), _original, strict=True):
        if original > 1:
            library.set_num_threads(min([original, *_requests]))


@contextmanager
def blas_threads(most: int) -> Iterator[None]:
    """Hold BLAS to ``most`` threads, never more than the caller allows.

    The limit belongs to the whole process. Requests are counted, so that fits which overlap in different threads
    still restore the caller's setting when the last one ends.
    """
    with _lock:
        if not _requests:
            _original[:] = [library.get_num_threads() for library in _blas_libraries()]
        _requests.append(most)
        _apply_requests()
    try:
        yield
    finally:
        with _lock:
            _requests.remove(most)
            _apply_requests()


def blas_threads_for(flops: float, cores: int | None = None) -> AbstractContextManager[None]:
    """Limit BLAS to the threads worth waking for calls of this size. Below a few milliseconds, one is fastest."""
    if cores is None and flops < 5e5:
        return nullcontext()  # BLAS keeps such calls on one thread unasked
    available = resolve_cores(cores)
    return blas_threads(available if flops > 1e9 else 1)
