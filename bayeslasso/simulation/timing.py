"""Timing a method without what only its first call pays for."""

import builtins
import importlib
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import ModuleType
from typing import Any

from numba.core import event

from bayeslasso.compiled import seconds_compiling


def timed(call: Callable[[], Any]) -> tuple[Any, float]:
    """Return the result and its seconds, less those in numba's compiler, in imports, or in a fit's own compiling."""
    with _clocking(builtins, "__import__"), _clocking(importlib, "import_module"):
        began, compiled = time.perf_counter(), seconds_compiling()
        result = call()
        whole = time.perf_counter() - began
    reported = getattr(result, "compile_seconds", 0.0)
    return result, whole - max(seconds_compiling() - compiled, reported if reported < whole else 0.0)


@contextmanager
def _clocking(owner: ModuleType, name: str) -> Iterator[None]:
    """Imports and compilations lie inside one another, so both go on the compiler's clock, which counts once."""
    real, thread = getattr(owner, name), threading.get_ident()

    def clocked(*arguments: Any, **options: Any) -> Any:
        if threading.get_ident() != thread:
            return real(*arguments, **options)
        with event.trigger_event("numba:compiler_lock"):
            return real(*arguments, **options)

    setattr(owner, name, clocked)
    try:
        yield
    finally:
        setattr(owner, name, real)
