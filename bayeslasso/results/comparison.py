"""Several backends on one model, or its finished fits, side by side."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

from bayeslasso.backends.registry import backends_for
from bayeslasso.backends.running import resolve_seed
from bayeslasso.comparison.compared import Compared, require_one_model, run_all, side_by_side
from bayeslasso.errors import InputError, listing
from bayeslasso.model.models import Model, spec_of
from bayeslasso.posterior.export import Container
from bayeslasso.reporting import figures, page
from bayeslasso.reporting.text import backend_rows
from bayeslasso.results.curve import Curve
from bayeslasso.results.fit import Fit

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_FOR_PYMC = 200  # columns, a random effect being one; beyond this it takes many minutes
_REMEDY = "Name it among the backends, or write the smooths as s(x, knots=0)."


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Compared):
    """Backends side by side on ``model``."""

    model: Model

    @cached_property
    def fits(self) -> dict[str, Fit]:
        """The fits that succeeded, by name."""
        return {name: Fit(self.model, inference) for name, inference in self.inferences.items()}

    def to_arviz(self, **options: Any) -> dict[str, Container]:
        """Return each backend's ArviZ object. The options are those of ``Fit.to_arviz``."""
        return {name: result.to_arviz(**options) for name, result in self.fits.items()}

    def plot_marginals(self, parameters: Iterable[str] | None = None) -> "Figure":
        """Return a figure of overlaid marginals: of those named, or else of φ, λ and those that differ most."""
        return figures.plot_marginals(self, parameters)

    def plot_forest(self, ax: "Axes | None" = None, *, parameters: Iterable[str] | None = None) -> "Axes":
        """Draw each backend's means and 95% intervals."""
        return figures.plot_forest(self, ax, parameters)

    def report(self, path: str | os.PathLike[str]) -> None:
        """Write one self-contained HTML page."""
        page.write_report(self, repr(self.model), path)

    def _repr_html_(self) -> str:
        return page.render(self, repr(self.model), whole=False)

    def __repr__(self) -> str:
        return f"{self.model!r}\n{backend_rows(self.table).to_string()}\n{self.verdict}"


def compare(
    model: Model | Curve | Mapping[str, Fit | Curve],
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
        model: A ``LinearModel``, an ``AdditiveModel`` or a ``SplineModel``; or a ``Curve``, for its posterior's model.
            Or finished fits of one model, by name. Nothing is then run, so only ``reference`` and ``rule`` apply.
        backends: Their names. By default "vb", "gibbs" and "pymc", or those of them that fit the model. PyMC is left
            out of an additive model with over 200 random effects and columns to select among.
        reference: One of them. By default it is a sampler that converged, Gibbs first.
        rule: The selection rule.
        random_seed: Seeds every backend.
        options: Options for single backends, such as ``{"gibbs": {"draws": 20_000}}``.
        **shared: Options for every backend that has them, such as ``draws`` or ``cores``.
    """
    if isinstance(model, Mapping):
        given = {"backends": backends, "random_seed": random_seed, "options": options}
        if idle := [*(name for name, value in given.items() if value is not None), *shared]:
            raise InputError(f"These fits are finished, so {listing(idle)} cannot apply to them.")
        return _of_fits(model, reference, rule)
    model = model.posterior.model if isinstance(model, Curve) else model
    spec, note = spec_of(model), ""
    if backends is None:
        backends = [name for name in ("vb", "gibbs", "pymc") if name in backends_for(spec.problem)]
        count = spec.problem.groups.effects + spec.problem.p * bool(spec.design.formula and spec.problem.prior.selects)
        if "pymc" in backends and count > _MOST_FOR_PYMC:
            backends.remove("pymc")
            note = f"\nPyMC was left out: the model has {count:,} columns, which is over {_MOST_FOR_PYMC}. {_REMEDY}"
    compared = run_all(spec, backends, reference, rule, resolve_seed(random_seed), options or {}, shared)
    return Comparison(model=model, **vars(replace(compared, verdict=compared.verdict + note)))


def _of_fits(given: Mapping[str, Fit | Curve], reference: str | None, rule: str) -> Comparison:
    if not given:
        raise InputError("There are no fits to compare.")
    for name, result in given.items():
        if not isinstance(name, str) or not isinstance(result, Fit | Curve):
            raise InputError(
                f"compare takes fits under names that are text, not a {type(result).__name__} under {name!r}. "
                "from_arviz makes a fit of another engine's draws."
            )
    fits = {name: result.posterior if isinstance(result, Curve) else result for name, result in given.items()}
    require_one_model({name: result.inference for name, result in fits.items()})
    model = next(iter(fits.values())).model
    runs = {name: partial(getattr, result, "inference") for name, result in fits.items()}
    return Comparison(model=model, **vars(side_by_side(model.spec, runs, reference, rule)))
