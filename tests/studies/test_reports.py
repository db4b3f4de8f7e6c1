"""Small runs of the studies, from scenario to page, and the examples of the manual."""

import json
import re
from dataclasses import replace
from functools import partial
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayeslasso as bl
from bayeslasso.backends import registry
from studies import catalogue, markdown
from studies.applications import figures as application_figures
from studies.applications.data import Series
from studies.applications.methods import PAPER, SMOOTHER
from studies.curves import two_bumps
from studies.pages.front import write_front
from studies.posterior import experiment, marginals
from studies.regenerate import CHECKOUT, regenerate
from studies.regression import figures
from studies.regression.methods import Estimate, bayesian
from studies.regression.scenarios import Regression
from studies.reporting.section import Section, write_latex
from studies.rules import BF, BF_SIGNED
from studies.running.adapter import run
from studies.settings import Fitter, Schedule, Settings
from studies.splines import starts
from studies.splines.methods import DEFAULT_SEARCH
from studies.study import Method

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


@pytest.mark.slow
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
        *["vb gibbs pymc ep lasso sparse-ours horseshoe-ours"] * 7,
        *["vb gibbs pymc ep"] * 2,
    ]
    fits = pd.read_csv(tmp_path / "exercise4/replicates.csv").query(f"K == 30 & method == 'Gibbs' & rule == '{BF}'")
    own, line = fits[fits["scenario"] == "Bump, sd 0.3"], table.set_index(["scenario", "backend"]).loc["Bump, sd 0.3"]
    expected = [own["mse"].mean(), 1 - own["kept"].mean() / 30, (~own["converged"]).sum()]
    np.testing.assert_allclose(line.loc["gibbs", ["error", "excluded", "unconverged"]], expected, rtol=1e-4)

    index = dict(re.findall(r"\| ((?:Table|Figure) \d+) \|.*\| (.*) \|", checked_page(tmp_path)))
    assert list(index) == [*(f"Table {n}" for n in range(1, 8)), *(f"Figure {n}" for n in range(2, 21))]
    assert ("exclusion-vb.tex" in index["Table 3"], "elbo.tex" in index["Table 5"]) == (True, True)
    assert index["Figure 5"] == "Not run"
    for name in ("exercise2", "exercise4"):  # every table but that of the claims
        assert checked_page(tmp_path / name).count("\n| --- ") - 1 == len(list(tmp_path.glob(f"{name}/*.tex")))

    record = json.loads((path := tmp_path / "exercise4/study.json").read_text(encoding="utf-8"))
    path.write_text(json.dumps(record | {"lines": [line for line in record["lines"] if line["method"] != "EP"]}))
    assert "Error: VB / EP / Gibbs / PyMC" in checked_page(tmp_path)
    write_front(tmp_path)
    assert "Error: VB / Gibbs / PyMC" in checked_page(tmp_path)


@pytest.mark.parametrize("study", [catalogue.EXERCISE2, catalogue.EXERCISE3], ids=lambda study: study.name)
def test_a_scenario_of_ones_own_may_stand_alone_or_have_only_negative_effects(study, tmp_path):
    own = replace(study.picking((), ["VB", "Lasso"]), scenarios=(Regression("Mine", 30, (-2, -1, 0)),))
    regenerate(own, TINY, tmp_path)
    assert all(text in checked_page(tmp_path / study.name) for text in ("| Mine |", "are not judged"))


def test_a_curve_may_be_any_record_of_x_y_and_truth():
    x = np.linspace(0, 1, 80)
    line = SimpleNamespace(name="Line", draw=lambda rng: SimpleNamespace(x=x, y=x + 0.5, truth=x))
    rows = run(replace(catalogue.EXERCISE4.picking((), ["Least squares"]), scenarios=(line,)), TINY).rows
    np.testing.assert_allclose(rows["mse"], 0.25)


def test_a_backend_with_the_documented_signature_joins_a_study(tmp_path, monkeypatch):
    def zeros(problem, rng):
        ones = np.ones((1, 50))
        return bl.Draws(beta=rng.normal(0, 1e-3, (1, 50, problem.size)), phi=ones, lam=ones, independent=True)

    monkeypatch.setattr(registry, "_registered", {})
    bl.register_backend("zeros", zeros)
    study = catalogue.EXERCISE2.picking(["S2.1"], ["VB"]).adding(Method("Zeros", partial(bayesian, backend="zeros")))
    assert regenerate(study, TINY, tmp_path).failures.empty
    assert "| S2.1 | Zeros |" in checked_page(tmp_path / "exercise2")


def test_the_boxes_of_the_mae_are_under_the_rule_of_its_table():
    def two_rules(data, fitter):
        return [Estimate(data.y_new + shift, rule=rule) for rule, shift in ((BF_SIGNED, 9), (BF, 1))]

    rows = run(replace(catalogue.EXERCISE2, methods=(Method("VB", two_rules),)), TINY).rows
    np.testing.assert_allclose(np.concatenate([line.get_ydata() for line in figures.mae(rows, []).axes[0].lines]), 1)


def test_an_applications_figure_has_both_degrees_whichever_wins():
    x = np.arange(5.0)
    common = {"curve": pd.DataFrame({"mean": x, "lower": x, "upper": x}), "knots": [1], "candidates": [1, 2], "kept": 1}
    fits = [(PAPER, 2, 20), (PAPER, 2, 10), (PAPER, 3, 30), (DEFAULT_SEARCH, 1, 0), (SMOOTHER, 3, 0)]
    ranked = pd.DataFrame({"method": method, "degree": degree, "K": K, **common} for method, degree, K in fits)
    titles = [ax.get_title() for ax in application_figures.fits(Series("S", x, x, "x", "y"), ranked).axes]
    assert titles[:2] == ["Degree 2, knots: 1 of 20", "Degree 3, knots: 1 of 30"]


def test_vbs_start_takes_effect():
    data = catalogue.EXERCISE4.scenarios[0].draw(np.random.default_rng(0))
    clear = replace(data, y=(data.y + 2 * data.truth) / 3)
    found = [own for own in starts.from_each_start(clear, Fitter()) if own.K == 30]
    assert found[0].elbo == bl.fit(bl.SplineModel(clear.x, clear.y, knots=30, prior=bl.Prior.paper())).elbo
    assert len({own.elbo for own in found}) == len(found)


@pytest.mark.parametrize(
    ("rescued", "sentence"), [(None, "fails from every one"), ("1e-6", "from these starts:** 1e-6.")]
)
def test_the_finding_on_the_start_follows_the_counts(rescued, sentence):
    rows = pd.DataFrame(
        {"scenario": "S", "replicate": i, "K": K, "rule": start, "converged": True}
        | {"kept": 7 * (start == rescued), "elbo": -1.0 * (start == rescued)}
        for i in range(5)
        for K in (10, 30)
        for start in starts._STARTS
    )
    starts.add_starts(section := Section("s"), rows, ["S"], {"10": [7], "30": [7]})
    assert sentence in section.paragraphs[2]
    assert section.paragraphs[3].count("| holds |") == bool(rescued)


def test_a_pages_emphasis_and_links_become_latex(tmp_path):
    write_latex(
        pd.DataFrame({"Rule": ["*Printed*", "[a_b](x/README.md)"], "β1": ["**-1.5** (3)", "5%"]}), tmp_path / "t"
    )
    lines = (tmp_path / "t").read_text(encoding="utf-8").splitlines()
    assert lines[0] == r"\begin{tabular}{lr}"
    assert lines[4:6] == [r"{\itshape Printed} & {\bfseries $-$1.5} (3) \\", r"a\_b & 5\% \\"]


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
@pytest.mark.slow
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
