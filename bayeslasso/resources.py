"""The machine's limits: memory, cores and BLAS threads."""

import functools
import math
import os
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from bayeslasso.errors import InputError, require_count

if TYPE_CHECKING:
    from threadpoolctl import ThreadpoolController

_ALWAYS_FITS = 2**24  # bytes
_BLOCK_CELLS = 2**21
# In control groups of versions 2 and 1: the files of the limit and the use, and the prefix of memory.stat's totals.
_MEMORY = (("memory.max", "memory.current", ""), ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_"))
_QUOTA = (("cpu.max",), ("cpu.cfs_quota_us", "cpu.cfs_period_us"))


def available_memory() -> int:
    """Return the bytes that this process can still take, within the limits of its container or job."""
    import psutil

    return int(min(psutil.virtual_memory().available, group_memory()))


def require_memory(cells: float, what: str, remedy: str) -> None:
    """Refuse a request for ``cells`` float64 numbers that would not fit in memory."""
    size = 8.0 * cells
    if size > _ALWAYS_FITS and size > (free := available_memory()):
        raise InputError(
            f"{what} would need {size / 1e9:,.2f} GB of memory, and {free / 1e9:,.2f} GB is free. {remedy}"
        )


def blocks(rows: int, width: int) -> Iterator[slice]:
    """Cover ``rows`` with slices small enough that a block of ``width`` columns stays near 16 MB."""
    step = max(1, _BLOCK_CELLS // max(width, 1))
    return (slice(start, min(start + step, rows)) for start in range(0, max(rows, 1), step))


def resolve_cores(cores: int | None) -> int:
    """Return the number of cores to use: all that this process may keep busy, unless ``cores`` says otherwise."""
    if cores is not None:
        require_count("cores", cores)
        return int(cores)
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return int(min(allowed, group_cores()))


def group_memory(root: Path = Path("/")) -> float:
    """Return the bytes left in the fullest control group, or infinity. Cached files give way, so count as free."""
    free = math.inf
    for group in _groups(root, "memory"):
        for limit, use, prefix in _MEMORY:
            with suppress(OSError, ValueError):  # "max" is no limit
                left = int((group / limit).read_text()) - int((group / use).read_text())
                with suppress(OSError):
                    totals = dict(line.split() for line in (group / "memory.stat").read_text().splitlines())
                    left += sum(int(totals.get(f"{prefix}{age}_file", 0)) for age in ("active", "inactive"))
                free = min(free, max(left, 0))
    return free


@functools.cache
def group_cores(root: Path = Path("/")) -> float:
    """Return how many cores the tightest CPU quota can keep busy, rounded up, or infinity."""
    cores = math.inf
    for group in _groups(root, "cpu"):
        for names in _QUOTA:
            with suppress(OSError, ValueError):
                quota, period = (int(word) for name in names for word in (group / name).read_text().split())
                if quota > 0:  # −1 is no limit
                    cores = min(cores, math.ceil(quota / period))
    return cores


def _groups(root: Path, controller: str) -> Iterator[Path]:
    """Yield the folders of this process's Linux control groups and of all above them, whose limits bind it too."""
    try:
        lines = (root / "proc/self/cgroup").read_text(errors="surrogateescape").splitlines()
    except OSError:
        return
    for line in lines:
        _, controllers, path = line.split(":", 2)
        if not controllers or controller in controllers.split(","):
            mount, names = root / "sys/fs/cgroup" / (controller if controllers else ""), Path(path).parts[1:]
            # A container may be told its path on the host, and be shown only the folders from its own down.
            while names and not os.path.isdir(mount.joinpath(*names)):
                names = names[1:]
            yield from (mount.joinpath(*names[:depth]) for depth in range(len(names) + 1))


@functools.cache
def _blas() -> "ThreadpoolController":
    import scipy.linalg  # noqa: F401  (loads SciPy's own BLAS, so that it is found)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


_lock = threading.Lock()
_requests: list[int] = []
_original: list[int] = []


def _apply_requests() -> None:
    """Set the least of the limits asked for, and leave any thread free to change it.

    From threadpoolctl 3.8, the first thread to set OpenBLAS's limit owns it, and the calls of others do nothing until
    the owner leaves its outermost ``with`` block. But the fit that ends last is often not the one that began first.
    """
    for library, original in zip(_blas().lib_controllers, _original, strict=True):
        if (wanted := min([original, *_requests])) != library.get_num_threads():
            library.set_num_threads(wanted)
            if library.get_num_threads() != wanted and hasattr(library, "clear_controlling_thread"):
                library.clear_controlling_thread(force=True)
                library.set_num_threads(wanted)
            with _blas().limit(limits=None):  # gives up the ownership, unless the caller is in a block of its own
                pass


@contextmanager
def blas_threads(most: int) -> Iterator[None]:
    """Hold BLAS to ``most`` threads, never more than the caller allows.

    The limit belongs to the whole process. Requests are counted, so that fits which overlap in different threads
    still restore the caller's setting when the last one ends.
    """
    with _lock:
        if not _requests:
            _original[:] = [library.get_num_threads() for library in _blas().lib_controllers]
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
