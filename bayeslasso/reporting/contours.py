"""A surface as contours."""

from typing import TYPE_CHECKING

import numpy as np

from bayeslasso.posterior.joint import Surface
from bayeslasso.reporting.style import literal, value_ticks

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_DOTS = 2000


def draw_surface(ax: "Axes", surface: Surface, scale: str) -> None:
    """Places far from the rows are hatched and left empty. The rows are dots, and a negative contour is dashed."""
    from matplotlib.ticker import MaxNLocator

    x, y, mean, rows = surface
    reach = float(np.nanmax(np.abs(mean))) or 1.0
    levels = MaxNLocator(10, symmetric=True).tick_values(-reach, reach)
    ax.fill_between([x[0], x[-1]], y[0], y[-1], facecolor="none", edgecolor="#BBBBBB", hatch="////", lw=0)
    filled = ax.contourf(x, y, mean.T, levels, cmap="RdBu_r")
    ax.contour(x, y, mean.T, levels, colors="#444444", linewidths=0.5)
    if rows:
        dots = (np.asarray(own)[:: np.size(own) // _MOST_DOTS + 1] for own in rows)
        ax.plot(*dots, "o", color="black", ms=1, mew=0, alpha=0.5)
    ax.figure.colorbar(filled, ax=ax, label=scale)
    ax.set(xlabel=literal(x.name, 30), ylabel=literal(y.name, 30))
    value_ticks(ax, x)
    value_ticks(ax, y, "y")
