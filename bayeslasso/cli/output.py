"""What the commands print and write."""

import json
import math
import sys
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd

from bayeslasso.cli.inputs import given
from bayeslasso.errors import InputError, require_choice
from bayeslasso.files import replacing, writable_path
from bayeslasso.posterior.inference import Inference
from bayeslasso.reporting.text import check_lines, formatted
from bayeslasso.results.curve import Curve
from bayeslasso.results.fit import Fit
from bayeslasso.tables import write_table

_MOST_ROWS = 200  # of a printed table


def check_destinations(flags: SimpleNamespace) -> None:
    """Refuse, before any work, an output that cannot be written or that would overwrite an input or another output."""
    if getattr(flags, "residuals", False) and flags.plot is None:
        raise InputError("--residuals adds to the figure of --plot. Give that a file's name.")
    taken = {path.resolve() for path in given(flags, "file", "fit").values()}
    for name, path in given(flags, "csv", "plot", "plot_checks", "coefficients", "save", "report", "latex").items():
        flag = f"--{name.replace('_', '-')}"
        if name == "csv" and str(path) == "-":
            if flags.json:
                raise InputError("--json and --csv - would both be printed. Give --csv a file name.")
            continue
        if str(path) == "-" and name == "coefficients":
            raise InputError("--coefficients needs a file's name. Without it, the table is printed.")
        if name.startswith("plot"):
            require_choice(f"The ending of {flag}", path.suffix.lower(), (".png", ".svg", ".pdf", ".jpg"))
        if (target := writable_path(path)) in taken:
            raise InputError(f"{flag} {path} would overwrite another file of this command. Choose another name.")
        taken.add(target)


def deliver(
    flags: SimpleNamespace,
    record: dict[str, Any],
    table: pd.DataFrame | None,
    *parts: str | pd.DataFrame,
    caution: str | None = None,
) -> None:
    """Write ``table`` if --csv asks, then print ``record`` as JSON, or else the ``parts``, ``caution`` and checks."""
    if table is not None and flags.csv is not None:
        write_table(table, sys.stdout if str(flags.csv) == "-" else flags.csv)
    if flags.json:
        print(json.dumps(_plain(record | ({"caution": caution} if caution else {})), indent=2, allow_nan=False))
    elif str(flags.csv) != "-":
        for part in parts:
            _print_frame(part) if isinstance(part, pd.DataFrame) else print(_printable(part))
    if notes := ((caution or "") + check_lines(record.get("checks", []))).strip() * (not flags.json):
        print(_printable(notes), file=sys.stderr if str(flags.csv) == "-" else sys.stdout)


def write_files(flags: SimpleNamespace, result: Fit | Curve, **plot_options: Any) -> None:
    """Save and draw a fit or a curve, as the flags ask."""
    if flags.save is not None:
        _remembering(result, given(flags, "precision", "offset", "trials")).save(flags.save)
    if flags.plot is not None:
        _write_figure(flags.plot, partial(result.plot, prob=flags.prob, **given(flags, "residuals"), **plot_options))
    if flags.plot_checks is not None:
        _write_figure(flags.plot_checks, result.plot_checks)


def coefficient_table(flags: SimpleNamespace, result: Fit) -> tuple[str, pd.DataFrame]:
    """Return it with its caption, and write it if --coefficients asks."""
    table = result.coefficients(flags.prob, exponentiate=flags.exponentiate).rename_axis("name")
    if flags.coefficients is not None:
        write_table(table, flags.coefficients)
    levels = " A level is measured from its factor's first." * bool(result.model.spec.design.factors)
    return f"Coefficients{', exponentiated' * flags.exponentiate}, with {flags.prob * 100:g}% intervals.{levels}", table


def _write_figure(path: Path, draw: Callable[[], object]) -> None:
    from matplotlib import pyplot

    pyplot.switch_backend("agg")
    draw()
    with replacing(path) as temporary:
        pyplot.savefig(temporary, dpi=150, format=path.suffix[1:].lower())
    pyplot.close()


def _remembering(result: Fit | Curve, columns: dict[str, str]) -> Fit | Curve:
    """Return the result with the names of its roles' columns, by which predict finds them in new rows."""

    def named(inference: Inference) -> Inference:
        return replace(inference, spec=replace(inference.spec, data=replace(inference.spec.data, columns=columns)))

    if isinstance(result, Fit):
        return Fit(result.model, named(result.inference)) if columns else result
    behind = result.searched.posterior
    return Curve(replace(result.searched, refit=named(result.fit.inference), posterior=behind and named(behind)))


def status(message: str) -> None:
    """Say what is happening, only to a person at a terminal."""
    if sys.stderr.isatty():
        print(message, file=sys.stderr)


def _print_frame(frame: pd.DataFrame) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    table.add_column(Text(str(frame.index.name or "")), overflow="fold")
    for name in frame.columns:
        table.add_column(Text(_printable(name)), justify="right", overflow="fold")
    for name, *cells in formatted(frame.head(_MOST_ROWS)).itertuples():
        table.add_row(*(Text(_printable(text)) for text in (name, *cells)))
    Console(width=None if sys.stdout.isatty() else 1000).print(table)
    if len(frame) > _MOST_ROWS:
        print(f"{len(frame) - _MOST_ROWS:,} more rows are not shown. --csv and --json give them all.")


def _printable(text: object) -> str:
    """Keep a name from a file from sending control codes to the terminal."""
    return "".join(letter if letter.isprintable() or letter == "\n" else " " for letter in str(text))


def _plain(value: object) -> object:
    """Return a value in JSON's own types, with null for what is missing or infinite."""
    if isinstance(value, pd.DataFrame):
        return _plain(value.to_dict("index"))
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray | pd.Index):
        return [_plain(item) for item in value]
    if isinstance(value, pd.Timestamp):
        return value.isoformat()
    value = value.item() if isinstance(value, np.generic) else value
    return None if value is pd.NA or (isinstance(value, float) and not math.isfinite(value)) else value
