"""The figures of exercises 2 and 3."""

import math
from collections.abc import Sequence
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from studies.regression.methods import CV_MINIMUM
from studies.reporting.style import BLUE, ORANGE, PALETTE, add_legend, panels
from studies.rules import BF, BF_DEFAULT, BF_SIGNED


def mae_boxes(rows: pd.DataFrame) -> Figure:
    """Draw a panel for each scenario, with a box for each method and rule."""
    scenarios = rows.groupby("scenario", sort=False)
    boxes = list(rows[["method", "rule"]].drop_duplicates().itertuples(index=False, name=None))
    colours = dict(zip(rows["method"].unique(), cycle(PALETTE)))
    columns = 2 if len(scenarios) <= 4 else 3
    figure, axes = panels(math.ceil(len(scenarios) / columns), columns, height=0.22 * len(boxes) + 0.7, sharey=True)
    for ax, (name, group) in zip(axes.flat, scenarios, strict=False):
        for key, part in group.groupby(["method", "rule"], sort=False):
            ax.boxplot(
                part["mae"],
                positions=[-boxes.index(key)],
                orientation="horizontal",
                widths=0.7,
                patch_artist=True,
                manage_ticks=False,
                boxprops={"facecolor": colours[key[0]], "alpha": 0.7},
                medianprops={"color": "black"},
                flierprops={"markersize": 2},
            )
        ax.set(title=name, xlabel="MAE")
    axes[0, 0].set_yticks(-np.arange(len(boxes)), [", ".join(key) for key in boxes])
    for ax in axes.flat[len(scenarios) :]:
        ax.remove()
    return figure


def selection_bars(excluded: pd.DataFrame, scenarios: Sequence[Any]) -> Figure:
    """Draw how often each predictor was kept: a row for each scenario, and a column for each selector."""
    selectors = (("VB", BF), ("VB", BF_SIGNED), ("VB", BF_DEFAULT), ("Lasso", CV_MINIMUM))
    groups = excluded.groupby(["scenario", "method", "rule"])
    figure, axes = panels(len(scenarios), len(selectors), height=1.8, sharey=True)
    for line, scenario in zip(axes, scenarios, strict=True):
        effect = scenario.draw(np.random.default_rng(0)).beta != 0
        for ax, selector in zip(line, selectors, strict=True):
            cells = groups.get_group((scenario.name, *selector))
            for chosen, colour, label in ((effect, BLUE, "True effect"), (~effect, ORANGE, "True zero")):
                ax.bar(cells["coefficient"][chosen], 1 - cells["excluded"][chosen], color=colour, label=label)
            ax.set_title(f"{scenario.name}: {', '.join(selector)}", fontsize=10)
        line[0].set(ylabel="Share kept", ylim=(0, 1))
    figure.supxlabel("Coefficient", fontsize=10)
    return add_legend(figure)
