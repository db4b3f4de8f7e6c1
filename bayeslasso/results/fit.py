"""The result of every backend."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bayeslasso.arrays import Array
from bayeslasso.errors import InputError
from bayeslasso.model.base import Model
from bayeslasso.model.spline import SplineModel
from bayeslasso.posterior import export, importance
from bayeslasso.posterior.analytic import Analytic
from bayeslasso.posterior.results import Draws, Mixture, Posterior
from bayeslasso.posterior.sampled import Sampled
from bayeslasso.posterior.tables import COLUMNS, bands, describe, wants_noise
from bayeslasso.resources import require_memory


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """A model's posterior, in the user's units. ``fit`` and ``load`` make one.

    Attributes:
        model: The specification that was fitted.
        backend: The backend's name.
        random_seed: The seed that reproduces the fit, also when none was given.
        seconds: The time that fitting took, without ``compile_seconds``.
        compile_seconds: The time spent importing the backend, and compiling or loading compiled code.
    """

    model: Model
    backend: str
    random_seed: int
    seconds: float
    compile_seconds: float
    _options: Mapping[str, Any]
    _posterior: Posterior
    _noise: Array | None = None
    """The standard normals behind a loaded fit's flat-prior draws. NumPy does not promise to repeat its streams."""

    @property
    def converged(self) -> bool:
        """False if anything was found that makes the result doubtful. ``diagnostics["warnings"]`` says what."""
        return not self._posterior.faults

    @property
    def diagnostics(self) -> dict[str, Any]:
        """What the backend reported, such as "r_hat", "divergences", "iterations" or "scan", and any "warnings"."""
        return {**self._posterior.info, "converged": self.converged, "warnings": list(self._posterior.faults)}

    @property
    def elbo(self) -> float | None:
        """VB's lower bound on the log evidence. Improper priors add no constant, so compare fits that share them."""
        return self._posterior.info.get("elbo")

    @property
    def elbo_trace(self) -> Array | None:
        """The ELBO after each iteration of VB."""
        return self._posterior.elbo_trace if isinstance(self._posterior, Mixture) else None

    @property
    def log_evidence(self) -> float | None:
        """EP's estimate of ln p(y), with the same constants as ``elbo``."""
        return self._posterior.info.get("log_evidence")

    @property
    def variational(self) -> dict[str, Any] | None:
        """VB's parameters: q(φ) = Ga(a, b), q(λ) = Ga(g, h), q(βⱼ | φ) = N(mⱼ, cⱼ/φ) and q(τⱼ) = GIG(½, d, fⱼ).

        m, c and f are Series over the penalised coefficients, on the standardised scale.
        """
        q = self._posterior
        if not isinstance(q, Mixture) or q.elbo_trace is None or q.lam_gamma is None:
            return None
        p, (g, h), a, b = self.model.problem.p, q.lam_gamma, float(q.shape[0]), float(q.rate[0])
        names = [self.model.names[j] for j in self.model._penalized]
        m = pd.Series(q.mean[0, :p] * np.sign(self.model._layout.factor[:p]), names)
        c = pd.Series(q.variance[0], names)
        return {"m": m, "c": c, "a": a, "b": b, "d": 2 * g / h, "f": m**2 * a / b + c, "g": g, "h": h}

    def summary(self, prob: float = 0.95) -> pd.DataFrame:
        """Return the mean, sd and equal-tailed interval of each coefficient, the intercept, φ and λ."""
        return pd.DataFrame(describe(self._view.parameters, prob), columns=COLUMNS, index=self._labels)

    def covariance(self) -> pd.DataFrame:
        """Return the posterior covariance of the coefficients and the intercept."""
        labels = self._labels[:-2]
        require_memory(6.0 * len(labels) ** 2, f"A {len(labels):,} × {len(labels):,} covariance", "Use summary().")
        return pd.DataFrame(self._view.covariance(), index=labels, columns=labels)

    def predict(
        self, X: Any = None, *, prob: float = 0.95, kind: str = "observation", return_sd: bool = False
    ) -> pd.DataFrame:
        """Return the mean and interval of a new "observation" at each row of X, or of its "mean".

        Frames are aligned by column name. Without X, the training rows are used.
        """
        return self._bands(self.model._design, X, prob, wants_noise(kind), return_sd)

    def derivative(self, x: Any = None, *, prob: float = 0.95) -> pd.DataFrame:
        """Return the mean and interval of a spline's slope, per unit of x (per day, for dates)."""
        if not isinstance(self.model, SplineModel):
            raise InputError("Only a spline has a derivative. A linear model's slopes are its coefficients.")
        return self._bands(self.model._slope_design, x, prob, False, False)

    def select(self, rule: str = "bf", *, cost_ratio: float = 3, prob: float = 0.5) -> pd.Series:
        """Return True for each coefficient to keep. Unpenalised ones always are, and constant columns never.

        "bf" keeps βⱼ when its Bayes factor against zero exceeds ``cost_ratio``; "ci" when its central ``prob``
        interval excludes zero; "sn" when it lies within one sd of zero with probability at most ``prob``.
        """
        from bayeslasso.posterior.rules import select

        return select(self, rule, cost_ratio, prob)

    def refit(self, keep: Any = "bf", **options: Any) -> "Fit":
        """Fit again on the columns that a rule, booleans or a list of names keeps, with the same backend and settings.

        The new intervals treat the selection as known in advance.
        """
        from bayeslasso.backends.running import fit

        model = self.model.subset(self.select(keep) if isinstance(keep, str) else keep)
        return fit(model, self.backend, **{"random_seed": self.random_seed, **self._options, **options})

    def pareto_k(self, *, draws: int = 4000) -> float:
        """Return the Pareto k̂ of an approximation's importance weights, and warn if it is above 0.7."""
        if not isinstance(self._view, Analytic):
            raise InputError('Pareto k̂ checks an approximation in closed form, such as "vb" or "ep".')
        return importance.pareto_k(self._view, draws, self._rng("importance"))

    def to_arviz(
        self, *, log_likelihood: bool = False, posterior_predictive: bool = False, draws: int | None = None
    ) -> Any:
        """Return an InferenceData under ArviZ 0.x, or a DataTree under 1.x.

        An approximation gives ``draws`` independent draws (4,000 by default) as one chain, which has no R-hat.
        """
        return export.wrap(export.groups(self, log_likelihood, posterior_predictive, draws))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write one netCDF file, which ``load`` restores and ArviZ opens. An old file survives a failed write."""
        from bayeslasso.storage import save

        save(self, path)

    def plot(self, ax: Any = None, *, prob: float = 0.95, rule: str = "bf", cost_ratio: float = 3) -> Any:
        """Draw the coefficients' intervals, or a spline's curve and knots, marking what ``rule`` keeps."""
        from bayeslasso.reporting.plots import plot_fit

        return plot_fit(self, ax, prob, rule, cost_ratio)

    def plot_elbo(self, ax: Any = None) -> Any:
        """Draw VB's ELBO against the iteration."""
        from bayeslasso.reporting.plots import plot_elbo

        return plot_elbo(self, ax)

    def __repr__(self) -> str:
        status = "converged" if self.converged else "NOT CONVERGED: " + " ".join(self._posterior.faults)
        table = self.summary().to_string(max_rows=24, float_format="{:.4g}".format)
        return f"Fit by {self.backend} in {self.seconds:.3g} s, {status}\n{self.model!r}\n{table}"

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_view"}

    @property
    def _labels(self) -> list[str]:
        return [*self.model.names, *(["intercept"] if self.model.intercept else []), "phi", "lam"]

    @cached_property
    def _view(self) -> Sampled | Analytic:
        layout = self.model._layout
        if not isinstance(self._posterior, Draws):
            return Analytic(layout, self.model.problem, self._posterior)
        if self._noise is not None:
            return Sampled(layout, self._posterior, self._noise)
        return Sampled.completing(layout, self._posterior, self._rng("flat"))

    def _rng(self, purpose: str) -> np.random.Generator:
        """Return a stream of its own for each later use of randomness, so that results do not depend on call order."""
        return np.random.default_rng([self.random_seed, *purpose.encode()])

    def _bands(self, design: Any, X: Any, prob: float, observation: bool, sd: bool) -> pd.DataFrame:
        points, index = (self.model._held("Fitted values").X, None) if X is None else self.model._predictors(X)
        width = self._view.width + 3 * len(self._labels)
        return bands(
            lambda rows: self._view.linear(design(rows), observation=observation), points, index, width, prob, sd
        )
