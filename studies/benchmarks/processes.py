"""What must be measured in a whole process: peak memory at scale, and start-up time."""

import compileall
import importlib.util
import json
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import bayeslasso as bl
from studies.benchmarks.measure import Part, absence_note, figure3, median_seconds, python, timed
from studies.benchmarks.workloads import problem

# case: what it is, and its full size
_CASES = {
    "wide": ("500 rows × {:,} columns", 50_000),
    "iterator": ("{:,} × 50, from an iterator that makes them", 10_000_000),
    "parquet": ("{:,} × 50, from Parquet", 10_000_000),
    "dask": ("{:,} × 50, by two Dask workers", 10_000_000),
    "spline": ("Knot search on {:,} points", 1_000_000),
}
# case: what it is, and its larger size
GROWING = {
    "smooths": ("{} smooths, of which 3 matter", 60),
    "effects": ("{} smooths, of which half matter", 60),
    "levels": ("A smooth, and a factor of {} levels", 400),
    "binomial": ("6 smooths, and {:,} rows of yes or no", 20_000),
    "student": ("6 smooths, and {:,} rows with Student's noise", 13_350),
}
_COMMANDS = ["--help", "fit", "fit --backend ep", "fit --backend gibbs", "fit --prior horseshoe", "fit --prior sparse"]
_COMMANDS += ["spline", "fit --family negative_binomial", "spline --family negative_binomial"]


def scale(quick: bool) -> Part:
    """Run each large case at its full size and at a tenth of it."""
    rows, missing = [], [] if importlib.util.find_spec("distributed") else ["dask"]
    for divisor in (100,) if quick else (10, 1):
        with tempfile.TemporaryDirectory() as folder:
            python("-m", "studies.benchmarks.large", "write", _CASES["parquet"][1] // divisor, folder)
            for case, (_, size) in _CASES.items():
                if case not in missing:
                    measured = json.loads(python("-m", "studies.benchmarks.large", case, size // divisor, folder))
                    rows.append({"case": case, "size": size // divisor, **measured})
    data = pd.DataFrame(sorted(rows, key=lambda row: list(_CASES).index(row["case"])))
    shown = [
        {
            "Data": _CASES[row.case][0].format(row.size),
            "The pass, s": figure3(row.pass_seconds),
            "VB, s": figure3(row.vb_seconds),
            "Gibbs, s": figure3(row.gibbs_seconds),
            "Peak GB": f"{row.peak_gb:.2f}",
        }
        for row in data.itertuples()
    ]
    most = data[data["case"] == "parquet"].iloc[-1]
    headline = f"{most['size']:,} rows of 50 columns take {most['pass_seconds']:.0f} s and {most['peak_gb']:.1f} GB"
    return Part(data, pd.DataFrame(shown), absence_note(missing), headline)


def many_columns(quick: bool) -> Part:
    """Select among very many columns, dense and sparse."""
    size, kinds = 2000 if quick else 100_000, {"dense": "Dense", "compressed": "Sparse, 0.1% filled"}
    data = pd.DataFrame(json.loads(python("-m", "studies.benchmarks.large", case, size, ".")) for case in kinds)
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


def tenfold(quick: bool) -> Part:
    """Fit each growing additive model at a tenth of its size and at the whole."""
    runs = [(case, size // divisor, size // 10) for case, (_, size) in GROWING.items() for divisor in (10, 1)]
    found = [json.loads(python("-m", "studies.benchmarks.growth", *run)) for run in runs[: 1 if quick else None]]
    data = pd.DataFrame(found)
    first = data.groupby("case")[["seconds", "peak_gb"]].transform("first")
    later = data["case"].duplicated()
    shown = {
        "Model": [GROWING[row.case][0].format(row.size) for row in data.itertuples()],
        "Seconds": data["seconds"].map(figure3),
        "Times the tenth's": (data["seconds"] / first["seconds"]).map("**{:.1f}**".format).where(later, ""),
        "Peak GB": data["peak_gb"].map("{:.2f}".format),
        "Converged": data["converged"].map({True: "yes", False: "no"}),
        "File, MB": data["file_mb"].map("{:.1f}".format),
        "Predicting, s": data["predict_seconds"].map("{:.2f}".format),
    }
    return Part(data, pd.DataFrame(shown))


def startup(quick: bool) -> Part:
    """Time whole commands: the first ever, with an empty cache, and later ones beside the imports that they need."""
    (X, y), rows = problem("diabetes"), []
    imports = partial(python, "-c", "import numpy, pandas, numba")
    compileall.compile_dir(Path(bl.__file__).parent, quiet=1)  # as pip does
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "data.csv")
        pd.DataFrame(X).add_prefix("x").assign(y=np.round(y - y.min())).to_csv(file, index=False)
        for k, command in enumerate(_COMMANDS[: 2 if quick else None]):
            name, *flags = command.split()
            data = {"fit": [file, "--target", "y"], "spline": [file, "--x", "x2", "--y", "y"]}.get(name, [])
            call = partial(python, "-m", "bayeslasso", name, *data, *flags, NUMBA_CACHE_DIR=str(Path(folder, str(k))))
            first, later = timed(call)[1], median_seconds({"later": call, "imports": imports}, 1 if quick else 5, 1e-3)
            rows.append({"command": command, "first": first, **later})
    found = pd.DataFrame(rows)
    shown = {
        "Command": found["command"].map("`bayeslasso {}`".format),
        "First ever, s": found["first"].map("{:.1f}".format),
        "Later, s": found["later"].map("{:.2f}".format),
        "Later, over the imports": (found["later"] / found["imports"]).map("{:.2f}".format),
    }
    headline = f"{found['first'][1:].min():.0f} to {found['first'].max():.0f} s"
    return Part(found, pd.DataFrame(shown), headline=headline)
