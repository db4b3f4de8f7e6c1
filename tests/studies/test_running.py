"""The paper's studies on the library's runner: workers, the cache and failures, mostly on a toy study."""

import json
import os
import warnings
from dataclasses import replace

import pandas as pd
import pytest

import bayeslasso as bl
from bayeslasso.simulation.fingerprint import Fingerprint
from studies.catalogue import EXERCISE2, EXERCISES
from studies.regenerate import regenerate
from studies.regression.methods import Estimate
from studies.regression.scenarios import Regression
from studies.reporting.section import Section
from studies.running.adapter import run
from studies.running.workers import workers
from studies.settings import Fitter, Schedule, Settings
from studies.study import Method, Study

SETTINGS = Settings(replicates=6)
A = Regression("A", 10, (1, 0))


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


def test_a_method_that_does_not_time_itself_is_timed():
    own = Method("Own", lambda data, fitter: [Estimate(data.y_new)])
    done = run(EXERCISE2.picking(["S2.1"], ["VB"]).adding(own), SETTINGS)
    rows, log = (frame.groupby("method")["seconds"].max() for frame in (done.rows, done.log))
    assert rows["Own"] == log["Own"] > 0
    assert rows["VB"] < log["VB"]  # its first fit, without the refits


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


@pytest.mark.slow
def test_results_do_not_depend_on_the_number_of_workers():
    study = replace(EXERCISE2, scenarios=EXERCISE2.scenarios[:2], methods=EXERCISE2.methods[:1])
    with workers(2):
        rows = run(located(study), SETTINGS).rows
    assert_same_as_serial(study, rows)


def test_every_exercise_can_be_cached_and_an_edit_to_its_reports_would_not_count():
    found = Fingerprint([(study.scenarios, study.methods, study.score, SETTINGS.fitter) for study in EXERCISES])
    assert found.digest, found.doubt
    assert {"studies.rules", "studies.settings", "studies.splines.metrics"} <= found.own
    assert not [name for name in found.own if "report" in name or "figures" in name]
