"""The figure of exercise 1."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

import bayeslasso as bl
from studies.posterior import marginals
from studies.reporting.style import BLUE, GREY, VERMILION, add_legend, panels

_SYMBOLS = {"beta": "β", "phi": "φ", "tau": "τ", "lambda": "λ"}


def symbol(parameter: str) -> str:
    """Return "β1" for "beta1"."""
    stem = parameter.rstrip("0123456789")
    return _SYMBOLS[stem] + parameter.removeprefix(stem)


def histograms(fits: Mapping[str, bl.Fit], truth: Mapping[str, float]) -> Figure:
    """Draw each parameter's histograms from Gibbs and PyMC under its VB density."""
    densities, gibbs, pymc = (
        marginals.densities(fits["VB"]),
        marginals.draws(fits["Gibbs"]),
        marginals.draws(fits["PyMC"]),
    )
    figure, axes = panels(-(-len(truth) // 4), 4, height=1.6)
    for ax, (name, value) in zip(axes.flat, truth.items(), strict=False):
        low, high = np.quantile(gibbs[name], [0.001, 0.98 if name.startswith("tau") else 0.997])
        edges, grid = np.linspace(low, high, 26), np.linspace(low, high, 200)
        # The heights count every draw, also those beyond the axis.
        heights = [np.histogram(c[name], edges)[0] / (len(c[name]) * (edges[1] - low)) for c in (gibbs, pymc)]
        ax.stairs(heights[0], edges, fill=True, color=GREY, label="Gibbs")
        ax.stairs(heights[1], edges, color=BLUE, label="PyMC")
        ax.plot(grid, densities[name].pdf(grid), color=VERMILION, linewidth=2, label="VB")
        ax.plot(value, 0, "k^", clip_on=False, zorder=5, label="Truth")
        ax.set(title=symbol(name), yticks=[], ylim=(0, None))
    for ax in axes.flat[len(truth) :]:
        ax.remove()
    return add_legend(figure)
