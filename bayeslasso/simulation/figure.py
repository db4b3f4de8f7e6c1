"""A study's means as a figure: a panel for each measure, a band for each scenario and a mark for each method."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayeslasso.reporting.style import COLOURS, GREY, MARKERS, find_fonts, literal

if TYPE_CHECKING:
    from matplotlib.figure import Figure

ENDINGS = (".png", ".svg", ".pdf", ".jpg")
_ERRORS = 2
_ACROSS = 4


def draw(table: pd.DataFrame, measures: Sequence[str], baseline: str | None, *, shown: bool) -> "Figure":
    """Draw ``table``. A figure that is ``shown`` belongs to pyplot."""
    scenarios, methods = (list(table.index.unique(level)) for level in ("scenario", "method"))
    down = -(-len(measures) // _ACROSS)
    across = -(-len(measures) // down)
    size = max(6, 1.2 + 2.4 * across), 0.9 + down * (0.8 + len(scenarios) * (0.12 + 0.09 * len(methods)))
    figure = _new_figure(size, shown)
    axes, marks = figure.subplots(down, across, squeeze=False, sharey=True).ravel(), {}
    for ax, name in zip(axes, measures, strict=False):
        column = name if baseline is None else f"{name}_diff"
        for k, method in ((k, method) for k, method in enumerate(methods) if method != baseline):
            own, y = (
                table.xs(method, level="method"),
                np.arange(len(scenarios)) + 0.8 * ((k + 0.5) / len(methods) - 0.5),
            )
            look = {"color": COLOURS[k % len(COLOURS)], "fmt": MARKERS[(k + k // len(COLOURS)) % len(MARKERS)]}
            marks[method] = ax.errorbar(own[column], y, xerr=_ERRORS * own[f"{column}_se"].fillna(0), ms=4, **look)
        for band in range(0, len(scenarios), 2):
            ax.axhspan(band - 0.5, band + 0.5, color=GREY, alpha=0.12, linewidth=0)
        if baseline is not None:
            ax.axvline(0, color=GREY, linewidth=1, zorder=0)
        if column == "seconds" and table[column].max() > 30 * table[column].min() > 0:
            ax.set_xscale("log")
        else:
            ax.locator_params("x", nbins=4)
        ax.set_title(literal(name), size=11)
        ax.set_yticks(range(len(scenarios)), map(literal, scenarios))
        ax.set_ylim(len(scenarios) - 0.5, -0.5)
        ax.spines[["top", "right"]].set_visible(False)
    for ax in axes[len(measures) :]:
        ax.remove()
    what = "Mean" if baseline is None else f"Mean paired difference from {literal(baseline)}"
    figure.supxlabel(f"{what}, with {_ERRORS} Monte Carlo errors", size=10)
    labels = [literal(method) + _flagged(table.xs(method, level="method")) for method in marks]
    columns = max(1, int(size[0] / (0.8 + 0.09 * max(map(len, labels), default=0))))  # by a label's width in inches
    if labels:
        figure.legend(list(marks.values()), labels, loc="outside upper center", ncols=columns, frameon=False)
    figure.set_figheight(size[1] + 0.22 * ((len(labels) - 1) // columns))
    find_fonts(figure)
    return figure


def save(figure: "Figure", target: Any, kind: str) -> None:
    """Write a figure. A PDF's fonts are TrueType, as journals ask."""
    from matplotlib import rc_context

    with rc_context({"pdf.fonttype": 42}):
        figure.savefig(target, format=kind, dpi=150)


def _new_figure(size: tuple[float, float], shown: bool) -> "Figure":
    from matplotlib.figure import Figure

    if not shown:
        return Figure(size, layout="constrained")
    from matplotlib import pyplot

    return pyplot.figure(figsize=size, layout="constrained")


def _flagged(own: pd.DataFrame) -> str:
    counts = {"failed": own["failures"].sum(), "unconverged": own["unconverged"].sum()}
    found = ", ".join(f"{count:,} {word}" for word, count in counts.items() if count)
    return f" ({found})" if found else ""
