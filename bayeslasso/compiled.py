"""How kernels are compiled: cached on disk where that is possible, and announced when it takes a while."""

import functools
import hashlib
import pickle
import sys
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.core import event

from bayeslasso.linking import Closed, LinkOnly, load_lightly

Function = TypeVar("Function", bound=Callable[..., object])

# Reordered sums let loops vectorise. NaN and infinity keep their meaning.
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"reassoc", "contract", "arcp", "nsz"}}
_UNWRAPPED = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "pipeline_class": LinkOnly}
INNER_OPTIONS = {"_nrt": False, **_UNWRAPPED, **_OPTIONS}
_SHARED_SOURCES = ("compiled", "linking", "references", "backends/bridge", "linalg/*", "priors/*", "families/*")


def inner(function: Function) -> Function:
    """Compile a function for kernels to call, and never Python. It has no memory manager, so it cannot allocate."""
    return _for_any_value(numba.njit(function, **INNER_OPTIONS))


def inlined(function: Function) -> Function:
    """Compile an ``inner`` function into each of its callers, where a call would cost more than its work."""
    return _for_any_value(numba.njit(function, forceinline=True, **INNER_OPTIONS))


def _for_any_value(dispatcher: Any) -> Any:
    """Keep numba from compiling a function again for each constant that it is called with."""
    template = dispatcher.get_call_template
    dispatcher.get_call_template = lambda args, named: template(tuple(map(numba.types.unliteral, args)), named)
    return dispatcher


def kernel(function: Function, *, in_order: bool = False) -> Function:
    """Compile a function that Python calls, on first use.

    A loop that both sums and stores is vectorised or not by how near its arrays lie in memory, so that its sums would
    round differently from call to call. Keep such a kernel's arithmetic ``in_order``.
    """
    options = _OPTIONS | {"pipeline_class": Closed} | ({"fastmath": False} if in_order else {})
    # numba notices edits to a kernel's own file, but not to the files of what it calls. So the cache is named for all.
    function.__qualname__ += "_" + _fingerprint(Path(function.__code__.co_filename).parent)
    try:
        dispatcher = numba.njit(function, cache=True, no_cfunc_wrapper=True, **options)
    except RuntimeError:  # no folder is writable
        return numba.njit(function, **options)
    load_lightly(dispatcher)
    load_or_compile = dispatcher.compile

    def mending(signature: object) -> object:
        try:
            return load_or_compile(signature)
        except (EOFError, pickle.UnpicklingError):  # a crash or a full disk left a cache file empty or cut short
            dispatcher.recompile()  # which empties the cache's index
            return load_or_compile(signature)

    dispatcher.compile = mending
    return dispatcher


@functools.cache
def _fingerprint(folder: Path) -> str:
    shared = (file for pattern in _SHARED_SOURCES for file in Path(__file__).parent.glob(f"{pattern}.py"))
    files = sorted({*folder.glob("*.py"), *shared})
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()[:8]


class _Announcer(event.Listener):
    """Says once that the wait is for the compiler. numba does not raise this event for code found in the cache."""

    announced = False

    def on_start(self, happening: Any) -> None:
        module = getattr(happening.data["dispatcher"].py_func, "__module__", None) or ""
        if module.startswith("bayeslasso.") and not self.announced:
            self.announced = True
            print(
                "bayeslasso: compiling for this machine, once for each kind of model. Allow 5 to 20 seconds.",
                file=sys.stderr,
            )

    def on_end(self, happening: Any) -> None:
        pass


class _Clock(event.Listener, threading.local):
    """Adds up, for each thread, the time under numba's compiler lock, which covers loading from the cache too."""

    depth, began, seconds = 0, 0.0, 0.0

    def on_start(self, happening: Any) -> None:
        self.began = self.began if self.depth else time.perf_counter()
        self.depth += 1

    def on_end(self, happening: Any) -> None:
        self.depth -= 1
        self.seconds += 0.0 if self.depth else time.perf_counter() - self.began


def seconds_compiling() -> float:
    """Return how long this thread has spent compiling so far."""
    return _clock.seconds


_clock = _Clock()
event.register("numba:compile", _Announcer())
event.register("numba:compiler_lock", _clock)
