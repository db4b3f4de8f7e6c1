"""The report of exercise 3: forty predictors, and the two kinds of selection error."""

import pandas as pd

from studies.regression import tables
from studies.regression.claims import add_claims, beats, matches
from studies.reporting.section import Section
from studies.reporting.tables import mean_cell, spread
from studies.rules import NONE
from studies.settings import Settings
from studies.study import Study

_WIDE, _TALL = ("S3.1", "S3.3"), ("S3.2", "S3.4")
CHECKS = {
    "VB and MCMC predict alike": matches("Gibbs", "mae", sorted(_WIDE + _TALL)),
    "VB and MCMC select alike": matches("Gibbs", "wrong", sorted(_WIDE + _TALL)),
    "With n < p, VB predicts better than the lasso": beats("Lasso", "mae", _WIDE),
    "With n > p, they predict alike": matches("Lasso", "mae", _TALL),
    "With n < p, VB selects better than the lasso": beats("Lasso", "wrong", _WIDE),
    "With n > p, VB has the lower type I error": beats("Lasso", "type1", _TALL),
    "With n > p, both have the same type II error": matches("Lasso", "type2", _TALL),
}


def report(study: Study, rows: pd.DataFrame, settings: Settings) -> Section:
    """Return the tables, figures and claims."""
    section = Section(study.name, "prediction and selection among 40 predictors")
    add_claims(section, rows, CHECKS, _WIDE + _TALL)
    tables.add_design(
        section, study, settings, "In the paper's, coefficients 11 to 20 and 31 to 40 are 3, and the rest 0."
    )
    tables.add_results(section, study, rows, tables.exclusion(rows), settings)
    for metric, caption in (("type1", "Type I error: zeros kept."), ("type2", "Type II error: effects dropped.")):
        section.say(caption)
        section.show(
            metric, spread(rows[rows["rule"] != NONE], ["method", "rule"], "scenario", mean_cell(metric, ".3f"))
        )
    return section
