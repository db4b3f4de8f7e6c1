"""The figures of exercises 2 and 3."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from studies.regression.methods import CV_MINIMUM
from studies.reporting.backends import relative_gap, under_rule
from studies.reporting.style import GREY, ORANGE, SKY, add_legend, looks, panels
from studies.reporting.tables import where
from studies.reporting.verdicts import ERRORS
from studies.rules import BF, BF_SIGNED


def mae(rows: pd.DataFrame, negative: Sequence[str]) -> Figure:
    """Draw every scenario's boxes on one axis, and below them the paired gaps to the lasso on which verdicts rest."""
    scenarios, methods = list(rows["scenario"].unique()), list(rows["method"].unique())
    compared = "Lasso" in methods
    figure, axes = panels(1 + compared, 1, height=3, sharex=True)
    boxes, gaps = axes[0, 0], axes[-1, 0]
    width, readings = 0.8 / len(methods), {rule: under_rule(rows, rule) for rule in (BF, BF_SIGNED)}
    for place, method in enumerate(methods):
        x, look = np.arange(len(scenarios)) + (place - (len(methods) - 1) / 2) * width, looks(methods)[method]
        boxes.boxplot(
            [where(readings[BF], scenario=name, method=method)["mae"] for name in scenarios],
            positions=x,
            widths=0.85 * width,
            patch_artist=True,
            manage_ticks=False,
            boxprops={"facecolor": look["color"], "alpha": 0.7},
            medianprops={"color": "black"},
            flierprops={"markersize": 2},
            label=method,
        )
        for (rule, part), shift in (
            zip(readings.items(), (-0.2, 0.2), strict=True) if compared and method != "Lasso" else ()
        ):
            own = [_against_lasso(part, name, method) for name in scenarios]
            y, error = np.array([(gap.value, ERRORS * gap.error) for gap in own]).T
            if rule == BF_SIGNED:  # its loss on a negative effect would dwarf the rest
                y[np.isin(scenarios, negative)] = np.nan
            gaps.errorbar(x + shift * width, y, error, linestyle="", mfc=None if rule == BF else "w", **look)
    boxes.set(title=f"After selection by {BF} and a refit", ylabel="MAE")
    gaps.set_xticks(range(len(scenarios)), scenarios)
    if compared:
        for rule, face in ((BF, "k"), (BF_SIGNED, "w")):
            gaps.plot([], [], "ko", mfc=face, label=rule)
        gaps.axhline(0, color=GREY, zorder=0)
        title = f"Against the lasso, with {ERRORS} standard errors. {BF_SIGNED} is shown where no effect is negative"
        gaps.set(title=title, ylabel="Difference in MAE")
        gaps.yaxis.set_major_formatter(PercentFormatter(1))
    return add_legend(figure)


def _against_lasso(rows: pd.DataFrame, scenario: str, method: str) -> Any:
    lasso = where(rows, scenario=scenario, method="Lasso", rule=CV_MINIMUM)
    return relative_gap(where(rows, scenario=scenario, method=method)["mae"], lasso["mae"])


def exclusion(excluded: pd.DataFrame, betas: Mapping[str, Any]) -> Figure:
    """Draw how often each predictor was excluded: a row for each scenario, and a column for each method."""
    signed, methods = under_rule(excluded, BF_SIGNED), list(excluded["method"].unique())
    unsigned = excluded[excluded["rule"] == BF]
    figure, axes = panels(len(betas), len(methods), height=1.4, sharey=True, sharex="row")
    for line, (scenario, beta) in zip(axes, betas.items(), strict=True):
        effect = beta != 0
        for ax, method in zip(line, methods, strict=True):
            cells = signed[(signed["scenario"] == scenario) & (signed["method"] == method)]
            for chosen, colour, label in ((~effect, SKY, "True zero"), (effect, ORANGE, "True effect")):
                ax.bar(cells["coefficient"][chosen], cells["excluded"][chosen], color=colour, label=label)
            if method == "VB" and "printed" in cells:
                ax.plot(cells["coefficient"], cells["printed"], "kx", markersize=5, clip_on=False, label="Printed BF")
            other = unsigned[(unsigned["scenario"] == scenario) & (unsigned["method"] == method)]
            size = min(11, 130 / len(effect))
            ax.plot(other["coefficient"], other["excluded"], "k_", markersize=size, label=f"With |z| ({BF})")
            ax.set_title(f"{method}\n{cells['rule'].iloc[0]}" if ax in axes[0] else "", size=11)
            ax.xaxis.set_major_locator(MaxNLocator(9, integer=True, steps=[1, 10]))
        line[0].set(ylabel=scenario, ylim=(0, 1.02), xlim=(0.3, len(effect) + 0.7))
    figure.supxlabel("Coefficient", fontsize=10)
    figure.supylabel("Share of replicates in which it was excluded", fontsize=10)
    return add_legend(figure)
