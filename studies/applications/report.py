"""The report of the applications."""

import math
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from studies.applications import figures
from studies.applications.data import Series
from studies.applications.methods import PAPER, SMOOTHER
from studies.reporting.printed import printed
from studies.reporting.section import Claim, Section
from studies.reporting.tables import spread
from studies.reporting.uncertainty import MARGIN
from studies.rules import BF
from studies.settings import Settings
from studies.study import Study

_SIMILAR = 0.25  # the rms gap between two curves, as a share of the rms residual, up to which they are similar

_CREDITS = """Age and income: 205 Canadian workers in the 1971 census (Ullah 1985), from the R package SemiPar.
Covid-19: first differences of the confirmed cases in the JHU CSSE COVID-19 Data repository (CC BY 4.0; Dong, Du and
Gardner 2020, doi:10.1016/S1473-3099(20)30120-1). The paper gives no source for its counts, and these have been revised
since, so an exact match cannot be expected."""


def report(study: Study, rows: pd.DataFrame, settings: Settings) -> Section:
    """Return the tables, figures and claims."""
    section, knots = Section(study.name), []
    all_series = [series for series in study.scenarios if isinstance(series, Series)]
    section.say(
        _CREDITS,
        f"The paper's procedure fits each degree and K by VB, applies `{BF}`, refits, and takes the highest ELBO. "
        "Nothing here is random, so there is no Monte Carlo error. The printed ELBO is not the exact bound: compare "
        "which model is highest, and not the values. Bands are for a new observation. The default search's curve "
        "averages over the search, and its degree and knots are those of the best compact model.",
    )
    if countries := [series for series in all_series if series.dated]:
        section.draw("daily-cases", figures.daily_cases(countries), "Daily cases of Covid-19")
    for series in all_series:
        own, paper = rows[rows["scenario"] == series.name], printed(study.name).get(series.name)
        ranked = own.astype({"elbo": float}).sort_values("elbo", ascending=False, kind="stable")
        chosen = {name: ranked[ranked["method"] == name].iloc[0] for name in own["method"].unique()}
        section.say(f"### {series.name}")
        if series.left_out:
            section.say(
                f"Days with no reported cases have no logarithm, and are left out: {', '.join(series.left_out)}."
            )
        section.say("The ELBO, with the number of knots kept in brackets.")
        section.show(_elbo_table(own[own["method"] == PAPER], chosen[PAPER], paper))
        section.draw(re.sub(r"\W+", "-", series.name.lower()), figures.fits(series, chosen), f"Fits: {series.name}")
        section.show(_chosen_table(series, chosen, paper))
        knots += [(series.name, name, knot) for name, row in chosen.items() for knot in _labels(series, row["knots"])]
        if paper:
            section.claims += [_choice(series, ranked, paper), *_claims(series, chosen[PAPER], chosen[SMOOTHER], paper)]
    section.attach("fits", rows.drop(columns=["replicate", "curve", "knots", "candidates"]))
    section.attach("knots", pd.DataFrame(knots, columns=["scenario", "method", "knot"]))
    return section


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


def _choice(series: Series, fits: pd.DataFrame, paper: Mapping[str, Any]) -> Claim:
    grid = fits[fits["method"] == PAPER]
    top = list(grid.loc[np.isclose(grid["elbo"], grid["elbo"].max()), ["degree", "K"]].itertuples(index=False))
    models = "; ".join(f"degree {degree} with K = {K}" for degree, K in top)
    return Claim(
        f"{series.name}: the ELBO chooses degree {paper['degree']} with K = {paper['K']}",
        top == [(paper["degree"], paper["K"])],
        f"It chooses {models}." if len(top) == 1 else f"It cannot choose, as these refits tie: {models}.",
    )


def _claims(series: Series, best: pd.Series, smooth: pd.Series, paper: Mapping[str, Any]) -> list[Claim]:
    floor = 0.95 - MARGIN * math.sqrt(0.95 * 0.05 / len(series.y))
    gap = np.sqrt(((best["curve"]["mean"] - smooth["curve"]["mean"]) ** 2).mean()) / best["rms_residual"]
    roughness = smooth["roughness"] / best["roughness"]
    if paper["smoothing_spline"] == "similar":
        comparison = "the smoothing spline is similar", gap <= _SIMILAR
    else:
        comparison = "the smoothing spline follows more of the noise", gap > _SIMILAR and roughness > 1
    return [
        Claim(
            f"{series.name}: the number of knots kept is {paper['kept']}",
            best["kept"] == paper["kept"],
            f"The chosen model keeps {best['kept']}.",
        ),
        Claim(
            f"{series.name}: the 95% band holds most points",
            best["covered"] >= floor,
            f"It holds {best['covered']:.1%}; two binomial errors below 95% is {floor:.1%}.",
        ),
        Claim(
            f"{series.name}: {comparison[0]}",
            comparison[1],
            f"The curves differ by {gap:.2f} of the rms residual (up to {_SIMILAR} counts as similar). The smoothing "
            f"spline has {roughness:,.{1 if roughness < 10 else 0}f} times the squared curvature.",
        ),
    ]
