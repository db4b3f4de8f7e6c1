"""The figures of the applications."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.dates import DateFormatter
from matplotlib.figure import Figure

from studies.applications.data import Series
from studies.applications.methods import PAPER, SMOOTHER, CountCurve
from studies.reporting.style import BLUE, GREY, ORANGE, PURPLE, add_legend, panels
from studies.splines.methods import DEFAULT_SEARCH


def daily_cases(fits: Mapping[Series, CountCurve]) -> Figure:
    """Draw the counts on their own scale, with their negative binomial curves."""
    figure, axes = panels(1, len(fits), height=3.2)
    for ax, (series, fit) in zip(axes.flat, fits.items(), strict=True):
        assert series.counts is not None
        days, band = series.counts.index, fit.curve / 1000
        ax.fill_between(days, band["lower"], band["upper"], color=GREY, alpha=0.4, linewidth=0, label="95% band")
        ax.plot(days, series.counts / 1000, "k.", markersize=2.5)
        ax.plot(days, band["mean"], color=PURPLE, linewidth=2, label="Negative binomial curve (ours, not the paper's)")
        ax.set(title=series.name, xlabel=series.x_label, ylabel="Daily cases, in thousands")
        ax.xaxis.set_major_formatter(DateFormatter("%b"))
    return add_legend(figure)


def fits(series: Series, ranked: pd.DataFrame) -> Figure:
    """Draw the paper's procedure at each degree, and the default search. ``ranked`` has the highest ELBO first."""
    best = ranked.drop_duplicates(["method", "degree"]).sort_values("degree").set_index("method")
    shown, order = best.loc[[PAPER, DEFAULT_SEARCH]], np.argsort(series.x)
    figure, axes = panels(1, len(shown), height=3.4, sharey=True)
    x, smooth = series.x[order], best["curve"][SMOOTHER].iloc[order]
    for ax, (method, row) in zip(axes.flat, shown.iterrows(), strict=True):
        curve, colour = row["curve"].iloc[order], BLUE if method == PAPER else PURPLE
        ax.fill_between(x, curve["lower"], curve["upper"], color=GREY, alpha=0.4, linewidth=0, label="95% band")
        ax.plot(series.x, series.y, "k.", markersize=2.5)
        ax.plot(x, smooth["mean"], color=ORANGE, linewidth=1.2, label=SMOOTHER)
        ax.plot(x, curve["mean"], color=colour, linewidth=2, label=method)
        dropped = np.setdiff1d(row["candidates"], row["knots"]) if row["K"] else ()
        for knots, marker, shade, label in ((dropped, "x", "grey", "Dropped knot"), (row["knots"], "^", "k", "Knot")):
            if len(knots):
                foot = np.full(len(knots), 0.025)
                ax.plot(np.asarray(knots), foot, marker, color=shade, label=label, transform=ax.get_xaxis_transform())
        candidates = f" of {row['K']}" if row["K"] else ""
        ax.set(title=f"Degree {row['degree']}, knots: {row['kept']}{candidates}", xlabel=series.x_label)
        ax.margins(y=0.08)
        if series.dated:
            ax.xaxis.set_major_formatter(DateFormatter("%b"))
    axes[0, 0].set_ylabel(series.y_label)
    return add_legend(figure)
