"""What the side-by-side table shows, as one figure and a few sentences. All scenarios have the same backends."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from bayeslasso.simulation.uncertainty import Mean
from studies.reporting.backends import BACKENDS
from studies.reporting.style import GREY, add_legend, looks, panels
from studies.reporting.verdicts import ERRORS

_LAST_REGRESSION = 3


def figure(lines: pd.DataFrame) -> Figure:
    """Draw each backend's error against that of Gibbs, its share excluded and its time, a line for each scenario."""
    by = _by_backend(lines)
    labels = [f"{number}: {scenario}" for number, scenario in by["VB"].index]
    drawn, ((error, excluded, seconds),) = panels(1, 3, height=0.36 * len(labels) + 0.9, sharey=True)
    for shift, (name, own) in zip(np.linspace(-0.3, 0.3, len(by)), by.items(), strict=True):
        y, look = np.arange(len(own)) + shift, {**looks()[name], "linestyle": "", "markersize": 5}
        error.errorbar(own["gap"], y, xerr=ERRORS * own["gap_mc_error"].fillna(0), **look)
        excluded.plot(own["excluded"], y, **look)
        seconds.plot(1000 * own["seconds"], y, label=name, **look)
    error.set(title="Error, against Gibbs", xlabel=f"Paired difference, with {ERRORS} standard errors")
    error.set(yticks=range(len(labels)), yticklabels=labels, ylim=(len(labels) - 0.5, -0.5))
    excluded.set(title="Candidates excluded", xlim=(0, 1.02))
    seconds.set(title="Time for a fit", xlabel="Milliseconds", xscale="log")
    for ax in (error, excluded):
        ax.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 2.5, 5, 10]))
        ax.xaxis.set_major_formatter(PercentFormatter(1))
    for ax in (error, excluded, seconds):
        for stripe in range(0, len(labels), 2):
            ax.axhspan(stripe - 0.5, stripe + 0.5, color=GREY, alpha=0.2, linewidth=0, zorder=0)
    return add_legend(drawn)


def findings(lines: pd.DataFrame) -> Iterator[str]:
    """Yield what was learnt. The wording takes no side: every comparison in it is a computed number."""
    replicated = lines[lines["replicates"] > 1]
    if not replicated.empty:
        by = _by_backend(replicated)
        vb, gibbs, pymc = by["VB"], by["Gibbs"], by["PyMC"]
        curves = vb.index.get_level_values("exercise") > _LAST_REGRESSION
        yield f"**PyMC against Gibbs,** two independent samplers of the exact posterior. {_against_gibbs(pymc)}"
        if "EP" in by:
            yield f"**EP against Gibbs.** {_against_gibbs(by['EP'])}"
        if not curves.all():
            yield f"**VB against Gibbs, in regression.** {_against_gibbs(vb[~curves])}"
        if curves.any():
            yield f"**VB against Gibbs, on splines.** {_on_splines(vb[curves], gibbs[curves])}"
    by = _by_backend(lines)
    vb, gibbs, pymc = by["VB"], by["Gibbs"], by["PyMC"]
    ep = f", and {_span(gibbs['seconds'] / by['EP']['seconds'], '.1f')} times as long as EP" if "EP" in by else ""
    yield (
        f"**Time.** Gibbs takes {_span(gibbs['seconds'] / vb['seconds'], ',.0f')} times as long as VB{ep}. PyMC takes "
        f"{_span(pymc['seconds'] / gibbs['seconds'], '.1f')} times as long as Gibbs, on these schedules."
    )
    left = ", ".join(f"{own['unconverged'].sum()} by {name}" for name, own in by.items())
    yield (
        f"**Convergence.** Of {gibbs['replicates'].sum():,} data sets, Gibbs needed a longer run on "
        f"{gibbs['extended'].sum()} and PyMC on {pymc['extended'].sum()}. Left unconverged: {left}."
    )


def backends_in(lines: pd.DataFrame) -> list[str]:
    """Return the backends that have lines, in their usual order."""
    return [name for name in BACKENDS if name in set(lines["method"])]


def _by_backend(lines: pd.DataFrame) -> dict[str, pd.DataFrame]:
    return {name: lines[lines["method"] == name].set_index(["exercise", "scenario"]) for name in backends_in(lines)}


def _span(values: pd.Series, spec: str) -> str:
    return " to ".join(dict.fromkeys(format(value, spec) for value in (values.min(), values.max())))


def _against_gibbs(own: pd.DataFrame) -> str:
    widest = own["gap"].abs().idxmax()
    return (
        f"They make the same decision on {_span(own['agreement'], '.0%')} of the candidates, by scenario. The widest "
        f"gap in error is {Mean(own['gap'][widest], own['gap_mc_error'][widest]):+.1%} ({widest[1]})."
    )


def _on_splines(vb: pd.DataFrame, gibbs: pd.DataFrame) -> str:
    key = (vb["kept"] - gibbs["kept"]).abs().idxmax()
    return (
        f"They differ most in the knots kept for “{key[1]}”: {vb['kept'][key]:.1f} by VB and {gibbs['kept'][key]:.1f} "
        f"by Gibbs. There, selecting and refitting takes VB's error from {vb['error_unselected'][key]:.3f} to "
        f"{vb['error'][key]:.3f}, and that of Gibbs from {gibbs['error_unselected'][key]:.3f} to "
        f"{gibbs['error'][key]:.3f}."
    )
