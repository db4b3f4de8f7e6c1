"""How the studies fit: longer runs until convergence, shared refits, and the lines of the side-by-side table."""

import warnings
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import bayeslasso as bl
from studies.pages import overview
from studies.regression.scenarios import EXERCISE2
from studies.reporting.backends import side_by_side
from studies.rules import BF, BF_SIGNED, CI, NONE, selections
from studies.settings import Effort, Fitter, Schedule


@pytest.mark.parametrize(("needed", "draws"), [(10, [10]), (30, [10, 30]), (91, [10, 30, 90])])
def test_only_an_unconverged_run_is_extended_and_only_the_last_one_warns(monkeypatch, needed, draws):
    calls = []

    def fit(model, backend, **options):
        calls.append(options)
        if not (converged := options["draws"] >= needed):
            warnings.warn("short", bl.ConvergenceWarning, stacklevel=1)
        return SimpleNamespace(seconds=1.0, converged=converged, diagnostics={"divergences": len(calls) - 1})

    monkeypatch.setattr(bl, "fit", fit)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        _, effort = Fitter(pymc=Schedule(5, 10)).measured(bl.LinearModel([1, 2, 4, 5], [1, 3, 2, 5]), "pymc")
    assert [call["draws"] for call in calls] == draws
    assert [call["target_accept"] for call in calls] == [0.8, 0.8, 0.95][: len(draws)]
    assert effort == Effort(len(draws), needed <= 90, len(draws) > 1)
    assert len(caught) == (needed > 90)


def test_rules_that_agree_share_a_refit_and_its_failure_counts():
    data, sizes = EXERCISE2[2].draw(np.random.default_rng(0)), []

    def measured(model, backend):
        sizes.append(len(model.names))
        return bl.fit(model), Effort(len(sizes), converged=len(sizes) == 1)

    model, rules = bl.LinearModel(data.X, data.y), (CI, BF, BF_SIGNED)
    none, ci, bf, signed = selections(model, SimpleNamespace(measured=measured), "vb", rules, refit=(CI, BF))
    assert sizes == [8, bf.keep.sum()]
    assert ci.fit is bf.fit
    assert signed.fit is None
    assert (none.effort, bf.effort) == (Effort(1, converged=True), Effort(1, converged=False))


def worked_rows():
    runs = [
        ("VB", 0, 3.0, [1, 0], 0.1, True),
        ("VB", 1, 5.0, [0, 0], 0.2, True),
        ("VB", 2, 10.0, [0, 1], 0.9, True),
        ("Gibbs", 0, 2.0, [1, 1], 1.0, True),
        ("Gibbs", 1, 2.0, [0, 0], 1.0, False),
        ("PyMC", 0, 2.0, [1, 1], 3.0, True),
        ("PyMC", 1, 2.2, [0, 0], 3.0, True),
    ]
    columns = ["method", "replicate", "mae", "keep", "seconds", "converged"]
    rows = pd.DataFrame(runs, columns=columns).assign(scenario="S", rule=BF, extended=lambda own: ~own["converged"])
    rows["keep"] = rows["keep"].map(np.array)
    return pd.concat([rows.assign(rule=NONE, mae=1.0, converged=True), rows], ignore_index=True)


def test_the_lines_of_a_worked_example():
    vb, gibbs, _ = side_by_side(worked_rows(), "mae")
    expected = {"replicates": 3, "seconds": 0.2, "error": 6, "error_unselected": 1, "excluded": 2 / 3, "unconverged": 0}
    expected |= {"gap": 1, "gap_mc_error": 0.5, "agreement": 0.75}  # on the two replicates that Gibbs has
    assert {name: vb[name] for name in expected} == pytest.approx(expected)
    assert (gibbs["unconverged"], gibbs["extended"], gibbs["gap"]) == (1, 1, 0)


def test_the_findings_quote_the_lines():
    lines = pd.DataFrame(side_by_side(worked_rows(), "mae"))
    text = " ".join(overview.findings(pd.concat([lines.assign(exercise=2), lines.assign(exercise=4)])))
    for part in (
        "100% of",
        "+5.0% ± 5.0%",
        "75% of",
        "0.7 by VB and 1.0 by Gibbs",
        "5 times",
        "3.0 times",
        "2 by Gibbs",
    ):
        assert part in text
