"""The report of exercise 4 or 5."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

import bayeslasso as bl
from bayeslasso.simulation.uncertainty import Mean
from studies.reporting.backends import add_side_by_side
from studies.reporting.printed import printed
from studies.reporting.section import UNJUDGED, Section
from studies.reporting.tables import covers, mean_cell, means, spread, stacked, where
from studies.rules import BF, NONE
from studies.settings import Settings
from studies.splines import figures, starts
from studies.splines.claims import add_claims
from studies.splines.methods import COMPARED_AT, UNPENALISED
from studies.study import Study

_GROUPS = ["scenario", "method", "K", "rule"]
_DOWN = ["scenario", "method", "rule"]


def report(study: Study, rows: pd.DataFrame, settings: Settings) -> Section:
    """Return the tables, figures and claims."""
    examples = {scenario.name: scenario.draw(np.random.default_rng(settings.seed)) for scenario in study.scenarios}
    name, data = next(iter(examples.items()))
    section, paper = Section(study.name, f"knot selection ({name.partition(',')[0].lower()})"), printed(study.name)
    restarted, rows = rows[rows["method"] == starts.METHOD.name], rows[rows["method"] != starts.METHOD.name]
    papers = list(bl.exercise(int(study.name[-1])))
    if covers(rows, papers, ("VB", UNPENALISED)):
        add_claims(section, rows, {name: examples[name] for name in papers}, paper)
    else:
        section.say(UNJUDGED)
    grid = rows[rows["K"] > 0].assign(column=lambda frame: "K = " + frame["K"].astype(str))
    selected = grid[grid["rule"] != NONE]
    section.say(
        "## The backends side by side",
        f"{settings.replicates} replicates of {len(data.x)} points, with the paper's noise variance of 0.3 and also "
        "with an sd of 0.3. A cubic spline has K knots at the quantiles. The mean squared error (MSE) is against the "
        f"true curve; the paper prints none. This table is at K = {COMPARED_AT}, the one K at which PyMC runs.",
    )
    compared = grid[(grid["K"] == COMPARED_AT) & (grid["method"] != UNPENALISED)]
    add_side_by_side(section, compared, "mse", settings.fitter.spline_gibbs, settings.fitter.pymc)
    section.say("## The fitted curves", "After selection and a refit: their mean, and then each replicate's.")
    section.draw("mean-fits", figures.mean_fits(rows, examples), "The mean of the fitted curves")
    section.draw("all-fits", figures.all_fits(rows, examples), "Every replicate's fitted curve")
    section.show("mse", spread(grid, _DOWN, "column", mean_cell("mse", ".4f")), "The MSE under each rule and K")
    if (rows["K"] == 0).any():
        _add_searches(section, rows[rows["K"] == 0])
    section.say("## The knots")
    section.draw("exclusion", figures.exclusion_by_knot(rows, examples), "How often each knot was excluded")
    section.draw("counts", figures.knot_counts(rows, examples), "How many knots were kept")
    modes = {K: f"({' or '.join(map(str, kept))})" for K, kept in paper["modal_knots"].items()}
    counts = _under_printed(spread(selected, _DOWN, "column", _count_cell), {"BF": modes})
    section.show("counts", counts, "The mean number of knots kept, with the most frequent in brackets")
    if covers(restarted, papers, [starts.METHOD.name]):
        starts.add_starts(section, restarted, papers, paper["modal_knots"])
    section.say(
        "## The ELBO",
        "The mean ELBO of VB's refit. Ours is the exact bound and the printed one is not, so compare which K is "
        "highest and not the values.",
    )
    theirs = {rule: {K: f"{value:.2f}" for K, value in line.items()} for rule, line in paper["elbo"].items()}
    elbo = spread(where(grid, method="VB"), ["scenario", "rule"], "column", mean_cell("elbo", ".1f"))
    section.show("elbo", _under_printed(elbo, theirs))
    section.say("## Over-fitting", "The effect of K with no penalty, beside the Bayesian fits before any selection.")
    section.draw("over-fitting", figures.over_fitting(rows, examples), "Least squares with few knots and with many")
    section.attach("replicates", rows.drop(columns=["keep", "knots", "fitted"]))
    section.attach("summary", means(rows, _GROUPS, ["mse", "elbo", "kept"]))
    section.attach("exclusion", _exclusion(selected))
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
        "`select_knots(x, y)`, with the library's own prior: its curve averages over all knots, and its knots are "
        "those of the best compact model."
    )
    lines = [
        (*key, f"{Mean.of(part['mse']):.4f}", _count_cell(part))
        for key, part in rows.groupby(["scenario", "method"], sort=False)
    ]
    section.show("searches", pd.DataFrame(lines, columns=["Scenario", "Method", "MSE", "Knots: mean (mode)"]))


def _exclusion(rows: pd.DataFrame) -> pd.DataFrame:
    lines = []
    for key, part in rows.groupby(_GROUPS, sort=False):
        for knot, dropped in zip(part["knots"].iloc[0], ~stacked(part["keep"]).T, strict=True):
            share = Mean.of(dropped)
            lines.append((*key, knot, share.value, share.error))
    return pd.DataFrame(lines, columns=[*_GROUPS, "knot", "excluded", "mc_error"])
