"""The report of exercise 2: eight predictors, and the exclusion table."""

import math

import numpy as np
import pandas as pd

from studies.regression import claims, tables
from studies.regression.claims import metric_of
from studies.regression.methods import CV_MINIMUM, RULES
from studies.regression.scenarios import NEGATIVE
from studies.reporting.printed import printed
from studies.reporting.section import Claim, Section
from studies.reporting.tables import mean_cell, spread
from studies.reporting.uncertainty import Mean, alike, paired
from studies.rules import BF, BF_DEFAULT, BF_SIGNED, CI, SN
from studies.settings import Settings
from studies.study import Study

RMS_LIMIT = 0.085  # at 100 replicates on each side, where sampling error alone gives about 0.06
_SMALL_AND_LARGE = (("S2.1", "S2.3"), ("S2.4", "S2.6"))


def report(study: Study, rows: pd.DataFrame, settings: Settings) -> Section:
    """Return the tables, figures and claims."""
    section, main = Section(study.name), tables.on_every_replicate(study, rows)
    excluded = beside_printed(tables.exclusion(rows))
    gaps = rms_gaps(excluded[excluded["method"].isin(["VB", "Gibbs"])])
    section.say("β = (3, 1.5, 0, 0, 2, 0, 0, 0). The scenario Negative is ours: S2.2 with β2 = −1.5 and β5 = −2.")
    tables.add_design(section, study, settings)
    tables.add_prediction(section, main)
    _add_exclusion(section, excluded, gaps)
    section.say("### Wrong decisions", "The share of predictors that a rule wrongly kept or wrongly dropped.")
    selected = main[main["rule"].isin([*RULES, CV_MINIMUM])]
    section.show(spread(selected, ["method", "rule"], "scenario", mean_cell("wrong", ".3f")))
    tables.add_backends(section, rows, settings)

    names = list(printed("exercise2")["exclusion"])
    small = [pair[0] for pair in _SMALL_AND_LARGE]
    section.claims += [
        *_table_claims(gaps[gaps["method"] == "VB"].set_index("rule"), settings.replicates),
        _bf_is_best(rows, BF, names),
        _bf_is_best(rows, BF_DEFAULT, names),
        _bf_is_best(rows, BF_SIGNED, [*names, NEGATIVE.name]),
        _selection_improves(rows),
        _selects_like_gibbs(rows, names),
        claims.predicts_like_gibbs(rows, names),
        claims.beats_lasso("With 20 rows, the Bayesian fit predicts better than the lasso", rows, "mae", "MAE", small),
        claims.matches_lasso(
            "With 200 rows, the gap to the lasso closes", rows, "mae", "MAE", [pair[1] for pair in _SMALL_AND_LARGE]
        ),
    ]
    return section


def beside_printed(excluded: pd.DataFrame) -> pd.DataFrame:
    """Add the printed share to each of ours. All three readings of BF meet the printed BF row."""
    table = printed("exercise2")["exclusion"]
    cells = excluded[["scenario", "rule", "coefficient"]].itertuples(index=False)
    return excluded.assign(
        printed=[
            table[name][rule[:2]][j - 1] if name in table and rule in RULES else math.nan for name, rule, j in cells
        ]
    )


def rms_gaps(excluded: pd.DataFrame) -> pd.DataFrame:
    """Return each rule's rms gap to the printed cells, and the gap that binomial error on both sides would give."""
    theirs, lines = printed("exercise2")["replicates"], []
    for key, cells in excluded.dropna(subset="printed").groupby(["method", "rule"], sort=False):
        gap = math.sqrt(((cells["excluded"] - cells["printed"]) ** 2).mean())
        variance = cells["mc_error"] ** 2 * (1 + cells["replicates"] / theirs)
        lines.append((*key, len(cells), gap, math.sqrt(variance.mean())))
    return pd.DataFrame(lines, columns=["method", "rule", "cells", "rms_gap", "sampling_error"])


def _add_exclusion(section: Section, excluded: pd.DataFrame, gaps: pd.DataFrame) -> None:
    section.say(
        "### Exclusion",
        "The share of replicates in which each predictor was excluded. The paper prints this for VB. First, the "
        "root-mean-square gap between its cells and ours, beside the gap that sampling error alone would give.",
    )
    section.show(
        spread(
            gaps, ["method"], "rule", lambda cell: f"{cell['rms_gap'].item():.3f} ({cell['sampling_error'].item():.3f})"
        )
    )
    ours = excluded.assign(
        cell=[f"{Mean(*pair):.2f}" for pair in zip(excluded["excluded"], excluded["mc_error"], strict=True)],
        coefficient="β" + excluded["coefficient"].astype(str),
    )
    theirs = ours[(ours["method"] == "VB") & ours["rule"].isin([CI, SN, BF])].dropna(subset="printed")
    theirs = theirs.assign(
        cell=theirs["printed"].map("*{:.2f}*".format), rule="*Printed " + theirs["rule"].str[:2] + "*"
    )
    order = ["*Printed CI*", CI, "*Printed SN*", SN, "*Printed BF*", BF_SIGNED, BF, BF_DEFAULT]
    ranks = {"rule": order, "scenario": list(ours["scenario"].unique())}
    for method, folded in (("VB", None), ("Gibbs", "The same table from Gibbs")):
        cells = pd.concat([theirs, ours[ours["method"] == method]])
        cells = cells.sort_values(["scenario", "rule"], key=lambda column: column.map(ranks[column.name].index))
        section.show(spread(cells, ["scenario", "rule"], "coefficient", lambda cell: cell["cell"].item()), folded)
    negative = excluded[(excluded["scenario"] == NEGATIVE.name) & (excluded["method"] == "VB")]
    negative = negative[negative["coefficient"].isin(np.flatnonzero(np.less(NEGATIVE.beta, 0)) + 1)]
    lost = negative.groupby("rule")["excluded"].mean()
    section.say(
        f"In the scenario Negative, the signed rule excludes the two negative effects {lost[BF_SIGNED]:.0%} of the "
        f"time, and `{BF}` does so {lost[BF]:.0%} of the time. No scenario of the paper has a negative effect."
    )
    section.attach("exclusion", excluded)
    section.attach("exclusion-gaps", gaps)


def _table_claims(gaps: pd.DataFrame, replicates: int) -> list[Claim]:
    limit = RMS_LIMIT * math.sqrt((1 + printed("exercise2")["replicates"] / replicates) / 2)
    gap = gaps["rms_gap"]

    def judged(statement: str, rules: list[str], holds: bool) -> Claim:
        found = " and ".join(f"{gap[rule]:.3f} (`{rule}`)" for rule in rules)
        return Claim(
            statement, holds, f"The rms gap over {gaps['cells'].max()} cells is {found}; the limit is {limit:.3f}."
        )

    return [
        judged("The exclusion table's CI and SN rows", [CI, SN], max(gap[CI], gap[SN]) <= limit),
        judged("Its BF rows, from a rule on |z|", [BF, BF_DEFAULT], min(gap[BF], gap[BF_DEFAULT]) <= limit),
        judged("Its BF rows, from the rule on signed z", [BF_SIGNED], gap[BF_SIGNED] <= limit),
    ]


def _bf_is_best(rows: pd.DataFrame, rule: str, names: list[str]) -> Claim:
    def wrong(name: str, by: str) -> pd.Series:
        return metric_of(rows, "wrong", name, rule=by)

    wins = [name for name in names if all(paired(wrong(name, rule), wrong(name, by)).negative for by in (CI, SN))]
    overall = ", ".join(f"{np.mean([wrong(name, by).mean() for name in names]):.1%} (`{by}`)" for by in (rule, CI, SN))
    reason = f"It beats both in {len(wins)} of {len(names)} scenarios. Wrong decisions overall: {overall}."
    if NEGATIVE.name in names:
        reason += f" In our scenario with negative effects it gets {wrong(NEGATIVE.name, rule).mean():.0%} wrong."
    return Claim(f"BF selects better than CI and SN, read as `{rule}`", len(wins) == len(names), reason)


def _selection_improves(rows: pd.DataFrame) -> Claim:
    changes = {
        f"`{rule}`, {small} to {large}": Mean.of(metric_of(rows, "wrong", large, rule=rule))
        - Mean.of(metric_of(rows, "wrong", small, rule=rule))
        for rule in (CI, SN, BF)
        for small, large in _SMALL_AND_LARGE
    }
    count = sum(change.negative for change in changes.values())
    values = [change.value for change in changes.values()]
    return Claim(
        "Every rule selects better with more rows",
        count == len(changes),
        f"From 20 rows to 200, the share of wrong decisions falls by over two standard errors in {count} of "
        f"{len(changes)} pairs of rule and correlation. The changes run from {min(values):+.3f} to {max(values):+.3f}.",
    )


def _selects_like_gibbs(rows: pd.DataFrame, names: list[str]) -> Claim:
    pairs = [
        (metric_of(rows, "wrong", name, "VB", rule), metric_of(rows, "wrong", name, "Gibbs", rule))
        for name in names
        for rule in (CI, SN, BF)
    ]
    count = sum(alike(*pair) for pair in pairs)
    widest = max((paired(*pair) for pair in pairs), key=lambda gap: abs(gap.value))
    return Claim(
        "VB and MCMC select equally well",
        count == len(pairs),
        f"Alike in {count} of {len(pairs)} pairs of scenario and rule. The widest gap in the share of wrong decisions "
        f"is {widest:+.3f}.",
    )
