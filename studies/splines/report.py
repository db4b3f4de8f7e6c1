"""The report of exercise 4 or 5."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from studies.reporting.printed import printed
from studies.reporting.section import Section
from studies.reporting.tables import backend_table, mean_cell, means, on_shared_replicates, spread, stacked, where
from studies.reporting.uncertainty import Mean
from studies.rules import BF, NONE
from studies.settings import Settings
from studies.splines import figures
from studies.splines.claims import claims
from studies.splines.methods import COMPARED_AT
from studies.study import Study

_GROUPS = ["scenario", "method", "K", "rule"]


def report(study: Study, rows: pd.DataFrame, settings: Settings) -> Section:
    """Return the tables, figures and claims."""
    section, paper = Section(study.name), printed(study.name)
    examples = {scenario.name: scenario.draw(np.random.default_rng(settings.seed)) for scenario in study.scenarios}
    vb = where(rows, method="VB").assign(column=lambda frame: "K = " + frame["K"].astype(str))
    selected = vb[vb["rule"] != NONE]
    section.say(
        f"{settings.replicates} replicates of {len(next(iter(examples.values())).x)} points. VB fits a cubic "
        "spline with K knots at the quantiles, a rule drops knots, and VB fits again on the rest. The paper states a "
        "noise variance of 0.3, which decides the verdicts. We also run an sd of 0.3.",
        "### The fitted curves",
    )
    section.draw("mean-fits", figures.mean_fits(rows, examples), "The mean of the fitted curves")
    section.draw("all-fits", figures.all_fits(rows, examples), "Every replicate's fitted curve")
    section.say("The mean squared error (MSE) against the true curve. The paper prints none.")
    section.show(spread(vb, ["scenario", "rule"], "column", mean_cell("mse", ".4f")))
    _add_searches(section, rows[rows["K"] == 0])
    section.say("### The knots")
    section.draw("exclusion", figures.exclusion_by_knot(rows, examples), "How often each knot was excluded")
    section.draw("counts", figures.knot_counts(rows, examples), "How many knots were kept")
    section.say("The mean number of knots kept, with the most frequent number in brackets.")
    modes = {K: " or ".join(map(str, kept)) for K, kept in paper["modal_knots"].items()}
    counts = spread(selected, ["scenario", "rule"], "column", _count_cell)
    section.show(_under_printed(counts, {"BF": {K: f"({mode})" for K, mode in modes.items()}}))
    section.say(
        "### The ELBO",
        "The mean ELBO of the refit. Ours is the exact bound and the printed one is not, so compare which K is highest "
        "and not the values.",
    )
    theirs = {rule: {K: f"{value:.2f}" for K, value in line.items()} for rule, line in paper["elbo"].items()}
    section.show(_under_printed(spread(vb, ["scenario", "rule"], "column", mean_cell("elbo", ".1f")), theirs))
    _add_backends(section, rows, settings)
    section.attach("replicates", rows.drop(columns=["keep", "knots", "fitted"]))
    section.attach("summary", means(rows, _GROUPS, ["mse", "elbo", "kept"]))
    section.attach("exclusion", _exclusion(selected))
    section.claims += claims(rows, examples, paper)
    return section


def _count_cell(part: pd.DataFrame) -> str:
    return f"{Mean.of(part['kept']):.1f} ({part['kept'].mode().iloc[0]})"


def _under_printed(ours: pd.DataFrame, theirs: Mapping[str, Mapping[str, Any]]) -> pd.DataFrame:
    lines = [
        {"Scenario": "*Printed*", "Rule": f"*{rule}*"} | {f"K = {K}": f"*{cell}*" for K, cell in line.items()}
        for rule, line in theirs.items()
    ]
    return pd.concat([pd.DataFrame(lines), ours])[ours.columns].fillna("")


def _add_searches(section: Section, rows: pd.DataFrame) -> None:
    section.say(
        f"Methods that choose K themselves. The paper's search is its Algorithm 3 with `{BF}`. The default search is "
        "`select_knots(x, y)`, with the library's own prior: its curve averages over the search, and its knots are "
        "those of the best compact model."
    )
    lines = [
        (*key, f"{Mean.of(part['mse']):.4f}", _count_cell(part))
        for key, part in rows.groupby(["scenario", "method"], sort=False)
    ]
    section.show(pd.DataFrame(lines, columns=["Scenario", "Method", "MSE", "Knots: mean (mode)"]))


def _add_backends(section: Section, rows: pd.DataFrame, settings: Settings) -> None:
    grid = rows[rows["K"] > 0].assign(scenario=lambda frame: frame["scenario"] + ", K = " + frame["K"].astype(str))
    section.say(
        "### The backends on the same replicates",
        f"Gibbs runs on {settings.extent('some')}, with {settings.fitter.gibbs}. The MSE is "
        f"with all knots. The last columns give the share of `{BF}` decisions that match those of Gibbs.",
    )
    compared = on_shared_replicates(grid, ("VB", "Gibbs"), "mse")
    section.show(backend_table(compared, "mse", ".4f"))
    section.attach("backends", compared)
    if settings.count("few"):
        section.say(f"PyMC runs on {settings.extent('few')} at K = {COMPARED_AT}, with {settings.fitter.pymc}.")
        compared = on_shared_replicates(grid[grid["K"] == COMPARED_AT], ("VB", "Gibbs", "PyMC"), "mse")
        section.show(backend_table(compared, "mse", ".4f"))
        section.attach("backends-with-pymc", compared)


def _exclusion(rows: pd.DataFrame) -> pd.DataFrame:
    lines = []
    for key, part in rows.groupby(_GROUPS, sort=False):
        for knot, dropped in zip(part["knots"].iloc[0], ~stacked(part["keep"]).T, strict=True):
            share = Mean.of(dropped)
            lines.append((*key, knot, share.value, share.error))
    return pd.DataFrame(lines, columns=[*_GROUPS, "knot", "excluded", "mc_error"])
