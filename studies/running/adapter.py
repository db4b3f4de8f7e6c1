"""One of the paper's studies as a call of ``bl.study``.

A method here gives several estimates from one fit, one for each rule and K. They travel together, as one measure.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

import bayeslasso as bl
from bayeslasso.simulation.environment import library_digest
from studies import provenance
from studies.running.workers import PLACE
from studies.settings import Fitter, Settings
from studies.study import Method, Record, Study


@dataclass(frozen=True)
class Run:
    """What a study computed.

    Attributes:
        rows: The metrics of each estimate, after its scenario, replicate and method.
        log: One row for each task, with its seed, its warnings, its error and its seconds.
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


@dataclass(frozen=True, eq=False)
class _Scored(bl.Estimate):
    records: tuple[Record, ...] = ()


def run(study: Study, settings: Settings, cache: Path | None = None) -> Run:
    """Compute whatever ``cache`` does not hold. ``workers`` sets where tasks run."""
    cores, scheduler = PLACE.get()
    done = bl.study(
        {scenario.name: scenario.draw for scenario in study.scenarios},
        {method.name: partial(_scored, method, study.score, settings.fitter) for method in study.methods},
        replicates=settings.replicates if study.replicated else 1,
        measures={"scored": _records},
        random_seed=settings.seed,
        cores=cores,
        scheduler=scheduler,
        cache=cache,
    )
    labels = ["scenario", "replicate", "method"]
    finished = done.rows[done.rows["failure"].isna()].to_dict("records")
    rows = [{name: task[name] for name in labels} | own for task in finished for own in _timed(task)]
    log = done.rows[[*labels, "seed", "warnings"]].assign(
        error=done.rows["failure"].fillna(""), seconds=done.rows["seconds"]
    )
    machine = provenance.describe() | {"Source hash": library_digest()[:12]}
    return Run(pd.DataFrame(rows), log, done.reused, settings, machine)


def _timed(task: Record) -> tuple[Record, ...]:
    """Return a task's records. A sole estimate that did not state its effort takes the task's."""
    records: tuple[Record, ...] = task["scored"]["records"]
    if len(records) == 1 and pd.isna(records[0].get("seconds", 0)):
        return (records[0] | {"seconds": task["seconds"], "converged": task["converged"]},)
    return records


def _scored(method: Method, score: Callable[[Any, Any], Record], fitter: Fitter, data: Any, seed: int) -> _Scored:
    return _Scored(records=tuple(score(data, own) for own in method.estimate(data, replace(fitter, seed=seed))))


def _records(data: Any, estimate: Any) -> Record:
    return {"records": estimate.records}
