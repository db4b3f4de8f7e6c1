"""The report of the applications."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from studies.applications import claims, figures
from studies.applications.data import Series
from studies.applications.methods import COUNTS, PAPER, SMOOTHER, CountCurve
from studies.reporting.printed import printed
from studies.reporting.section import Section, stem_of
from studies.reporting.tables import spread
from studies.rules import BF
from studies.settings import Settings
from studies.splines.methods import DEFAULT_SEARCH
from studies.study import Study

NEEDS = (PAPER, DEFAULT_SEARCH, SMOOTHER)
_CREDITS = """Age and income: 205 Canadian workers in the 1971 census (Ullah 1985), from the R package SemiPar.
Covid-19: first differences of the confirmed cases in the JHU CSSE COVID-19 Data repository (CC BY 4.0; Dong, Du and
Gardner 2020, doi:10.1016/S1473-3099(20)30120-1). The paper gives no source for its counts, and these have been revised
since, so an exact match cannot be expected."""


def report(study: Study, rows: pd.DataFrame, settings: Settings) -> Section:
    """Return the tables, figures and claims."""
    section, knots = Section(study.name, "age and income, and Covid-19"), []
    section.reading = (
        "A printed number of knots is judged at the printed degree and K. That a band holds most points is not judged: "
        "its width is fitted to those points, so it could hardly fail. The tables give the share."
    )
    all_series = [series for series in study.scenarios if isinstance(series, Series)]
    section.say(
        "## The data and the methods",
        _CREDITS,
        f"The paper's procedure fits each degree and K by VB, applies `{BF}`, refits, and takes the highest ELBO. "
        "Nothing here is random, so there is no Monte Carlo error. The printed ELBO is not the exact bound: compare "
        "which model is highest, and not the values. Bands are for a new observation. The default search's curve "
        "averages over all knots, and its degree and knots are those of the best compact model. "
        "A figure shows the paper's procedure at the best K of each degree. "
        "The smoothing spline is that of R's `smooth.spline`, with its knots and its criterion, GCV.",
    )
    counted = rows["method"] == COUNTS
    if counted.any():
        curves = rows[counted].set_index("scenario")["counts"]
        _counts(section, {series: curves[series.name] for series in all_series if series.name in curves})
    rows = rows[~counted].drop(columns="counts", errors="ignore").astype(dict.fromkeys(("degree", "K", "kept"), int))
    for series in all_series:
        own, paper = rows[rows["scenario"] == series.name], printed(study.name).get(series.name)
        ranked = own.astype({"elbo": float}).sort_values("elbo", ascending=False, kind="stable")
        chosen = {name: ranked[ranked["method"] == name].iloc[0] for name in own["method"].unique()}
        stem = stem_of(series.name)
        section.say(f"## {series.name}")
        if series.left_out:
            section.say(
                f"Days with no reported cases have no logarithm, and are left out: {', '.join(series.left_out)}."
            )
        section.say("The ELBO, with the number of knots kept in brackets.")
        section.show(f"elbo-{stem}", _elbo_table(own[own["method"] == PAPER], chosen[PAPER], paper))
        section.draw(stem, figures.fits(series, ranked), f"Fits: {series.name}")
        section.show(f"fits-{stem}", _chosen_table(series, chosen, paper))
        knots += [(series.name, name, knot) for name, row in chosen.items() for knot in _labels(series, row["knots"])]
        if paper:
            section.claims += claims.claims(series.name, own[own["method"] == PAPER], chosen[SMOOTHER], paper)
    section.attach("fits", rows.drop(columns=["replicate", "curve", "knots", "candidates"]))
    section.attach("knots", pd.DataFrame(knots, columns=["scenario", "method", "knot"]))
    return section


def _counts(section: Section, fits: Mapping[Series, CountCurve]) -> None:
    section.say(
        "## The daily counts",
        "This curve is ours: the paper fits only the logarithms, below. It is the default search under the negative "
        "binomial family, so days without cases count too, and the band stays at zero or above.",
    )
    section.draw("daily-cases", figures.daily_cases(fits), "Daily cases of Covid-19")
    for series, fit in fits.items():
        counts = np.array(series.counts)
        inside = (fit.curve["lower"].le(counts) & fit.curve["upper"].ge(counts)).mean()
        found = f"**{series.name}.** The dispersion is {fit.dispersion:.2g}, and the band holds {inside:.0%} of days."
        section.say(" ".join([found, *fit.remarks]))


def _labels(series: Series, knots: Any) -> list[str]:
    return [f"{knot:%Y-%m-%d}" if series.dated else f"{knot:.1f}" for knot in knots]


def _elbo_table(grid: pd.DataFrame, best: pd.Series, paper: Mapping[str, Any] | None) -> pd.DataFrame:
    cells = []
    for degree, K, elbo, kept in grid[["degree", "K", "elbo", "kept"]].itertuples(index=False):
        if paper:
            mark = "***" if (degree, K) == (paper["degree"], paper["K"]) else "*"
            cells.append((degree, "*Printed*", f"K = {K}", f"{mark}{paper['elbo'][str(degree)][str(K)]:.2f}{mark}"))
        mark = "**" if (degree, K) == (best["degree"], best["K"]) else ""
        cells.append((degree, "Ours", f"K = {K}", f"{mark}{elbo:.2f}{mark} ({kept})"))
    frame = pd.DataFrame(cells, columns=["degree", "source", "column", "cell"])
    return spread(frame, ["degree", "source"], "column", lambda part: part["cell"].item())


def _chosen_table(series: Series, chosen: Mapping[str, pd.Series], paper: Mapping[str, Any] | None) -> pd.DataFrame:
    lines = [("*Printed*", f"*{paper['degree']}*", f"*{paper['kept']} of {paper['K']}*", "", "", "")] if paper else []
    for name, row in chosen.items():
        size = f"{row['kept']}" + (f" of {row['K']}" if row["K"] else "")
        size = size if math.isnan(row["df"]) else f"{row['df']:.1f} degrees of freedom"
        covered = "" if math.isnan(row["covered"]) else f"{row['covered']:.1%}"
        places = ", ".join(label.removeprefix("2020-") for label in _labels(series, row["knots"]))
        lines.append((name, str(row["degree"]), size, f"{row['rms_residual']:.3f}", covered, places))
    return pd.DataFrame(lines, columns=["Fit", "Degree", "Knots", "Rms residual", "Points in the band", "Knots at"])
