"""Small runs of the studies, from scenario to page, and the examples of the manual."""

import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayeslasso as bl
from studies import catalogue, markdown
from studies.curves import two_bumps
from studies.posterior import experiment, marginals
from studies.regenerate import CHECKOUT, regenerate
from studies.rules import BF
from studies.settings import Fitter, Schedule, Settings

SHORT = Schedule(50, 200)
TINY = Settings(replicates=2, fitter=Fitter(gibbs=SHORT, spline_gibbs=SHORT, pymc=SHORT), quick=True)


@pytest.fixture(autouse=True)
def _cheap(monkeypatch):
    """Figures are built but not rendered, no run is extended, and Gibbs stands in for PyMC, which would compile."""

    def fit(model, backend="vb", *, sampler=None, target_accept=None, real=bl.fit, **options):
        return real(model, "gibbs" if backend == "pymc" else backend, **options)

    monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda self, path, **options: path.touch())
    monkeypatch.setattr("studies.settings.EXTENSIONS", 0)
    monkeypatch.setattr(bl, "fit", fit)


def checked_page(folder):
    page = (folder / "README.md").read_text(encoding="utf-8")
    assert not re.search(r"\bnan\b|Failed tasks|## Failures", page)
    links = re.findall(r"\]\(([^#)]+)", page)
    assert links
    assert all((folder / link).exists() for link in links)
    return page


def test_studies_run_one_at_a_time_share_a_front_page_and_a_table(tmp_path):
    regenerate(catalogue.EXERCISE4, TINY, tmp_path)
    assert "Not run:** exercise1, exercise2, exercise3, exercise5" in checked_page(tmp_path)
    regenerate(catalogue.EXERCISE2, TINY, tmp_path)
    totals = re.findall(r"Of \d+ claims, (\d+) hold and (\d+) fail; of (\d+)", checked_page(tmp_path))[0]
    pages = checked_page(tmp_path / "exercise2") + checked_page(tmp_path / "exercise4")
    assert tuple(str(pages.count(f"| {word} |")) for word in ("Holds", "**Fails**", "Cannot tell")) == totals

    table = pd.read_csv(tmp_path / "side-by-side.csv")
    assert " ".join(table) == "exercise scenario backend replicates seconds error excluded unconverged"
    assert table.notna().all(axis=None)
    assert table.groupby(["exercise", "scenario"])["backend"].agg(" ".join).tolist() == [
        *["vb gibbs pymc lasso sparse-ours horseshoe-ours"] * 7,
        *["vb gibbs pymc"] * 2,
    ]
    fits = pd.read_csv(tmp_path / "exercise4/replicates.csv").query(f"K == 30 & method == 'Gibbs' & rule == '{BF}'")
    own, line = fits[fits["scenario"] == "Bump, sd 0.3"], table.set_index(["scenario", "backend"]).loc["Bump, sd 0.3"]
    expected = [own["mse"].mean(), 1 - own["kept"].mean() / 30, (~own["converged"]).sum()]
    np.testing.assert_allclose(line.loc["gibbs", ["error", "excluded", "unconverged"]], expected, rtol=1e-4)


def test_exercise1_writes_fits_that_load_again(tmp_path):
    regenerate(catalogue.EXERCISE1, TINY, tmp_path)
    assert "*0.557 (0.132)*" in checked_page(tmp_path / "exercise1")
    assert "| S1 |" in checked_page(tmp_path)
    table = pd.read_csv(tmp_path / "exercise1/posterior.csv", index_col=["method", "parameter"])
    saved = bl.load(tmp_path / "exercise1/gibbs.nc").summary()
    assert saved.loc["x2", "mean"] == pytest.approx(table.loc[("Gibbs", "beta3"), "mean"], rel=1e-5)


def test_the_vb_densities_are_those_that_the_library_draws_from():
    fit = experiment.timed(experiment.SCENARIO.draw(np.random.default_rng(0)), Fitter(), backend="vb")[0][0]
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
    assert added in checked_page(tmp_path / "my-results/exercise3").partition("## The backends")[2]


def test_two_bumps_is_a_mixture_of_normal_densities():
    x = np.linspace(0, 1, 11)
    np.testing.assert_allclose(two_bumps(x), 0.3 * stats.norm.pdf(x, 0.4, 0.1) + 0.7 * stats.norm.pdf(x, 0.8, 0.1))


def test_a_bar_in_a_cell_does_not_split_it():
    assert markdown.table(pd.DataFrame({"a": ["|z|"], "b": [1]})) == "| a | b |\n| --- | --- |\n| \\|z\\| | 1 |"
