"""The benchmarks' one figure, drawn from whichever parts have been run."""

from pathlib import Path
from typing import Any

import pandas as pd

from studies.benchmarks import race, smoothers
from studies.reporting.style import BLUE, GREY, PALETTE, panels


def draw(out: Path) -> None:
    """Write ``benchmarks.png``."""
    figure, axes = panels(1, 3, height=3.4)
    for ax, name, panel in zip(axes[0], ("gibbs", "vb", "splines"), (_samplers, _speed, _smoothers), strict=True):
        if (out / f"{name}.csv").exists():
            panel(ax, pd.read_csv(out / f"{name}.csv"))
            ax.invert_yaxis()
        else:
            ax.set_axis_off()
    figure.savefig(out / "benchmarks.png", dpi=130)


def _samplers(ax: Any, data: pd.DataFrame) -> None:
    data = data.assign(rate=race.rates(data)["ess"])[data["sampler"] != "Plain NumPy"]
    for k, (name, rows) in enumerate(data.groupby("sampler", sort=False)):
        style = {"color": PALETTE[k], "marker": "osD^vP"[k], "ms": 5 if k else 9, "ls": ""}
        ax.plot(rows["rate"].where(rows["converged"]), rows["problem"], label=name, **style)
        ax.plot(rows["rate"].mask(rows["converged"]), rows["problem"], mfc="none", **style)
    ax.plot([], [], "o", color="grey", mfc="none", ms=5, label="Unconverged (a bound)")
    ax.set(xscale="log", xlabel="Smallest ESS per second")
    ax.grid(axis="y", color="#EEEEEE")
    ax.figure.legend(loc="outside upper left", ncols=7, frameon=False, fontsize=9, columnspacing=0.8, handletextpad=0)


def _speed(ax: Any, data: pd.DataFrame) -> None:
    ax.bar_label(ax.barh(data["problem"], data["speedup"], color=BLUE, height=0.6), fmt="%.0f×", padding=3)
    ax.set(xlabel="VB: times faster than LassoCV", xlim=(0, 1.15 * data["speedup"].max()))


def _smoothers(ax: Any, data: pd.DataFrame) -> None:
    if len(ratios := smoothers.against_best(data)):
        ax.axvline(1, color=GREY)
        ax.errorbar(ratios["ratio"], ratios.index, xerr=2 * ratios["se"], fmt="o", color=BLUE)
    ax.set(xlabel="MSE over mgcv's best, ± 2 se")
