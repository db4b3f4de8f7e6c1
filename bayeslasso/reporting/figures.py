"""Figures of a comparison."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from bayeslasso.comparison.compared import Compared
from bayeslasso.comparison.judgement import display_name
from bayeslasso.comparison.measures import marginals_of, spreads_of
from bayeslasso.errors import InputError, require_choice
from bayeslasso.reporting.style import COLOURS, MARKERS, find_fonts, finish, literal, new_axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_LINES = ("-", "--", ":", "-.")


def plot_marginals(comparison: Compared, parameters: Iterable[str] | None, figure: "Figure | None" = None) -> "Figure":
    """Overlay the marginals, as the probability that each backend gives to the same narrow bins."""
    scalars = [name for name in comparison.spec.parameters if name in comparison.judged]
    names = _chosen(comparison, parameters, 10) + (scalars if parameters is None else [])
    if figure is None:
        from matplotlib import pyplot

        figure = pyplot.figure(layout="constrained")
    columns = min(len(names), 4)
    rows = -(-len(names) // columns)
    figure.set_size_inches(max(2.6 * columns, 5), 1.9 * rows + 0.5)
    by_parameter = comparison.parameters.groupby("parameter", sort=False)
    low, high = by_parameter["lower"].min(), by_parameter["upper"].max()
    start = (low - 0.3 * (high - low)).where(~low.index.isin(scalars), (low - 0.3 * (high - low)).clip(lower=0))
    edges = np.linspace(start, high + 0.3 * (high - low), 41)
    mass = {}
    for backend, fit in comparison.inferences.items():
        marginals = marginals_of(fit)[0]
        mass[backend] = np.diff([marginals.cdf(edge) for edge in edges], axis=0)
    for k, name in enumerate(names):
        ax, j = figure.add_subplot(rows, columns, k + 1), low.index.get_loc(name)
        centres = (edges[1:, j] + edges[:-1, j]) / 2
        for style, backend in enumerate(mass):
            if backend == comparison.reference:
                ax.stairs(
                    mass[backend][:, j], edges[:, j], fill=True, color="#CFCFCF", label=_label(comparison, backend)
                )
            else:
                colour, line = COLOURS[style % len(COLOURS)], _LINES[style % len(_LINES)]
                ax.plot(centres, mass[backend][:, j], label=display_name(backend), color=colour, ls=line, lw=1.6)
        ax.set(yticks=[], title=literal(name, 26))
        ax.locator_params(axis="x", nbins=3)
        ax.spines[["top", "right", "left"]].set_visible(False)
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=4, frameon=False)
    find_fonts(figure)
    return figure


def plot_forest(comparison: Compared, ax: "Axes | None", parameters: Iterable[str] | None) -> "Axes":
    """Draw the intervals in sds of the reference, so that coefficients of any scale share an axis."""
    names, count = _chosen(comparison, parameters, 24), len(comparison.inferences)
    ax = new_axes(ax, 7.5, forest_height(comparison, len(names)))
    scale = comparison.parameters.xs(comparison.reference, level="backend").loc[names, "sd"]
    for k, backend in enumerate(comparison.inferences):
        rows = (
            comparison.parameters.xs(backend, level="backend").loc[names, ["mean", "lower", "upper"]].div(scale, axis=0)
        )
        height = np.arange(len(names)) + 0.7 * ((k + 0.5) / count - 0.5)
        colour = "#555555" if backend == comparison.reference else COLOURS[k % len(COLOURS)]
        ax.hlines(height, rows["lower"], rows["upper"], color=colour, lw=1.4)
        ax.plot(rows["mean"], height, MARKERS[k % len(MARKERS)], color=colour, ms=4, label=_label(comparison, backend))
    ax.axvline(0, color="black", lw=0.7, zorder=1)
    ax.set_yticks(range(len(names)), [literal(name) for name in names])
    ax.set(ylim=(max(len(names), 1) - 0.5, -0.5), xlabel="Mean and 95% interval, in posterior sds of the reference")
    return finish(ax)


def forest_height(comparison: Compared, rows: int) -> float:
    """Return the inches that a forest plot of this many parameters needs."""
    return 1.3 + min(rows, 24) * (0.1 + 0.08 * len(comparison.inferences))


def most_different(comparison: Compared, most: int) -> list[str]:
    """Return the coefficients (for a spline, the points of its curve) that differ most, in their own order."""
    table = comparison.parameters
    varying = table.xs(comparison.reference, level="backend")["sd"] > 0
    reference = comparison.inferences[comparison.reference]
    own = len(reference.names) + len(spreads_of(reference))
    varying = varying.iloc[own:] if len(varying) > own else varying.drop(list(comparison.spec.parameters))
    names = varying.index[varying & varying.index.isin(comparison.judged)]
    if len(names) > most and "distance" in table:
        worst = table["distance"].groupby("parameter").max()[names].nlargest(most).index
        names = names[names.isin(worst)]
    return list(names[:most])


def _chosen(comparison: Compared, parameters: Iterable[str] | None, most: int) -> list[str]:
    if parameters is None:
        return most_different(comparison, most)
    names = [parameters] if isinstance(parameters, str) else list(parameters)
    if not names:
        raise InputError("parameters is empty. Name at least one.")
    for name in names:
        require_choice("A parameter", name, comparison.parameters.index.unique("parameter"))
    return names


def _label(comparison: Compared, backend: str) -> str:
    return display_name(backend) + " (reference)" * (backend == comparison.reference)
