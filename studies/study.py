"""What a study is made of: scenario → method → metric → report."""

from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np
import pandas as pd

from studies.reporting.section import Section
from studies.settings import Fitter, Settings

Record = dict[str, Any]


class Scenario(Protocol):
    """A named source of data sets."""

    @property
    def name(self) -> str: ...

    def draw(self, rng: np.random.Generator) -> Any: ...


@dataclass(frozen=True)
class Method:
    """``estimate(data, fitter)`` returns a list of estimates."""

    name: str
    estimate: Callable[[Any, Fitter], Iterable[Any]]


@dataclass(frozen=True)
class Study:
    """Every method on every scenario.

    Attributes:
        name: The command, and the folder of its results.
        score: Turns a data set and one estimate into one row of metrics.
        report: Turns the rows of all replicates into tables, figures and claims.
        replicated: False for a study that has one data set for each scenario.
        needs: The methods without which ``report`` cannot be made. A run that lacks one gets a plain table.
    """

    name: str
    scenarios: tuple[Scenario, ...]
    methods: tuple[Method, ...]
    score: Callable[[Any, Any], Record]
    report: Callable[["Study", pd.DataFrame, Settings], Section]
    replicated: bool = True
    needs: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        for names in ([scenario.name for scenario in self.scenarios], [method.name for method in self.methods]):
            if repeated := sorted({name for name in names if names.count(name) > 1}):
                raise ValueError(f"{self.name} has more than one {', '.join(repeated)}. Give each its own name.")

    def adding(self, *parts: Scenario | Method) -> "Study":
        """Return the study with more scenarios or methods."""
        return replace(
            self,
            scenarios=(*self.scenarios, *(part for part in parts if not isinstance(part, Method))),
            methods=(*self.methods, *(part for part in parts if isinstance(part, Method))),
        )

    def picking(self, scenarios: Collection[str], methods: Collection[str]) -> "Study":
        """Return the study with only those of its parts that are named. No names at all mean every one."""
        return replace(
            self,
            scenarios=tuple(own for own in self.scenarios if not scenarios or own.name in scenarios),
            methods=tuple(own for own in self.methods if not methods or own.name in methods),
        )
