"""The claims of exercises 2 and 3. A check takes the rows and a reading of the BF rule."""

from collections.abc import Callable, Iterable, Mapping, Sequence

import pandas as pd

from bayeslasso.simulation.uncertainty import Mean, paired
from studies.regression.methods import CV_MINIMUM
from studies.reporting.backends import relative_gap
from studies.reporting.section import UNJUDGED, Claim, Section
from studies.reporting.tables import covers, where
from studies.reporting.verdicts import ERROR_MARGIN, SHARE_MARGIN, Finding, below, every, over
from studies.rules import BF, BF_SIGNED, CI, SN

Check = Callable[[pd.DataFrame, str], Finding]
TABLE_MARGIN = 0.1  # two standard errors of a printed share near one half
_LABELS = {"mae": "MAE", "wrong": "share of wrong decisions", "type1": "type I error", "type2": "type II error"}


def add_claims(section: Section, rows: pd.DataFrame, checks: Mapping[str, Check], scenarios: Iterable[str]) -> None:
    """Judge each claim by the paper's own rule, and show the rule on |z| beside it."""
    if not covers(rows, scenarios, ("VB", "Gibbs", "Lasso")):
        section.say(UNJUDGED)
        return
    section.reading = (
        f"The paper's printed exclusion table comes from the signed rule, so `{BF_SIGNED}` decides each verdict. "
        f"The last column shows `{BF}`, the same cut-off on |z|, which is safe when effects may be negative. "
        "Scenarios and methods of ours have no part in a verdict."
    )
    section.aside = "With |z|"
    section.claims += [Claim(text, check(rows, BF_SIGNED), check(rows, BF)) for text, check in checks.items()]


def _of(rows: pd.DataFrame, metric: str, scenario: str, rule: str, method: str = "VB") -> pd.Series:
    return where(rows, scenario=scenario, method=method, rule=CV_MINIMUM if method == "Lasso" else rule)[metric]


def _against(rival: str, metric: str, scenarios: Sequence[str], *, alike: bool) -> Check:
    gap, spec, margin = (relative_gap, "+.1%", ERROR_MARGIN) if metric == "mae" else (paired, "+.3f", SHARE_MARGIN)

    def check(rows: pd.DataFrame, rule: str) -> Finding:
        gaps = {name: gap(_of(rows, metric, name, rule), _of(rows, metric, name, rule, rival)) for name in scenarios}
        what = f"VB's {_LABELS[metric]} less that of {'the lasso' if rival == 'Lasso' else rival}"
        return over(gaps, what, spec, margin if alike else None)

    return check


def beats(rival: str, metric: str, scenarios: Sequence[str]) -> Check:
    """VB's metric is below the rival's in each scenario."""
    return _against(rival, metric, scenarios, alike=False)


def matches(rival: str, metric: str, scenarios: Sequence[str]) -> Check:
    """VB's metric is within the margin of the rival's in each scenario."""
    return _against(rival, metric, scenarios, alike=True)


def bf_is_best(scenarios: Sequence[str]) -> Check:
    """BF makes fewer wrong decisions than CI and than SN in each scenario."""

    def check(rows: pd.DataFrame, rule: str) -> Finding:
        gaps = {
            f"{name}, {rival}": paired(_of(rows, "wrong", name, rule), _of(rows, "wrong", name, rival))
            for name in scenarios
            for rival in (CI, SN)
        }
        return over(gaps, "BF's share of wrong decisions less its rival's", "+.3f")

    return check


def improves(small: Sequence[str], large: Sequence[str]) -> Check:
    """Each rule makes fewer wrong decisions in the large scenarios than in the small, whose data are independent."""

    def check(rows: pd.DataFrame, rule: str) -> Finding:
        def pooled(names: Sequence[str], by: str) -> Mean:
            return Mean.of(pd.concat(_of(rows, "wrong", name, by) for name in names))

        changes = {by[:2]: pooled(large, by) - pooled(small, by) for by in (CI, SN, rule)}
        return over(changes, "The change in the share of wrong decisions", "+.3f")

    return check


def matches_table(cells: pd.DataFrame, rule: str) -> Finding:
    """Each rule's rms gap to the printed shares is within the margin, once both sides' sampling error is removed.

    ``cells`` has VB's ``excluded``, the ``printed`` share, and the ``variance`` that sampling gives their difference.
    """
    excess = (cells["excluded"] - cells["printed"]) ** 2 - cells["variance"]
    squares = {by: Mean.of(excess[cells["rule"] == by]) for by in (CI, SN, rule)}
    found = ", ".join(f"{max(square.value, 0) ** 0.5:.2f} ({by[:2]})" for by, square in squares.items())
    return Finding(
        every(below(square, TABLE_MARGIN**2) for square in squares.values()),
        f"The rms gap beyond sampling error, against a margin of {TABLE_MARGIN}: {found}",
    )
