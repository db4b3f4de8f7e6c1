"""Seeds, workers, the cache and failures, on a toy study."""

import importlib
import json
import os
import shutil
import socket
import sys
import warnings
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest
from joblib.externals.loky import get_reusable_executor

import bayeslasso as bl
from studies.catalogue import EXERCISE2
from studies.regenerate import CHECKOUT, regenerate
from studies.regression.scenarios import Regression
from studies.reporting.section import Section
from studies.running import cache
from studies.running.runner import run
from studies.running.workers import workers
from studies.settings import Fitter, Schedule, Settings
from studies.study import Method, Study

SETTINGS = Settings(replicates=6)
A, B = Regression("A", 10, (1, 0)), Regression("B", 10, (1, 0))


def toy(estimate=lambda data, fitter: [data.y.sum() + fitter.seed], scenarios=(A,)):
    """The functions are lambdas, which go to workers by value: workers cannot import this file."""
    return Study(
        "toy",
        scenarios,
        (Method("M", estimate),),
        lambda data, value: {"value": value},
        lambda study, rows, settings: Section("toy", paragraphs=[f"{len(rows['value'])} rows"]),
    )


def sabotaged(folder, error):
    """A study that counts its calls in a file, and raises on the fourth. The file is no part of the cache's key."""

    def estimate(data, fitter):
        with (folder / "calls").open("a") as calls:
            calls.write(".")
        if (folder / "calls").stat().st_size == 4:
            raise error("the fourth call")
        return [data.y.sum()]

    return toy(estimate)


def test_a_replicate_depends_only_on_the_seed_the_scenario_and_its_index():
    alone = run(toy(), SETTINGS).rows
    among = run(toy(scenarios=(B, A)), replace(SETTINGS, replicates=9)).rows
    assert among[among["scenario"] == "A"]["value"].tolist()[:6] == alone["value"].tolist()
    assert among["value"].is_unique
    assert not set(run(toy(), replace(SETTINGS, seed=1)).rows["value"]) & set(alone["value"])


def test_an_interrupted_run_resumes_without_repeating_a_replicate(tmp_path):
    study = sabotaged(tmp_path, KeyboardInterrupt)
    with pytest.raises(KeyboardInterrupt):
        run(study, SETTINGS, tmp_path / "cache")
    resumed = run(study, SETTINGS, tmp_path / "cache")
    assert resumed.reused == 3
    assert (tmp_path / "calls").stat().st_size == 7
    pd.testing.assert_frame_equal(resumed.rows, run(study, SETTINGS).rows)


def test_a_failed_replicate_is_reported_counted_and_tried_again(tmp_path, capsys):
    study, out = sabotaged(tmp_path, ZeroDivisionError), tmp_path / "out"
    assert regenerate(study, SETTINGS, out).failures["replicate"].tolist() == [3]
    assert "M failed on A, replicate 3: ZeroDivisionError: the fourth call" in capsys.readouterr().err
    readme = "".join((out / name).read_text(encoding="utf-8") for name in ("README.md", "toy/README.md"))
    assert all(text in readme for text in ("Failed tasks: 1", "5 rows", "the fourth call"))
    assert json.loads((out / "toy/study.json").read_text(encoding="utf-8"))["failed"] == 1
    again = regenerate(study, SETTINGS, out)
    assert (again.reused, len(again.rows)) == (5, 6)
    assert "Failed tasks" not in (out / "README.md").read_text(encoding="utf-8")


def test_a_study_in_which_everything_fails_still_says_why(tmp_path):
    regenerate(toy(lambda data, fitter: [1 / 0]), SETTINGS, tmp_path)
    assert "6 of 6 tasks failed" in (tmp_path / "toy/README.md").read_text(encoding="utf-8")


def test_a_warning_is_logged_and_the_replicate_kept():
    done = run(toy(lambda data, fitter: [warnings.warn("slow", bl.ConvergenceWarning, stacklevel=1)]), SETTINGS)
    assert done.log["warnings"].tolist() == ["ConvergenceWarning"] * 6
    assert len(done.rows) == 6


@pytest.mark.parametrize(
    ("study", "settings", "reused"),
    [
        (toy(), SETTINGS, 6),
        (toy(), replace(SETTINGS, replicates=8), 6),
        (toy(), replace(SETTINGS, seed=1), 0),
        (toy(), replace(SETTINGS, fitter=Fitter(gibbs=Schedule(10, 10))), 0),
        (toy(scenarios=(replace(A, noise_sd=1),)), SETTINGS, 0),
        (toy(lambda data, fitter: [0.0]), SETTINGS, 0),
    ],
    ids=["same", "more replicates", "seed", "schedule", "scenario", "method"],
)
def test_only_unchanged_replicates_are_reused(tmp_path, study, settings, reused):
    run(toy(), SETTINGS, tmp_path)
    assert run(study, settings, tmp_path).reused == reused


def test_a_change_to_the_library_empties_the_cache(tmp_path, monkeypatch):
    source = tmp_path / "library/__init__.py"
    source.parent.mkdir()
    monkeypatch.setattr(bl, "__file__", str(source))
    monkeypatch.setattr(cache, "code_digest", cache.code_digest.__wrapped__)
    reused = []
    for text in ("x = 1", "x = 1", "x = 2"):
        source.write_text(text)
        reused.append(run(toy(), SETTINGS, tmp_path / "cache").reused)
    assert reused == [0, 6, 0]


def test_an_edit_to_the_reports_keeps_the_cache_and_one_to_the_fitting_does_not(tmp_path, monkeypatch):
    shutil.copytree(CHECKOUT / "studies", tmp_path / "studies", ignore=shutil.ignore_patterns("__pycache__"))
    monkeypatch.setattr("studies.provenance.__file__", str(tmp_path / "studies/provenance.py"))

    def changed_by(name):
        before = cache.code_digest.__wrapped__()
        (tmp_path / "studies" / name).write_text("")
        return cache.code_digest.__wrapped__() != before

    assert not any(map(changed_by, ["reporting/verdicts.py", "splines/figures.py", "regression/exercise2.py"]))
    assert all(map(changed_by, ["rules.py", "settings.py", "applications/smoother.py", "regression/new.py"]))


def test_a_change_to_a_users_module_empties_the_cache(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    for value in (1, 22):
        (tmp_path / "own_method.py").write_text(f"def estimate(data, fitter):\n    return [{value}]\n")
        importlib.invalidate_caches()
        done = run(toy(importlib.import_module("own_method").estimate), SETTINGS, tmp_path / "cache")
        del sys.modules["own_method"]
        assert set(done.rows["value"]) == {value}


def test_a_damaged_entry_is_computed_again(tmp_path):
    first = run(toy(), SETTINGS, tmp_path)
    entry = next(Path(tmp_path).rglob("2.pickle"))
    entry.write_bytes(entry.read_bytes()[:20])
    second = run(toy(), SETTINGS, tmp_path)
    assert second.reused == 5
    pd.testing.assert_frame_equal(first.rows, second.rows)


def test_a_repeated_name_is_refused():
    with pytest.raises(ValueError, match="more than one A"):
        toy().adding(A)


def located(study):
    """Label each row with the process that made it."""
    score = study.score
    return replace(study, score=lambda data, estimate: score(data, estimate) | {"process": os.getpid()})


def assert_same_as_serial(study, rows):
    assert os.getpid() not in set(rows["process"])
    rows, serial = (
        each.drop(columns=["process", "seconds"], errors="ignore") for each in (rows, run(study, SETTINGS).rows)
    )
    pd.testing.assert_frame_equal(rows, serial, check_exact=True)


def test_results_do_not_depend_on_the_number_of_workers():
    study = replace(EXERCISE2, scenarios=EXERCISE2.scenarios[:2], methods=EXERCISE2.methods[:1])
    try:
        with workers(2):
            rows = run(located(study), SETTINGS).rows
    finally:
        get_reusable_executor().shutdown(kill_workers=True)
    assert_same_as_serial(study, rows)


def test_a_dask_cluster_gives_the_same_results_and_must_have_the_same_code(tmp_path, monkeypatch):
    distributed = pytest.importorskip("distributed")
    monkeypatch.syspath_prepend(CHECKOUT)
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"dashboard": False}}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=2, local_directory=tmp_path, **local) as cluster:
        with workers(scheduler=cluster.scheduler_address):
            rows = run(located(toy()), SETTINGS, tmp_path / "cache").rows
        monkeypatch.setattr("studies.running.workers.code_digest", os.getpid)  # any function on which they differ
        with pytest.raises(bl.InputError, match="do not have this code"), workers(scheduler=cluster.scheduler_address):
            pass
    assert_same_as_serial(toy(), rows)
    assert len(list((tmp_path / "cache").rglob("*.pickle"))) == 6


def test_a_scheduler_that_does_not_answer_is_named(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr("studies.running.workers._PATIENCE", 0.2)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        with pytest.raises(bl.InputError, match=address), workers(scheduler=address):
            pass
