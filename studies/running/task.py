"""The unit of work: one method on one replicate of one scenario."""

import hashlib
import threading
import traceback
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from studies.settings import Fitter, Settings
from studies.study import Method, Record, Scenario, Study

# Warning filters and BLAS limits belong to the process, and a Dask worker may have threads.
_ONE_AT_A_TIME = threading.Lock()


@dataclass(frozen=True)
class Recipe:
    """Everything but the replicate's index that decides a task's result."""

    seed: int
    scenario: Scenario
    method: Method
    score: Callable[[Any, Any], Record]
    fitter: Fitter


@dataclass(frozen=True)
class Outcome:
    """A task's rows of metrics and the kinds of warning that it raised, or else why it failed."""

    records: tuple[Record, ...] = ()
    warnings: tuple[str, ...] = ()
    error: str = ""


def plan(study: Study, settings: Settings) -> list[Recipe]:
    """Return each recipe of a study."""
    return [
        Recipe(settings.seed, scenario, method, study.score, settings.fitter)
        for scenario in study.scenarios
        for method in study.methods
    ]


def replicate_seed(seed: int, scenario: str, index: int) -> int:
    """Return a replicate's seed. It is the same for every method, so that methods are compared on the same data."""
    return int.from_bytes(hashlib.sha256(f"{seed}/{scenario}/{index}".encode()).digest()[:6], "big")


def perform(recipe: Recipe, index: int) -> Outcome:
    """Draw the data, apply the method and score it. An exception becomes the outcome's ``error``."""
    seed = replicate_seed(recipe.seed, recipe.scenario.name, index)
    for_data, for_method = np.random.default_rng(seed).spawn(2)
    fitter = replace(recipe.fitter, seed=int(for_method.integers(2**32)))
    with _ONE_AT_A_TIME, _thread_pools().limit(limits=1), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            data = recipe.scenario.draw(for_data)
            records = tuple(recipe.score(data, estimate) for estimate in recipe.method.estimate(data, fitter))
        except Exception as error:
            place = traceback.extract_tb(error.__traceback__)[-1]
            return Outcome(error=f"{type(error).__name__}: {error} ({Path(place.filename).name}:{place.lineno})")
    kinds = {found.category.__name__ for found in caught if _concerns_the_result(found.category)}
    return Outcome(records, tuple(sorted(kinds)))


def _concerns_the_result(category: type[Warning]) -> bool:
    """Leave out the notices that libraries give on import, which depend on what a worker has run before."""
    return issubclass(category, RuntimeWarning) or category.__module__.startswith(("bayeslasso", "sklearn"))


@cache
def _thread_pools() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401  (loads SciPy's own BLAS, so that the controller finds it)

    return ThreadpoolController()
