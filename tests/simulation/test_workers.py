"""The same rows from other processes, and from a cluster."""

import importlib
import os
import signal
import socket
import subprocess
import sys
import threading
import time

import numpy as np
import pandas as pd
import pytest

import bayeslasso as bl
from bayeslasso.backends import registry
from tests.simulation.toys import assert_same, guess, run
from tests.support import ROOT

PROCESS = {"process": lambda case, estimate: os.getpid()}


def elsewhere(done):
    """Return the methods that ran in other processes only."""
    return set(done.rows["method"]) - set(done.rows["method"][done.rows["process"] == os.getpid()])


@pytest.fixture
def methods(tmp_path, monkeypatch):
    """A lambda from a notebook, a registered backend, and two that call a module whose file has changed since."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(registry, "_registered", {})
    (tmp_path / "edited.py").write_text("def level(): return 1\n")
    importlib.invalidate_caches()
    cell = """
import edited, numpy as np, scipy.stats, bayeslasso as bl
from numpy.random import rand
from random import gauss
frozen = scipy.stats.norm()
rest = {"phi": np.ones((1, 20)), "lam": np.ones((1, 20)), "independent": True}
bl.register_backend("mine", lambda problem, rng: bl.Draws(beta=rng.normal(size=(1, 20, 3)), **rest))
def late(case, seed):
    import edited
    return bl.Estimate(beta=case.beta + edited.level())
methods = {
    "lambda": lambda case, seed: bl.Estimate(beta=rand(3) + frozen.rvs() + seed),
    "random": lambda case, seed: bl.Estimate(beta=case.beta + gauss()),
    "backend": "mine",
    "early": lambda case, seed: bl.Estimate(beta=case.beta + edited.level()),
    "late": late,
    "fails": lambda case, seed: 1 / 0,
}
"""
    exec(cell, space := {"__name__": "__main__"})
    (tmp_path / "edited.py").write_text("def level(): return 200\n")
    yield space["methods"]
    del sys.modules["edited"]


def test_the_rows_do_not_depend_on_the_cores(methods, capsys):
    lock = threading.Lock()
    methods |= {"vb": "vb", "locked": lambda case, seed: lock and guess(case, seed)}
    done = run(methods, cores=2, measures=PROCESS)
    assert_same(done.rows.drop(columns="process"), run(methods).rows)
    assert set(done.rows.dropna(subset="failure")["method"]) == {"fails"}
    assert elsewhere(done) == {"lambda", "random", "backend", "early", "fails", "vb"}
    assert "'locked' on 's' cannot be sent to a worker" in capsys.readouterr().err


@pytest.mark.slow
def test_a_worker_that_dies_costs_only_its_task():
    table = run({"dies": lambda case, seed: os._exit(1), "lives": guess}, cores=2, replicates=2).table()
    assert table["failures"].tolist() == [2, 0]


def test_a_dask_cluster_gives_the_same_rows_and_must_have_the_same_code(methods, tmp_path, monkeypatch):
    distributed = pytest.importorskip("distributed")
    monkeypatch.syspath_prepend(ROOT)
    del methods["random"]  # Dask's own threads draw from Python's global generator
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"dashboard": False}}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=2, local_directory=tmp_path, **local) as cluster:
        done = run(methods, scheduler=cluster.scheduler_address, measures=PROCESS, cache=tmp_path / "cache")
        with distributed.Client(cluster) as client:
            assert_same(run(guess, scheduler=client).rows, run(guess).rows)
            assert client.status == "running"
        monkeypatch.setattr("bayeslasso.simulation.workers.library_digest", os.getpid)  # on which they differ
        with pytest.raises(bl.InputError, match="do not have this code"):
            run(guess, scheduler=cluster.scheduler_address)
    assert_same(done.rows.drop(columns="process"), run(methods).rows)
    assert elsewhere(done) == {"lambda", "backend", "early", "fails"}
    assert run(methods, measures=PROCESS, cache=tmp_path / "cache").reused == 12


def test_a_scheduler_that_does_not_answer_is_named(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr("bayeslasso.simulation.workers._PATIENCE", 0.2)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        with pytest.raises(bl.InputError, match=address):
            run(guess, scheduler=address)


SCRIPT = """
import pathlib, signal, time, bayeslasso as bl
signal.signal(signal.SIGINT, signal.default_int_handler)
print("started")

def method(case, seed):
    while pathlib.Path("hold").exists() and any(pathlib.Path("cache").glob("*/[0-9].pickle")):
        time.sleep(0.05)
    return bl.Estimate(beta=case.beta + case.y[0])

done = bl.study(bl.exercise(1), {"m": method}, replicates=8, cores=2, cache="cache")
done.to_csv("rows.csv")
print(done.reused)
"""


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="It signals a process group, as a terminal does")
def test_a_script_with_no_guard_stops_at_ctrl_c_and_resumes(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    (tmp_path / "hold").touch()
    command, options = [sys.executable, "script.py"], {"cwd": tmp_path, "text": True}
    with subprocess.Popen(command, stderr=subprocess.PIPE, start_new_session=True, **options) as process:
        while process.poll() is None and not any(tmp_path.glob("cache/*/[0-9].pickle")):
            time.sleep(0.05)
        os.killpg(process.pid, signal.SIGINT)
        assert "Run it again to resume" in process.communicate(timeout=60)[1]
    (tmp_path / "hold").unlink()
    started, reused = subprocess.run(command, capture_output=True, check=True, **options).stdout.split()
    assert (started, 0 < int(reused) < 8) == ("started", True)
    expected = run(lambda case, seed: bl.Estimate(beta=case.beta + case.y[0]), bl.exercise(1), replicates=8)
    np.testing.assert_allclose(pd.read_csv(tmp_path / "rows.csv")["bias"], expected.rows["bias"])
