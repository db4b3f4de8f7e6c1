"""The result of a knot search."""

import os
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import pandas as pd

from bayeslasso.arrays import Array
from bayeslasso.backends.running import infer
from bayeslasso.data.observations import describe_rows
from bayeslasso.errors import InputError, require_choice
from bayeslasso.model.models import model_of
from bayeslasso.model.reading import specify_curve
from bayeslasso.model.separation import SeparationError
from bayeslasso.posterior.export import Container, thinned
from bayeslasso.posterior.inference import Inference
from bayeslasso.posterior.searched import Searched
from bayeslasso.priors.choice import Prior
from bayeslasso.reporting import plots
from bayeslasso.reporting.text import check_lines
from bayeslasso.results.answers import Answers
from bayeslasso.results.fit import Fit
from bayeslasso.storage import saving

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_UNCHECKED = "This curve is from release 0.1, whose search kept no draws and was not checked. Run select_knots again."


@dataclass(frozen=True, eq=False, repr=False)
class Curve(Answers):
    """A spline whose knots were chosen by ``select_knots``.

    Under the default method, predictions and bands come from ``posterior``, and ``knots``, ``degree`` and ``fit``
    describe one plain spline that sums it up. Under the paper's, everything comes from the refit on the kept knots.
    """

    searched: Searched

    @property
    def method(self) -> str:
        """The search that was run."""
        return self.searched.method

    @property
    def random_seed(self) -> int:
        """The seed that repeats it."""
        return self.searched.random_seed

    @property
    def degree(self) -> int:
        """The degree of the kept knots."""
        return self.searched.smooth.degree

    @property
    def knots(self) -> Array | pd.DatetimeIndex:
        """The kept knots, in the units of x."""
        return self.searched.smooth.axis.values(self.searched.smooth.knots)

    @property
    def candidates(self) -> Array | pd.DatetimeIndex:
        """The knots from which they were chosen."""
        return self.searched.smooth.axis.values(self.searched.candidates)

    @property
    def path(self) -> pd.DataFrame:
        """The models compared, one of them ``chosen``: by ``log_evidence``, or for each ``K`` by ``elbo``."""
        return pd.DataFrame(dict(self.searched.path))

    @cached_property
    def fit(self) -> Fit:
        """The VB fit on the kept knots. Pass ``fit.model`` to ``bayeslasso.fit`` for another backend."""
        found = self.searched
        if (refit := found.refit) is None:
            try:
                spec = specify_curve(found.smooth, found.series, Prior())
            except SeparationError:
                spec = specify_curve(found.smooth, found.series, Prior(polynomial=(0, 100)))
            refit = infer(spec, "vb", found.random_seed, {})
        return Fit(model_of(refit.spec), refit)

    @cached_property
    def posterior(self) -> Fit:
        """The fit behind ``predict``."""
        if self.searched.band is not None:
            raise InputError(_UNCHECKED)
        behind = self.searched.posterior
        return self.fit if behind is None else Fit(model_of(behind.spec), behind)

    @property
    def _asked(self) -> Inference:
        return self.posterior.inference

    @property
    def diagnostics(self) -> dict[str, Any]:
        """Those of ``posterior``. Its R-hat is the curve's."""
        return (
            self.posterior.diagnostics if self.searched.band is None else {"converged": False, "warnings": [_UNCHECKED]}
        )

    @property
    def converged(self) -> bool:
        """False if anything was found that makes the curve doubtful. ``diagnostics["warnings"]`` says what."""
        return bool(self.diagnostics["converged"])

    @property
    def checks(self) -> list[str]:
        """Those of ``posterior``: a sentence for each thing that the residuals contradict, with its remedy."""
        return (self.posterior if self.searched.band is None else self.fit).checks

    def predict(
        self,
        x: Any = None,
        *,
        prob: float = 0.95,
        kind: str = "observation",
        return_sd: bool = False,
        precision: Any = None,
        offset: Any = None,
        trials: Any = None,
    ) -> pd.DataFrame:
        """Return the mean and interval of a new "observation" at each x, or of the curve itself ("mean").

        "link", ``precision``, ``offset`` and ``trials`` are as in ``Fit.predict``.
        """
        return self.searched.predict(x, prob, kind, sd=return_sd, precision=precision, offset=offset, trials=trials)

    def derivative(
        self, x: Any = None, *, term: str | None = None, prob: float = 0.95, kind: str = "mean", offset: Any = None
    ) -> pd.DataFrame:
        """Return the mean and interval of the slope of the "mean" or the "link", per unit of x (per day, for dates).

        ``term``, which a ``Fit`` may need, can only be x's name.
        """
        if term is not None:
            require_choice("The term", str(term), [self.searched.smooth.axis.name])
        return self.searched.predict(x, prob, kind, slopes=True, offset=offset)

    def summary(self, prob: float = 0.95) -> pd.DataFrame:
        """Return the summary of ``fit``."""
        return self.fit.summary(prob)

    def to_arviz(self, **options: Any) -> Container:
        """Convert ``posterior``, as ``Fit.to_arviz`` does. With ``draws``, a sampled curve's are thinned to so many."""
        if self.searched.posterior is None:
            return self.fit.to_arviz(**options)
        draws = options.pop("draws", None)
        return thinned(self.posterior.to_arviz(**options), draws)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write one netCDF file, which ``load`` restores and ArviZ opens."""
        saving.save(path, replace(self.searched, refit=self.fit.inference))

    def plot(self, ax: "Axes | None" = None, *, prob: float = 0.95) -> "Axes":
        """Draw the data, the curve, its bands, and where the knots probably lie."""
        return plots.plot_curve(self.searched, ax, prob)

    def plot_path(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the evidence of each model in ``path``."""
        return plots.plot_path(self.path, ax)

    def __repr__(self) -> str:
        found = self.searched
        (axis, held, family, target), faults = found.series, found.posterior and self.diagnostics["warnings"]
        how = f"method={self.method!r}" + f"; {family.name}" * (family.name != "gaussian")
        how += found.posterior.spec.design.of_noise if found.posterior else ""
        return (
            f"Curve({target!r} on {axis.name!r} by {how}; degree {self.degree}, "
            f"{len(self.knots)} of {len(self.candidates)} knots: [{', '.join(axis.labels(found.smooth.knots))}]; "
            f"{describe_rows(len(held.used), held.counts.sum())})"
            + (f" NOT CONVERGED: {' '.join(faults)}" if faults else "")
            + check_lines(self.checks)
        )
