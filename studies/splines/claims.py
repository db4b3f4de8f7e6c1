"""The claims of exercises 4 and 5. Each check takes one scenario's rows."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from bayeslasso.simulation.uncertainty import Mean, paired
from studies.reporting import verdicts
from studies.reporting.section import Claim, Section
from studies.reporting.tables import stacked, where
from studies.reporting.verdicts import Finding, below, every, over
from studies.rules import BF, SN
from studies.splines.methods import COMPARED_AT, GRID, UNPENALISED
from studies.splines.scenarios import CurveCase

_FEWEST, _MOST = GRID[0], GRID[-1]


def add_claims(
    section: Section, rows: pd.DataFrame, examples: Mapping[str, CurveCase], paper: Mapping[str, Any]
) -> None:
    """Judge each claim on the first scenario, which has the stated noise, and say what the second would give."""
    stated, other = list(examples)[:2]
    modes = ", ".join(f"{' or '.join(map(str, kept))} at K = {K}" for K, kept in paper["modal_knots"].items())
    checks: dict[str, Callable[[pd.DataFrame], Finding]] = {
        f"The mean ELBO is highest at K = {paper['best_K']}": partial(best_elbo, claimed=paper["best_K"]),
        f"The most frequent number of knots is {modes}": partial(modal_knots, claimed=paper["modal_knots"]),
        "The kept knots gather at the turns of the curve": partial(kept_at_turns, data=examples[stated]),
        "SN keeps fewer knots as K grows": sn_keeps_fewer,
        f"SN fits worse than BF at K = {_MOST}": sn_is_worse,
        "The fits vary more as K grows": more_variable,
    }
    if K := paper.get("two_modes_at"):
        checks[f"At K = {K} the number of knots has two modes"] = lambda own: verdicts.two_modes(_vb(own, K)["kept"])
    if paper.get("over_fitting"):
        checks["Without a penalty, a large K over-fits"] = over_fits
    section.reading = (
        f"The paper fits its splines by VB alone, and its figures match `{BF}`: a signed rule would drop every knot at "
        "which the curve bends one way. The stated noise variance of 0.3 decides each verdict. Two statements could "
        "not fail, and are not judged. BF and CI must agree, as their cut-offs are 0.672 and 0.674. And any steady "
        "number of knots means a larger share excluded as K grows."
    )
    section.aside = f"At {other.rpartition(', ')[2]}"
    for statement, check in checks.items():
        section.claims.append(Claim(statement, check(where(rows, scenario=stated)), check(where(rows, scenario=other))))


def _vb(rows: pd.DataFrame, K: int, rule: str = BF) -> pd.DataFrame:
    return where(rows, method="VB", K=K, rule=rule)


def best_elbo(rows: pd.DataFrame, claimed: int) -> Finding:
    """The claimed K has a higher ELBO than each of the others."""
    gaps = {f"K = {K}": paired(_vb(rows, K)["elbo"], _vb(rows, claimed)["elbo"]) for K in GRID if claimed != K}
    return over(gaps, f"Another K's ELBO less that of {claimed}", "+.1f")


def modal_knots(rows: pd.DataFrame, claimed: Mapping[str, list[int]]) -> Finding:
    """At each K, one of the claimed counts is the most frequent."""
    kept = {K: _vb(rows, int(K))["kept"] for K in claimed}
    ours = ", ".join(f"{counts.mode().iloc[0]} at K = {K}" for K, counts in kept.items())
    return Finding(every(verdicts.mode_among(kept[K], claimed[K]) for K in claimed), f"Ours is {ours}")


def kept_at_turns(rows: pd.DataFrame, data: CurveCase) -> Finding:
    """Knots are kept more often where the true curve bends."""
    part = _vb(rows, COMPARED_AT)
    curvature = np.abs(np.interp(part["knots"].iloc[0], data.x, np.gradient(np.gradient(data.truth))))
    keep, turning = stacked(part["keep"]), curvature > curvature.mean()
    straight, bent = keep[:, ~turning].mean(axis=1), keep[:, turning].mean(axis=1)
    reason = f"{bent.mean():.0%} are kept where the curvature is above its mean, and {straight.mean():.0%} elsewhere"
    return Finding(below(Mean.of(straight - bent)), reason)


def sn_keeps_fewer(rows: pd.DataFrame) -> Finding:
    """The number of knots that SN keeps falls from the smallest K to the largest."""
    few, many = (_vb(rows, K, SN)["kept"] for K in (_FEWEST, _MOST))
    reason = f"It keeps {Mean.of(few):.1f} of {_FEWEST}, and {Mean.of(many):.1f} of {_MOST}"
    return Finding(below(paired(many, few)), reason)


def sn_is_worse(rows: pd.DataFrame) -> Finding:
    """At the largest K, BF has the lower MSE."""
    gap = paired(*(_vb(rows, _MOST, rule)["mse"] for rule in (BF, SN)))
    return Finding(below(gap), f"BF's MSE less SN's is {gap:+.3f}")


def more_variable(rows: pd.DataFrame) -> Finding:
    """The fitted curves scatter more about their mean at the largest K than at the smallest."""

    def scatter(K: int) -> pd.Series:
        fitted = _vb(rows, K)["fitted"]
        curves = stacked(fitted)
        return pd.Series(((curves - curves.mean(axis=0)) ** 2).mean(axis=1), fitted.index)

    few, many = scatter(_FEWEST), scatter(_MOST)
    reason = f"Their variance is {Mean.of(few):.4f} at K = {_FEWEST}, and {Mean.of(many):.4f} at K = {_MOST}"
    return Finding(below(paired(few, many)), reason)


def over_fits(rows: pd.DataFrame) -> Finding:
    """Least squares is further from the true curve at the largest K than at the one that the paper prefers."""
    fewer, many = (where(rows, method=UNPENALISED, K=K)["mse"] for K in (COMPARED_AT, _MOST))
    reason = f"The MSE is {Mean.of(fewer):.3f} at K = {COMPARED_AT}, and {Mean.of(many):.3f} at K = {_MOST}"
    return Finding(below(paired(fewer, many)), reason)
