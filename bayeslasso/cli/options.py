"""The arguments and flags that several commands share. A command takes a group of flags by inheriting from it."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

# An option in one panel of the help.
model = partial(Option, rich_help_panel="Model")
sampling = partial(Option, rich_help_panel="Sampling")
reading = partial(Option, rich_help_panel="Reading the file")
output = partial(Option, rich_help_panel="Output")

File = Annotated[
    Path, Argument(help="Delimited text, Excel, Parquet, Stata, SPSS, SAS or R; packed or not. - is stdin.")
]
Prob = Annotated[float, Option(help="The probability inside each interval.")]
Rule = Annotated[str, Option(help="The selection rule: bf, ci or sn; for fit with --prior sparse, also fdr.")]
Seed = Annotated[int | None, Option(help="Makes the result repeatable.")]
PriorName = Annotated[str, model(help="auto, paper or jeffreys for the lasso; sparse; horseshoe.")]
Interactions = Annotated[bool, model("--interactions", help="Try every pair of the formula's terms too.")]
Columns = list[str] | None


@dataclass(kw_only=True)
class Response:
    weights: Annotated[str | None, model(help="A column of how often each row was observed.", metavar="COL")] = None
    precision: Annotated[
        str | None, model(help="A column of relative precisions, such as 1/variance.", metavar="COL")
    ] = None
    family: Annotated[str, model(help="gaussian, student, binomial, poisson, negative_binomial or gamma.")] = "gaussian"


@dataclass(kw_only=True)
class Noise:
    noise: Annotated[str | None, model(help="Terms for the noise's log sd, such as s(x) + g.", metavar="TERMS")] = None
    correlation: Annotated[str | None, model(help="Noise correlated in time: ar1(t), or ar1(t | g).")] = None


@dataclass(kw_only=True)
class Exposure:
    offset: Annotated[str | None, model(help="A column to add to the link, such as log exposure.", metavar="COL")] = (
        None
    )
    trials: Annotated[str | None, model(help="A column of each row's binomial trials.", metavar="COL")] = None


@dataclass(kw_only=True)
class Regression(Exposure, Response):
    prior: PriorName = "auto"
    drop: Annotated[Columns, model(help="Leave a column out. Repeatable.", metavar="COL")] = None
    unpenalized: Annotated[
        Columns, model(help="Always keep a column or a term, unshrunk. Repeatable.", metavar="COL")
    ] = None


@dataclass(kw_only=True)
class LinearRegression(Regression):
    intercept: Annotated[bool, model(help="Fit an intercept.")] = True
    standardize: Annotated[bool, model(help="Put the prior on columns of unit sd.")] = True


@dataclass(kw_only=True)
class Sampling:
    draws: Annotated[int | None, sampling(help="Draws kept from each chain (1000).")] = None
    tune: Annotated[int | None, sampling(help="Iterations discarded first.")] = None
    chains: Annotated[int | None, sampling(help="Chains (4).")] = None
    thin: Annotated[int | None, sampling(help="Keep one draw in this many (1).")] = None
    cores: Annotated[int | None, sampling(help="Cores to use (all).")] = None


@dataclass(kw_only=True)
class Reading:
    sep: Annotated[str | None, reading(help="The separator: a character, tab or space.")] = None
    decimal: Annotated[str | None, reading(help="The decimal mark: . or ,")] = None
    encoding: Annotated[str | None, reading(help="Such as utf-8 or cp1252.")] = None
    sheet: Annotated[str | None, reading(help="A sheet's name, or its number from 1.")] = None
    date_order: Annotated[str | None, reading(help="dmy or mdy.")] = None
    header_row: Annotated[int | None, reading(help="The line of the names, from 1.")] = None
    drop_missing: Annotated[bool, reading("--drop-missing", help="Drop rows with missing values, and count them.")] = (
        False
    )


@dataclass(kw_only=True)
class ReadingLabels(Reading):
    categorical: Annotated[Columns, reading(help="Read a column as labels, NA too. Repeatable.", metavar="COL")] = None


@dataclass(kw_only=True)
class Output:
    json: Annotated[bool, output("--json", help="Print one JSON object instead of tables.")] = False
    csv: Annotated[Path | None, output(help="Write the table as CSV; - prints it.")] = None


@dataclass(kw_only=True)
class FitOutput(Output):
    plot: Annotated[Path | None, output(help="Write a figure: .png, .svg or .pdf.")] = None
    plot_checks: Annotated[Path | None, output(help="Write a figure of the residuals, likewise.")] = None
    save: Annotated[Path | None, output(help="Save the fit, for predict and for ArviZ.")] = None


@dataclass(kw_only=True)
class RegressionOutput(FitOutput):
    residuals: Annotated[bool, output("--residuals", help="Draw each term with its partial residuals.")] = False
    coefficients: Annotated[Path | None, output(help="Write the table of coefficients as CSV.")] = None
    exponentiate: Annotated[bool, output("--exponentiate", help="Give that table as odds or rate ratios.")] = False


@dataclass(kw_only=True)
class ComparisonOutput(Output):
    report: Annotated[Path | None, output(help="Write a self-contained HTML report.")] = None
