"""The unit of work: one method on one replicate of one scenario."""

import copy
import functools
import hashlib
import math
import sys
import threading
import traceback
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from bayeslasso.backends.registry import Backend
from bayeslasso.errors import InputError
from bayeslasso.simulation.cases import Case
from bayeslasso.simulation.generators import global_seed
from bayeslasso.simulation.measures import measured
from bayeslasso.simulation.methods import apply, behind, estimate_of
from bayeslasso.simulation.timing import timed

Row = dict[str, Any]

# Warning filters, BLAS limits and the global generators belong to the process, and a Dask worker may have threads.
_ONE_AT_A_TIME = threading.RLock()
_QUICK = 1.0  # seconds
_warm: set[tuple[str, str]] = set()  # the built-in backends that this process has run, and on which scenarios


@dataclass(frozen=True)
class Source:
    """A scenario with all that seeds it. No method has a part in that, so all are given the same data."""

    seed: int
    name: str
    draw: Callable[[np.random.Generator], Case]

    def replicate_seed(self, index: int) -> int:
        """Return the seed from which a replicate's data and its methods' seed follow."""
        return int.from_bytes(hashlib.sha256(f"{self.seed}/{self.name}/{index}".encode()).digest()[:6], "big")

    @contextmanager
    def replicate(self, index: int) -> Iterator[tuple[Case, int]]:
        """Yield a replicate's case and its methods' seed. Within the block, the global generators follow it too."""
        for_data, for_method, for_others = np.random.default_rng(self.replicate_seed(index)).spawn(3)
        with _ONE_AT_A_TIME, _thread_pools(len(sys.modules)).limit(limits=1), global_seed(_seed(for_others)):
            yield self.draw(for_data), _seed(for_method)


@dataclass(frozen=True)
class Recipe:
    """Everything but the replicate's index that decides a task's result."""

    source: Source
    method: Any
    measures: Mapping[str, Callable[..., Any]]
    backends: Mapping[str, Backend]


def perform(recipe: Recipe, index: int) -> Row:
    """Draw the data, apply the method and measure what it found. An exception becomes the row's ``failure``."""
    with _ONE_AT_A_TIME, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            with recipe.source.replicate(index) as (case, seed):
                result, seconds = _applied(recipe, case, seed)
                warned = any(found.category.__name__ == "ConvergenceWarning" for found in caught)
                converged = bool(getattr(behind(result), "converged", not warned))
                row = {"seconds": seconds, "converged": converged, **_measures(recipe, case, result)}
        except (Exception, SystemExit) as error:
            return failed(_described(error))
    kinds = {found.category.__name__ for found in caught if _concerns_the_result(found.category)}
    return row | {"warnings": " ".join(sorted(kinds))}


def failed(reason: str) -> Row:
    """Return the row of a task that gave no result."""
    return {"seconds": math.nan, "converged": False, "failure": reason, "warnings": ""}


def _applied(recipe: Recipe, case: Case, seed: int) -> tuple[Any, float]:
    """A backend's first fit also sets up its kernels, which would outweigh a quick one. So that is timed again."""
    call = functools.partial(apply, recipe.method, copy.deepcopy(case), seed)
    result, seconds = timed(call)
    if isinstance(recipe.method, str) and recipe.method not in recipe.backends:
        first = (key := (recipe.method, recipe.source.name)) not in _warm
        _warm.add(key)
        if first and seconds < _QUICK:
            return timed(call)
    return result, seconds


def _measures(recipe: Recipe, case: Case, result: Any) -> Row:
    """A measure that fails marks the row, and leaves it the others."""
    estimate = estimate_of(result, case)
    row: Row = {"failure": None, **measured(case, estimate)}
    for name, measure in recipe.measures.items():
        try:
            value = measure(case, estimate)
            if np.ndim(value):
                raise InputError(f"It must return one number, not values of shape {np.shape(value)}.")
            row[name] = value if isinstance(value, dict) else math.nan if value is None else float(value)
        except Exception as error:
            row |= {name: math.nan, "failure": row["failure"] or f"The measure {name!r}: {_described(error)}"}
    return row


def _described(error: BaseException) -> str:
    """Name the error, and the last line outside this package that it passed. A worker's copy of code has no file."""
    place = ""
    for frame, line in traceback.walk_tb(error.__traceback__):
        if (module := frame.f_globals.get("__name__") or "__main__").partition(".")[0] != "bayeslasso":
            place = f" ({module}.{frame.f_code.co_name}, line {line})"
    return f"{type(error).__name__}: {error}{place}"


def _concerns_the_result(category: type[Warning]) -> bool:
    """Leave out the notices that libraries give on import, which depend on what a worker has run before."""
    return issubclass(category, RuntimeWarning) or category.__module__.startswith(("bayeslasso", "sklearn"))


def _seed(rng: np.random.Generator) -> int:
    return int(rng.integers(2**32))


@functools.lru_cache(maxsize=1)
def _thread_pools(modules: int) -> ThreadpoolController:
    """Look for the libraries' pools again whenever more ``modules`` have been loaded."""
    import scipy.linalg  # noqa: F401  (loads SciPy's own BLAS, so that the controller finds it)

    return ThreadpoolController()
