"""Small runs of the studies, from scenario to page, and the examples of the manual."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayeslasso as bl
from studies import catalogue, markdown
from studies.curves import two_bumps
from studies.posterior import experiment, marginals
from studies.regenerate import CHECKOUT, regenerate
from studies.reporting.tables import on_shared_replicates
from studies.rules import BF, NONE
from studies.settings import Fitter, Schedule, Settings
from studies.study import Method

TINY = Settings(replicates=2, some=1, few=0, fitter=Fitter(gibbs=Schedule(50, 100)), quick=True)


@pytest.fixture(autouse=True)
def _undrawn_figures(monkeypatch):
    """Figures are built but not rendered, which would take most of the time."""
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda self, path, **options: path.touch())


def checked_readme(out):
    readme = (out / "README.md").read_text(encoding="utf-8")
    assert not re.search(r"\bnan\b|Failed tasks", readme)
    links = re.findall(r"\]\(([^#)]+)\)", readme)
    assert links
    assert all((out / link).exists() for link in links)
    return readme


def test_studies_run_one_at_a_time_share_one_page(tmp_path):
    regenerate(catalogue.EXERCISE4, TINY, tmp_path)
    assert "Not run:** exercise1, exercise2, exercise3, exercise5" in checked_readme(tmp_path)
    regenerate(catalogue.EXERCISE2, TINY, tmp_path)
    readme = checked_readme(tmp_path)
    assert re.findall(r"^## (Exercise \d)", readme, re.MULTILINE) == ["Exercise 2", "Exercise 4"]
    reproduced, total = map(int, re.findall(r"Reproduced: (\d+) of (\d+)", readme)[0])
    assert (readme.count("| Reproduced |"), readme.count("| **Not reproduced** |")) == (reproduced, total - reproduced)
    fits = pd.read_csv(tmp_path / "exercise4/replicates.csv").query("method == 'VB'")
    assert (fits["kept"] == fits["K"])[fits["rule"] == NONE].all()
    assert (fits["kept"] < fits["K"])[fits["rule"] == BF].any()


def test_exercise1_writes_fits_that_load_again(tmp_path):
    # EP stands in for PyMC, which takes too long to compile.
    ep = Method("PyMC", lambda data, fitter: experiment.timed(data, fitter, backend="ep", repeats=1))
    regenerate(replace(catalogue.EXERCISE1, methods=(ep, *experiment.METHODS[1:])), TINY, tmp_path)
    assert "*0.557 (0.132)*" in checked_readme(tmp_path)
    table = pd.read_csv(tmp_path / "exercise1/posterior.csv", index_col=["method", "parameter"])
    saved = bl.load(tmp_path / "exercise1/gibbs.nc").summary()
    assert saved.loc["x2", "mean"] == pytest.approx(table.loc[("Gibbs", "beta3"), "mean"], rel=1e-5)


def test_the_vb_densities_are_those_that_the_library_draws_from():
    fit = experiment.timed(experiment.SCENARIO.draw(np.random.default_rng(0)), Fitter(), backend="vb", repeats=1)[0][0]
    draws = marginals.draws(fit)
    for name, density in marginals.densities(fit).items():
        assert abs(draws[name].mean() - density.mean()) < 4.5 * stats.sem(draws[name]), name
    assert marginals.densities(fit)["beta1"].std() == pytest.approx(fit.summary()["sd"].iloc[0])


@pytest.mark.parametrize(("heading", "added"), [("Add a scenario", "| Weak effects |"), ("Add a method", "| Ridge |")])
def test_the_manuals_examples(heading, added, tmp_path, monkeypatch):
    manual = (CHECKOUT / "docs/studies.md").read_text(encoding="utf-8")
    example = re.findall(r"```python\n(.*?)```", manual.partition(f"## {heading}")[2], re.DOTALL)[0]
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(Settings, "for_quick_run", lambda: TINY)
    exec(example, {"__name__": "__main__"})
    assert added in checked_readme(tmp_path / "my-results").partition("### Prediction")[2]


def test_backends_are_compared_on_the_replicates_that_all_finished():
    runs = [("VB", 0, 1.0, [1, 0]), ("VB", 1, 99.0, [1, 1]), ("Gibbs", 0, 2.0, [1, 1]), ("Gibbs", 2, 99.0, [0, 0])]
    rows = pd.DataFrame(
        [("S", method, index, rule, mae, np.array(keep)) for method, index, mae, keep in runs for rule in (NONE, BF)],
        columns=["scenario", "method", "replicate", "rule", "mae", "keep"],
    )
    compared = on_shared_replicates(rows, ("VB", "Gibbs"), "mae")
    assert compared[["replicates", "mae", "agreement"]].to_numpy().tolist() == [[1, 1, 0.5], [1, 2, 1]]


def test_two_bumps_is_a_mixture_of_normal_densities():
    x = np.linspace(0, 1, 11)
    np.testing.assert_allclose(two_bumps(x), 0.3 * stats.norm.pdf(x, 0.4, 0.1) + 0.7 * stats.norm.pdf(x, 0.8, 0.1))


def test_a_bar_in_a_cell_does_not_split_it():
    assert markdown.table(pd.DataFrame({"a": ["|z|"], "b": [1]})) == "| a | b |\n| --- | --- |\n| \\|z\\| | 1 |"
