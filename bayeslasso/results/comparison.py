"""Fitting one model with several backends."""

import os
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from bayeslasso.backends import find_backend, options_of
from bayeslasso.backends.running import fit, require_model, resolve_seed
from bayeslasso.comparison.judgement import differences, display_name, scores, verdict
from bayeslasso.comparison.measures import Measured, leave_one_out, measure
from bayeslasso.errors import BayesLassoWarning, InputError, listing, require_choice
from bayeslasso.model.base import Model
from bayeslasso.posterior.results import Draws, Mixture
from bayeslasso.posterior.rules import RULES
from bayeslasso.results.fit import Fit

MEANINGS = {
    "seconds": "Time to fit, without compilation",
    "compile_seconds": "Time to import and compile, or load compiled code",
    "ess_per_second": "Smallest bulk effective sample size, per second",
    "r_hat": "Largest R-hat",
    "divergences": "Divergent transitions of NUTS",
    "elbo": "Lower bound on the log evidence",
    "log_evidence": "Estimate of the log evidence",
    "pareto_k": "Tail shape of an approximation's importance weights; above 0.7 is poor",
    "elpd_loo": "Leave-one-out log predictive density, by PSIS",
    "loo_se": "Its standard error",
    "loo_doubtful": "Rows for which PSIS is unreliable",
    "mean_error": "Worst error in a coefficient's mean, in reference sds",
    "sd_ratio_min": "Smallest ratio of a coefficient's sd to the reference's",
    "sd_ratio_max": "Largest such ratio",
    "lam_sd_ratio": "The same ratio for λ",
    "distance": "Largest Kolmogorov distance between a coefficient's marginals",
    "selection_agreement": "Share of penalised coefficients selected alike",
    "within_mc_error": "Whether Monte Carlo error explains every difference in means and sds",
    "converged": "Whether the backend found nothing wrong",
    "error": "Why the backend failed",
}


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """Backends side by side.

    Attributes:
        table: A row for each backend.
        parameters: A row for each parameter and backend, with Monte Carlo errors and differences from the reference.
        verdict: A plain sentence for each backend.
        fits: The fits that succeeded, by backend.
        reference: The backend against which the others were measured.
    """

    model: Model
    table: pd.DataFrame
    parameters: pd.DataFrame
    verdict: str
    fits: Mapping[str, Fit]
    reference: str

    def to_arviz(self, **options: Any) -> dict[str, Any]:
        """Return each backend's ArviZ object. The options are those of ``Fit.to_arviz``."""
        return {name: result.to_arviz(**options) for name, result in self.fits.items()}

    def plot_marginals(self, parameters: Iterable[str] | None = None) -> Any:
        """Return a figure of overlaid marginals: of those named, or else of φ, λ and those that differ most."""
        from bayeslasso.reporting.figures import plot_marginals

        return plot_marginals(self, parameters)

    def plot_forest(self, ax: Any = None, *, parameters: Iterable[str] | None = None) -> Any:
        """Draw each backend's means and 95% intervals."""
        from bayeslasso.reporting.figures import plot_forest

        return plot_forest(self, ax, parameters)

    def report(self, path: str | os.PathLike[str]) -> None:
        """Write one self-contained HTML page."""
        from bayeslasso.reporting.page import write_report

        write_report(self, path)

    def _repr_html_(self) -> str:
        from bayeslasso.reporting.page import render

        return render(self, whole=False)

    def __repr__(self) -> str:
        from bayeslasso.reporting.text import backend_rows

        return f"{self.model!r}\n{backend_rows(self.table).to_string()}\n{self.verdict}"


def compare(
    model: Model,
    backends: Iterable[str] = ("vb", "gibbs", "pymc"),
    *,
    reference: str | None = None,
    rule: str = "bf",
    random_seed: Any = None,
    options: Mapping[str, Mapping[str, Any]] | None = None,
    **shared: Any,
) -> Comparison:
    """Fit ``model`` with each backend, and measure them against a reference. One that fails gets a row that says why.

    Args:
        model: A ``LinearModel`` or a ``SplineModel``.
        backends: Their names.
        reference: One of them. By default it is a sampler that converged, Gibbs first.
        rule: The selection rule.
        random_seed: Seeds every backend.
        options: Options for single backends, such as ``{"gibbs": {"draws": 20_000}}``.
        **shared: Options for every backend that has them, such as ``draws`` or ``cores``.
    """
    require_model(model)
    require_choice("rule", rule, RULES)
    settings = _settings([backends] if isinstance(backends, str) else list(backends), options or {}, shared)
    if reference is not None:
        require_choice("reference", reference, settings)
    seed = resolve_seed(random_seed)
    measured: dict[str, Measured] = {}
    rows: dict[str, dict[str, Any]] = {}
    for name, own in settings.items():
        try:
            result = measure(fit(model, name, random_seed=seed, **own), rule)
            rows[name], measured[name] = _own_row(result), result
        except Exception as error:
            rows[name] = {"converged": False, "error": f"{type(error).__name__}: {error}"}
    if not measured:
        raise InputError("Every backend failed. " + " ".join(f"{name}: {row['error']}" for name, row in rows.items()))
    chosen = reference if reference in measured else min(measured, key=lambda name: _distrust(measured[name].fit))
    assert chosen is not None
    tables, sentences = {}, []
    for name, row in rows.items():
        if name not in measured:
            sentences.append(f"{display_name(name)} failed with {row['error']}")
            continue
        own_result, tables[name] = measured[name], measured[name].table
        if name == chosen:
            exact = " It is itself an approximation." if _approximate(own_result.fit) else ""
            sentence = f"{display_name(name)} is the reference.{exact}"
        else:
            gaps = differences(own_result, measured[chosen], rule)
            row |= scores(own_result, gaps)
            tables[name] = own_result.table.join(gaps.drop(columns=["selection_differs", "borderline"]))
            sentence = verdict(own_result, measured[chosen], gaps)
        sentences.append(" ".join([sentence, *own_result.fit.diagnostics["warnings"]]))
    table = pd.DataFrame(list(rows.values()), pd.Index(rows, name="backend"), list(MEANINGS))
    order = pd.MultiIndex.from_product([tables[chosen].index, tables], names=["parameter", "backend"])
    parameters = pd.concat(tables, names=["backend"]).swaplevel().reindex(order)
    fits = {name: result.fit for name, result in measured.items()}
    return Comparison(model, table, parameters, "\n".join(sentences), fits, chosen)


def _settings(names: list[str], options: Mapping[str, Any], shared: dict[str, Any]) -> dict[str, dict[str, Any]]:
    """Check every name and option before anything runs, and return each backend's options."""
    if not names or len(set(names)) < len(names):
        raise InputError(f"backends must name each backend once, not {names}.")
    for name in options:
        require_choice("A key of options", name, names)
    known = {name: options_of(find_backend(name, options.get(name, {}))) for name in names}
    every = sorted({option for own in known.values() for option in own})
    if unknown := [option for option in shared if option not in every]:
        raise InputError(f"None of these backends has the option {listing(unknown)}. They have {listing(every, 20)}.")
    return {name: {k: v for k, v in shared.items() if k in known[name]} | dict(options.get(name, {})) for name in names}


def _own_row(result: Measured) -> dict[str, Any]:
    own = result.fit
    row = {**own.diagnostics, **leave_one_out(own), "seconds": own.seconds, "compile_seconds": own.compile_seconds}
    row["ess_per_second"] = result.table["ess"].min() / own.seconds
    if isinstance(own._posterior, Mixture) and own.model.problem.size <= 5000:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", BayesLassoWarning)  # its advice is to run a comparison
            row["pareto_k"] = own.pareto_k()
    return row


def _approximate(result: Fit) -> bool:
    return not isinstance(result._posterior, Draws) or result._posterior.independent


def _distrust(result: Fit) -> tuple[bool, ...]:
    """Order candidates for the reference, best first."""
    return _approximate(result), not result.converged, *(result.backend != name for name in ("gibbs", "pymc", "ep"))
