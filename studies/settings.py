"""How much to run: the seed, the numbers of replicates and the samplers' schedules."""

from dataclasses import dataclass, field, replace
from typing import Any, Literal

import bayeslasso as bl

Tier = Literal["all", "some", "few"]


@dataclass(frozen=True)
class Schedule:
    """One Markov chain: ``tune`` iterations are discarded, then ``draws`` are kept, one in every ``thin``."""

    tune: int
    draws: int
    thin: int = 1

    def __str__(self) -> str:
        total = self.tune + self.draws * self.thin
        return f"one chain of {total:,} iterations, {self.tune:,} of them warm-up, giving {self.draws:,} draws"


@dataclass(frozen=True)
class Fitter:
    """What a method needs besides its data: the replicate's seed and the schedules."""

    seed: int = 0
    gibbs: Schedule = Schedule(tune=5000, draws=1000, thin=10)  # the paper's
    pymc: Schedule = Schedule(tune=500, draws=1000)

    def fit(self, model: Any, backend: str = "vb", **options: Any) -> "bl.Fit":
        """Fit on one core, with the backend's schedule if it has one."""
        if schedule := {"gibbs": self.gibbs, "pymc": self.pymc}.get(backend):
            options = {**vars(schedule), "chains": 1, "progressbar": False, **options}
        return bl.fit(model, backend, random_seed=self.seed, cores=1, **options)


@dataclass(frozen=True)
class Settings:
    """The defaults are the full run.

    Attributes:
        seed: With a scenario's name and a replicate's index, it fixes all of that replicate's randomness.
        replicates: How many data sets each scenario draws.
        some: On how many of them Gibbs fits the splines.
        few: On how many of them PyMC runs.
    """

    seed: int = 2021
    replicates: int = 100
    some: int = 3
    few: int = 2
    fitter: Fitter = field(default_factory=Fitter)
    quick: bool = False

    @classmethod
    def for_quick_run(cls) -> "Settings":
        """Return settings that exercise every study in a minute or two. PyMC runs in exercise 1 alone."""
        fitter = Fitter(gibbs=Schedule(tune=500, draws=500, thin=2), pymc=Schedule(tune=300, draws=500))
        return cls(replicates=5, some=1, few=0, fitter=fitter, quick=True)

    def with_all_backends(self) -> "Settings":
        """Return these settings with the slow methods on every replicate."""
        return replace(self, some=self.replicates, few=self.replicates)

    def count(self, tier: Tier) -> int:
        """Return the number of replicates, counted from the first, on which a method of this tier runs."""
        return min(self.replicates, {"all": self.replicates, "some": self.some, "few": self.few}[tier])

    def extent(self, tier: Tier) -> str:
        """Return ``count`` in words."""
        count = self.count(tier)
        return {1: "the first replicate", self.replicates: "every replicate"}.get(
            count, f"the first {count} replicates"
        )
