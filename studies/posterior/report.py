"""The report of exercise 1: the posterior table, the histograms and the timings."""

from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from bayeslasso.simulation.uncertainty import Mean
from studies.posterior import claims, figures
from studies.posterior.experiment import LITERAL, LONG, LONG_DRAWS, REPEATS
from studies.posterior.tables import moments, symbol
from studies.reporting.backends import add_side_by_side
from studies.reporting.printed import printed
from studies.reporting.section import Claim, Section, stem_of
from studies.settings import Settings
from studies.study import Study

NEEDS = ("VB", "Gibbs", "PyMC", LITERAL, LONG)


def report(study: Study, rows: pd.DataFrame, settings: Settings) -> Section:
    """Return the tables, figure, claims and netCDF files."""
    section, paper = Section(study.name, "one posterior, by every backend"), printed("exercise1")
    files, seconds, marginals = (rows.set_index("method")[column] for column in ("file", "seconds", "marginals"))
    tables, truth = {name: moments(each) for name, each in marginals.items()}, pd.Series(rows["truth"].iloc[0])
    vb, exact, main = tables["VB"], tables[LONG], truth.index.str.match("beta|phi")
    section.reading = f"MCMC is a long Gibbs run of {LONG_DRAWS:,} draws. The times are on the paper's schedule."
    section.claims += [
        Claim("VB's means of β and φ are close to MCMC's", claims.close(vb[main], exact[main], "mean")),
        Claim("VB's sds of β and φ are close to MCMC's", claims.close(vb[main], exact[main], "sd")),
        Claim("VB's densities of τ and λ are as wide as the histograms", claims.close(vb[~main], exact[~main], "sd")),
        Claim("Both recover the true β and φ", claims.near_truth({"VB": vb, "Gibbs": exact}, truth[main])),
        Claim(f"VB is at least {paper['speed_up']} times as fast as MCMC", claims.faster(seconds, paper["speed_up"])),
    ]
    section.say(
        "## The posterior",
        "One data set from the model, with n = 100, p = 10, φ = 0.4 and λ = 5. Every draw is on the axes, which for τ "
        "and λ are logarithmic. Each title gives VB's sd as a share of that of Gibbs. The last two panels show the "
        "right tails, which decide those sds.",
    )
    section.draw("densities", figures.histograms(marginals, truth), "Histograms of draws under the VB densities")
    section.say(
        "Each cell is the mean, with the sd in brackets. VB has no Monte Carlo error, and EP's moments are of "
        "independent draws. The paper's own draw is not available, "
        "so its β and τ differ from ours: compare VB with MCMC within each part."
    )
    _add_posterior(section, tables, truth)
    section.say(
        "## The backends side by side",
        f"The MAE is on 50 new rows, and a time is the median of {REPEATS} fits. The paper gives "
        f"{paper['vb_seconds']} s for VB and {paper['mcmc_seconds']} s for MCMC, by its own code and machine, so only "
        "the ratio compares.",
    )
    add_side_by_side(section, rows[rows["method"] != LONG], "mae", settings.fitter.gibbs, settings.fitter.pymc)
    for name, content in files.drop(LONG).items():
        section.files[f"{stem_of(name)}.nc"] = partial(Path.write_bytes, data=content)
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
    section.show("posterior", ours)
    tidy = pd.concat({name: table.assign(truth=truth) for name, table in tables.items()}, names=["method", "parameter"])
    section.attach("posterior", tidy.reset_index())
