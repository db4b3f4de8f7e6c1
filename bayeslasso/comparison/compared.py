"""Several fits of one model, and the tables that come of them."""

import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from bayeslasso.backends.registry import find_backend, options_of
from bayeslasso.backends.running import infer
from bayeslasso.comparison.judgement import differences, display_name, scores, verdict
from bayeslasso.comparison.measures import Measured, leave_one_out, measure
from bayeslasso.errors import BayesLassoWarning, InputError, listing, require_choice
from bayeslasso.model.problem import Problem
from bayeslasso.model.specification import Specification
from bayeslasso.posterior.analytic import DEFAULT_DRAWS, Analytic
from bayeslasso.posterior.densities import States, log_likelihood, log_priors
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
    "mean_error": "Worst error in the mean of a coefficient or a point of a curve, in reference sds",
    "sd_ratio_min": "Smallest ratio of a coefficient's sd to the reference's",
    "sd_ratio_max": "Largest such ratio",
    "{}_sd_ratio": "The same ratio for {}",
    "distance": "Largest Kolmogorov distance between a coefficient's marginals",
    "selection_agreement": "Share of penalised coefficients, or of terms, selected alike",
    "within_mc_error": "Whether Monte Carlo error explains every difference in means and sds",
    "converged": "Whether the backend found nothing wrong",
    "error": "Why the backend failed",
}


@dataclass(frozen=True, eq=False)
class Compared:
    """What a ``Comparison`` holds. ``inferences`` are those that succeeded."""

    spec: Specification
    table: pd.DataFrame
    """A row for each backend."""
    parameters: pd.DataFrame
    """A row for each parameter and backend, with Monte Carlo errors and differences from the reference."""
    verdict: str
    """A plain sentence for each backend."""
    inferences: Mapping[str, Inference]
    reference: str
    """The backend against which the others were measured."""
    judged: pd.Index
    """The parameters on which the table and the verdict rest."""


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
    settings = _settings(spec.problem, [backends] if isinstance(backends, str) else list(backends), options, shared)
    runs = {name: partial(infer, spec, name, seed, own) for name, own in settings.items()}
    return side_by_side(spec, runs, reference, rule)


def require_one_model(inferences: Mapping[str, Inference]) -> None:
    """Refuse fits of different models. Two are alike if their densities agree at a few of the first's draws."""
    (first, known), *others = inferences.items()
    states = States.of(known, 8)

    def facets(spec: Specification) -> Iterator[tuple[str, Any]]:
        yield "families", spec.data.family.name
        yield "priors", spec.prior.name
        yield "coefficients", spec.coefficients
        yield "unpenalised or constant columns", (spec.layout.inner.tolist(), spec.layout.flat.tolist())
        yield "terms", list(spec.parameters)
        yield "data", log_likelihood(spec, states)
        priors = log_priors(spec.problem, *spec.layout.from_user(states.coefficients), states.values)
        yield "priors, or scale their columns differently", np.array(list(priors.values()))

    for name, other in others:
        for (what, ours), (_, theirs) in zip(facets(known.spec), facets(other.spec), strict=True):
            if not (
                np.allclose(ours, theirs, rtol=1e-7, atol=1e-4) if isinstance(ours, np.ndarray) else ours == theirs
            ):
                raise InputError(
                    f"{first!r} and {name!r} are fits of different models: they have different {what}. compare "
                    "measures fits of one posterior. To choose between models, give az.compare each fit's kfold()."
                )


def side_by_side(
    spec: Specification, runs: Mapping[str, Callable[[], Inference]], reference: str | None, rule: str
) -> Compared:
    """Measure what each of the ``runs`` returns against the reference."""
    require_choice("rule", rule, RULES)
    if reference is not None:
        require_choice("reference", reference, runs)
    measured: dict[str, Measured] = {}
    rows: dict[str, dict[str, Any]] = {}
    for name, run in runs.items():
        try:
            result = measure(run(), rule)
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
            row |= scores(own_result, measured[chosen], gaps)
            tables[name] = own_result.table.join(gaps.drop(columns="borderline"))
            sentence = verdict(own_result, measured[chosen], gaps, display_name(name), display_name(chosen))
        sentences.append(" ".join([sentence, *own_result.inference.posterior.faults]))
    table = pd.DataFrame(list(rows.values()), pd.Index(rows, name="backend"), list(meanings(spec)))
    order = pd.MultiIndex.from_product([tables[chosen].index, tables], names=["parameter", "backend"])
    parameters = pd.concat(tables, names=["backend"]).swaplevel().reindex(order)
    inferences = {name: result.inference for name, result in measured.items()}
    return Compared(spec, table, parameters, "\n".join(sentences), inferences, chosen, measured[chosen].judged)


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
    row |= {
        "compile_seconds": own.compile_seconds,
        "ess_per_second": result.table["ess"][result.judged].min() / own.seconds,
    }
    if isinstance(own.view, Analytic) and own.spec.problem.size <= 5000:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", BayesLassoWarning)  # its advice is to run a comparison
            row["pareto_k"] = pareto_k(own.view, DEFAULT_DRAWS, own.rng("importance"))
    return row


def _distrust(own: Inference) -> tuple[bool, ...]:
    """Order candidates for the reference, best first."""
    return own.approximate, bool(own.posterior.faults), *(own.backend != name for name in ("gibbs", "pymc", "ep"))
