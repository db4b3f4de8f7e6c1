import os
import shutil
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import bayeslasso as bl
from bayeslasso.backends.gibbs import turns
from bayeslasso.posterior.convergence import rank_rhat
from tests.support import (
    FAST,
    ROOT,
    SCANS,
    az,
    diabetes,
    python,
    regression,
    seeded_fit,
    short_fit,
    stacked,
)


def blas_threads():
    return {library["num_threads"] for library in threadpool_info() if library["user_api"] == "blas"}


@pytest.mark.parametrize("scan", SCANS)
def test_one_seed_gives_the_same_distinct_chains_on_any_cores(scan):
    before = np.random.get_state()[1].copy()  # noqa: NPY002
    one, two = (
        stacked(short_fit(diabetes(True), "gibbs", scan=scan, draws=50, cores=k), "beta", "intercept") for k in (1, 2)
    )
    np.testing.assert_array_equal(one, two)
    assert len(np.unique(one[:, 0, 0])) == 4
    np.testing.assert_array_equal(np.random.get_state()[1], before)  # noqa: NPY002


@pytest.mark.parametrize("backend", FAST)
def test_an_unseeded_fit_records_the_seed_that_repeats_it(backend):
    first, second = (seeded_fit(diabetes(), backend, random_seed=None) for _ in range(2))
    again = seeded_fit(diabetes(), backend, random_seed=first.random_seed)
    np.testing.assert_array_equal(stacked(first, "beta", "tau"), stacked(again, "beta", "tau"))
    assert (stacked(first, "beta") != stacked(second, "beta")).all()


def test_one_core_means_one_thread_and_limits_are_restored(monkeypatch):
    seen, advance = set(), turns._take_turns

    def spy(*arguments):
        seen.add((*blas_threads(), threading.current_thread(), arguments[3]))
        advance(*arguments)

    with threadpool_limits(2):
        before = blas_threads()
        with ThreadPoolExecutor(4) as pool:  # overlapping fits must not leave one another's limit behind
            list(pool.map(lambda _: bl.fit(diabetes(), cores=1), range(40)))
        monkeypatch.setattr(turns, "_take_turns", spy)
        seeded_fit(diabetes(), "gibbs", cores=1)
        assert blas_threads() == before
    assert seen == {(1, threading.current_thread(), 1)}


@pytest.mark.parametrize(
    ("backend", "options", "cause"),
    [
        ("vb", {"max_iter": 2}, "max_iter"),
        ("ep", {"max_iter": 1}, "max_iter"),
        ("gibbs", {"draws": 6, "tune": 0}, "R-hat"),
    ],
)
def test_failing_to_converge_warns_and_flags(backend, options, cause):
    with pytest.warns(bl.ConvergenceWarning, match=cause):
        fit = bl.fit(diabetes(), backend, random_seed=0, **options)
    assert not fit.converged
    assert cause in fit.diagnostics["warnings"][0]
    assert "NOT CONVERGED" in repr(fit)


def test_r_hat_is_arvizs():
    rng = np.random.default_rng(0)
    draws = rng.standard_t(3, (4, 200, 3)) * [[[1, 1, 3]], [[1, 1, 1]], [[1, 1, 1]], [[1, 1, 1]]]
    draws[0, :, 1] += 1
    # The two draws nearest the median tie once folded. ArviZ averages their ranks, and we do not.
    np.testing.assert_allclose(rank_rhat(draws), [az.rhat(draws[..., j]) for j in range(3)], rtol=1e-3)


@pytest.mark.parametrize("backend", ["gibbs", "ep"])
def test_an_improper_posterior_warns(backend):
    with pytest.warns(bl.BayesLassoWarning, match="improper"):
        seeded_fit(bl.LinearModel(*regression(), prior=bl.Prior.jeffreys()), backend)


@pytest.mark.parametrize(
    ("backend", "options", "message"),
    [
        ("vb", {"chains": 2}, "no option 'chains'.*'tol', 'max_iter'"),
        ("gibbs", {"draw": 5}, "Did you mean 'draws'"),
        ("gibs", {}, "Did you mean 'gibbs'"),
        ("gibbs", {"draws": 0}, "draws must be a whole number"),
        ("gibbs", {"thin": 1.5}, "thin must be"),
        ("gibbs", {"scan": "fast"}, "'block'"),
        ("vb", {"cores": 0}, "cores must be"),
        ("ep", {"tol": -1}, "tol must be"),
        ("vb", {"random_seed": -1}, "random_seed"),
        ("gibbs", {"draws": 10**12}, "GB of memory.*fewer draws"),
        ("pymc", {"draws": 10**12}, "GB of memory"),
    ],
)
def test_bad_options_are_named(backend, options, message):
    with pytest.raises(bl.InputError, match=message):
        bl.fit(diabetes(), backend, **options)


def test_what_would_not_fit_in_memory_is_refused(monkeypatch):
    wide, long = bl.LinearModel(*regression(5, 20_000)), bl.fit(bl.LinearModel(*regression(100_000, 2)))
    fit = bl.fit(wide)
    monkeypatch.setattr("bayeslasso.resources.available_memory", lambda: 10**9)
    requests = fit.covariance, fit.to_arviz, lambda: bl.fit(wide, "gibbs", scan="block", draws=4)
    for request in (*requests, lambda: long.to_arviz(log_likelihood=True)):
        with pytest.raises(bl.InputError, match=r"would need [\d.]+ GB"):
            request()


def test_the_progress_bar_goes_to_stderr_on_request(capsys):
    seeded_fit(diabetes(), "gibbs", progressbar=True)
    shown = capsys.readouterr()
    assert "100%" in shown.err
    assert not shown.out


@pytest.mark.skipif(os.name == "nt", reason="needs POSIX signals")
@pytest.mark.parametrize("cores", [1, 2])
def test_ctrl_c_stops_a_run_that_would_take_days(cores):
    program = f"""
import signal, numpy as np, bayeslasso as bl
signal.signal(signal.SIGINT, signal.default_int_handler)
rng = np.random.default_rng(0)
model = bl.LinearModel(rng.normal(size=(50, 5)), rng.normal(size=50))
bl.fit(model, "gibbs")
print("ready", flush=True)
bl.fit(model, "gibbs", thin=10**8, cores={cores})
"""
    with subprocess.Popen([sys.executable, "-c", program], stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        try:
            assert process.stdout.readline() == b"ready\n"
            time.sleep(0.3)
            process.send_signal(signal.SIGINT)
            assert b"KeyboardInterrupt" in process.communicate(timeout=30)[1]
        finally:
            process.kill()


def test_fits_and_says_it_is_compiling_where_nothing_can_be_cached(tmp_path):
    shutil.copytree(ROOT / "bayeslasso", tmp_path / "bayeslasso", ignore=shutil.ignore_patterns("__pycache__"))
    blocker = tmp_path / "file"  # files where folders are wanted stop even root, whom permissions do not
    for path in (blocker, *(init.with_name("__pycache__") for init in tmp_path.rglob("__init__.py"))):
        path.touch()
    program = (
        "import bayeslasso as bl; print(bl.__file__, bl.fit(bl.LinearModel([1, 2, 3, 5], [1, 3, 2, 6])).converged)"
    )
    homes = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), str(blocker / "home"))
    done = python("-P", "-c", program, PYTHONPATH=str(tmp_path), **homes)
    assert done.stdout.split() == [str(tmp_path / "bayeslasso" / "__init__.py"), "True"], done.stderr
    assert "compiling" in done.stderr
    assert not list(tmp_path.rglob("*.nbi"))


@pytest.mark.parametrize(
    ("prior", "options", "values", "thin", "converged"),
    [
        ("horseshoe", {}, [1.2, 1.05, 1.0], 4, True),
        ("horseshoe", {}, [1.2] * 8, 128, False),
        ("horseshoe", {"draws": 1000}, [1.2], 1, False),
        (None, {}, [1.2, 1.0], 2, True),
    ],
)
def test_a_default_run_goes_on_until_it_has_mixed(prior, options, values, thin, converged, monkeypatch):
    left = list(values)
    monkeypatch.setattr("bayeslasso.posterior.results.worst_rhat", lambda *_: left.pop(0))
    fit = short_fit(bl.LinearModel(*regression(30, 2), prior=prior), "gibbs", **options)
    assert (fit.diagnostics.get("thin"), fit.converged, left) == (thin, converged, [])
    assert fit.to_arviz().posterior["phi"].shape == (4, 1000)


@pytest.mark.parametrize("backend", FAST)
def test_a_fit_repeats_to_the_last_bit_wherever_its_arrays_lie(backend):
    held, found, options = [], set(), {"draws": 10, "tune": 10} if backend == "gibbs" else {}
    for size in np.random.default_rng(0).integers(1, 40, 60):
        held.append([np.zeros(10) for _ in range(size)][::2])  # leaves holes of a vector's size in the heap
        found.add(short_fit(diabetes(), backend, **options).summary().to_numpy().tobytes())
    assert len(found) == 1
