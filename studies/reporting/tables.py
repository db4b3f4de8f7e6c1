"""Cutting the rows of a run into series and tables."""

from collections.abc import Callable, Iterable, Sequence
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from bayeslasso.simulation.uncertainty import Mean


def where(rows: pd.DataFrame, **values: Any) -> pd.DataFrame:
    """Return the rows that have these values, indexed by replicate."""
    chosen = np.logical_and.reduce([(rows[column] == value).to_numpy() for column, value in values.items()])
    return rows[chosen].set_index("replicate", drop=False).rename_axis(None)


def covers(rows: pd.DataFrame, scenarios: Iterable[str], methods: Iterable[str]) -> bool:
    """Say whether each of these methods has rows in each of these scenarios."""
    return set(product(scenarios, methods)) <= set(zip(rows["scenario"], rows["method"], strict=True))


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
