"""The applications, on made-up files in the layout of the real ones."""

import hashlib
import io
import shutil
import subprocess
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import numpy as np
import pandas as pd
import pytest
from scipy.interpolate import make_smoothing_spline

from studies import catalogue
from studies.applications import data
from studies.applications.smoother import gcv_spline
from studies.regenerate import regenerate
from studies.settings import Settings


@pytest.fixture
def served(tmp_path, monkeypatch):
    """Serve the files on loopback, point the sources at them, and return their folder."""
    folder, rng = tmp_path / "served", np.random.default_rng(0)
    folder.mkdir()
    age = rng.integers(21, 66, 200)
    workers = pd.DataFrame({"age": age, "log.income": rng.normal(13 + np.sin(age / 8), 0.3)})
    workers.to_csv(folder / data.AGE_INCOME.name, sep=" ", index=False)
    days = pd.date_range("2020-02-20", "2020-05-20")
    daily = pd.Series(rng.poisson(np.exp(5 + np.sin(np.arange(len(days)) / 9))), days)
    daily["2020-03-09":"2020-03-11"] = [7, 8, 0]
    counts = [pd.DataFrame({"Date": days, "Country": name, "Confirmed": daily.cumsum()}) for name in ("Brazil", "US")]
    pd.concat(counts).to_csv(folder / data.COVID.name, index=False)
    monkeypatch.setattr("pooch.os_cache", lambda name: tmp_path / "downloads")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with HTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=folder)) as server:
        for source in ("AGE_INCOME", "COVID"):
            name = getattr(data, source).name
            digest = hashlib.sha256((folder / name).read_bytes()).hexdigest()
            monkeypatch.setattr(data, source, data.Source(f"http://127.0.0.1:{server.server_port}/{name}", digest))
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield folder
        server.shutdown()


def test_daily_cases_are_differences_and_empty_days_are_left_out(served):
    _, us, brazil = data.load(served)
    assert (us.x[0], brazil.x[0]) == (np.datetime64("2020-03-01"), np.datetime64("2020-03-10"))
    assert brazil.y[0] == pytest.approx(np.log(8))
    assert (brazil.left_out, brazil.counts["2020-03-11"]) == (("2020-03-11",), 0)
    assert brazil.x[1] == np.datetime64("2020-03-12")


def test_a_download_is_kept_for_the_next_run(served):
    first = data.load()
    (served / data.COVID.name).unlink()
    np.testing.assert_array_equal(data.load()[2].y, first[2].y)


@pytest.mark.parametrize("download", [True, False])
@pytest.mark.parametrize("damage", [lambda path: path.unlink(), lambda path: path.write_text("other")])
def test_a_missing_or_altered_file_is_refused_with_advice(served, download, damage):
    damage(served / data.COVID.name)
    with pytest.raises(data.DataUnavailable, match=f"{data.COVID.url}.*--data-dir"):
        data.load(None if download else served)


@pytest.mark.slow
def test_the_report_chooses_the_highest_elbo_and_draws_each_series(served, tmp_path):
    out = tmp_path / "out"
    assert regenerate(catalogue.applications(served), Settings(), out).failures.empty
    readme, fits = (
        (out / "applications/README.md").read_text(encoding="utf-8"),
        pd.read_csv(out / "applications/fits.csv"),
    )
    for name, elbo in fits.groupby("scenario")["elbo"]:
        assert elbo.count() == 6
        assert f"**{elbo.max():.2f}**" in readme.partition(f"## {name}")[2]
    assert "left out: 2020-03-11" in readme
    assert [path.read_bytes()[1:4] for path in out.glob("applications/*.png")] == [b"PNG"] * 4


def test_the_grid_search_finds_scipys_own_gcv_spline():
    x = np.arange(40.0)
    y = np.random.default_rng(0).normal(np.sin(x / 3), 0.2)
    spline, df = gcv_spline(x, y)
    assert 5 < df < 20
    np.testing.assert_allclose(spline(x), make_smoothing_spline(x, y)(x), atol=0.005)


@pytest.mark.skipif(not shutil.which("Rscript"), reason="R is not installed")
@pytest.mark.parametrize("tied", [False, True])
def test_the_smoother_is_rs_on_a_weekly_cycle_and_on_ties(tied):
    rng = np.random.default_rng(0)
    x = np.sort(rng.integers(0, 70, 260)) * 1.0 if tied else np.arange(260.0)
    y = rng.normal(np.sin(x / 30) + 0.5 * np.sin(2 * np.pi * x / 7), 0.2)
    program = 'd <- read.table(file("stdin")); s <- smooth.spline(d[, 1], d[, 2]); cat(s$df, predict(s, d[, 1])$y)'
    np.savetxt(text := io.StringIO(), np.column_stack([x, y]))
    answer = subprocess.run(
        ["Rscript", "-e", program], input=text.getvalue(), capture_output=True, text=True, check=True
    )
    theirs, (spline, df) = np.array(answer.stdout.split(), dtype=float), gcv_spline(x, y)
    assert df == pytest.approx(theirs[0], rel=0.01)  # the grid's steps are 2% of the penalty
    np.testing.assert_allclose(spline(x), theirs[1:], atol=0.005)
