"""The arguments and flags that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

MODEL, SAMPLING, READING, OUTPUT = "Model", "Sampling", "Reading the file", "Output"

File = Annotated[
    Path, Argument(help="Delimited text, Excel, Parquet, Stata, SPSS, SAS or R; packed or not. - is stdin.")
]
Prob = Annotated[float, Option(help="The probability inside each interval.")]
Rule = Annotated[str, Option(help="The selection rule: bf, ci or sn; for fit with --prior sparse, also fdr.")]
Seed = Annotated[int | None, Option(help="Makes the result repeatable.")]

Drop = Annotated[list[str] | None, Option(help="Leave a column out. Repeatable.", metavar="COL", rich_help_panel=MODEL)]
Unpenalized = Annotated[
    list[str] | None, Option(help="Always keep a column, unshrunk. Repeatable.", metavar="COL", rich_help_panel=MODEL)
]
Weights = Annotated[
    str | None, Option(help="A column of how often each row was observed.", metavar="COL", rich_help_panel=MODEL)
]
Precision = Annotated[
    str | None,
    Option(help="A column of relative precisions, such as 1/variance.", metavar="COL", rich_help_panel=MODEL),
]
Family = Annotated[
    str, Option(help="gaussian, student, binomial, poisson or negative_binomial.", rich_help_panel=MODEL)
]
Offset = Annotated[
    str | None, Option(help="A column to add to the link, such as log exposure.", metavar="COL", rich_help_panel=MODEL)
]
Trials = Annotated[
    str | None, Option(help="A column of each row's binomial trials.", metavar="COL", rich_help_panel=MODEL)
]
PriorName = Annotated[
    str, Option(help="auto, paper or jeffreys for the lasso; sparse; horseshoe.", rich_help_panel=MODEL)
]
Intercept = Annotated[bool, Option(help="Fit an intercept.", rich_help_panel=MODEL)]
Standardize = Annotated[bool, Option(help="Put the prior on columns of unit sd.", rich_help_panel=MODEL)]

Draws = Annotated[int | None, Option(help="Draws kept from each chain (1000).", rich_help_panel=SAMPLING)]
Tune = Annotated[int | None, Option(help="Iterations discarded first.", rich_help_panel=SAMPLING)]
Chains = Annotated[int | None, Option(help="Chains (4).", rich_help_panel=SAMPLING)]
Thin = Annotated[int | None, Option(help="Keep one draw in this many (1).", rich_help_panel=SAMPLING)]
Cores = Annotated[int | None, Option(help="Cores to use (all).", rich_help_panel=SAMPLING)]

Sep = Annotated[str | None, Option(help="The separator: a character, tab or space.", rich_help_panel=READING)]
Decimal = Annotated[str | None, Option(help="The decimal mark: . or ,", rich_help_panel=READING)]
Encoding = Annotated[str | None, Option(help="Such as utf-8 or cp1252.", rich_help_panel=READING)]
Sheet = Annotated[str | None, Option(help="A sheet's name, or its number from 1.", rich_help_panel=READING)]
DateOrder = Annotated[str | None, Option(help="dmy or mdy.", rich_help_panel=READING)]
HeaderRow = Annotated[int | None, Option(help="The line of the names, from 1.", rich_help_panel=READING)]
DropMissing = Annotated[
    bool, Option("--drop-missing", help="Drop rows with missing values, and count them.", rich_help_panel=READING)
]
Categorical = Annotated[
    list[str] | None,
    Option(help="Read a column as labels, NA too. Repeatable.", metavar="COL", rich_help_panel=READING),
]

Json = Annotated[bool, Option("--json", help="Print one JSON object instead of tables.", rich_help_panel=OUTPUT)]
Csv = Annotated[Path | None, Option(help="Write the table as CSV; - prints it.", rich_help_panel=OUTPUT)]
Plot = Annotated[Path | None, Option(help="Write a figure: .png, .svg or .pdf.", rich_help_panel=OUTPUT)]
Save = Annotated[Path | None, Option(help="Save the fit, for predict and for ArviZ.", rich_help_panel=OUTPUT)]
Report = Annotated[Path | None, Option(help="Write a self-contained HTML report.", rich_help_panel=OUTPUT)]
