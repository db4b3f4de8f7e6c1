"""Cutting the rows of a run into series and tables."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from studies.reporting.uncertainty import Mean
from studies.rules import BF, NONE


def where(rows: pd.DataFrame, **values: Any) -> pd.DataFrame:
    """Return the rows that have these values, indexed by replicate."""
    chosen = np.logical_and.reduce([(rows[column] == value).to_numpy() for column, value in values.items()])
    return rows[chosen].set_index("replicate", drop=False).rename_axis(None)


def stacked(column: pd.Series) -> np.ndarray:
    """Return a column of arrays as a matrix with a row for each replicate."""
    return np.stack(column.to_list())


def means(rows: pd.DataFrame, by: Sequence[str], metrics: Sequence[str]) -> pd.DataFrame:
    """Return a tidy table of each metric's mean, Monte Carlo error and median within groups."""
    long = rows.melt(list(by), list(metrics), var_name="metric").dropna(subset="value")
    groups = long.groupby([*by, "metric"], sort=False, dropna=False)["value"]
    return groups.agg(replicates="size", mean="mean", mc_error="sem", median="median").reset_index()


def spread(rows: pd.DataFrame, down: Sequence[str], across: str, cell: Callable[[pd.DataFrame], str]) -> pd.DataFrame:
    """Return a table for reading: a line for each group of ``down``, and a column for each value of ``across``."""
    lines = [
        dict(zip(map(str.capitalize, down), key, strict=True))
        | {str(value): cell(part) for value, part in group.groupby(across, sort=False)}
        for key, group in rows.groupby(list(down), sort=False)
    ]
    return pd.DataFrame(lines).fillna("")


def mean_cell(metric: str, spec: str) -> Callable[[pd.DataFrame], str]:
    """Return a ``cell`` for ``spread`` that shows a metric's mean and its Monte Carlo error."""
    return lambda part: format(Mean.of(part[metric].dropna()), spec)


def on_shared_replicates(rows: pd.DataFrame, backends: Iterable[str], metric: str) -> pd.DataFrame:
    """Compare backends with Gibbs on the replicates of each scenario that all of them finished.

    Each gets its mean ``metric`` with no selection, and the share of its BF decisions that match those of Gibbs.
    """
    lines = []
    for scenario, group in rows[rows["method"].isin(list(backends))].groupby("scenario", sort=False):
        shared = set.intersection(*(set(part["replicate"]) for _, part in group.groupby("method")))
        group = group[group["replicate"].isin(shared)]
        reference = where(group, method="Gibbs", rule=BF)["keep"]
        if reference.empty:
            continue
        for method, part in group.groupby("method", sort=False):
            score = Mean.of(where(part, rule=NONE)[metric])
            same = Mean.of((stacked(where(part, rule=BF)["keep"]) == stacked(reference)).mean(axis=1))
            lines.append((scenario, method, len(shared), score.value, score.error, same.value, same.error))
    columns = ["scenario", "method", "replicates", metric, f"{metric}_mc_error", "agreement", "agreement_mc_error"]
    return pd.DataFrame(lines, columns=columns)


def backend_table(compared: pd.DataFrame, metric: str, spec: str) -> pd.DataFrame:
    """Lay out the result of ``on_shared_replicates`` for reading."""

    def line(group: pd.DataFrame) -> dict[str, Any]:
        cells = {"Scenario": group["scenario"].iloc[0], "Replicates": group["replicates"].iloc[0]}
        for row in group.to_dict("records"):
            cells[f"{metric.upper()}, {row['method']}"] = format(Mean(row[metric], row[f"{metric}_mc_error"]), spec)
        for row in group[group["method"] != "Gibbs"].to_dict("records"):
            cells[f"Same decisions, {row['method']}"] = f"{row['agreement']:.0%}"
        return cells

    return pd.DataFrame([line(group) for _, group in compared.groupby("scenario", sort=False)]).fillna("")
