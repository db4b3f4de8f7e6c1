"""The figure of exercise 1."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from studies.posterior.experiment import LONG
from studies.posterior.tables import symbol
from studies.reporting.style import add_legend, looks, panels

_TAILS = ("tau1", "lambda")  # their sds rest on tails too thin to see in a histogram


def histograms(marginals: pd.Series, truth: pd.Series) -> Figure:
    """Draw each parameter's histograms from Gibbs and PyMC under its VB density, with every draw on the axis."""
    densities, gibbs, pymc = marginals[["VB", LONG, "PyMC"]]
    colour = {name: look["color"] for name, look in looks().items()}
    figure, axes = panels(-(-(len(truth) + len(_TAILS)) // 4), 4, height=1.6)
    for ax, (name, value) in zip(axes.flat, truth.items(), strict=False):
        skewed = name.startswith(("tau", "lambda"))
        to_axis, back = (np.log, np.exp) if skewed else (np.asarray, np.asarray)
        both = to_axis(np.r_[gibbs[name], pymc[name]])
        for label, chain, bins in (("Gibbs", gibbs[name], 80), ("PyMC", pymc[name], 40)):
            heights, edges = np.histogram(to_axis(chain), bins, (both.min(), both.max()), density=True)
            filled = {"fill": True, "alpha": 0.35} if label == "Gibbs" else {}
            ax.stairs(heights, back(edges), color=colour[label], label=label, **filled)
        grid = back(np.linspace(both.min(), both.max(), 300))
        ax.plot(grid, densities[name].pdf(grid) * (grid if skewed else 1), color=colour["VB"], label="VB")
        ax.plot(value, 0, "k^", clip_on=False, zorder=5, label="Truth")
        ax.set(xscale="log" if skewed else "linear", yticks=[], ylim=(0, None))
        ax.set_title(f"{symbol(name)}, sd {densities[name].std() / gibbs[name].std():.0%}", fontsize=11)
    for ax, name in zip(axes.flat[len(truth) :], _TAILS, strict=False):
        for label, chain in (("Gibbs", gibbs[name]), ("PyMC", pymc[name])):
            ax.step(np.sort(chain)[::-1], np.arange(1, len(chain) + 1) / len(chain), color=colour[label])
        grid = np.linspace(0, gibbs[name].max(), 100)
        ax.plot(grid, densities[name].sf(grid), color=colour["VB"])
        ax.set(yscale="log", ylim=(1 / len(gibbs[name]), 1.5))
        ax.set_title(f"Chance that {symbol(name)} is larger", fontsize=11)
    for ax in axes.flat[len(truth) + len(_TAILS) :]:
        ax.remove()
    return add_legend(figure)
