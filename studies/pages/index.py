"""The paper's tables and figures by their numbers, and where each of ours is."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

# The paper's number, what it shows, our study, and the files there.
_TABLES = (
    (1, "Posterior means and sds", "exercise1", "posterior.tex posterior.csv"),
    (2, "The scenarios with 8 predictors", "exercise2", "design.tex"),
    (3, "How often each predictor is excluded", "exercise2", "exclusion-vb.tex exclusion.csv"),
    (4, "The scenarios with 40 predictors", "exercise3", "design.tex"),
    (5, "The mean ELBO by rule and K, for one bump", "exercise4", "elbo.tex summary.csv"),
    (6, "The ELBO for age and income", "applications", "elbo-age-and-income.tex fits.csv"),
    (7, "The ELBO for Covid-19", "applications", "elbo-covid-19-us.tex elbo-covid-19-brazil.tex fits.csv"),
)
_FIGURES = (
    (2, "Over-fitting with many knots", "exercise4", "over-fitting.png"),
    (3, "MCMC's histograms and VB's densities", "exercise1", "densities.png"),
    (4, "The MAE with 8 predictors", "exercise2", "mae.png"),
    (5, "The MAE with 40 predictors", "exercise3", "mae.png"),
    (6, "How often each of the 40 is excluded", "exercise3", "selection.png"),
    (7, "One bump: excluded knots and mean fits at K = 10", "exercise4", "exclusion.png mean-fits.png"),
    (8, "The same at K = 30", "exercise4", "exclusion.png mean-fits.png"),
    (9, "The same at K = 50", "exercise4", "exclusion.png mean-fits.png"),
    (10, "One bump: every replicate's fit", "exercise4", "all-fits.png"),
    (11, "One bump: the number of knots kept", "exercise4", "counts.png"),
    (12, "Two bumps: excluded knots and mean fits at K = 10", "exercise5", "exclusion.png mean-fits.png"),
    (13, "The same at K = 30", "exercise5", "exclusion.png mean-fits.png"),
    (14, "The same at K = 50", "exercise5", "exclusion.png mean-fits.png"),
    (15, "Two bumps: every replicate's fit", "exercise5", "all-fits.png"),
    (16, "Two bumps: the number of knots kept", "exercise5", "counts.png"),
    (17, "The fit to age and income", "applications", "age-and-income.png"),
    (18, "Daily cases of Covid-19", "applications", "daily-cases.png"),
    (19, "The fit to the US cases", "applications", "covid-19-us.png"),
    (20, "The fit to Brazil's", "applications", "covid-19-brazil.png"),
)
NOTE = (
    "Figure 1 is the model's graph, and holds no result. Each table of results is also written as LaTeX, for booktabs."
)


def index(records: Mapping[str, Mapping[str, Any]]) -> pd.DataFrame:
    """Return a line for each table and figure, with links to those of its files that these records have."""
    lines = []
    for kind, entries in (("Table", _TABLES), ("Figure", _FIGURES)):
        for number, subject, study, files in entries:
            written = [name for name in files.split() if name in records.get(study, {}).get("files", ())]
            links = [f"[{study}]({study}/README.md)", *(f"[{name}]({study}/{name})" for name in written)]
            lines.append((f"{kind} {number}", subject, ", ".join(links) if study in records else "Not run"))
    return pd.DataFrame(lines, columns=["In the paper", "What it shows", "Ours"])
