"""The report of exercise 1: the posterior table, the histograms and the timings."""

import re

import numpy as np
import pandas as pd

from studies.posterior import figures, marginals
from studies.posterior.experiment import LITERAL
from studies.posterior.figures import symbol
from studies.reporting.printed import printed
from studies.reporting.section import Claim, Section
from studies.reporting.uncertainty import Mean
from studies.settings import Settings
from studies.study import Study

_CLOSE = 0.1  # of a posterior sd: what an approximation may miss by and still be called close
_RECOVERED = 3  # posterior sds between an estimate and the truth
_ERRORS = 3  # Monte Carlo errors allowed on top; more than elsewhere, as the worst of many parameters is judged


def report(study: Study, rows: pd.DataFrame, settings: Settings) -> Section:
    """Return the tables, figure, claims and netCDF files."""
    section, rows = Section(study.name), rows.set_index("method")
    fits, truth = rows["fit"].to_dict(), pd.Series(rows["truth"].iloc[0])
    tables = {name: marginals.moments(fits[name]) for name in ["VB", "Gibbs", LITERAL, "PyMC"]}
    tables |= {name: marginals.moments(fit) for name, fit in fits.items() if name not in tables}
    section.say(
        "One data set from the model, with n = 100, p = 10, φ = 0.4 and λ = 5. The paper's own draw is not available, "
        "so its β and τ differ from ours: compare VB with MCMC within each table.",
        f"Gibbs runs {settings.fitter.gibbs}. PyMC runs {settings.fitter.pymc}.",
        "### The posterior",
        "Each cell is the mean, with the sd in brackets. VB has no Monte Carlo error.",
    )
    _add_posterior(section, tables, truth)
    section.draw("densities", figures.histograms(fits, truth.to_dict()), "Histograms of draws under the VB densities")
    _add_timings(section, rows.loc[list(tables)])
    for name, fit in fits.items():
        section.files[re.sub(r"\W+", "-", name.lower().replace("'", "")) + ".nc"] = fit.save
    coefficients = truth.index.str.match("beta|phi")
    section.claims += [
        _close("VB's means of β and φ are close to MCMC's", tables, "mean", coefficients),
        _close("VB's sds of β and φ are close to MCMC's", tables, "sd", coefficients),
        _close("VB's densities of τ and λ are as wide as the histograms", tables, "sd", ~coefficients),
        _near_truth(tables, truth[coefficients]),
        _faster(rows["seconds"]),
    ]
    return section


def _add_posterior(section: Section, tables: dict[str, pd.DataFrame], truth: pd.Series) -> None:
    ours = pd.DataFrame({"Parameter": truth.index.map(symbol), "Truth": truth.map("{:.3f}".format)})
    for name, table in tables.items():
        ours[name] = [
            f"{Mean(mean, mean_error or np.nan):.3f} ({Mean(sd, sd_error or np.nan):.3f})"
            for mean, mean_error, sd, sd_error in table.itertuples(index=False)
        ]
    theirs = [printed("exercise1")["posterior"][name] for name in truth.index]
    ours["*Printed truth*"] = [f"*{line[0]:.3f}*" for line in theirs]
    ours["*Printed VB*"] = [f"*{line[1]:.3f} ({line[2]:.3f})*" for line in theirs]
    ours["*Printed MCMC*"] = [f"*{line[3]:.3f} ({line[4]:.3f})*" for line in theirs]
    section.show(ours)
    tidy = pd.concat({name: table.assign(truth=truth) for name, table in tables.items()}, names=["method", "parameter"])
    section.attach("posterior", tidy.reset_index())


def _add_timings(section: Section, rows: pd.DataFrame) -> None:
    paper, seconds = printed("exercise1"), rows["seconds"]
    theirs = {"VB": f"{paper['vb_seconds']} s", LITERAL: f"{paper['mcmc_seconds']} s, or {paper['speed_up']}× VB"}
    section.say(
        "### Timings",
        "On one core: the median of five fits, and a single fit for PyMC. Compilation, or loading what was compiled "
        "before, is shown apart. The paper used its own code and machine, so only the ratios compare.",
    )
    columns = {
        "Method": rows.index,
        "Fit": seconds.map("{:.2g} s".format),
        "Relative to VB": (seconds / seconds["VB"]).map("{:,.0f}×".format),
        "Compilation": rows["compile_seconds"].map("{:.2f} s".format),
        "*Printed*": [theirs.get(name, "") for name in rows.index],
    }
    section.show(pd.DataFrame(columns))
    section.attach("timings", rows[["seconds", "compile_seconds"]].reset_index())


def _close(statement: str, tables: dict[str, pd.DataFrame], moment: str, chosen: np.ndarray) -> Claim:
    vb, gibbs = tables["VB"][chosen], tables["Gibbs"][chosen]
    gap, error = (vb[moment] - gibbs[moment]) / gibbs["sd"], gibbs[f"{moment}_mc_error"] / gibbs["sd"]
    within = gap.abs() <= _CLOSE + _ERRORS * error
    worst = gap.abs().idxmax()
    return Claim(
        statement,
        within.all(),
        f"{within.sum()} of {len(within)} {moment}s are within {_CLOSE} posterior sds plus {_ERRORS} Monte Carlo "
        f"errors of Gibbs. The widest gap is {Mean(gap[worst], error[worst]):+.2f} posterior sds ({symbol(worst)}).",
    )


def _near_truth(tables: dict[str, pd.DataFrame], truth: pd.Series) -> Claim:
    misses = {
        name: ((tables[name]["mean"] - truth) / tables[name]["sd"]).dropna().abs().max() for name in ("VB", "Gibbs")
    }
    return Claim(
        "Both recover the true β and φ",
        max(misses.values()) <= _RECOVERED,
        f"The worst miss is {misses['VB']:.1f} posterior sds for VB and {misses['Gibbs']:.1f} for Gibbs. "
        f"The limit is {_RECOVERED}.",
    )


def _faster(seconds: pd.Series) -> Claim:
    claimed, ratio = printed("exercise1")["speed_up"], seconds / seconds["VB"]
    return Claim(
        f"VB is at least {claimed} times as fast as MCMC",
        ratio[LITERAL] >= claimed,
        f"It is {ratio[LITERAL]:.1f} times as fast as the paper's scan, and {ratio['Gibbs']:.1f} times as fast as "
        "ours. The ratio depends on the implementation and the machine.",
    )
