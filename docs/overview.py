"""Draws the README's picture: ``python docs/overview.py``."""

from pathlib import Path

import numpy as np
from matplotlib import pyplot
from sklearn.datasets import load_diabetes

import bayeslasso as bl

figure, (left, right) = pyplot.subplots(1, 2, figsize=(11, 3.6), width_ratios=(2, 3), layout="constrained")
X, y = load_diabetes(return_X_y=True, as_frame=True)
bl.fit(bl.LinearModel(X / X.std(), y), "ep").plot(left)

x = np.linspace(0, 1, 400)
curve = 4 * np.sqrt(x - x**2) * np.sin(2.1 * np.pi / (x + 0.2))
bl.select_knots(x, curve + np.random.default_rng(0).normal(0, 0.5, len(x))).plot(right)

for ax in (left, right):
    ax.spines[["top", "right"]].set_visible(False)
figure.savefig(Path(__file__).with_suffix(".png"), dpi=110)
