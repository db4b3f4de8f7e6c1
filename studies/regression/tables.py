"""The tables and the parts of the report that exercises 2 and 3 share."""

from typing import Any

import pandas as pd

from studies.regression import figures
from studies.reporting.section import Section
from studies.reporting.tables import backend_table, mean_cell, means, on_shared_replicates, spread, stacked
from studies.reporting.uncertainty import Mean
from studies.rules import NONE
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


def on_every_replicate(study: Study, rows: pd.DataFrame) -> pd.DataFrame:
    """Leave out the methods that run on a few replicates only, which have a table of their own."""
    return rows[rows["method"].isin([method.name for method in study.methods if method.tier == "all"])]


def add_design(section: Section, study: Study, settings: Settings) -> None:
    """Describe the scenarios and the samplers."""
    section.say(f"{settings.replicates} replicates of each scenario. Gibbs runs {settings.fitter.gibbs}.")
    section.show(pd.DataFrame(map(_describe, study.scenarios)).fillna(""))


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


def add_prediction(section: Section, rows: pd.DataFrame) -> None:
    """Add the MAE's box plots and means."""
    predicted = rows.dropna(subset="mae")
    section.say(
        "### Prediction",
        "The mean absolute error (MAE) on the validation rows, with all predictors and after selection and a refit. "
        "The lasso is cross-validated over 5 folds; verdicts use the penalty at the minimum. The paper has box plots "
        "here, and prints no values.",
    )
    section.draw("mae", figures.mae_boxes(predicted), "Box plots of the MAE by scenario, method and rule")
    section.show(spread(predicted, ["method", "rule"], "scenario", mean_cell("mae", ".2f")))


def add_backends(section: Section, rows: pd.DataFrame, settings: Settings) -> None:
    """Add the comparison with PyMC, and the files of every replicate's metrics."""
    compared = on_shared_replicates(rows, ("VB", "Gibbs", "PyMC"), "mae")
    pymc = f"runs on {settings.extent('few')}, with {settings.fitter.pymc}" if settings.few else "was not run"
    section.say(
        "### The backends on the same replicates",
        f"PyMC {pymc}. The MAE is with all predictors. The last columns give the share of `BF 0.672` decisions that "
        "match those of Gibbs.",
    )
    section.show(backend_table(compared, "mae", ".2f"))
    section.attach("backends", compared)
    section.attach("replicates", rows.drop(columns="keep"))
    section.attach("summary", means(rows, _GROUPS, ["mae", "type1", "type2", "wrong"]))
