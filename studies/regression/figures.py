"""The figures of exercises 2 and 3."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from studies.regression.methods import CV_MINIMUM
from studies.regression.scenarios import NEGATIVE
from studies.reporting.backends import relative_gap, under_rule
from studies.reporting.style import GREY, ORANGE, SKY, add_legend, looks, panels
from studies.reporting.tables import where
from studies.reporting.verdicts import ERRORS
from studies.rules import BF, BF_SIGNED


def mae(rows: pd.DataFrame) -> Figure:
    """Draw every scenario's boxes on one axis, and below them the paired gaps to the lasso on which verdicts rest."""
    scenarios, methods = list(rows["scenario"].unique()), list(rows["method"].unique())
    figure, ((boxes,), (gaps,)) = panels(2, 1, height=3, sharex=True)
    width, readings = 0.8 / len(methods), {rule: under_rule(rows, rule) for rule in (BF_SIGNED, BF)}
    for place, method in enumerate(methods):
        x, look = np.arange(len(scenarios)) + (place - (len(methods) - 1) / 2) * width, looks(methods)[method]
        boxes.boxplot(
            [where(readings[BF_SIGNED], scenario=name, method=method)["mae"] for name in scenarios],
            positions=x,
            widths=0.85 * width,
            patch_artist=True,
            manage_ticks=False,
            boxprops={"facecolor": look["color"], "alpha": 0.7},
            medianprops={"color": "black"},
            flierprops={"markersize": 2},
            label=method,
        )
        for (rule, part), shift in zip(readings.items(), (-0.2, 0.2), strict=True) if method != "Lasso" else ():
            own = [_against_lasso(part, name, method) for name in scenarios]
            y, error = np.array([(gap.value, ERRORS * gap.error) for gap in own]).T
            y[np.equal(scenarios, NEGATIVE.name)] = np.nan  # the signed rule's loss there would dwarf the rest
            gaps.errorbar(x + shift * width, y, error, linestyle="", mfc=None if rule == BF_SIGNED else "w", **look)
    for rule, face in ((BF_SIGNED, "k"), (BF, "w")):
        gaps.plot([], [], "ko", mfc=face, label=rule)
    boxes.set(title=f"After selection by {BF_SIGNED} and a refit", ylabel="MAE")
    gaps.axhline(0, color=GREY, zorder=0)
    gaps.set(
        title=f"The paper's scenarios: against the lasso, with {ERRORS} standard errors", ylabel="Difference in MAE"
    )
    gaps.set_xticks(range(len(scenarios)), scenarios)
    gaps.yaxis.set_major_formatter(PercentFormatter(1))
    return add_legend(figure)


def _against_lasso(rows: pd.DataFrame, scenario: str, method: str) -> Any:
    lasso = where(rows, scenario=scenario, method="Lasso", rule=CV_MINIMUM)
    return relative_gap(where(rows, scenario=scenario, method=method)["mae"], lasso["mae"])


def exclusion(excluded: pd.DataFrame, scenarios: Sequence[Any]) -> Figure:
    """Draw how often each predictor was excluded: a row for each scenario, and a column for each method."""
    signed, methods = under_rule(excluded, BF_SIGNED), list(excluded["method"].unique())
    unsigned = excluded[excluded["rule"] == BF]
    figure, axes = panels(len(scenarios), len(methods), height=1.4, sharey=True, sharex="row")
    for line, scenario in zip(axes, scenarios, strict=True):
        effect = scenario.draw(np.random.default_rng(0)).beta != 0
        for ax, method in zip(line, methods, strict=True):
            cells = signed[(signed["scenario"] == scenario.name) & (signed["method"] == method)]
            for chosen, colour, label in ((~effect, SKY, "True zero"), (effect, ORANGE, "True effect")):
                ax.bar(cells["coefficient"][chosen], cells["excluded"][chosen], color=colour, label=label)
            if method == "VB" and "printed" in cells:
                ax.plot(cells["coefficient"], cells["printed"], "kx", markersize=5, clip_on=False, label="Printed BF")
            other = unsigned[(unsigned["scenario"] == scenario.name) & (unsigned["method"] == method)]
            size = min(11, 130 / len(effect))
            ax.plot(other["coefficient"], other["excluded"], "k_", markersize=size, label=f"With |z| ({BF})")
            ax.set_title(f"{method}\n{cells['rule'].iloc[0]}" if ax in axes[0] else "", size=11)
            ax.xaxis.set_major_locator(MaxNLocator(9, integer=True, steps=[1, 10]))
        line[0].set(ylabel=scenario.name, ylim=(0, 1.02), xlim=(0.3, len(effect) + 0.7))
    figure.supxlabel("Coefficient", fontsize=10)
    figure.supylabel("Share of replicates in which it was excluded", fontsize=10)
    return add_legend(figure)
