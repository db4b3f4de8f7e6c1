"""The commands and their help. Each hands its flags to the function of the same name in ``actions``."""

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


def _run(action: str, flags: dict[str, object]) -> None:
    from bayeslasso.cli import actions

    getattr(actions, action)(SimpleNamespace(**flags))


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"bayeslasso {__version__}")
        raise typer.Exit


@app.callback(epilog=_examples("demo", "fit data.csv --target y", "spline cases.csv --x date --y cases"))
def root(
    version: Annotated[bool, Option("--version", callback=_print_version, is_eager=True, help="Print it.")] = False,
) -> None:
    """The Bayesian Lasso, for sparse regression and for splines that choose their own knots."""


@app.command(
    epilog=_examples(
        "fit data.csv --target y",
        "fit patients.csv --target relapsed --family binomial --prior sparse",
        "fit data.xlsx --target price --drop id --backend ep --plot coefficients.png --save fit.nc",
    )
)
def fit(
    file: o.File,
    target: Annotated[str, Option(help="The column to explain. All others are predictors.", metavar="COL")],
    backend: Annotated[
        str | None, Option(help="vb, ep, gibbs or pymc (vb for the Gaussian lasso, else gibbs).")
    ] = None,
    rule: o.Rule = "bf",
    cost_ratio: Annotated[float, Option(help="The Bayes factor that bf needs to keep a column.")] = 3,
    level: Annotated[float, Option(help="The share of false discoveries that fdr allows.")] = 0.1,
    prob: o.Prob = 0.95,
    seed: o.Seed = None,
    drop: o.Drop = None,
    unpenalized: o.Unpenalized = None,
    weights: o.Weights = None,
    precision: o.Precision = None,
    family: o.Family = "gaussian",
    offset: o.Offset = None,
    trials: o.Trials = None,
    prior: o.PriorName = "auto",
    intercept: o.Intercept = True,
    standardize: o.Standardize = True,
    draws: o.Draws = None,
    tune: o.Tune = None,
    chains: o.Chains = None,
    thin: o.Thin = None,
    cores: o.Cores = None,
    scan: Annotated[str | None, Option(help="Override the Gibbs scan.", rich_help_panel=o.SAMPLING)] = None,
    sep: o.Sep = None,
    decimal: o.Decimal = None,
    encoding: o.Encoding = None,
    sheet: o.Sheet = None,
    date_order: o.DateOrder = None,
    header_row: o.HeaderRow = None,
    drop_missing: o.DropMissing = False,
    categorical: o.Categorical = None,
    json: o.Json = False,
    csv: o.Csv = None,
    plot: o.Plot = None,
    save: o.Save = None,
) -> None:
    """Fit a sparse linear regression, and select its columns."""
    _run("fit", locals())


@app.command(
    epilog=_examples(
        "spline cases.csv --x date --y cases --family negative_binomial --plot curve.png --csv fitted.csv",
        "spline income.txt --x age --y log.income --method paper",
    )
)
def spline(
    file: o.File,
    x: Annotated[str, Option(help="The predictor: numbers or dates.", metavar="COL")],
    y: Annotated[str, Option(help="The response.", metavar="COL")],
    method: Annotated[str, Option(help="auto or paper.")] = "auto",
    degree: Annotated[int | None, Option(help="1, 2 or 3. By default the method chooses.")] = None,
    prob: o.Prob = 0.95,
    seed: o.Seed = 0,
    weights: o.Weights = None,
    precision: o.Precision = None,
    family: o.Family = "gaussian",
    offset: o.Offset = None,
    trials: o.Trials = None,
    sep: o.Sep = None,
    decimal: o.Decimal = None,
    encoding: o.Encoding = None,
    sheet: o.Sheet = None,
    date_order: o.DateOrder = None,
    header_row: o.HeaderRow = None,
    drop_missing: o.DropMissing = False,
    json: o.Json = False,
    csv: Annotated[
        Path | None, Option(help="Write the fitted values and slopes as CSV; - prints them.", rich_help_panel=o.OUTPUT)
    ] = None,
    plot: o.Plot = None,
    save: o.Save = None,
) -> None:
    """Fit a curve, and choose its knots."""
    _run("spline", locals())


@app.command(
    epilog=_examples(
        'additive data.csv "y ~ s(.)" --plot effects.png',
        'additive homes.csv "log(price) ~ s(area) + s(age) + district" --save fit.nc',
    )
)
def additive(
    file: o.File,
    formula: Annotated[str, Argument(help="Such as y ~ s(a) + b + ., in quotes.")],
    backend: Annotated[str | None, Option(help="gibbs; under the lasso also vb or pymc.")] = None,
    prob: o.Prob = 0.95,
    seed: o.Seed = 0,
    drop: o.Drop = None,
    weights: o.Weights = None,
    precision: o.Precision = None,
    family: o.Family = "gaussian",
    offset: o.Offset = None,
    trials: o.Trials = None,
    prior: o.PriorName = "sparse",
    draws: o.Draws = None,
    tune: o.Tune = None,
    chains: o.Chains = None,
    thin: o.Thin = None,
    cores: o.Cores = None,
    sep: o.Sep = None,
    decimal: o.Decimal = None,
    encoding: o.Encoding = None,
    sheet: o.Sheet = None,
    date_order: o.DateOrder = None,
    header_row: o.HeaderRow = None,
    drop_missing: o.DropMissing = False,
    categorical: o.Categorical = None,
    json: o.Json = False,
    csv: Annotated[
        Path | None, Option(help="Write each term's effect as CSV; - prints it.", rich_help_panel=o.OUTPUT)
    ] = None,
    plot: o.Plot = None,
    save: o.Save = None,
) -> None:
    """Fit an additive model, and say which terms are absent, linear and curved."""
    _run("additive", locals())


@app.command(
    epilog=_examples(
        "compare data.csv --target y --backends vb,ep,gibbs --report report.html",
        "compare cases.csv --target cases --spline date --knots 30",
        'compare data.csv --formula "y ~ s(a) + b"',
    )
)
def compare(
    file: o.File,
    target: Annotated[str | None, Option(help="The column to explain.", metavar="COL")] = None,
    formula: Annotated[str | None, Option(help="An additive model, in place of --target.")] = None,
    backends: Annotated[str | None, Option(help="Names, separated by commas (vb,gibbs,pymc).")] = None,
    reference: Annotated[str | None, Option(help="The backend to measure against (Gibbs).")] = None,
    rule: o.Rule = "bf",
    seed: o.Seed = None,
    drop: o.Drop = None,
    unpenalized: o.Unpenalized = None,
    weights: o.Weights = None,
    precision: o.Precision = None,
    family: o.Family = "gaussian",
    offset: o.Offset = None,
    trials: o.Trials = None,
    prior: o.PriorName = "auto",
    intercept: o.Intercept = True,
    standardize: o.Standardize = True,
    spline: Annotated[
        str | None, Option(help="Fit a spline in this column instead.", metavar="COL", rich_help_panel=o.MODEL)
    ] = None,
    knots: Annotated[int | None, Option(help="The spline's knots (20).", rich_help_panel=o.MODEL)] = None,
    degree: Annotated[int | None, Option(help="The spline's degree (3).", rich_help_panel=o.MODEL)] = None,
    draws: o.Draws = None,
    tune: o.Tune = None,
    chains: o.Chains = None,
    thin: o.Thin = None,
    cores: o.Cores = None,
    sep: o.Sep = None,
    decimal: o.Decimal = None,
    encoding: o.Encoding = None,
    sheet: o.Sheet = None,
    date_order: o.DateOrder = None,
    header_row: o.HeaderRow = None,
    drop_missing: o.DropMissing = False,
    categorical: o.Categorical = None,
    json: o.Json = False,
    csv: o.Csv = None,
    report: o.Report = None,
) -> None:
    """Fit with several backends, and say where they differ."""
    _run("compare", locals())


@app.command(epilog=_examples("predict fit.nc new.csv --csv predictions.csv", "predict fit.nc new.csv --kind mean"))
def predict(
    fit: Annotated[Path, Argument(help="A file written by --save, or by save() in Python.")],
    file: o.File,
    kind: Annotated[str, Option(help="Intervals for a new observation, its mean, or the link.")] = "observation",
    precision: Annotated[
        str | None, Option(help="A column of the rows' precisions, on the scale of the fit's.", metavar="COL")
    ] = None,
    offset: o.Offset = None,
    trials: o.Trials = None,
    prob: o.Prob = 0.95,
    sep: o.Sep = None,
    decimal: o.Decimal = None,
    encoding: o.Encoding = None,
    sheet: o.Sheet = None,
    date_order: o.DateOrder = None,
    header_row: o.HeaderRow = None,
    drop_missing: o.DropMissing = False,
    json: o.Json = False,
    csv: o.Csv = None,
) -> None:
    """Score new rows with a saved fit."""
    _run("predict", locals())


@app.command(epilog=_examples("demo --report report.html"))
def demo(seed: o.Seed = None, json: o.Json = False, csv: o.Csv = None, report: o.Report = None) -> None:
    """Compare every backend on the diabetes data of Efron, Hastie, Johnstone and Tibshirani."""
    _run("demo", locals())
