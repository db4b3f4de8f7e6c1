"""``python -m studies``."""

import sys
from dataclasses import replace
from types import SimpleNamespace

import pandas as pd
import pytest

from studies import catalogue, regenerate
from studies.cli import main
from studies.reporting.section import Section
from studies.study import Method


@pytest.fixture(autouse=True)
def checkout(tmp_path, monkeypatch):
    """Move the default folders to a temporary place, cut the network, and leave one instant exercise."""
    for name, path in (("CHECKOUT", ""), ("RESULTS", "results"), ("QUICK_RESULTS", "results-quick")):
        monkeypatch.setattr(regenerate, name, tmp_path / path)
    monkeypatch.setattr(regenerate, "PICKED_RESULTS", tmp_path / "results-picked")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("pooch.retrieve", lambda *args, **options: throw(ConnectionError()))
    use_method(monkeypatch, lambda data, fitter: [])
    return tmp_path


def throw(error):
    raise error


def use_method(monkeypatch, estimate, subject=""):
    study = replace(
        catalogue.EXERCISE2,
        scenarios=catalogue.EXERCISE2.scenarios[:1],
        methods=(Method("M", estimate),),
        report=lambda study, rows, settings: Section(study.name, subject),
    )
    monkeypatch.setattr(catalogue, "EXERCISES", (study,))


def call(*arguments):
    return main([*arguments, "--workers", "1"])


def test_without_the_data_the_exercises_run_and_the_message_says_how_to_get_it(checkout, capsys):
    assert call("all", "--quick") == 0
    assert "--data-dir" in capsys.readouterr().err
    assert sorted(path.name for path in checkout.iterdir()) == [".study-cache", "results-quick"]
    assert "--data-dir" in (checkout / "results-quick/README.md").read_text(encoding="utf-8")
    assert call("applications") == 2


@pytest.mark.parametrize("out", ["results", "results/inner", "other/../results"])
def test_a_quick_run_refuses_the_committed_results(checkout, out, capsys):
    assert call("exercise2", "--quick", "--out", out) == 2
    assert "quick run never replaces" in capsys.readouterr().err
    assert not list(checkout.iterdir())


def test_a_quick_run_refuses_any_folder_that_holds_a_full_run(checkout):
    assert call("exercise2", "--out", "mine", "--replicates", "3") == 0
    assert len(list(checkout.glob("mine/.study-cache/*/*.pickle"))) == 3
    assert call("exercise2", "--out", "mine", "--quick") == 2


def test_the_pages_are_rebuilt_without_fitting_whatever_has_changed(checkout, monkeypatch, capsys):
    assert call("exercise2", "--report-only") == 2
    assert "no finished run of exercise2" in capsys.readouterr().err
    assert call("exercise2", "--replicates", "3", "--seed", "7", "--all-backends") == 0
    use_method(monkeypatch, lambda data, fitter: throw(RuntimeError), "New words")
    assert call("exercise2", "--report-only") == 0
    page = (checkout / "results/exercise2/README.md").read_text(encoding="utf-8")
    assert all(text in page for text in ("New words", "Seed 7. Of 3 tasks"))


def test_the_last_runs_files_go_and_another_versions_record_is_passed_over(checkout):
    for name in ("exercise2", "exercise3"):
        (folder := checkout / "results" / name).mkdir(parents=True)
        (folder / "study.json").write_text('{"files": ["old.csv"], "settings": {"quick": false}}')
        (folder / "old.csv").touch()
        (folder / "mine.csv").touch()
    assert call("exercise2", "--replicates", "2") == 0
    assert {path.name for path in checkout.glob("results/exercise2/*.csv")} == {"mine.csv", "tasks.csv"}
    assert "Not run:** exercise1, exercise3" in (checkout / "results/README.md").read_text(encoding="utf-8")


def test_scenarios_and_methods_can_be_picked_but_not_into_the_results(checkout, monkeypatch, capsys):
    monkeypatch.setattr(catalogue, "EXERCISES", (catalogue.EXERCISE2, catalogue.EXERCISE4))
    assert call("all", "--scenario", "bump, sd 0.3", "--method", "ep", "--replicates", "2") == 0
    tasks = pd.concat(map(pd.read_csv, checkout.glob("results-picked/*/tasks.csv")))
    assert tasks[["scenario", "method"]].to_numpy().tolist() == [["Bump, sd 0.3", "EP"]] * 2
    for arguments, message in (
        (["--method", "EP", "--out", "results"], "for whole studies"),
        (["--method", "XP"], "Choose from: VB;"),
        (["--scenario", "S2.1", "--method", "Least squares"], "No study has both"),
    ):
        assert call("all", *arguments) == 2
        assert message in capsys.readouterr().err


def test_another_readme_is_never_replaced(checkout):
    (checkout / "README.md").write_text("# Mine")
    assert call("exercise2", "--out", ".") == 2
    assert (checkout / "README.md").read_text() == "# Mine"


@pytest.mark.parametrize(("error", "status"), [(RuntimeError, 1), (KeyboardInterrupt, 130)])
def test_the_exit_status_tells_of_failures_and_interruptions(monkeypatch, error, status):
    use_method(monkeypatch, lambda data, fitter: throw(error))
    assert call("exercise2", "--quick") == status


@pytest.mark.parametrize(
    "arguments",
    [
        "exercise6",
        "all --workers 0",
        "all --replicates 1",
        "all --only x",
        "all --data-dir absent",
        "calibration --seed 1",
    ],
)
def test_bad_arguments_exit_with_2(arguments):
    with pytest.raises(SystemExit, match="2"):
        main(arguments.split())


@pytest.mark.parametrize(
    ("arguments", "passed"),
    [("benchmarks --only a --only b", {"only": ("a", "b")}), ("calibration --workers 3", {"workers": 3})],
)
def test_the_librarys_checks_get_their_folder_and_options(checkout, monkeypatch, arguments, passed):
    name, calls = arguments.split()[0], []
    stub = SimpleNamespace(run=lambda out, **options: calls.append((out, options)))
    monkeypatch.setitem(sys.modules, f"studies.{name}", stub)
    assert main([*arguments.split(), "--quick"]) == 0
    assert calls == [(checkout / "results-quick" / name, {"quick": True, **passed})]
