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
from numba.extending import overload, register_jitable

from bayeslasso.errors import InputError

Function = TypeVar("Function", bound=Callable[..., Any])

# There is no fast maths. numba holds several copies of a function, and which one runs depends on what came from the
# cache. They must all round alike, or a seed would not decide the draws. ``linalg.simd`` vectorises the long sums.
_OPTIONS = {"nogil": True, "error_model": "numpy"}
# register_jitable's option to do without the memory manager, which would count references in the innermost loops.
INNER_OPTIONS = {"_nrt": False, "forceinline": False, **_OPTIONS}
INLINED_OPTIONS = INNER_OPTIONS | {"forceinline": True}
_SHARED_SOURCES = ("compiled", "backends/bridge", "linalg/*", "priors/*", "families/*")
_DISABLED = "bayeslasso's samplers and solvers run only when compiled. Unset NUMBA_DISABLE_JIT."
_DAMAGE = EOFError, pickle.UnpicklingError  # when a crash or a full disk left a cache file empty or cut short


def inner(function: Function) -> Function:
    """Let kernels call a function. There it cannot allocate."""
    return register_jitable(**INNER_OPTIONS)(function)


def inlined(function: Function) -> Function:
    """Compile an ``inner`` function into each of its callers, where a call would cost more than its work."""
    return register_jitable(**INLINED_OPTIONS)(function)


def viewing(function: Function) -> Function:
    """Write a function into its callers before they are typed. Only so can an ``inner`` one return part of an array."""
    return numba.njit(inline="always")(function)


def by_class(method: Function) -> Function:
    """Make a protocol's method an ``inlined`` function, whose body comes from the class of its first argument.

    That must be a NamedTuple. numba has no documented way to call a method of one.
    """
    define = overload(method, jit_options=INLINED_OPTIONS, strict=False)
    define(lambda own, *_: getattr(own.instance_class, method.__name__))
    return method


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, on first use."""
    dispatcher = _cached(function, functools.partial(numba.njit, **_OPTIONS))

    @functools.wraps(function)
    def call(*arguments: object) -> object:
        if dispatcher is function:
            raise InputError(_DISABLED)
        try:
            return dispatcher(*arguments)
        except _DAMAGE:
            dispatcher.recompile()  # which empties the cache's index
            return dispatcher(*arguments)

    return call  # type: ignore[return-value]


def callback(function: Callable[..., float], signature: object, name: str, **options: object) -> Any:
    """Compile a function now, to be called by its address. ``name`` tells it from others of its code."""
    if numba.njit(function) is function:
        raise InputError(_DISABLED)
    function.__qualname__ = f"{function.__name__}_{name}"
    compile_it = functools.partial(numba.cfunc, signature, **_OPTIONS | options)
    try:
        return _cached(function, compile_it)
    except _DAMAGE:
        numba.njit(function, cache=True).recompile()
        return compile_it(cache=True)(function)


def _cached(function: Callable[..., object], decorator: Callable[..., Any]) -> Any:
    # numba notices edits to a kernel's own file, but not to the files of what it calls. So the cache is named for all.
    function.__qualname__ += "_" + _fingerprint(Path(function.__code__.co_filename).parent)
    try:
        return decorator(cache=True)(function)
    except RuntimeError:  # no folder is writable
        return decorator()(function)


@functools.cache
def _fingerprint(folder: Path) -> str:
    shared = (file for pattern in _SHARED_SOURCES for file in Path(__file__).parent.glob(f"{pattern}.py"))
    files = sorted({*folder.rglob("*.py"), *shared})
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()[:8]


class _Announcer(event.Listener):
    """Says once that the wait is for the compiler. numba does not raise this event for code found in the cache."""

    announced = False

    def on_start(self, happening: Any) -> None:
        module = getattr(happening.data["dispatcher"].py_func, "__module__", None) or ""
        if module.startswith("bayeslasso.") and not self.announced:
            self.announced = True
            print(
                "bayeslasso: compiling for this machine, once for each kind of model. Allow up to a minute.",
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
