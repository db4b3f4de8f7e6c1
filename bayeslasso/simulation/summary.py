"""From a study's rows to their means, as numbers and as text."""

import math
from collections.abc import Sequence

import pandas as pd

from bayeslasso.simulation.uncertainty import Mean, paired

FIRST = ("scenario", "method", "replicate", "seconds", "converged", "failure")  # of the rows; the measures follow
LAST = ("seed", "warnings")
COUNTS = ("replicates", "failures", "unconverged")
SUFFIXES = ("_se", "_diff", "_diff_se")


def measures_in(rows: pd.DataFrame) -> list[str]:
    """Return the columns that have a mean."""
    return [*(name for name in rows.select_dtypes("number") if name not in (*FIRST, *LAST)), "seconds"]


def summarised(rows: pd.DataFrame, measures: Sequence[str], baseline: str | None) -> pd.DataFrame:
    """Return a line for each scenario and method. A mean is over the replicates that have the measure."""
    cells = {key: part.set_index("replicate") for key, part in rows.groupby(["scenario", "method"], sort=False)}
    lines = []
    for (scenario, method), own in cells.items():
        counts = len(own), own["failure"].notna().sum(), unconverged(own).sum()
        line = {"scenario": scenario, "method": method, **dict(zip(COUNTS, counts, strict=True))}
        for name in measures:
            means = {name: Mean.of(own[name].dropna())}
            if baseline is not None:
                means[f"{name}_diff"] = paired(own[name], cells[scenario, baseline][name])
            for column, mean in means.items():
                line |= {column: mean.value, f"{column}_se": mean.error}
        lines.append(line)
    return pd.DataFrame(lines).set_index(["scenario", "method"])


def unconverged(rows: pd.DataFrame) -> pd.Series:
    """Mark the rows whose method gave a result that had not converged."""
    return ~rows["converged"] & rows["seconds"].notna()


def as_text(table: pd.DataFrame, measures: Sequence[str], baseline: str | None) -> pd.DataFrame:
    """Return the table for reading. With a baseline, each other method has a second line for its differences."""
    lines = []
    for (scenario, method), line in table.iterrows():
        cells = [_cell(line[name], line[f"{name}_se"]) for name in measures]
        lines.append([scenario, method, *cells, *(f"{line[name]:,.0f}" for name in COUNTS[1:])])
        if baseline not in (None, method):
            cells = [_cell(line[f"{name}_diff"], line[f"{name}_diff_se"], "+") for name in measures]
            lines.append([scenario, f"{method} − {baseline}", *cells, "", ""])
    return pd.DataFrame(lines, columns=["scenario", "method", *measures, *COUNTS[1:]])


def _cell(value: float, error: float, sign: str = "") -> str:
    """Give a mean to the second digit of its error."""
    if not 1e-9 * abs(value) < error < math.inf:
        return format(Mean(value, math.nan if math.isnan(error) else 0), f"{sign}.3g")
    places = 1 - math.floor(math.log10(error))
    return format(Mean(value, error), f"{sign}.{max(places, 0)}f" if -6 < places < 8 else f"{sign}.2e")
