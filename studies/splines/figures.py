"""The figures of exercises 4 and 5. Each has a row of panels for each scenario."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from studies.reporting.style import BLUE, GREEN, GREY, ORANGE, PURPLE, add_legend, panels
from studies.reporting.tables import stacked, where
from studies.rules import BF, CI, SN
from studies.splines.methods import DEFAULT_SEARCH
from studies.splines.scenarios import Data

SHOWN = (10, 30, 50)
_LOOKS: dict[str, dict[str, Any]] = {
    BF: {"color": BLUE, "linestyle": "-", "linewidth": 2},
    CI: {"color": ORANGE, "linestyle": "--", "linewidth": 1.5},
    SN: {"color": GREEN, "linestyle": "-.", "linewidth": 1.5},
    DEFAULT_SEARCH: {"color": PURPLE, "linestyle": "-", "linewidth": 2},
}


def _grid(rows: pd.DataFrame, examples: Mapping[str, Data], *, search: bool = True) -> tuple[Figure, list[Any]]:
    """Return a figure, and for each panel its axes, a data set, and the rows of each rule or of the default search."""

    def cells() -> Iterator[Any]:
        for line, (name, data) in zip(axes, examples.items(), strict=True):
            line[0].set_ylabel(name)
            for ax, K in zip(line, SHOWN, strict=False):
                ax.set_title(f"K = {K}")
                yield ax, data, {rule: where(rows, scenario=name, method="VB", K=K, rule=rule) for rule in (BF, CI, SN)}
            if search:
                line[-1].set_title(DEFAULT_SEARCH)
                yield line[-1], data, {DEFAULT_SEARCH: where(rows, scenario=name, method=DEFAULT_SEARCH)}

    figure, axes = panels(len(examples), len(SHOWN) + search, sharey="row")
    return figure, list(cells())


def mean_fits(rows: pd.DataFrame, examples: Mapping[str, Data]) -> Figure:
    """Draw the mean of the fitted curves over the truth and one data set."""
    figure, cells = _grid(rows, examples)
    for ax, data, parts in cells:
        ax.plot(data.x, data.y, ".", color=GREY, markersize=3, label="A data set")
        ax.plot(data.x, data.truth, "k", linewidth=1, zorder=5, label="Truth")
        for label, part in parts.items():
            ax.plot(data.x, stacked(part["fitted"]).mean(axis=0), label=label, **_LOOKS[label])
    figure.supxlabel("x", fontsize=10)
    return add_legend(figure)


def all_fits(rows: pd.DataFrame, examples: Mapping[str, Data]) -> Figure:
    """Draw every replicate's curve, under BF and from the default search."""
    figure, cells = _grid(rows, examples)
    for ax, data, parts in cells:
        label, part = next(iter(parts.items()))
        ax.plot(data.x, stacked(part["fitted"]).T, color=_LOOKS[label]["color"], alpha=0.25, linewidth=0.6)
        ax.plot([], [], label=label, **_LOOKS[label])
        ax.plot(data.x, data.truth, "k", linewidth=1.2, label="Truth")
    figure.supxlabel("x", fontsize=10)
    return add_legend(figure)


def exclusion_by_knot(rows: pd.DataFrame, examples: Mapping[str, Data]) -> Figure:
    """Draw the share of replicates in which each knot was dropped, over the outline of the true curve."""
    figure, cells = _grid(rows, examples, search=False)
    for ax, data, parts in cells:
        outline = (data.truth - data.truth.min()) / np.ptp(data.truth)
        ax.fill_between(data.x, outline, color=GREY, alpha=0.35, linewidth=0, label="Shape of the curve")
        for label, part in parts.items():
            excluded = 1 - stacked(part["keep"]).mean(axis=0)
            ax.plot(part["knots"].iloc[0], excluded, marker=".", label=label, **_LOOKS[label])
    figure.supxlabel("Position of the knot", fontsize=10)
    figure.supylabel("Share excluded", fontsize=10)
    return add_legend(figure)


def knot_counts(rows: pd.DataFrame, examples: Mapping[str, Data]) -> Figure:
    """Draw how often each number of knots was kept."""
    figure, cells = _grid(rows, examples)
    most = max(part["kept"].max() for _, _, parts in cells for part in parts.values())
    for ax, _, parts in cells:
        ax.set_xlim(-0.7, most + 0.7)
        width = 0.84 / len(parts)
        for place, (label, part) in enumerate(parts.items()):
            counts = part["kept"].value_counts()
            shift = (place - (len(parts) - 1) / 2) * width
            ax.bar(counts.index + shift, counts, width, color=_LOOKS[label]["color"], label=label)
        for axis in (ax.xaxis, ax.yaxis):
            axis.set_major_locator(MaxNLocator(7, integer=True, steps=[1, 2, 5, 10]))
    figure.supxlabel("Knots kept", fontsize=10)
    figure.supylabel("Replicates", fontsize=10)
    return add_legend(figure)
