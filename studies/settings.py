"""How much to run: the seed, the number of replicates and the samplers' schedules."""

import warnings
from dataclasses import asdict, dataclass, field
from typing import Any

import bayeslasso as bl
from bayeslasso.simulation.methods import alone_and_quiet

GROWTH, EXTENSIONS = 3, 2  # an unconverged sampler runs again with 3 times the draws, and if need be with 9 times
_NUTS = {"sampler": "nutpie", "target_accept": 0.8}
_CAUTIOUS = 0.95  # NUTS's target_accept after a divergence


@dataclass(frozen=True)
class Schedule:
    """In each chain ``tune`` iterations are discarded, then ``draws`` are kept, one in every ``thin``."""

    tune: int
    draws: int
    thin: int = 1
    chains: int = 1

    def __str__(self) -> str:
        chains = "one chain" if self.chains == 1 else f"{self.chains} chains"
        thinned = f", one in every {self.thin}" if self.thin > 1 else ""
        return f"{chains} of {self.draws:,} draws{thinned}, after {self.tune:,} iterations of warm-up"


@dataclass(frozen=True)
class Effort:
    """What a result took: its seconds without compilation, and whether it converged or had to be run longer."""

    seconds: float = float("nan")
    converged: bool = True
    extended: bool = False


@dataclass(frozen=True)
class Fitter:
    """What a method needs besides its data: the replicate's seed and the schedules.

    ``gibbs`` is the paper's schedule. The paper samples no spline and has no NUTS, so those get two chains, which can
    disagree, of a length that as a rule gives the 400 effective draws that R-hat needs.
    """

    seed: int = 0
    gibbs: Schedule = Schedule(tune=5000, draws=1000, thin=10)
    spline_gibbs: Schedule = Schedule(tune=250, draws=750, chains=2)
    pymc: Schedule = Schedule(tune=250, draws=750, chains=2)

    def fit(self, model: Any, backend: str = "vb", **options: Any) -> "bl.Fit":
        """Fit on one core, with the backend's schedule if it has one."""
        return self.measured(model, backend, **options)[0]

    def measured(self, model: Any, backend: str = "vb", **options: Any) -> tuple["bl.Fit", Effort]:
        """Return the fit and its effort. Runs that were given up for a longer one count in the seconds."""
        gibbs = self.spline_gibbs if isinstance(model, bl.SplineModel) else self.gibbs
        if schedule := {"gibbs": gibbs, "pymc": self.pymc}.get(backend):
            options = {**asdict(schedule), **(_NUTS if backend == "pymc" else {}), **options}
        seconds, options = 0.0, alone_and_quiet(model, backend) | options
        for attempt in range(EXTENSIONS + 1):
            last = not schedule or attempt == EXTENSIONS
            with warnings.catch_warnings():
                if not last:
                    warnings.simplefilter("ignore", bl.ConvergenceWarning)
                fit = bl.fit(model, backend, random_seed=self.seed + attempt, **options)
            seconds += fit.seconds
            if last or fit.converged:
                break
            options["draws"] *= GROWTH
            if fit.diagnostics.get("divergences"):
                options["target_accept"] = _CAUTIOUS
        return fit, Effort(seconds, fit.converged, attempt > 0)


@dataclass(frozen=True)
class Settings:
    """The defaults are the full run.

    Attributes:
        seed: With a scenario's name and a replicate's index, it fixes all of that replicate's randomness.
        replicates: How many data sets each scenario draws.
    """

    seed: int = 2021
    replicates: int = 100
    fitter: Fitter = field(default_factory=Fitter)
    quick: bool = False

    @classmethod
    def for_quick_run(cls) -> "Settings":
        """Return settings that take every backend through every study on a few replicates."""
        return cls(replicates=3, quick=True)
