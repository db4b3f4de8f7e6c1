"""Fitting one model with several backends."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import pandas as pd

from bayeslasso.backends.registry import backends_for
from bayeslasso.backends.running import resolve_seed
from bayeslasso.comparison.compared import Compared, run_all
from bayeslasso.model.models import Model, spec_of
from bayeslasso.posterior.export import Container
from bayeslasso.reporting import figures, page
from bayeslasso.reporting.text import backend_rows
from bayeslasso.results.fit import Fit

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """Backends side by side on ``model``."""

    model: Model
    compared: Compared

    @property
    def table(self) -> pd.DataFrame:
        """A row for each backend."""
        return self.compared.table

    @property
    def parameters(self) -> pd.DataFrame:
        """A row for each parameter and backend, with Monte Carlo errors and differences from the reference."""
        return self.compared.parameters

    @property
    def verdict(self) -> str:
        """A plain sentence for each backend."""
        return self.compared.verdict

    @property
    def reference(self) -> str:
        """The backend against which the others were measured."""
        return self.compared.reference

    @cached_property
    def fits(self) -> dict[str, Fit]:
        """The fits that succeeded, by backend."""
        return {name: Fit(self.model, inference) for name, inference in self.compared.inferences.items()}

    def to_arviz(self, **options: Any) -> dict[str, Container]:
        """Return each backend's ArviZ object. The options are those of ``Fit.to_arviz``."""
        return {name: result.to_arviz(**options) for name, result in self.fits.items()}

    def plot_marginals(self, parameters: Iterable[str] | None = None) -> "Figure":
        """Return a figure of overlaid marginals: of those named, or else of φ, λ and those that differ most."""
        return figures.plot_marginals(self.compared, parameters)

    def plot_forest(self, ax: "Axes | None" = None, *, parameters: Iterable[str] | None = None) -> "Axes":
        """Draw each backend's means and 95% intervals."""
        return figures.plot_forest(self.compared, ax, parameters)

    def report(self, path: str | os.PathLike[str]) -> None:
        """Write one self-contained HTML page."""
        page.write_report(self.compared, repr(self.model), path)

    def _repr_html_(self) -> str:
        return page.render(self.compared, repr(self.model), whole=False)

    def __repr__(self) -> str:
        return f"{self.model!r}\n{backend_rows(self.table).to_string()}\n{self.verdict}"


def compare(
    model: Model,
    backends: Iterable[str] | None = None,
    *,
    reference: str | None = None,
    rule: str = "bf",
    random_seed: Any = None,
    options: Mapping[str, Mapping[str, Any]] | None = None,
    **shared: Any,
) -> Comparison:
    """Fit ``model`` with each backend, and measure them against a reference. One that fails gets a row that says why.

    Args:
        model: A ``LinearModel``, an ``AdditiveModel`` or a ``SplineModel``.
        backends: Their names. By default "vb", "gibbs" and "pymc", or those of them that fit the model.
        reference: One of them. By default it is a sampler that converged, Gibbs first.
        rule: The selection rule.
        random_seed: Seeds every backend.
        options: Options for single backends, such as ``{"gibbs": {"draws": 20_000}}``.
        **shared: Options for every backend that has them, such as ``draws`` or ``cores``.
    """
    spec = spec_of(model)
    if backends is None:
        backends = [name for name in ("vb", "gibbs", "pymc") if name in backends_for(spec.problem)]
    return Comparison(model, run_all(spec, backends, reference, rule, resolve_seed(random_seed), options or {}, shared))
