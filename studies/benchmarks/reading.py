"""The CPU time that the command line takes to read a long CSV file, against `pandas.read_csv`."""

import json
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from studies.benchmarks.measure import Part, figure3, python

# Each file is read once in a new process, as a command reads it. The imports are not timed.
_PROGRAM = """
import json, sys, time, pandas
from bayeslasso.tables import read_table
reader, path, dialect = sys.argv[1:]
began = time.process_time()
frame = pandas.read_csv(path, **json.loads(dialect)) if reader == "pandas" else read_table(path, keep_missing=True)
print(time.process_time() - began, *frame.shape, frame["x29"].sum())
"""


def _files(rows: int) -> dict[str, tuple[pd.DataFrame, dict[str, str]]]:
    """Return each file's content, and what pandas must be told about it."""
    rng = np.random.default_rng(0)
    exact = pd.DataFrame(rng.normal(size=(rows, 30))).add_prefix("x")
    short = exact.round(4)
    towns = rng.choice(["Old Town", "South Bay", "Lund, Skåne"], rows)
    times = pd.date_range("2020-01-01", periods=rows, freq="min")
    return {
        "Full precision": (exact, {}),
        "Four decimals": (short, {}),
        "Whole numbers": ((exact * 100).astype(int), {}),
        "1% of cells missing": (short.mask(rng.random(short.shape) < 0.01), {}),
        "A column of labels": (short.assign(x0=towns), {}),
        "A column that names each row": (short.assign(x0=[f"user-{row}" for row in range(rows)]), {}),
        "A column of ISO times": (short.assign(x0=times), {}),
        "A column of times as 31/01/2020 13:45": (short.assign(x0=times.strftime("%d/%m/%Y %H:%M")), {}),
        "Semicolons and decimal commas": (short, {"sep": ";", "decimal": ","}),
    }


def _run(reader: str, path: Path, dialect: dict[str, str]) -> list[float]:
    """Return the CPU time, and the shape and a sum that show what was read."""
    return [float(word) for word in python("-c", _PROGRAM, reader, path, json.dumps(dialect)).split()]


def against_pandas(quick: bool) -> Part:
    """Read files of 500,000 rows by 30 columns with both readers in turn, and take each one's median time."""
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "data.csv")
        for name, (frame, dialect) in _files(20_000 if quick else 500_000).items():
            frame.to_csv(path, index=False, sep=dialect.get("sep", ","), decimal=dialect.get("decimal", "."))
            runs = [[_run(reader, path, dialect) for reader in ("ours", "pandas")] for _ in range(1 if quick else 5)]
            ours, peer = np.median(runs, axis=0)
            np.testing.assert_allclose(ours[1:], peer[1:], err_msg=f"The readers disagree on {name!r}.")
            rows.append({"file": name, "mb": path.stat().st_size / 1e6, "seconds": ours[0], "pandas_seconds": peer[0]})
    data = pd.DataFrame(rows)
    shown = {
        "File": data["file"],
        "MB": data["mb"].map(figure3),
        "bayeslasso, s": data["seconds"].map(figure3),
        "pandas, s": data["pandas_seconds"].map(figure3),
        "Ours over pandas": (data["seconds"] / data["pandas_seconds"]).map("**{:.2f}**".format),
    }
    return Part(data, pd.DataFrame(shown))
