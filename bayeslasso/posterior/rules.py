"""The paper's three rules for keeping a coefficient, and one that holds the share of false discoveries."""

import math

import numpy as np

from bayeslasso.arrays import Array
from bayeslasso.errors import require_between, require_choice
from bayeslasso.posterior.distributions import Marginals
from bayeslasso.posterior.effects import term_table
from bayeslasso.posterior.factorised import Factorised
from bayeslasso.posterior.inference import Inference
from bayeslasso.posterior.sampled import SparseSampled
from bayeslasso.terms.centring import with_lower_terms

RULES = ("bf", "ci", "sn")
DELTA = 2.3  # the alternative of the Bayes factor, in posterior sds


def select(inference: Inference, rule: str, cost_ratio: float = 3, prob: float = 0.5, level: float = 0.1) -> Array:
    """Return which coefficients to keep: the unpenalised ones, and those of the rest that pass the rule.

    With exact zeros, the odds of inclusion must exceed ``cost_ratio``, and the rule must hold given inclusion. The
    first alone would keep every column of a dense posterior. A product that is kept keeps its lower terms.
    """
    require_choice("rule", rule, (*RULES, "fdr"))
    spec = inference.spec
    keep = np.zeros(len(spec.names), dtype=bool)
    if inference.selects_terms:
        keep = _by_term(inference, rule, cost_ratio, level)
    elif rule == "fdr":
        keep[spec.penalized] = _within_level(inference.sparse_view('The "fdr" rule'), spec.penalized, level)
    elif view := inference.sparse:
        passes = margin(view.when_included, rule, cost_ratio, prob) > 0
        keep[spec.penalized] = (passes & (view.inclusion > cost_ratio / (1 + cost_ratio)))[spec.penalized]
    else:
        keep[spec.penalized] = margin(inference.view.centred, rule, cost_ratio, prob)[spec.penalized] > 0
    keep[spec.unpenalized] = True
    spec.report_twins()
    return with_lower_terms(spec.design, keep)


def _by_term(inference: Inference, rule: str, cost_ratio: float, level: float) -> Array:
    """Keep whole terms by their odds, or as many as ``level`` allows. Of a smooth that is straight, only its line."""
    require_between("cost_ratio", cost_ratio, 0)
    require_between("level", level, 0, 1)
    design, table, least = inference.spec.design, term_table(inference), cost_ratio / (1 + cost_ratio)
    absent, keep = table["absent"].to_numpy(), np.zeros(len(inference.spec.names), dtype=bool)
    kept = 1 - absent > least
    if rule == "fdr":
        order = np.argsort(absent, kind="stable")
        kept[order] = (np.cumsum(absent[order]) <= level * np.arange(1, len(order) + 1)) & (absent[order] < 0.5)
    for (term, columns), chosen, bent in zip(
        design.parts.values(), kept, table["curved"] > table["linear"], strict=True
    ):
        keep[columns] = chosen & (bent | ~term.curved | term.curved.all())
    return keep


def _within_level(view: SparseSampled | Factorised, columns: Array, level: float) -> Array:
    """Keep the columns of surest sign, for as long as the number expected to be false is within ``level`` of them.

    That number has two parts. Some are zero. And where the posterior is dense, an idle column is included all the same,
    so that only its sign's two-sided tail q tells: as in Benjamini and Hochberg's rule, k included columns let k·q in.
    """
    require_between("level", level, 0, 1)
    inclusion, negative = view.inclusion[columns], view.when_included.cdf(np.zeros(len(view.inclusion)))[columns]
    tail = 2 * np.minimum(negative, 1 - negative)
    sure = inclusion * (1 - tail / 2)
    order = np.argsort(-sure, kind="stable")[: np.count_nonzero(sure > 0.5)]
    false = np.cumsum(1 - inclusion[order]) + inclusion.sum() * np.maximum.accumulate(tail[order])
    kept = np.flatnonzero(false <= level * np.arange(1, len(order) + 1)).max(initial=-1) + 1
    return np.isin(np.arange(len(columns)), order[:kept])


def margin(marginals: Marginals, rule: str, cost_ratio: float = 3, prob: float = 0.5) -> Array:
    """Return how far each coefficient is on the keeping side of the rule: in sds for BF, and otherwise in probability.

    BF compares z = |mean|/sd under N(0, 1) and N(δ, 1). BF₀₁ = exp(δ²/2 − δz) < 1/c when z > δ/2 + ln(c)/δ.
    """
    require_choice("rule", rule, RULES)
    require_between("cost_ratio", cost_ratio, 0)
    require_between("prob", prob, 0, 1)
    mean, sd = marginals.mean, marginals.sd
    if rule == "bf":
        z = np.divide(np.abs(mean), sd, out=np.zeros(len(sd)), where=sd > 0)
        return np.asarray(z - DELTA / 2 - math.log(cost_ratio) / DELTA)
    # Rounding settles a tie between draws the same way on either side of zero.
    if rule == "ci":
        return np.asarray(np.round(np.abs(marginals.cdf(np.zeros(len(sd))) - 0.5) - prob / 2, 12))
    return np.asarray(np.round(prob - (marginals.cdf(sd) - marginals.cdf(-sd)), 12) + 1e-13)
