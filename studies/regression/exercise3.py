"""The report of exercise 3: forty predictors, and the two kinds of selection error."""

import pandas as pd

from studies.regression import claims, figures, tables
from studies.reporting.section import Section
from studies.reporting.tables import mean_cell, spread
from studies.rules import NONE
from studies.settings import Settings
from studies.study import Study

_WIDE, _TALL = ("S3.1", "S3.3"), ("S3.2", "S3.4")


def report(study: Study, rows: pd.DataFrame, settings: Settings) -> Section:
    """Return the tables, figures and claims."""
    section, main = Section(study.name), tables.on_every_replicate(study, rows)
    excluded = tables.exclusion(rows)
    section.say("Coefficients 11 to 20 and 31 to 40 are 3, and the other twenty are 0.")
    tables.add_design(section, study, settings)
    tables.add_prediction(section, main)
    section.say(
        "### Selection", "The share of replicates in which each predictor was kept. The paper prints no values."
    )
    section.draw("selection", figures.selection_bars(excluded, study.scenarios), "How often each predictor was kept")
    selected = main[main["rule"] != NONE]
    for metric, caption in (("type1", "Type I error: zeros kept."), ("type2", "Type II error: effects dropped.")):
        section.say(caption)
        section.show(spread(selected, ["method", "rule"], "scenario", mean_cell(metric, ".3f")))
    section.attach("exclusion", excluded)
    tables.add_backends(section, rows, settings)
    section.claims += [
        claims.predicts_like_gibbs(rows, sorted(_WIDE + _TALL)),
        claims.beats_lasso("With n < p, the Bayesian fit predicts better than the lasso", rows, "mae", "MAE", _WIDE),
        claims.matches_lasso("With n > p, it predicts as the lasso does", rows, "mae", "MAE", _TALL),
        claims.beats_lasso("With n < p, VB selects better than the lasso", rows, "wrong", "error rate", _WIDE),
        claims.beats_lasso("With n > p, VB has the lower type I error", rows, "type1", "rate", _TALL),
        claims.matches_lasso("With n > p, both have the same type II error", rows, "type2", "rate", _TALL),
    ]
    return section
