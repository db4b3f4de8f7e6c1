"""A panel for one random effect: every level's interval, in order of size."""

from typing import TYPE_CHECKING

import numpy as np

from bayeslasso.posterior.effects import group_table, level_table
from bayeslasso.posterior.inference import Inference
from bayeslasso.reporting.style import COLOURS, GREY, find_fonts, level_ticks, literal
from bayeslasso.terms.grouping import INTERCEPT

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_NAMED, _MOST_DRAWN = 20, 300


def draw_levels(ax: "Axes", inference: Inference, g: int, column: str, prob: float, scale: str) -> None:
    """Of very many levels, evenly spaced ranks are drawn, with both ends."""
    grouping, table = inference.spec.design.groupings[g], level_table(inference, g, None, prob)
    table = (table.loc[column] if len(grouping.columns) > 1 else table).sort_values("mean")
    ranks = np.linspace(0, len(table) - 1, min(len(table), _MOST_DRAWN)).round().astype(int)
    shown, named, label = table.iloc[ranks], len(table) <= _MOST_NAMED, f"{column} | {grouping.name}"
    ax.axhline(0, color=GREY, lw=0.7)
    ax.vlines(ranks, shown["lower"], shown["upper"], color=COLOURS[0], lw=min(90 / len(shown), 1.5), alpha=0.6)
    ax.plot(ranks, shown["mean"], "o", color=COLOURS[0], ms=4 if named else 1.5)
    if named:
        level_ticks(ax, list(shown.index))
    slope = f"Coefficient of {literal(column, 20)}"
    ax.set_xlabel(literal(label, 30) + f": {len(table):,} levels, by rank" * (not named))
    ax.set_ylabel(scale if column == INTERCEPT else slope)
    ax.set_title(f"sd {group_table(inference, prob).loc[f'sd({label})', 'mean']:.3g}", fontsize=10)
    find_fonts(ax)
