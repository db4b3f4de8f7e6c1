"""The methods side by side, through one selection and refit: each study's lines of the table, and its view of them."""

import math
from typing import Any

import numpy as np
import pandas as pd

from bayeslasso.simulation.uncertainty import Mean, paired
from studies.reporting.section import Section
from studies.reporting.tables import where
from studies.rules import BF, NONE
from studies.settings import Schedule

BACKENDS = ("VB", "EP", "Gibbs", "PyMC")
REFERENCE = "Gibbs"


def under_rule(rows: pd.DataFrame, rule: str) -> pd.DataFrame:
    """Return each method's rows under ``rule``. A method that has no such rule gives those of its first."""
    chosen = rows.groupby("method")["rule"].transform(lambda own: rule if (own == rule).any() else own.iloc[0])
    return rows[rows["rule"] == chosen]


def relative_gap(ours: pd.Series, reference: pd.Series) -> Mean:
    """Return the mean paired difference, as a fraction of the reference's mean."""
    return paired(ours, reference).scaled(1 / reference.mean())


def side_by_side(rows: pd.DataFrame, metric: str) -> list[dict[str, Any]]:
    """Return a line for each scenario and method under ``BF``. Comparisons with Gibbs are on shared replicates."""
    lines, selected = [], under_rule(rows, BF)
    for scenario, method in selected[["scenario", "method"]].drop_duplicates().itertuples(index=False):
        own, reference = (where(selected, scenario=scenario, method=name) for name in (method, REFERENCE))
        error, gap = Mean.of(own[metric]), relative_gap(own[metric], reference[metric])
        same = [np.mean(own["keep"][i] == reference["keep"][i]) for i in own.index.intersection(reference.index)]
        line = {
            "replicates": len(own),
            "seconds": own["seconds"].median(),
            "error": error.value,
            "error_mc_error": error.error,
            "error_unselected": where(rows, scenario=scenario, method=method, rule=NONE)[metric].mean(),
            "gap": gap.value,
            "gap_mc_error": gap.error,
            "excluded": 1 - own["keep"].map(np.mean).mean(),
            "kept": own["keep"].map(np.sum).mean(),
            "agreement": Mean.of(same).value,
            "extended": own["extended"].sum(),
            "unconverged": (~own["converged"]).sum(),
        }
        numbers = {name: np.asarray(value).item() for name, value in line.items()}
        lines.append({"scenario": scenario, "method": method, **numbers})
    return lines


def milliseconds(seconds: float) -> str:
    """Return a time in milliseconds, to two figures."""
    return "" if math.isnan(seconds) else f"{float(f'{1000 * seconds:.2g}'):,g}"


def add_side_by_side(section: Section, rows: pd.DataFrame, metric: str, gibbs: Schedule, pymc: Schedule) -> None:
    """Add the study's lines to its page, to its files and to the front page."""
    section.lines, name, spec = side_by_side(rows, metric), metric.upper(), ".2f" if metric == "mae" else ".4f"
    section.say(
        f"Each Bayesian fit selects by `{BF}` and fits again on what it keeps. Gibbs runs {gibbs}; PyMC runs {pymc}, "
        "with nutpie. The last columns count the replicates in which the fit or the refit had to run longer, and those "
        "in which one still did not converge."
    )
    cells = [
        {
            "Scenario": line["scenario"],
            "Method": line["method"],
            name: format(Mean(line["error"], line["error_mc_error"]), spec),
            "Against Gibbs": format(Mean(line["gap"], line["gap_mc_error"]), "+.1%") * (line["method"] != REFERENCE),
            "Before selection": format(Mean(line["error_unselected"], math.nan), spec),
            "Kept": f"{line['kept']:.1f}",
            "Decisions as Gibbs": format(Mean(line["agreement"], math.nan), ".1%") * (line["method"] != REFERENCE),
            "ms a fit": milliseconds(line["seconds"]),
            "Ran longer": line["extended"],
            "Unconverged": line["unconverged"],
        }
        for line in section.lines
    ]
    table = pd.DataFrame(cells)
    section.show("backends", table.loc[:, (table != "").any()])
    section.attach("backends", pd.DataFrame(section.lines))
