"""The figures of exercises 4 and 5. Each has a row of panels for each scenario."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from studies.reporting.backends import BACKENDS
from studies.reporting.style import GREY, ORANGE, PURPLE, add_legend, looks, panels
from studies.reporting.tables import stacked, where
from studies.rules import BF, NONE, SN
from studies.splines.methods import COMPARED_AT, DEFAULT_SEARCH, GRID, UNPENALISED, least_squares
from studies.splines.scenarios import CurveCase

Examples = Mapping[str, CurveCase]
SHOWN = (10, 30, 50)
_COLOUR = {name: look["color"] for name, look in looks().items()} | {DEFAULT_SEARCH: PURPLE, UNPENALISED: ORANGE}
# The methods and rules that are drawn. PyMC is dashed, as it lies on top of Gibbs.
_SERIES: dict[tuple[str, str], dict[str, Any]] = {
    ("VB", BF): {"color": _COLOUR["VB"], "linewidth": 1.8},
    ("EP", BF): {"color": _COLOUR["EP"], "linewidth": 1.2},
    ("Gibbs", BF): {"color": _COLOUR["Gibbs"], "linewidth": 1.8},
    ("PyMC", BF): {"color": _COLOUR["PyMC"], "linewidth": 1.8, "linestyle": (0, (2, 2))},
    ("VB", SN): {"color": "#555555", "linewidth": 1, "linestyle": "-.", "zorder": 1.9},
}


def _by_K(rows: pd.DataFrame, examples: Examples) -> tuple[Figure, list[Any]]:
    """Return a figure, and for each panel its axes, a data set, and the rows and look of each series that it has."""

    def cells() -> Iterator[Any]:
        for line, (name, data) in zip(axes, examples.items(), strict=True):
            line[0].set_ylabel(name)
            for ax, K in zip(line, SHOWN, strict=True):
                ax.set_title(f"K = {K}")
                parts = {key: where(rows, scenario=name, K=K, method=key[0], rule=key[1]) for key in _SERIES}
                yield ax, data, [(p, {**_SERIES[key], "label": ", ".join(key)}) for key, p in parts.items() if len(p)]

    figure, axes = panels(len(examples), len(SHOWN), sharey="row")
    return figure, list(cells())


def _finished(figure: Figure, x: str, y: str = "") -> Figure:
    figure.supxlabel(x, fontsize=10)
    figure.supylabel(y, fontsize=10)
    return add_legend(figure)


def mean_fits(rows: pd.DataFrame, examples: Examples) -> Figure:
    """Draw the mean of the fitted curves over the truth and one data set."""
    figure, cells = _by_K(rows, examples)
    for ax, data, series in cells:
        ax.plot(data.x, data.y, ".", color=GREY, markersize=3, label="A data set")
        ax.plot(data.x, data.truth, "k", linewidth=1, label="Truth")
        for part, look in series:
            ax.plot(data.x, stacked(part["fitted"]).mean(axis=0), **look)
    return _finished(figure, "x")


def all_fits(rows: pd.DataFrame, examples: Examples) -> Figure:
    """Draw every replicate's curve: VB's at each K, the other backends' at one K, and the default search."""
    columns = [*(("VB", K) for K in SHOWN), *((name, COMPARED_AT) for name in BACKENDS[1:]), (DEFAULT_SEARCH, 0)]
    figure, axes = panels(len(examples), len(columns), height=2.2, sharey="row", sharex=True)
    for line, (name, data) in zip(axes, examples.items(), strict=True):
        line[0].set_ylabel(name)
        for ax, (method, K) in zip(line, columns, strict=True):
            for curve in where(rows, scenario=name, method=method, K=K, rule=BF if K else NONE)["fitted"]:
                ax.plot(data.x, curve, color=_COLOUR[method], alpha=0.25, linewidth=0.6)
            ax.plot(data.x, data.truth, "k", linewidth=1.2, label="Truth")
            ax.set_title(f"{method}, K = {K}" if K else method, fontsize=10)
    return _finished(figure, "x")


def exclusion_by_knot(rows: pd.DataFrame, examples: Examples) -> Figure:
    """Draw the share of replicates in which each knot was dropped, over the outline of the true curve."""
    figure, cells = _by_K(rows, examples)
    for ax, data, series in cells:
        outline = (data.truth - data.truth.min()) / np.ptp(data.truth)
        ax.fill_between(data.x, outline, color=GREY, alpha=0.35, linewidth=0, label="Shape of the curve")
        for part, look in series:
            ax.plot(part["knots"].iloc[0], 1 - stacked(part["keep"]).mean(axis=0), marker=".", markersize=4, **look)
    return _finished(figure, "Position of the knot", "Share excluded")


def knot_counts(rows: pd.DataFrame, examples: Examples) -> Figure:
    """Draw how often each number of knots was kept."""
    figure, cells = _by_K(rows, examples)
    counts = np.arange(max(part["kept"].max() for _, _, series in cells for part, _ in series) + 1)
    for ax, _, series in cells:
        for part, look in series:
            ax.plot(counts, np.bincount(part["kept"], minlength=len(counts)), marker=".", **look)
        for axis in (ax.xaxis, ax.yaxis):
            axis.set_major_locator(MaxNLocator(8, integer=True, steps=[1, 2, 5, 10]))
    return _finished(figure, "Knots kept", "Replicates")


def over_fitting(rows: pd.DataFrame, examples: Examples) -> Figure:
    """Draw least squares on one data set with few knots and many, and every method's MSE with all knots against K."""
    figure, axes = panels(len(examples), len(SHOWN) + 1)
    for (*line, last), (name, data) in zip(axes, examples.items(), strict=True):
        line[0].set_ylabel(name)
        for ax, K in zip(line, (3, GRID[1], GRID[-1]), strict=True):
            ax.plot(data.x, data.y, ".", color=GREY, markersize=3, label="A data set")
            ax.plot(data.x, data.truth, "k", linewidth=1, label="Truth")
            ax.plot(data.x, least_squares(data, K).fitted, color=_COLOUR[UNPENALISED], label=UNPENALISED)
            ax.set(title=f"K = {K}", xlabel="x")
        for method in (UNPENALISED, *BACKENDS):
            mse = where(rows, scenario=name, method=method, rule=NONE).groupby("K")["mse"].mean()
            last.plot(mse.index, mse, label=method, markersize=5, **looks().get(method, {"color": _COLOUR[method]}))
        last.set(title="MSE with all knots", xlabel="K", xticks=GRID, ylim=(0, None))
    return add_legend(figure)
