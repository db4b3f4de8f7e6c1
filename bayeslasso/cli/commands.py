"""The commands and their help. Each is a record of its flags, for the function of the same name in ``actions``.

The help shows a command's groups of flags in the reverse of the order in which it inherits them.
"""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from types import SimpleNamespace
from typing import Annotated

import typer
from typer import Argument, Option

from bayeslasso.cli import options as o
from bayeslasso.version import __version__

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _examples(*lines: str) -> str:
    return "Examples:\n\n" + "\n\n".join(f"bayeslasso {line}" for line in lines)


def _command(*examples: str) -> Callable[[type], type]:
    return lambda flags: app.command(epilog=_examples(*examples))(dataclass(kw_only=True)(flags))


def _run(command: object, version: bool) -> None:
    """Typer passes the record that it has filled, and the flags of ``root``."""
    from bayeslasso.cli import actions, output

    flags = SimpleNamespace(**vars(command))
    output.check_destinations(flags)
    getattr(actions, type(command).__name__.lower())(flags)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"bayeslasso {__version__}")
        raise typer.Exit


@app.callback(
    epilog=_examples("demo", "fit data.csv --target y", "spline cases.csv --x date --y cases"), result_callback=_run
)
def root(
    version: Annotated[bool, Option("--version", callback=_print_version, is_eager=True, help="Print it.")] = False,
) -> None:
    """The Bayesian Lasso, for sparse regression and for splines that choose their own knots."""


@_command(
    "fit data.csv --target y",
    "fit patients.csv --target relapsed --family binomial --prior sparse",
    "fit data.xlsx --target price --drop id --backend ep --plot coefficients.png --save fit.nc",
)
class Fit(o.RegressionOutput, o.ReadingLabels, o.Sampling, o.LinearRegression):
    """Fit a sparse linear regression, and select its columns."""

    file: o.File
    target: Annotated[str, Option(help="The column to explain. All others are predictors.", metavar="COL")]
    backend: Annotated[str | None, Option(help="vb, ep, gibbs or pymc (vb for the Gaussian lasso, else gibbs).")] = None
    rule: o.Rule = "bf"
    cost_ratio: Annotated[float, Option(help="The Bayes factor that bf needs to keep a column.")] = 3
    level: Annotated[float, Option(help="The share of false discoveries that fdr allows.")] = 0.1
    prob: o.Prob = 0.95
    seed: o.Seed = None
    scan: Annotated[str | None, o.sampling(help="Override the Gibbs scan.")] = None


@_command(
    "spline cases.csv --x date --y cases --family negative_binomial --plot curve.png --csv fitted.csv",
    "spline income.txt --x age --y log.income --method paper",
)
class Spline(o.FitOutput, o.Reading, o.Noise, o.Exposure, o.Response):
    """Fit a curve, and choose its knots."""

    file: o.File
    x: Annotated[str, Option(help="The predictor: numbers or dates.", metavar="COL")]
    y: Annotated[str, Option(help="The response.", metavar="COL")]
    method: Annotated[str, Option(help="auto or paper.")] = "auto"
    degree: Annotated[int | None, Option(help="1, 2 or 3. By default the method chooses.")] = None
    backend: Annotated[str | None, Option(help="For auto: gibbs, or the faster and rougher vb.")] = None
    prob: o.Prob = 0.95
    seed: o.Seed = 0
    csv: Annotated[Path | None, o.output(help="Write the fitted values and slopes as CSV; - prints them.")] = None


@_command(
    'additive data.csv "y ~ s(.)" --plot effects.png',
    'additive homes.csv "log(price) ~ s(area) + s(age) + district" --save fit.nc',
    'additive births.csv "low ~ smoke + s(age)" --family binomial --unpenalized smoke --exponentiate',
    'additive visits.csv "y ~ s(day) + arm" --noise arm --correlation "ar1(day | patient)"',
)
class Additive(o.RegressionOutput, o.ReadingLabels, o.Sampling, o.Noise, o.Regression):
    """Fit an additive model, and say which terms are absent, linear and curved."""

    file: o.File
    formula: Annotated[str, Argument(help="Such as y ~ s(a) + b + ., in quotes.")]
    backend: Annotated[str | None, Option(help="gibbs, vb or pymc (vb for the Gaussian lasso, else gibbs).")] = None
    prob: o.Prob = 0.95
    seed: o.Seed = 0
    prior: o.PriorName = "sparse"
    interactions: o.Interactions = False
    csv: Annotated[Path | None, o.output(help="Write each term's effect as CSV; - prints it.")] = None


@_command(
    "compare data.csv --target y --backends vb,ep,gibbs --report report.html",
    "compare cases.csv --target cases --spline date --knots 30",
    'compare data.csv --formula "y ~ s(a) + b"',
)
class Compare(o.ComparisonOutput, o.ReadingLabels, o.Sampling, o.Noise, o.LinearRegression):
    """Fit with several backends, and say where they differ."""

    file: o.File
    target: Annotated[str | None, Option(help="The column to explain.", metavar="COL")] = None
    formula: Annotated[str | None, Option(help="An additive model, in place of --target.")] = None
    backends: Annotated[str | None, Option(help="Names, separated by commas (vb,gibbs,pymc).")] = None
    reference: Annotated[str | None, Option(help="The backend to measure against (Gibbs).")] = None
    rule: o.Rule = "bf"
    seed: o.Seed = None
    spline: Annotated[str | None, o.model(help="Fit a spline in this column instead.", metavar="COL")] = None
    interactions: o.Interactions = False
    knots: Annotated[int | None, o.model(help="The spline's knots (20).")] = None
    degree: Annotated[int | None, o.model(help="The spline's degree (3).")] = None


@_command("predict fit.nc new.csv --csv predictions.csv", "predict fit.nc new.csv --kind mean")
class Predict(o.Output, o.Reading, o.Exposure):
    """Score new rows with a saved fit."""

    fit: Annotated[Path, Argument(help="A file written by --save, or by save() in Python.")]
    file: o.File
    kind: Annotated[str, Option(help="Intervals for a new observation, its mean, or the link.")] = "observation"
    precision: Annotated[
        str | None, Option(help="A column of the rows' precisions, on the scale of the fit's.", metavar="COL")
    ] = None
    groups: Annotated[
        bool, Option(help="Add each row's random effects and series. Without them, their columns can be left out.")
    ] = True
    prob: o.Prob = 0.95


@_command(
    "study 2 --method vb --method gibbs --baseline gibbs --report report.html",
    "study 3 mine.py:scenario --method ep --method mine.py:method --cache cache --latex table.tex",
)
class Study(o.ComparisonOutput):
    """Run methods on simulated data, and give each measure with its Monte Carlo error."""

    sources: Annotated[
        list[str], Argument(help="The paper's exercises, 1 to 5, or FILE.py:NAME of a scenario or a dict of them.")
    ]
    method: Annotated[
        list[str], Option(help="A backend, or FILE.py:NAME of a function, an estimator or a dict. May be repeated.")
    ]
    scenario: Annotated[list[str] | None, Option(help="Run only this scenario. May be repeated.")] = None
    measure: Annotated[
        list[str] | None, Option(help="Show only this measure: a name, or FILE.py:NAME. May be repeated.")
    ] = None
    baseline: Annotated[str | None, Option(help="The method from which to take paired differences.")] = None
    replicates: Annotated[int, Option(help="Data sets for each scenario.")] = 100
    seed: o.Seed = 0
    cores: Annotated[int | None, Option(help="Local processes (one for each core).")] = None
    scheduler: Annotated[str | None, Option(help="Run on this Dask cluster instead.", metavar="ADDRESS")] = None
    cache: Annotated[Path | None, Option(help="A folder of finished results, from which a run resumes.")] = None
    csv: Annotated[Path | None, o.output(help="Write each replicate's row as CSV; - prints them.")] = None
    latex: Annotated[Path | None, o.output(help="Write the table as LaTeX.")] = None
    plot: Annotated[Path | None, o.output(help="Write a figure: .png, .svg or .pdf.")] = None


@_command("demo --report report.html")
class Demo(o.ComparisonOutput):
    """Compare every backend on the diabetes data of Efron, Hastie, Johnstone and Tibshirani."""

    seed: o.Seed = None
