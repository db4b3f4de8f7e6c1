"""What must be measured in a whole process: peak memory at scale, and start-up time."""

import importlib.util
import json
import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from studies.benchmarks.measure import ONE_THREAD, Part, absence_note, against, figure3, median_seconds, timed
from studies.benchmarks.workloads import problem

# case: what it is, its full size, and its memory target in gigabytes
_CASES = {
    "wide": ("500 rows × {:,} columns", 50_000, 2),
    "iterator": ("{:,} × 50, from an iterator that makes them", 10_000_000, 1),
    "parquet": ("{:,} × 50, from Parquet", 10_000_000, 1),
    "dask": ("{:,} × 50, by two Dask workers", 10_000_000, 1),
    "spline": ("Knot search on {:,} points", 1_000_000, None),
}


def _python(*arguments: object, **variables: str) -> str:
    command, environment = [sys.executable, *map(str, arguments)], os.environ | ONE_THREAD | variables
    return subprocess.run(command, env=environment, capture_output=True, text=True, check=True).stdout


def scale(quick: bool) -> Part:
    """Run each large case at its full size and at a tenth of it."""
    rows, missing = [], [] if importlib.util.find_spec("distributed") else ["dask"]
    for divisor in (100,) if quick else (10, 1):
        with tempfile.TemporaryDirectory() as folder:
            _python("-m", "studies.benchmarks.large", "write", _CASES["parquet"][1] // divisor, folder)
            for case, (_, size, _) in _CASES.items():
                if case not in missing:
                    measured = json.loads(_python("-m", "studies.benchmarks.large", case, size // divisor, folder))
                    rows.append({"case": case, "size": size // divisor, **measured})
    data = pd.DataFrame(sorted(rows, key=lambda row: list(_CASES).index(row["case"])))
    shown = [
        {
            "Data": _CASES[row.case][0].format(row.size),
            "The pass, s": figure3(row.pass_seconds),
            "VB, s": figure3(row.vb_seconds),
            "Gibbs, s": figure3(row.gibbs_seconds),
            "Peak GB": f"{row.peak_gb:.2f}",
            "At most": against(row.peak_gb, limit, at_most=True) if (limit := _CASES[row.case][2]) else "",
        }
        for row in data.itertuples()
    ]
    return Part(data, pd.DataFrame(shown), absence_note(missing))


def many_columns(quick: bool) -> Part:
    """Select among very many columns, dense and sparse."""
    size, kinds = 2000 if quick else 100_000, {"dense": "Dense", "compressed": "Sparse, 0.1% filled"}
    data = pd.DataFrame(json.loads(_python("-m", "studies.benchmarks.large", case, size, ".")) for case in kinds)
    shown = [
        {
            "X": f"{kind}, {row.rows:,} × {row.columns:,}",
            "GB if dense": f"{8e-9 * row.rows * row.columns:.2g}",
            "Peak GB": f"{row.peak_gb:.2f}",
            "Seconds": figure3(row.seconds),
            "Found, of 20": row.found,
            "False": row.false,
            "Converged": "yes" if row.converged else "no",
        }
        for kind, row in zip(kinds.values(), data.itertuples(), strict=True)
    ]
    return Part(data.assign(case=list(kinds)), pd.DataFrame(shown))


def startup(quick: bool) -> Part:
    """Time whole commands: the first ever, with an empty cache, and later ones."""
    X, y = problem("diabetes")
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "data.csv")
        pd.DataFrame(X).add_prefix("x").assign(y=y).to_csv(file, index=False)
        commands: dict[str, tuple[list[object], float]] = {
            "--help": (["--help"], 0.5),
            "fit": (["fit", file, "--target", "y"], 2),
            "fit --backend ep": (["fit", file, "--target", "y", "--backend", "ep"], 2),
            "fit --backend gibbs": (["fit", file, "--target", "y", "--backend", "gibbs"], 2),
            "spline": (["spline", file, "--x", "x2", "--y", "y"], np.nan),
        }
        for k, (label, (arguments, limit)) in enumerate(list(commands.items())[: 2 if quick else None]):
            call = partial(_python, "-m", "bayeslasso", *arguments, NUMBA_CACHE_DIR=str(Path(folder, str(k))))
            first, later = timed(call)[1], median_seconds({"later": call}, 1 if quick else 7, burst=1e-3)["later"]
            rows.append({"command": label, "first_seconds": first, "later_seconds": later, "limit": limit})
    shown = [
        {
            "Command": f"`bayeslasso {row.command}`",
            "First ever, s": f"{row.first_seconds:.1f}",
            "Under": against(row.first_seconds, 20, at_most=True),
            "Later, s": f"{row.later_seconds:.2f}",
            "Under ": "" if np.isnan(row.limit) else against(row.later_seconds, row.limit, at_most=True),
        }
        for row in pd.DataFrame(rows).itertuples()
    ]
    return Part(pd.DataFrame(rows).drop(columns="limit"), pd.DataFrame(shown))
