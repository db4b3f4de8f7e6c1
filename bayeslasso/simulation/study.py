"""A study's arguments, checked and turned into recipes."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bayeslasso.backends.running import resolve_seed
from bayeslasso.errors import InputError, listing, require_count
from bayeslasso.resources import resolve_cores
from bayeslasso.simulation.cases import Case, Estimate
from bayeslasso.simulation.measures import MEANINGS
from bayeslasso.simulation.methods import backends_within_reach, require_function, require_method
from bayeslasso.simulation.progress import say
from bayeslasso.simulation.result import Study
from bayeslasso.simulation.runner import run
from bayeslasso.simulation.summary import COUNTS, FIRST, LAST, SUFFIXES
from bayeslasso.simulation.task import Recipe, Source


def study(
    scenarios: Mapping[str, Callable[[np.random.Generator], Case]],
    methods: Mapping[str, Any],
    *,
    replicates: int = 100,
    measures: Mapping[str, Callable[[Case, Estimate], Any]] | None = None,
    random_seed: Any = 0,
    cores: int | None = None,
    scheduler: Any = None,
    cache: str | os.PathLike[str] | None = None,
) -> Study:
    """Run every method on the same replicates of every scenario.

    Args:
        scenarios: By name, functions of a NumPy generator that return a ``Case``. ``exercise`` gives the paper's.
        methods: By name, a backend's name, a scikit-learn estimator, or a function of (case, seed) that returns a
            ``Fit``, a ``Curve`` or an ``Estimate``. A backend fits the default ``LinearModel``, or for a curve the
            default ``SplineModel``.
        replicates: How many data sets each scenario draws.
        measures: By name, functions of (case, estimate) that return a number, beside the built-in measures.
        random_seed: With a scenario's name and a replicate's index, it fixes all of that replicate's randomness.
        cores: How many processes to use; by default one for each core. With 1, all runs in this process.
        scheduler: A Dask scheduler's address, or a client, to use instead of those.
        cache: A folder in which each result is kept as it ends, and found again while its code stays the same.
    """
    require_count("replicates", replicates)
    if not isinstance(cache, str | os.PathLike | None):
        raise InputError(f"cache must be a folder's path, not {cache!r}.")
    seed, cores = resolve_seed(random_seed), resolve_cores(cores)
    scenarios, methods = _named("scenarios", scenarios), _named("methods", methods)
    measures = _named("measures", measures) if measures else {}
    _require_parts(scenarios, methods, measures)
    recipes = {
        (scenario, name): Recipe(Source(seed, scenario, draw), method, measures, backends_within_reach(method))
        for scenario, draw in scenarios.items()
        for name, method in methods.items()
    }
    found, reused = run(recipes, replicates, cores, scheduler, None if cache is None else Path(cache).expanduser())
    rows = pd.DataFrame(
        {"scenario": cell[0], "method": cell[1], "replicate": i, "seed": recipes[cell].source.replicate_seed(i), **row}
        for (cell, i), row in found.items()
    )
    taken = [name for name in dict.fromkeys([*MEANINGS, *measures]) if name in rows and name not in FIRST]
    done = Study(rows[[*FIRST, *taken, *LAST]], seed, reused, frozenset(measures))
    say(done.tally)
    return done


def _named(what: str, parts: Any) -> dict[str, Any]:
    if not isinstance(parts, Mapping) or not parts:
        raise InputError(f"{what} must be a dict from names to {what}, with at least one entry.")
    if len(named := {str(name): part for name, part in parts.items()}) < len(parts):
        raise InputError(f"Two {what} have names that read the same: {listing(parts)}.")
    return named


def _require_parts(scenarios: Mapping[str, Any], methods: Mapping[str, Any], measures: Mapping[str, Any]) -> None:
    for name, draw in scenarios.items():
        require_function(f"The scenario {name!r}", draw, ("rng",))
    for name, method in methods.items():
        require_method(name, method)
    taken = {*FIRST, *LAST, *COUNTS, *(name + suffix for name in (*MEANINGS, *measures) for suffix in SUFFIXES)}
    for name, measure in measures.items():
        if name in taken:
            raise InputError(f"The study has a column {name!r} of its own. Give the measure another name.")
        require_function(f"The measure {name!r}", measure, ("case", "estimate"))
