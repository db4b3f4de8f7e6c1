"""A model with its posterior: the value behind a ``Fit``, from which the rest of the package works."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bayeslasso.arrays import Array
from bayeslasso.errors import InputError
from bayeslasso.model.specification import Specification
from bayeslasso.posterior.analytic import Analytic
from bayeslasso.posterior.factorised import Factorised
from bayeslasso.posterior.prediction import described_slopes, describer, points_for
from bayeslasso.posterior.results import Draws, Mixture, Posterior, SparseDraws, Spikes
from bayeslasso.posterior.sampled import DenseSampled, Sampled, SparseSampled
from bayeslasso.posterior.tables import Points, summary
from bayeslasso.resources import require_memory

IMPORTED = "from_arviz"
"""Stands for the backend of another engine's draws."""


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
            view = kind(self.spec.layout, self.posterior, self.noise)
        else:
            view = kind.completing(self.spec.layout, self.posterior, self.rng("flat"))
        return replace(view, spread=self.spread.sparse_draws("The noise")) if self.spread else view

    @cached_property
    def spread(self) -> "Inference | None":
        """That of any formula for the noise. Its link is the logarithm of the sd, and its mean the sd."""
        own, draws = self.spec.spread, self.posterior
        if own is None or not isinstance(draws, Draws | SparseDraws):
            return None
        return replace(self, spec=own, posterior=draws.spread_about(draws.phi, own.layout.root), noise=None)

    @property
    def sparse(self) -> SparseSampled | Factorised | None:
        """The view, if the posterior has exact zeros, and so probabilities of inclusion."""
        return self.view if isinstance(self.view, SparseSampled | Factorised) else None

    @property
    def selects_terms(self) -> bool:
        """Whether it is read term by term, as that of a formula with exact zeros is."""
        return bool(self.spec.design.formula and self.sparse)

    def sparse_view(self, purpose: str) -> SparseSampled | Factorised:
        """Return ``sparse``, or say that ``purpose`` needs a prior with exact zeros."""
        if self.sparse is None:
            raise InputError(
                f'{purpose} needs prior="sparse". The {self.spec.prior.name} holds no coefficient at zero.'
            )
        return self.sparse

    def sparse_draws(self, purpose: str) -> SparseSampled:
        """Return its draws, which are the same at each call."""
        return self.sparse_view(purpose).sample(None, self.rng("draws"))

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

    def require_backend(self, purpose: str) -> None:
        """Say that ``purpose`` cannot be served, if there is no backend to run again."""
        if self.backend == IMPORTED:
            raise InputError(
                f"{purpose} runs the backend again, and these draws are from another engine. Run that on the new "
                "model, or use a fit by one of the backends."
            )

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
        self,
        X: Any,
        prob: float,
        kind: str,
        *,
        sd: bool = False,
        slopes: bool = False,
        groups: bool = True,
        **roles: Any,
    ) -> pd.DataFrame:
        """Return the bands at new rows or the training rows, or those of the ``slopes`` there."""
        spec, view = self.spec, self.view if slopes else self.local_view

        def sloped(points: Points) -> Array:
            return described_slopes(spec, view, kind, prob, points, spec.rows(points.predictors, slopes=True))

        points = points_for(spec.data, X, kind, slopes, roles, groups)
        at = sloped if slopes else describer(spec, view, kind, prob, sd)
        return points.bands(at, view.width + 3 * len(self.names) * (view is self.view), sd)

    @cached_property
    def local_view(self) -> Sampled[Any] | Analytic | Factorised:
        """The view that predicts, which takes a smooth's local numbers in place of its many columns."""
        design, inner = self.spec.design, self.spread and self.spread.local_view
        view = replace(self.sparse_draws("A smooth"), expansion=design.expansion) if design.has_local else self.view
        return replace(view, spread=inner) if isinstance(view, Sampled) and isinstance(inner, Sampled) else view

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if not name.endswith(("view", "spread"))}
