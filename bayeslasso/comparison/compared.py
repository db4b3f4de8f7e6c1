"""Running one model through several backends, and the tables that come of it."""

import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from bayeslasso.backends.registry import find_backend, options_of
from bayeslasso.backends.running import infer
from bayeslasso.comparison.judgement import differences, display_name, scores, verdict
from bayeslasso.comparison.measures import Measured, leave_one_out, measure
from bayeslasso.errors import BayesLassoWarning, InputError, listing, require_choice
from bayeslasso.model.problem import Problem
from bayeslasso.model.specification import Specification
from bayeslasso.posterior.analytic import DEFAULT_DRAWS, Analytic
from bayeslasso.posterior.importance import pareto_k
from bayeslasso.posterior.inference import Inference
from bayeslasso.posterior.rules import RULES

_MEANINGS = {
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
    "{}_sd_ratio": "The same ratio for {}",
    "distance": "Largest Kolmogorov distance between a coefficient's marginals",
    "selection_agreement": "Share of penalised coefficients selected alike",
    "within_mc_error": "Whether Monte Carlo error explains every difference in means and sds",
    "converged": "Whether the backend found nothing wrong",
    "error": "Why the backend failed",
}


@dataclass(frozen=True, eq=False)
class Compared:
    """The value behind a ``Comparison``, whose attributes these are. ``inferences`` are those that succeeded."""

    spec: Specification
    table: pd.DataFrame
    parameters: pd.DataFrame
    verdict: str
    inferences: Mapping[str, Inference]
    reference: str


def meanings(spec: Specification) -> dict[str, str]:
    """Return the columns of the table of backends, each with what it means. Some are named for the prior."""
    names = spec.problem.prior.parameters
    return {key.format(name): text.format(name) for key, text in _MEANINGS.items() for name in names}


def run_all(
    spec: Specification,
    backends: Iterable[str],
    reference: str | None,
    rule: str,
    seed: int,
    options: Mapping[str, Mapping[str, Any]],
    shared: dict[str, Any],
) -> Compared:
    """Fit with each backend, and measure them against the reference."""
    require_choice("rule", rule, RULES)
    settings = _settings(spec.problem, [backends] if isinstance(backends, str) else list(backends), options, shared)
    if reference is not None:
        require_choice("reference", reference, settings)
    measured: dict[str, Measured] = {}
    rows: dict[str, dict[str, Any]] = {}
    for name, own in settings.items():
        try:
            result = measure(infer(spec, name, seed, own), rule)
            rows[name], measured[name] = _own_row(result), result
        except Exception as error:
            rows[name] = {"converged": False, "error": f"{type(error).__name__}: {error}"}
    if not measured:
        raise InputError("Every backend failed. " + " ".join(f"{name}: {row['error']}" for name, row in rows.items()))
    chosen = reference if reference in measured else min(measured, key=lambda name: _distrust(measured[name].inference))
    assert chosen is not None
    tables, sentences = {}, []
    for name, row in rows.items():
        if name not in measured:
            sentences.append(f"{display_name(name)} failed with {row['error']}")
            continue
        own_result, tables[name] = measured[name], measured[name].table
        if name == chosen:
            exact = " It is itself an approximation." if own_result.inference.approximate else ""
            sentence = f"{display_name(name)} is the reference.{exact}"
        else:
            gaps = differences(own_result, measured[chosen], rule)
            row |= scores(own_result, gaps)
            tables[name] = own_result.table.join(gaps.drop(columns=["selection_differs", "borderline"]))
            sentence = verdict(own_result, measured[chosen], gaps)
        sentences.append(" ".join([sentence, *own_result.inference.posterior.faults]))
    table = pd.DataFrame(list(rows.values()), pd.Index(rows, name="backend"), list(meanings(spec)))
    order = pd.MultiIndex.from_product([tables[chosen].index, tables], names=["parameter", "backend"])
    parameters = pd.concat(tables, names=["backend"]).swaplevel().reindex(order)
    inferences = {name: result.inference for name, result in measured.items()}
    return Compared(spec, table, parameters, "\n".join(sentences), inferences, chosen)


def _settings(
    problem: Problem, names: list[str], options: Mapping[str, Any], shared: dict[str, Any]
) -> dict[str, dict[str, Any]]:
    """Check every name and option before anything runs, and return each backend's options."""
    if not names or len(set(names)) < len(names):
        raise InputError(f"backends must name each backend once, not {names}.")
    for name in options:
        require_choice("A key of options", name, names)
    known = {name: options_of(find_backend(name, problem, options.get(name, {}))) for name in names}
    every = sorted({option for own in known.values() for option in own})
    if unknown := [option for option in shared if option not in every]:
        raise InputError(f"None of these backends has the option {listing(unknown)}. They have {listing(every, 20)}.")
    return {name: {k: v for k, v in shared.items() if k in known[name]} | dict(options.get(name, {})) for name in names}


def _own_row(result: Measured) -> dict[str, object]:
    own = result.inference
    row: dict[str, object] = {**own.diagnostics, **leave_one_out(own), "seconds": own.seconds}
    row |= {"compile_seconds": own.compile_seconds, "ess_per_second": result.table["ess"].min() / own.seconds}
    if isinstance(own.view, Analytic) and own.spec.problem.size <= 5000:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", BayesLassoWarning)  # its advice is to run a comparison
            row["pareto_k"] = pareto_k(own.view, DEFAULT_DRAWS, own.rng("importance"))
    return row


def _distrust(own: Inference) -> tuple[bool, ...]:
    """Order candidates for the reference, best first."""
    return own.approximate, bool(own.posterior.faults), *(own.backend != name for name in ("gibbs", "pymc", "ep"))
