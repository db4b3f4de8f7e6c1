"""Exercises 2 and 3: the scenarios, the metrics, the printed exclusion table and the stand-in for glmnet."""

import io
import shutil
import subprocess
from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from studies.catalogue import EXERCISE2, EXERCISE3
from studies.regression import claims, tables
from studies.regression.exercise2 import beside_printed
from studies.regression.methods import CV_MINIMUM, CV_ONE_SE, Estimate, bayesian, cross_validated_lasso
from studies.regression.metrics import score
from studies.regression.scenarios import NEGATIVE, Data
from studies.reporting.verdicts import Verdict
from studies.rules import BF, BF_DEFAULT, BF_SIGNED
from studies.running.adapter import run
from studies.settings import Settings
from studies.study import Method

SCENARIOS = {scenario.name: scenario for scenario in EXERCISE2.scenarios + EXERCISE3.scenarios}


def vb_exclusion(scenarios, replicates):
    vb = Method("VB", partial(bayesian, backend="vb", refit=()))
    done = run(replace(EXERCISE2, scenarios=scenarios, methods=(vb,)), Settings(replicates=replicates))
    assert done.failures.empty
    return tables.exclusion(done.rows)


def test_the_printed_exclusion_table_is_ci_sn_and_the_signed_rule():
    cells = beside_printed(vb_exclusion(EXERCISE2.scenarios[:6], 100)).dropna(subset="printed")
    assert (cells.groupby("rule").size() == 48).all()
    found = [claims.matches_table(cells, rule).verdict for rule in (BF_SIGNED, BF, BF_DEFAULT)]
    assert found == [Verdict.HOLDS, Verdict.FAILS, Verdict.FAILS]


def test_the_signed_rule_drops_strong_negative_effects():
    excluded = vb_exclusion((NEGATIVE,), 10).set_index(["rule", "coefficient"])["excluded"]
    assert excluded[BF_SIGNED][[1, 2, 5]].tolist() == [0, 1, 1]
    assert excluded[BF][[1, 2, 5]].tolist() == [0, 0, 0]


@pytest.mark.parametrize(
    ("name", "near", "far", "sd"), [("S2.1", 0, 0, 3), ("S2.4", 0.7, 0.49, 3), ("S3.3", 0.5, 0.5, 15)]
)
def test_scenarios_have_the_stated_correlation_and_noise(name, near, far, sd):
    n = 10_000
    data = replace(SCENARIOS[name], n=n).draw(np.random.default_rng(0))
    assert len(data.y_new) == n // 2
    np.testing.assert_allclose(np.corrcoef(data.X.T)[0, 1:3], [near, far], atol=4 / np.sqrt(n))
    assert np.std(data.y_new - data.X_new @ data.beta) == pytest.approx(sd, rel=4 / np.sqrt(n))


def test_the_metrics_of_a_worked_example():
    data = Data(np.eye(6), np.ones(6), np.eye(6)[:2], np.array([1.0, 2.0]), np.array([3, 3, 0, 0, 0, 0]))
    row = score(data, Estimate(np.array([[2.0], [0.0]]), np.array([1, 0, 1, 0, 0, 0])))
    assert [row[name] for name in ("mae", "type1", "type2", "wrong")] == [1.5, 0.25, 0.5, 1 / 3]
    with pytest.raises(ValueError, match="not finite"):
        score(data, Estimate(np.array([1.0, np.nan])))


GLMNET = """
if (!requireNamespace("glmnet", quietly = TRUE)) quit(status = 77)
for (path in commandArgs(TRUE)) {
  d <- as.matrix(read.table(path))
  folds <- rep(1:5, each = nrow(d) / 5)
  # Given no grid, cv.glmnet makes one for each fold and interpolates, which can move its choice by a step.
  grid <- glmnet::glmnet(d[, -1], d[, 1], standardize = FALSE)$lambda
  cv <- glmnet::cv.glmnet(d[, -1], d[, 1], lambda = grid, foldid = folds, standardize = FALSE, thresh = 1e-12)
  for (s in c(cv$lambda.min, cv$lambda.1se)) cat(s, as.vector(coef(cv, s = s))[-1], "\n")
}
"""


def objective(data, beta, penalty):
    """Both solvers stop on this. With n < p it is nearly flat in some directions, so coefficients agree less well."""
    return np.var(data.y - data.X @ beta) / 2 + penalty * np.abs(beta).sum()


@pytest.mark.skipif(not shutil.which("Rscript"), reason="R is not installed")
def test_the_lasso_agrees_with_glmnet(tmp_path):
    sets = {name: SCENARIOS[name].draw(np.random.default_rng(0)) for name in ("S2.1", "S2.5", "S3.1", "S3.4")}
    for name, data in sets.items():
        np.savetxt(tmp_path / name, np.column_stack([data.y, data.X]))
    (tmp_path / "cv.R").write_text(GLMNET)
    answer = subprocess.run(["Rscript", "cv.R", *sets], cwd=tmp_path, capture_output=True, text=True, check=False)
    if answer.returncode == 77:
        pytest.skip("R has no glmnet")
    assert answer.returncode == 0, answer.stderr
    lines = io.StringIO(answer.stdout)
    for data in sets.values():
        fits = cross_validated_lasso(data)
        for penalty, fit in ((fits[CV_MINIMUM].alpha_, fits[CV_MINIMUM]), (fits[CV_ONE_SE].alpha, fits[CV_ONE_SE])):
            theirs = np.array(lines.readline().split(), dtype=float)
            assert np.any(theirs[1:])
            assert penalty == pytest.approx(theirs[0], rel=1e-5)
            assert np.array_equal(fit.coef_ != 0, theirs[1:] != 0)
            assert objective(data, fit.coef_, penalty) == pytest.approx(objective(data, theirs[1:], penalty), rel=1e-5)
