"""The report of a run that lacks the methods on which its study's own tables and figures rest."""

import pandas as pd

from bayeslasso.simulation.uncertainty import Mean
from studies.reporting.section import UNJUDGED, Section
from studies.reporting.tables import means, spread


def plain_report(name: str, rows: pd.DataFrame) -> Section:
    """Give the means of whatever was measured."""
    section = Section(name, paragraphs=[UNJUDGED])
    groups = [key for key in ("scenario", "method", "degree", "K", "rule") if key in rows]
    metrics = [key for key in rows.select_dtypes(["number", "bool"]) if key not in (*groups, "replicate")]
    summary = means(rows.astype(dict.fromkeys(metrics, float)), groups, metrics)
    section.show("summary", spread(summary, groups, "metric", _mean_cell))
    section.attach("summary", summary)
    section.attach("replicates", rows.reindex(columns=["replicate", *groups, *metrics]))
    return section


def _mean_cell(line: pd.DataFrame) -> str:
    return f"{Mean(line['mean'].item(), line['mc_error'].item()):.3g}"
