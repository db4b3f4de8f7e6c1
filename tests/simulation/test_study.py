"""What a study promises of its data, its rows and its table."""

import importlib
import random
import sys
import time
import warnings

import numba
import numpy as np
import pytest
from scipy import stats

import bayeslasso as bl
from tests.simulation.toys import BETA, assert_same, guess, least_squares, linear, run

FIRST_Y = {"first": lambda case, estimate: case.y[0]}


def test_methods_see_the_same_data_even_if_one_overwrites_it():
    def vandal(case, seed):
        found = least_squares(case, seed)
        case.y[:], case.y_new[:] = 0, 0
        return found

    rows = run({"vandal": vandal, "plain": least_squares}, measures=FIRST_Y).rows
    assert_same(*(own.drop(columns="method") for _, own in rows.groupby("method")))
    assert rows["first"].nunique() == 3


def test_a_row_depends_only_on_the_seed_the_scenario_and_the_replicate():
    alone = run(guess, measures=FIRST_Y).rows
    among = run({"other": guess, "m": guess}, {"t": linear, "s": linear}, replicates=5, measures=FIRST_Y).rows
    assert_same(alone, among.query("scenario == 's' and method == 'm' and replicate < 3"))
    assert among["first"].nunique() == 10
    assert set(run(guess, random_seed=1).rows["bias"]).isdisjoint(alone["bias"])


def test_the_global_generators_follow_the_replicate_and_are_put_back():
    def careless(case, seed):
        return bl.Estimate(beta=np.random.rand(3) + random.random())  # noqa: NPY002

    before, first = random.getstate(), run(careless).rows
    assert random.getstate() == before
    random.random(), np.random.rand()  # noqa: NPY002
    assert_same(first, run(careless).rows)
    assert first["bias"].is_unique


def test_the_measures_of_a_worked_example():
    case = bl.Case(np.eye(4), np.ones(4), beta=[2, 1, 0, 0], X_new=np.eye(4)[:2], y_new=[1, 5], mean_new=[2, 2])
    found = {"beta": [1, 0, 0, 3], "lower": [0, 0, 0, 2], "upper": [2, 0, 0, 4], "selected": [1, 0, 0, 1]}
    row = run(lambda case, seed: bl.Estimate(prediction=[2, 0], **found), {"s": lambda rng: case}).rows.iloc[0]
    expected = {"mae": 3, "mse": 2, "bias": 0.25, "beta_mse": 2.75, "coverage": 0.5, "width": 1}
    assert row[[*expected, "power", "fpr", "fdr"]].to_dict() == expected | dict.fromkeys(["power", "fpr", "fdr"], 0.5)


def test_only_the_measures_that_are_allowed_have_columns():
    assert (
        " ".join(run(guess).rows) == "scenario method replicate seconds converged failure bias beta_mse seed warnings"
    )


def test_errors_are_of_means_and_differences_are_paired_on_what_both_finished():
    def shifted(case, seed):
        if case.y[0] > 1:
            raise RuntimeError("too high")
        return bl.Estimate(beta=least_squares(case, seed).beta + 0.5)

    done = run({"plain": least_squares, "shifted": shifted}, replicates=30, measures=FIRST_Y)
    plain, table = done.rows.query("method == 'plain'"), done.table("plain").loc["s"]
    assert table.loc["plain", ["bias", "bias_se"]].tolist() == pytest.approx(
        [plain["bias"].mean(), plain["bias"].sem()]
    )
    assert table.loc["shifted", ["bias_diff", "bias_diff_se"]].tolist() == pytest.approx([0.5, 0])
    assert table["failures"].tolist() == [0, (plain["first"] > 1).sum()] != [0, 0]


def test_exact_intervals_cover_at_their_level():
    def exact(case, seed):
        beta = least_squares(case, seed).beta
        half = stats.norm.ppf(0.9) * np.sqrt(np.diag(np.linalg.inv(case.X.T @ case.X)))
        return bl.Estimate(beta=beta, lower=beta - half, upper=beta + half)

    line = run(exact, replicates=300).table().iloc[0]
    assert abs(line["coverage"] - 0.8) < 5 * line["coverage_se"] < 0.1


@pytest.mark.parametrize(
    ("method", "reason"),
    [
        (lambda case, seed: 1 / 0, r"ZeroDivisionError: division by zero \(\S*test_study.<lambda>, line \d+\)"),
        (lambda case, seed: sys.exit(3), "SystemExit: 3"),
        (lambda case, seed: BETA, "must return a Fit, a Curve or an Estimate, not ndarray"),
        (lambda case, seed: bl.Estimate(beta=[1]), "beta has 1 values, and the case's beta has 3"),
        (lambda case, seed: bl.Estimate(beta=BETA * np.nan), "beta is not finite"),
    ],
)
def test_a_failure_is_a_counted_row(method, reason, capsys):
    done = run({"bad": method, "good": guess})
    assert done.rows["failure"][:3].str.contains(reason).all()
    assert done.rows["failure"][3:].isna().all()
    assert done.table()[["replicates", "failures", "unconverged"]].to_numpy().tolist() == [[3, 3, 0], [3, 0, 0]]
    assert "3 failed, 0 unconverged. 'bad' on 's' gave" in capsys.readouterr().err


def test_a_measure_that_fails_leaves_the_others():
    row = run(guess, measures={"many": lambda case, estimate: estimate.beta, **FIRST_Y}).rows.iloc[0]
    assert "The measure 'many'" in row["failure"]
    assert row[["many", "first", "bias"]].isna().tolist() == [True, False, False]


def test_an_unconverged_fit_is_counted_and_stays_in_the_means():
    def warning(case, seed):
        warnings.warn("slow", bl.ConvergenceWarning, stacklevel=1)
        return guess(case, seed)

    methods = {
        "short": lambda case, seed: bl.fit(bl.LinearModel(case.X, case.y), max_iter=2),
        "own": warning,
        "vb": "vb",
    }
    done = run(methods)
    assert done.table()["unconverged"].tolist() == [3, 3, 0]
    assert done.table()["bias"].notna().all()
    assert done.rows["warnings"].tolist() == ["ConvergenceWarning"] * 6 + [""] * 3


def test_the_time_is_the_methods_alone_without_imports_or_compilation(tmp_path, monkeypatch):
    for name in ("slow_to_import", "slow_to_load"):
        (tmp_path / f"{name}.py").write_text("import time\ntime.sleep(0.3)\n")
    monkeypatch.syspath_prepend(tmp_path)
    importlib.invalidate_caches()
    spent = []

    def method(case, seed):
        began = time.perf_counter()
        import slow_to_import  # noqa: F401

        importlib.import_module("slow_to_load")
        numba.njit(lambda x: x + 1)(1)
        spent.append(time.perf_counter() - began)
        time.sleep(0.05)
        return guess(case, seed)

    seconds = run(method, replicates=1, measures={"slow": lambda case, estimate: time.sleep(0.3)}).rows["seconds"][0]
    assert 0.05 <= seconds < 0.05 + min(spent[0] / 2, 0.25)


def test_a_backends_first_fit_is_timed_again_and_a_function_is_called_once(monkeypatch):
    times = iter([0.5, 0.1, 0.2, 0.3, 0.4])
    monkeypatch.setattr("bayeslasso.simulation.task._warm", set())
    monkeypatch.setattr("bayeslasso.simulation.task.timed", lambda call: (call(), next(times)))
    assert run({"vb": "vb", "own": guess}, replicates=2).rows["seconds"].tolist() == [0.1, 0.2, 0.3, 0.4]


def test_progress_is_told_when_there_is_no_terminal(monkeypatch, capsys):
    monkeypatch.setattr("bayeslasso.simulation.progress._FIRST", 0)
    run(guess)
    printed = capsys.readouterr()
    assert "study: 1 of 3 tasks" in printed.err
    assert not printed.out


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"scenarios": [linear]}, "scenarios must be a dict"),
        ({"methods": {}}, "at least one"),
        ({"methods": {1: guess, "1": guess}}, "read the same"),
        ({"methods": {"m": "gibs"}}, "Did you mean 'gibbs'"),
        ({"methods": {"m": lambda case: 0}}, r"'m' must be a function of \(case, seed\)"),
        ({"methods": {"m": bl.BayesianLasso}}, r"such as BayesianLasso\(\)"),
        ({"scenarios": {"s": lambda rng: (1, 2)}}, "must return a Case, not tuple"),
        ({"scenarios": {"s": lambda rng: linear(np.random.default_rng())}}, "two data sets for one seed"),
        ({"measures": {"seconds": lambda case, estimate: 0}}, "column 'seconds' of its own"),
        ({"measures": {"m": 3}}, r"function of \(case, estimate\)"),
        ({"replicates": 0}, "replicates must be"),
        ({"cores": 0}, "cores must be"),
        ({"cache": __file__}, "as the cache's folder"),
        ({"cache": True}, "cache must be a folder"),
    ],
)
def test_bad_arguments_are_refused(options, message):
    with pytest.raises(bl.InputError, match=message):
        bl.study(**{"scenarios": {"s": linear}, "methods": {"m": guess}, "cores": 1, **options})


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: bl.Case(np.eye(3), [1, 2]), "y needs a value for each row of X"),
        (lambda: bl.Case(np.eye(2), [1, 2], y_new=[1]), "each row of X_new"),
        (lambda: bl.Case(np.eye(2), [1, 2], beta=np.eye(2)), "must be a vector"),
        (lambda: bl.Estimate(selected=[0, 4]), "not a list of positions"),
        (lambda: bl.Estimate(beta=[1], selected=[True, False]), "lengths differ"),
        (lambda: bl.Estimate(lower=[1]), "both lower and upper"),
        (lambda: bl.Estimate(lower=[1], upper=[0]), "above its upper"),
        (lambda: bl.exercise(6), "exercises 1 to 5"),
        (lambda: bl.exercise("2"), "exercises 1 to 5"),
    ],
)
def test_bad_parts_are_refused(make, message):
    with pytest.raises(bl.InputError, match=message):
        make()
