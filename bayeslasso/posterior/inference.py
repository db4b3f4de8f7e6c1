"""A model with its posterior: the value behind a ``Fit``, from which the rest of the package works."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from bayeslasso.arrays import Array
from bayeslasso.errors import InputError
from bayeslasso.model.specification import Specification
from bayeslasso.posterior.analytic import Analytic
from bayeslasso.posterior.factorised import Factorised
from bayeslasso.posterior.prediction import points_for, spread_at
from bayeslasso.posterior.results import Draws, Mixture, Posterior, Spikes
from bayeslasso.posterior.sampled import DenseSampled, Sampled, SparseSampled
from bayeslasso.posterior.tables import summary
from bayeslasso.resources import require_memory


@dataclass(frozen=True, eq=False)
class Inference:
    """How a backend was run on a specification, and what it returned."""

    spec: Specification
    backend: str
    random_seed: int
    seconds: float
    compile_seconds: float
    options: Mapping[str, Any]
    posterior: Posterior
    noise: Array | None = None
    """The standard normals behind a loaded fit's flat-prior draws. NumPy does not promise to repeat its streams."""

    @cached_property
    def view(self) -> Sampled[Any] | Analytic | Factorised:
        """The posterior in the user's units."""
        if isinstance(self.posterior, Mixture):
            return Analytic(self.spec.layout, self.spec.problem, self.posterior)
        if isinstance(self.posterior, Spikes):
            return Factorised(self.spec.layout, self.posterior)
        kind: type[Sampled[Any]] = DenseSampled if isinstance(self.posterior, Draws) else SparseSampled
        if self.noise is not None:
            return kind(self.spec.layout, self.posterior, self.noise)
        return kind.completing(self.spec.layout, self.posterior, self.rng("flat"))

    def sparse_view(self, purpose: str) -> SparseSampled | Factorised:
        """Return the view, or say that ``purpose`` needs a prior with exact zeros."""
        if not isinstance(self.view, SparseSampled | Factorised):
            raise InputError(
                f'{purpose} needs prior="sparse". The {self.spec.prior.name} holds no coefficient at zero.'
            )
        return self.view

    @property
    def names(self) -> list[str]:
        """What each of the view's ``parameters`` is called."""
        return [*self.spec.coefficients, *self.spec.parameters]

    @property
    def diagnostics(self) -> dict[str, Any]:
        """What the backend reported, whether it converged, and a sentence for each reason that it did not."""
        faults = self.posterior.faults
        return {**self.posterior.info, "converged": not faults, "warnings": list(faults)}

    @property
    def approximate(self) -> bool:
        """Whether it is anything but Markov chains on the exact posterior."""
        return isinstance(self.posterior, Mixture | Spikes) or self.posterior.independent

    def rng(self, purpose: str) -> np.random.Generator:
        """Return a stream of its own for each later use of randomness, so that results do not depend on call order."""
        return np.random.default_rng([self.random_seed, *purpose.encode()])

    def summary(self, prob: float) -> pd.DataFrame:
        """Return the mean, sd and interval of every parameter."""
        return summary(self.view.parameters, self.spec.design.labelled(self.names), prob)

    def covariance(self) -> pd.DataFrame:
        """Return the covariance of the coefficients and the intercept."""
        labels = self.spec.design.labelled(self.spec.coefficients)
        require_memory(6.0 * len(labels) ** 2, f"A {len(labels):,} × {len(labels):,} covariance", "Use summary().")
        return pd.DataFrame(self.view.covariance(), index=labels, columns=labels)

    def predict(
        self, X: Any, prob: float, kind: str, *, sd: bool = False, slopes: bool = False, **roles: Any
    ) -> pd.DataFrame:
        """Return the bands at new rows or the training rows, or those of the ``slopes`` there."""
        points, view = points_for(self.spec.data, X, kind, slopes, roles), self.view
        return points.bands(
            partial(spread_at, self.spec, view, kind, slopes), view.width + 3 * len(self.names), prob, sd
        )

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name != "view"}
