"""How kernels are compiled: cached on disk where that is possible, and announced when it takes a while."""

import functools
import hashlib
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numba.core import event

# Reordered sums let loops vectorise. NaN and infinity keep their meaning.
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"reassoc", "contract", "arcp", "nsz"}}
_SHARED_SOURCES = ("compiled.py", "model/mixing.py")


def inner(function: Callable[..., Any]) -> Any:
    """Compile a function that only kernels call. It has no memory manager, so it cannot allocate."""
    return numba.njit(function, _nrt=False, no_cfunc_wrapper=True, **_OPTIONS)


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a function that Python calls, on first use."""
    # numba notices edits to a kernel's own file, but not to the files of what it calls. So the cache is named for all.
    function.__qualname__ += "_" + _fingerprint(Path(function.__code__.co_filename).parent)
    try:
        return numba.njit(function, cache=True, **_OPTIONS)
    except RuntimeError:  # no folder is writable
        return numba.njit(function, **_OPTIONS)


@functools.cache
def _fingerprint(folder: Path) -> str:
    files = [*sorted(folder.glob("*.py")), *(Path(__file__).parent / name for name in _SHARED_SOURCES)]
    return hashlib.sha256(b"".join(file.read_bytes() for file in files if file.exists())).hexdigest()[:8]


class _Announcer(event.Listener):
    announced = False

    def on_start(self, happening: Any) -> None:
        module = getattr(happening.data["dispatcher"].py_func, "__module__", None) or ""
        if module.startswith("bayeslasso.") and not self.announced:
            self.announced = True
            print("bayeslasso: compiling for this machine, which takes a few seconds the first time.", file=sys.stderr)

    def on_end(self, happening: Any) -> None:
        pass


event.register("numba:compile", _Announcer())
