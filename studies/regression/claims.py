"""The forms of claim that exercises 2 and 3 share."""

from collections.abc import Iterable, Mapping, Sequence

import pandas as pd

from studies.regression.methods import CV_MINIMUM
from studies.reporting.section import Claim
from studies.reporting.tables import where
from studies.reporting.uncertainty import Mean, alike, paired
from studies.rules import BF, BF_SIGNED, NONE


def metric_of(rows: pd.DataFrame, metric: str, scenario: str, method: str = "VB", rule: str = BF) -> pd.Series:
    """Return a metric by replicate."""
    return where(rows, scenario=scenario, method=method, rule=rule)[metric]


def against_lasso(rows: pd.DataFrame, metric: str, scenarios: Iterable[str], rule: str = BF) -> dict[str, Mean]:
    """Return VB's metric less the lasso's, in each scenario."""
    return {
        name: paired(metric_of(rows, metric, name, rule=rule), metric_of(rows, metric, name, "Lasso", CV_MINIMUM))
        for name in scenarios
    }


def listed(gaps: Mapping[str, Mean], spec: str = "+.2f") -> str:
    """Return "+0.12 ± 0.03 (S2.1), …"."""
    return ", ".join(f"{gap:{spec}} ({name})" for name, gap in gaps.items())


def predicts_like_gibbs(rows: pd.DataFrame, scenarios: Sequence[str]) -> Claim:
    """Judge whether VB and Gibbs have the same MAE after selection."""
    pairs = {name: (metric_of(rows, "mae", name), metric_of(rows, "mae", name, "Gibbs")) for name in scenarios}
    count = sum(alike(*pair) for pair in pairs.values())
    gaps = {name: paired(*pair) for name, pair in pairs.items()}
    widest = max(gaps, key=lambda name: abs(gaps[name].value))
    return Claim(
        "VB and MCMC predict equally well",
        count == len(scenarios),
        f"Alike in {count} of {len(scenarios)} scenarios. The widest gap in MAE is {gaps[widest]:+.2f} ({widest}).",
    )


def beats_lasso(statement: str, rows: pd.DataFrame, metric: str, label: str, scenarios: Sequence[str]) -> Claim:
    """Judge whether VB's metric is below the lasso's. The reason adds a second reading of the paper."""
    gaps = against_lasso(rows, metric, scenarios)
    other, aside = (NONE, "With all predictors") if metric == "mae" else (BF_SIGNED, "With the signed rule")
    return Claim(
        statement,
        all(gap.negative for gap in gaps.values()),
        f"VB's {label} less the lasso's: {listed(gaps)}. {aside}: "
        f"{listed(against_lasso(rows, metric, scenarios, other))}.",
    )


def matches_lasso(statement: str, rows: pd.DataFrame, metric: str, label: str, scenarios: Sequence[str]) -> Claim:
    """Judge whether VB and the lasso are alike in a metric."""
    count = sum(
        alike(metric_of(rows, metric, name), metric_of(rows, metric, name, "Lasso", CV_MINIMUM)) for name in scenarios
    )
    gaps = listed(against_lasso(rows, metric, scenarios), "+.3f")
    return Claim(
        statement,
        count == len(scenarios),
        f"Alike in {count} of {len(scenarios)} scenarios. VB's {label} less the lasso's: {gaps}.",
    )
