"""One large fit in a process of its own, so that the peak memory is the fit's. Prints seconds and gigabytes as JSON.

Usage: python large.py CASE SIZE FOLDER
"""

import json
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import sparse

import bayeslasso as bl

_CHUNK = 100_000


def peak_gigabytes() -> float:
    """Return this process's peak resident memory. Linux's ``getrusage`` would include the parent's."""
    if (status := Path("/proc/self/status")).exists():
        return int(status.read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e9
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e9


def frames(rows: int) -> Iterator[pd.DataFrame]:
    """Yield 50 predictors, of which 5 matter, and y."""
    rng = np.random.default_rng(1)
    for start in range(0, rows, _CHUNK):
        X = rng.standard_normal((min(_CHUNK, rows - start), 50))
        yield pd.DataFrame(X, copy=False).add_prefix("x").assign(y=X[:, :5].sum(axis=1) + rng.standard_normal(len(X)))


def _measure(build: Callable[[], object]) -> dict[str, float]:
    began = time.perf_counter()
    model = build()
    result = {"pass_seconds": time.perf_counter() - began}
    if isinstance(model, bl.LinearModel):
        fit = bl.fit(model)
        result["vb_seconds"] = fit.seconds
        fit.summary()
        if len(model.names) <= 50:
            result["gibbs_seconds"] = bl.fit(model, "gibbs", progressbar=False).seconds
    return result | {"peak_gb": peak_gigabytes()}


def _select(rng: np.random.Generator, compressed: bool, size: int) -> dict[str, float]:
    """Look for 20 effects under the sparse prior: in 1,000 dense rows, or in a table that is 99.9% zeros."""
    if compressed:
        X = sparse.random_array((size // 2, size), density=0.001, format="csr", rng=rng)
    else:
        X = rng.standard_normal((1000, size))
    beta = np.zeros(size)
    beta[rng.choice(size, 20, replace=False)] = rng.choice([-1, 1], 20) * (2.0 if compressed else 0.5)
    y = X @ beta + rng.standard_normal(X.shape[0])
    bl.fit(bl.LinearModel(np.eye(9, 2), np.arange(9), prior="sparse"), progressbar=False)
    began = time.perf_counter()
    fit = bl.fit(bl.LinearModel(X, y, prior="sparse"), random_seed=1, cores=1, progressbar=False)
    keep = fit.select().to_numpy()
    found = {"found": int(np.count_nonzero(beta[keep])), "false": int(np.sum(beta[keep] == 0))}
    timing = {"seconds": time.perf_counter() - began, "peak_gb": peak_gigabytes()}
    return {"rows": X.shape[0], "columns": size, **timing, **found, "converged": fit.converged}


def main(case: str, size: int, folder: Path) -> dict[str, float]:
    """Run one case."""
    rng = np.random.default_rng(1)
    if case in ("dense", "compressed"):
        return _select(rng, case == "compressed", size)
    if case == "wide":
        X = rng.standard_normal((500, size))
        return _measure(lambda: bl.LinearModel(X, X[:, :10].sum(axis=1) * 3 + rng.standard_normal(500)))
    if case == "spline":
        x = rng.random(size)
        y = np.sin(12 * x**2) + rng.standard_normal(size)
        bl.select_knots(x[:100], y[:100])
        return _measure(lambda: bl.select_knots(x, y, cores=1))
    if case == "write":
        for k, frame in enumerate(frames(size)):
            frame.to_parquet(folder / f"{k:04}.parquet", compression=None, use_dictionary=False)
        return {}
    if case != "dask":
        return _measure(lambda: bl.LinearModel.from_chunks(frames(size) if case == "iterator" else folder, "y"))
    import dask.dataframe as dd
    from distributed import Client

    with Client(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as client:
        result = _measure(lambda: bl.LinearModel.from_chunks(dd.read_parquet(folder), "y"))
        return result | {"peak_gb": max(result["peak_gb"], *client.run(peak_gigabytes).values())}


if __name__ == "__main__":
    print(json.dumps(main(sys.argv[1], int(sys.argv[2]), Path(sys.argv[3]))))
