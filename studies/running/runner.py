"""Running all of a study's tasks, and gathering their rows in a fixed order."""

from dataclasses import dataclass
from pathlib import Path

import joblib
import pandas as pd
from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

from studies import provenance
from studies.running.cache import Shelf, code_digest
from studies.running.task import Outcome, Recipe, perform, plan, replicate_seed
from studies.settings import Settings
from studies.study import Study

Key = tuple[int, int]  # a recipe's place in the plan, and a replicate's index


@dataclass(frozen=True)
class Run:
    """What a study computed.

    Attributes:
        rows: The metrics of each estimate, after its scenario, replicate and method.
        log: One row for each task, with its seed, its warnings and its error.
        reused: How many tasks came from the cache.
        settings: Those of the run.
        machine: When, where and from what source it ran.
    """

    rows: pd.DataFrame
    log: pd.DataFrame
    reused: int
    settings: Settings
    machine: dict[str, str]

    @property
    def failures(self) -> pd.DataFrame:
        """The rows of ``log`` whose task raised an exception."""
        return self.log[self.log["error"] != ""]


def run(study: Study, settings: Settings, cache: Path | None = None) -> Run:
    """Compute whatever ``cache`` does not hold, storing each task as it ends. ``workers`` sets where tasks run."""
    recipes, count = plan(study, settings), settings.replicates if study.replicated else 1
    shelves = [Shelf(cache, recipe) for recipe in recipes]
    keys = [(place, index) for place in range(len(recipes)) for index in range(count)]
    outcomes = {key: found for key in keys if (found := shelves[key[0]].get(key[1])) is not None}
    reused = len(outcomes)
    # PyMC goes first. joblib replaces a worker whose memory grows after its first task, and a new one compiles again.
    pending = [key for key in keys if key not in outcomes]
    pending.sort(key=lambda key: recipes[key[0]].method.name != "PyMC")
    console = Console(stderr=True)
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with Progress(*columns, console=console, disable=not console.is_terminal) as progress:
        bar = progress.add_task(study.name, total=len(keys), completed=reused)
        parallel = joblib.Parallel(return_as="generator_unordered", batch_size=1)
        for key, outcome in parallel(joblib.delayed(_keyed)(key, recipes[key[0]]) for key in pending):
            shelves[key[0]].put(key[1], outcome)
            outcomes[key] = outcome
            progress.advance(bar)

    rows, log = [], []
    for place, index in keys:
        recipe, outcome = recipes[place], outcomes[place, index]
        label = {"scenario": recipe.scenario.name, "replicate": index, "method": recipe.method.name}
        rows += [label | record for record in outcome.records]
        seed = replicate_seed(recipe.seed, recipe.scenario.name, index)
        log.append(label | {"seed": seed, "warnings": " ".join(outcome.warnings), "error": outcome.error})
    machine = provenance.describe() | {"Source hash": code_digest()[:12]}
    return Run(pd.DataFrame(rows), pd.DataFrame(log), reused, settings, machine)


def _keyed(key: Key, recipe: Recipe) -> tuple[Key, Outcome]:
    return key, perform(recipe, key[1])
