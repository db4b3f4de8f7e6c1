"""The report of exercise 2: eight predictors, and the exclusion table."""

import math

import numpy as np
import pandas as pd

from studies.regression import claims, tables
from studies.regression.methods import RULES
from studies.regression.scenarios import NEGATIVE
from studies.reporting.backends import BACKENDS
from studies.reporting.printed import printed
from studies.reporting.section import Section
from studies.reporting.tables import mean_cell, spread
from studies.reporting.verdicts import Finding
from studies.rules import BF, BF_DEFAULT, BF_SIGNED, CI, NONE, SN
from studies.settings import Settings
from studies.study import Study

_SMALL, _LARGE = ("S2.1", "S2.4"), ("S2.3", "S2.6")
_PAPERS = tuple(f"S2.{number}" for number in range(1, 7))


def _matches_table(rows: pd.DataFrame, rule: str) -> Finding:
    cells = beside_printed(tables.exclusion(rows[rows["method"] == "VB"]))
    return claims.matches_table(cells.dropna(subset="printed"), rule)


CHECKS = {
    "The exclusion table": _matches_table,
    "BF selects better than CI and SN in every scenario": claims.bf_is_best(_PAPERS),
    "Every rule selects better with 200 rows than with 20": claims.improves(_SMALL, _LARGE),
    "VB and MCMC predict alike": claims.matches("Gibbs", "mae", _PAPERS),
    "VB and MCMC select alike": claims.matches("Gibbs", "wrong", _PAPERS),
    "With 20 rows, VB predicts better than the lasso": claims.beats("Lasso", "mae", _SMALL),
    "With 200 rows, they predict alike": claims.matches("Lasso", "mae", _LARGE),
}


def report(study: Study, rows: pd.DataFrame, settings: Settings) -> Section:
    """Return the tables, figures and claims."""
    section = Section(study.name, "prediction and selection among 8 predictors")
    excluded = beside_printed(tables.exclusion(rows))
    claims.add_claims(section, rows, CHECKS, _PAPERS)
    design = "The paper's have β = (3, 1.5, 0, 0, 2, 0, 0, 0). Negative is ours: S2.2 with β2 = −1.5 and β5 = −2."
    tables.add_design(section, study, settings, design)
    tables.add_results(section, study, rows, excluded, settings)
    if excluded.empty:
        return section
    _add_exclusion(section, excluded)
    section.say("The share of predictors that a rule wrongly kept or wrongly dropped.")
    section.show("wrong", spread(rows[rows["rule"] != NONE], ["method", "rule"], "scenario", mean_cell("wrong", ".3f")))
    return section


def beside_printed(excluded: pd.DataFrame) -> pd.DataFrame:
    """Add the printed share, and the variance that sampling on both sides gives the gap to it.

    All three readings of BF meet the printed BF row.
    """
    paper = printed("exercise2")
    table, cells = paper["exclusion"], excluded[["scenario", "rule", "coefficient"]].itertuples(index=False)
    return excluded.assign(
        printed=[
            table[name][rule[:2]][j - 1] if name in table and rule in RULES else math.nan for name, rule, j in cells
        ],
        variance=excluded["mc_error"] ** 2 * (1 + excluded["replicates"] / paper["replicates"]),
    )


def _add_exclusion(section: Section, excluded: pd.DataFrame) -> None:
    negative = excluded[(excluded["scenario"] == NEGATIVE.name) & (excluded["method"] == "VB")]
    negative = negative[negative["coefficient"].isin(np.flatnonzero(np.less(NEGATIVE.beta, 0)) + 1)]
    lost = negative.groupby("rule")["excluded"].mean()
    if {BF_SIGNED, BF} <= set(lost.index):
        section.say(
            "No scenario of the paper has a negative effect. In ours, the signed rule excludes the two negative "
            f"effects {lost[BF_SIGNED]:.0%} of the time, and `{BF}` does so {lost[BF]:.0%} of the time."
        )
    section.say(
        "The paper prints the shares for VB. The tables below give every rule's, whose standard errors are at most "
        f"{excluded['mc_error'].max():.2f}.",
    )
    ours = excluded.assign(
        cell=excluded["excluded"].map("{:.2f}".format), coefficient=excluded["coefficient"].map("β{}".format)
    )
    theirs = ours[(ours["method"] == "VB") & ours["rule"].isin([CI, SN, BF])].dropna(subset="printed")
    theirs = theirs.assign(
        cell=theirs["printed"].map("*{:.2f}*".format), rule=theirs["rule"].map("*Printed {:.2}*".format)
    )
    order = ["*Printed CI*", CI, "*Printed SN*", SN, "*Printed BF*", BF_SIGNED, BF, BF_DEFAULT]
    ranks = {"rule": order, "scenario": list(ours["scenario"].unique())}
    for method in (name for name in BACKENDS if name in set(ours["method"])):
        cells = pd.concat([theirs, ours[ours["method"] == method]])
        cells = cells.sort_values(["scenario", "rule"], key=lambda column: column.map(ranks[column.name].index))
        table = spread(cells, ["scenario", "rule"], "coefficient", lambda cell: cell["cell"].item())
        section.show(f"exclusion-{method.lower()}", table, f"The exclusion table from {method}")
