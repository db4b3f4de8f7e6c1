"""The paper's studies, each assembled from its scenarios, methods, metric and report."""

from pathlib import Path

from studies.applications import data as real_data
from studies.applications import methods as application_methods
from studies.applications import report as application_report
from studies.posterior import experiment
from studies.posterior import report as posterior_report
from studies.regression import exercise2, exercise3
from studies.regression import methods as regression_methods
from studies.regression import metrics as regression_metrics
from studies.regression import scenarios as regressions
from studies.splines import methods as spline_methods
from studies.splines import metrics as spline_metrics
from studies.splines import report as spline_report
from studies.splines import scenarios as curves
from studies.splines import starts
from studies.study import Study

EXERCISE1 = Study(
    "exercise1",
    (experiment.SCENARIO,),
    experiment.METHODS,
    experiment.score,
    posterior_report.report,
    replicated=False,
    needs=posterior_report.NEEDS,
)
EXERCISE2 = Study(
    "exercise2", regressions.EXERCISE2, regression_methods.METHODS, regression_metrics.score, exercise2.report
)
EXERCISE3 = Study(
    "exercise3", regressions.EXERCISE3, regression_methods.METHODS, regression_metrics.score, exercise3.report
)
EXERCISE4 = Study(
    "exercise4", curves.EXERCISE4, spline_methods.METHODS, spline_metrics.score, spline_report.report, needs=("VB",)
).adding(starts.METHOD)
EXERCISE5 = Study(
    "exercise5", curves.EXERCISE5, spline_methods.METHODS, spline_metrics.score, spline_report.report, needs=("VB",)
)
EXERCISES = (EXERCISE1, EXERCISE2, EXERCISE3, EXERCISE4, EXERCISE5)


def applications(data_dir: Path | None = None) -> Study:
    """Return the study of the real data, which is read from ``data_dir`` or downloaded."""
    return Study(
        "applications",
        real_data.load(data_dir),
        application_methods.METHODS,
        application_methods.score,
        application_report.report,
        replicated=False,
        needs=application_report.NEEDS,
    )
