"""The tables and the parts of the report that exercises 2 and 3 share."""

from typing import Any

import numpy as np
import pandas as pd

from bayeslasso.simulation.uncertainty import Mean
from studies.regression import figures
from studies.reporting.backends import add_side_by_side
from studies.reporting.section import Section
from studies.reporting.tables import mean_cell, means, spread, stacked
from studies.rules import BF, NONE
from studies.settings import Settings
from studies.study import Study

_GROUPS = ["scenario", "method", "rule"]


def exclusion(rows: pd.DataFrame) -> pd.DataFrame:
    """Return the share of replicates in which each rule excluded each predictor."""
    lines = []
    for key, group in rows[rows["rule"] != NONE].groupby(_GROUPS, sort=False):
        for j, dropped in enumerate(~stacked(group["keep"]).T, start=1):
            share = Mean.of(dropped)
            lines.append((*key, j, len(group), share.value, share.error))
    return pd.DataFrame(lines, columns=[*_GROUPS, "coefficient", "replicates", "excluded", "mc_error"])


def add_design(section: Section, study: Study, settings: Settings, coefficients: str) -> None:
    """Describe the scenarios."""
    section.say("## The design", f"{settings.replicates} replicates of each scenario. {coefficients}")
    section.show("design", pd.DataFrame(map(_describe, study.scenarios)).fillna(""))


def _describe(scenario: Any) -> dict[str, Any]:
    if not hasattr(scenario, "structure"):
        return {"Scenario": scenario.name}
    decaying = scenario.rho and scenario.structure == "decaying"
    return {
        "Scenario": scenario.name,
        "Training rows": str(scenario.n),
        "Predictors": str(len(scenario.beta)),
        "Correlation": f"{scenario.rho:g}" + ("^|i − j|" if decaying else ""),
        "Noise sd": f"{scenario.noise_sd:g}",
    }


def add_results(section: Section, study: Study, rows: pd.DataFrame, excluded: pd.DataFrame, settings: Settings) -> None:
    """Add the backends side by side, the MAE, the figure of exclusions and the files."""
    section.say("## The backends side by side")
    add_side_by_side(section, rows, "mae", settings.fitter.gibbs, settings.fitter.pymc)
    betas = {scenario.name: scenario.draw(np.random.default_rng(0)).beta for scenario in study.scenarios}
    negative = [name for name, beta in betas.items() if min(beta) < 0]
    predicted = rows.dropna(subset="mae")
    section.say(
        "## Prediction",
        "The mean absolute error (MAE) on the validation rows. The lasso is cross-validated over 5 folds, and takes "
        "the penalty at the minimum unless a row says otherwise. The paper has box plots here, and prints no values. "
        f"Ours are under `{BF}`, as the table above is.",
    )
    section.draw("mae", figures.mae(predicted, negative), "The MAE by scenario and method, and its gap to the lasso")
    section.show(
        "mae", spread(predicted, ["method", "rule"], "scenario", mean_cell("mae", ".2f")), "The MAE under each rule"
    )
    if not excluded.empty:
        section.say("## Selection")
        section.draw("selection", figures.exclusion(excluded, betas), "How often each predictor was excluded")
    section.attach("exclusion", excluded.drop(columns="variance", errors="ignore"))
    section.attach("replicates", rows.drop(columns="keep"))
    section.attach("summary", means(rows, _GROUPS, ["mae", "type1", "type2", "wrong"]))
