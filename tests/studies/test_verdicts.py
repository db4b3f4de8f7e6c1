"""Every verdict rule, on data where it must hold, where it must fail, and where noise must leave it open."""

import numpy as np
import pandas as pd
import pytest

from bayeslasso.simulation.uncertainty import Mean
from studies.applications import claims as applications
from studies.curves import bump
from studies.posterior import claims as posterior
from studies.posterior.experiment import LITERAL
from studies.regression import claims as regression
from studies.regression import exercise2, exercise3
from studies.regression.methods import CV_MINIMUM
from studies.reporting import verdicts
from studies.reporting.printed import printed
from studies.reporting.section import Section
from studies.reporting.verdicts import Verdict
from studies.rules import BF, BF_SIGNED, CI, NONE, SN
from studies.splines import claims as splines
from studies.splines.methods import GRID, UNPENALISED
from studies.splines.scenarios import Data

HOLDS, FAILS, UNCLEAR = Verdict
COUNT = 100
SHARED = np.linspace(1, 5, COUNT)  # what the replicates differ by: far more than any gap between methods
WOBBLE = np.resize([-1.0, 1.0], COUNT)  # mean 0, and a standard error of 0.1


@pytest.mark.parametrize(
    ("value", "error", "below", "within"),
    [
        (-3, 1, HOLDS, UNCLEAR),
        (-1, 1, UNCLEAR, HOLDS),
        (0, 0, FAILS, HOLDS),
        (3, 1, FAILS, UNCLEAR),
        (-7, 1, HOLDS, FAILS),
        (0, 3, UNCLEAR, UNCLEAR),
        (-9, np.nan, UNCLEAR, UNCLEAR),
    ],
)
def test_an_interval_decides(value, error, below, within):
    assert (verdicts.below(Mean(value, error)), verdicts.within(Mean(value, error), 4)) == (below, within)


@pytest.mark.parametrize(
    ("cases", "verdict"),
    [([HOLDS, HOLDS], HOLDS), ([HOLDS, UNCLEAR], UNCLEAR), ([HOLDS, UNCLEAR, FAILS], FAILS), ([], UNCLEAR)],
)
def test_a_claim_must_hold_in_every_case(cases, verdict):
    assert verdicts.every(cases) is verdict


def counts(*frequencies):
    return pd.Series(np.repeat(np.arange(len(frequencies)), frequencies))


@pytest.mark.parametrize(("claimed", "verdict"), [([1], HOLDS), ([0, 1], HOLDS), ([2], UNCLEAR), ([0, 9], FAILS)])
def test_a_printed_mode(claimed, verdict):
    assert verdicts.mode_among(counts(10, 47, 43), claimed) is verdict


@pytest.mark.parametrize(
    ("frequencies", "verdict"),
    [
        ((45, 5, 1, 2, 12, 25, 10), HOLDS),
        ((1, 5, 24, 40, 24, 5, 1), FAILS),
        ((100,), FAILS),
        ((20, 18, 12, 12, 18, 20), UNCLEAR),
    ],
)
def test_two_modes(frequencies, verdict):
    assert verdicts.two_modes(counts(*frequencies)).verdict is verdict


def regression_rows(value):
    """Rows of every scenario, method and rule, in which each metric is ``value(scenario, method, rule)``."""
    pairs = [("Lasso", CV_MINIMUM), *((name, rule) for name in ("VB", "Gibbs") for rule in (CI, SN, BF, BF_SIGNED))]
    return pd.concat(
        pd.DataFrame({"scenario": name, "replicate": range(COUNT), "method": method, "rule": rule}).assign(
            **dict.fromkeys(("mae", "wrong", "type1", "type2"), value(name, method, rule))
        )
        for name in (*(f"S2.{k}" for k in range(1, 7)), *(f"S3.{k}" for k in range(1, 5)))
        for method, rule in pairs
    )


AGAINST_RIVALS = {
    f"{number}: {statement}": check
    for number, exercise in ((2, exercise2), (3, exercise3))
    for statement, check in exercise.CHECKS.items()
    if "table" not in statement and "Every rule" not in statement
}


@pytest.mark.parametrize(
    ("gap", "noise", "better", "alike"),
    [
        (-0.1, 0.01, HOLDS, FAILS),
        (0.1, 0.01, FAILS, FAILS),  # unpaired errors would call this alike
        (0.005, 0.01, FAILS, HOLDS),
        (0, 1, UNCLEAR, UNCLEAR),
    ],
)
def test_comparisons_are_paired(gap, noise, better, alike):
    rows = regression_rows(lambda _, *key: SHARED + (key == ("VB", BF_SIGNED)) * (gap + noise * WOBBLE))
    for statement, check in AGAINST_RIVALS.items():
        assert check(rows, BF_SIGNED).verdict is (better if "better" in statement or "lower" in statement else alike)


@pytest.mark.parametrize(("change", "verdict"), [(-1, HOLDS), (0, UNCLEAR), (1, FAILS)])
def test_selection_improves_with_more_rows(change, verdict):
    rows = regression_rows(lambda name, *_: SHARED + change * (name in ("S2.3", "S2.6")))
    assert exercise2.CHECKS["Every rule selects better with 200 rows than with 20"](rows, BF).verdict is verdict


def test_the_signed_rule_decides_and_our_scenario_does_not():
    rows = regression_rows(lambda _, method, rule: SHARED + {BF_SIGNED: -1, BF: 1}.get(rule, 0))
    ours = rows[rows["scenario"] == "S2.1"].assign(scenario="Negative", wrong=lambda frame: -frame["wrong"])
    statement, section = "BF selects better than CI and SN in every scenario", Section("")
    regression.add_claims(section, pd.concat([rows, ours]), {statement: exercise2.CHECKS[statement]}, ["S2.1"])
    assert [(claim.finding.verdict, claim.aside.verdict) for claim in section.claims] == [(HOLDS, FAILS)]


@pytest.mark.parametrize(("gap", "variance", "verdict"), [(0, 0, HOLDS), (0.15, 0, FAILS), (0.15, 0.15**2, HOLDS)])
@pytest.mark.parametrize("faulty", [CI, SN, BF_SIGNED])
def test_the_exclusion_table_allows_for_sampling_error(faulty, gap, variance, verdict):
    cells = pd.DataFrame({"rule": np.repeat([CI, SN, BF_SIGNED], 48), "printed": 0.5, "variance": variance})
    cells["excluded"] = 0.5 + gap * (cells["rule"] == faulty) * np.resize([1, -1], len(cells))
    assert regression.matches_table(cells, BF_SIGNED).verdict is verdict


X = np.linspace(0, 1, 100)


def spline_rows(name, as_printed):
    """Rows in which each of exercise 4's claims is true, or in which each is false."""
    sign, lines = 1 if as_printed else -1, []
    for K in GRID:
        knots = np.linspace(0, 1, K + 2)[1:-1]
        for method, rule in (("VB", BF), ("VB", SN), (UNPENALISED, NONE)):
            for index, wobble in enumerate(WOBBLE):
                kept = {10: 5, 30: 7}.get(K, 4 + 4 * int(wobble)) if as_printed else 2
                lines.append(
                    {"scenario": name, "replicate": index, "method": method, "K": K, "rule": rule, "knots": knots}
                    | {"elbo": SHARED[index] - sign * abs(K - 30), "keep": (abs(knots - 0.5) < 0.1) == as_printed}
                    | {"kept": 9 - sign * K // 10 if rule == SN else kept, "fitted": X + wobble * K**sign}
                    | {"mse": SHARED[index] + sign * K * (rule != BF)}
                )
    return pd.DataFrame(lines)


@pytest.mark.parametrize("as_printed", [True, False])
def test_each_claim_on_splines_follows_the_stated_noise(as_printed):
    rows = pd.concat([spline_rows("A, stated", as_printed), spline_rows("A, other", not as_printed)])
    section, examples = Section(""), dict.fromkeys(["A, stated", "A, other"], Data(X, bump(X), bump(X)))
    splines.add_claims(section, rows, examples, printed("exercise4"))
    assert len(section.claims) == 8
    for claim in section.claims:
        expected = (HOLDS, FAILS) if as_printed else (FAILS, HOLDS)
        assert (claim.finding.verdict, claim.aside.verdict) == expected, claim.statement


@pytest.mark.parametrize("moment", ["mean", "sd"])
@pytest.mark.parametrize(("gap", "error", "verdict"), [(0.1, 0.01, HOLDS), (-0.3, 0.01, FAILS), (0, 0.2, UNCLEAR)])
def test_vb_is_close_in_posterior_sds(moment, gap, error, verdict):
    exact = pd.DataFrame({"mean": 1.0, "sd": 2.0, f"{moment}_mc_error": error}, index=["beta1", "phi"])
    assert posterior.close(exact.assign(**{moment: exact[moment] + [0, gap]}), exact, moment).verdict is verdict


@pytest.mark.parametrize(("size", "near", "fast"), [(1, HOLDS, FAILS), (20, FAILS, HOLDS)])
def test_the_truth_and_the_speed(size, near, fast):
    table = pd.DataFrame({"mean": [0, size, 99], "sd": 1.0}, index=["beta1", "phi", "lambda"])
    assert posterior.near_truth({"VB": table}, pd.Series({"beta1": 0, "phi": 0})).verdict is near
    assert posterior.faster(pd.Series({"VB": 1, LITERAL: size, "Gibbs": 99}), 14).verdict is fast


@pytest.mark.parametrize(
    ("elbo", "verdict"), [((0, 2, 1), HOLDS), ((2, 0, 1), FAILS), ((2, 2, 1), UNCLEAR), ((2, 0, 2), FAILS)]
)
def test_the_elbos_choice_and_the_knots_of_the_printed_model(elbo, verdict):
    grid = pd.DataFrame({"degree": [2, 3, 3], "K": [20, 20, 30], "elbo": elbo, "kept": [9, 6, 9]})
    assert applications.chooses(grid, 3, 20).verdict is verdict
    assert [applications.keeps(grid, 3, 20, kept).verdict for kept in (6, 9)] == [HOLDS, FAILS]


@pytest.mark.parametrize(
    ("gap", "roughness", "similar", "noisier"), [(0.1, 5, HOLDS, FAILS), (1, 5, FAILS, HOLDS), (1, 0.5, FAILS, FAILS)]
)
def test_the_comparison_with_the_smoothing_spline(gap, roughness, similar, noisier):
    best = pd.Series({"curve": pd.DataFrame({"mean": X}), "rms_residual": 1.0, "roughness": 1.0})
    smooth = pd.Series({"curve": pd.DataFrame({"mean": X + gap * WOBBLE}), "roughness": roughness})
    found = [applications.against_smoother(best, smooth, similar=claim).verdict for claim in (True, False)]
    assert found == [similar, noisier]
