"""The cache serves what is unchanged, and nothing else."""

import importlib
import signal
import sys
import threading

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import Ridge

import bayeslasso as bl
from bayeslasso.backends import registry
from bayeslasso.simulation import environment
from tests.simulation.toys import assert_same, guess, linear, run

NOTEBOOK = """
import functools, numba, numpy as np, bayeslasso as bl
{}
method = lambda case, seed: bl.Estimate(beta=case.beta + value())
"""
# Each makes ``value()`` return the number that stands for N.
WAYS = {
    "called function": "inner = lambda: N\nvalue = lambda: inner()",
    "global": "LEVEL = N\nvalue = lambda: LEVEL",
    "default": "def value(*, level=N): return level",
    "closure": "value = (lambda level: lambda: level)(N)",
    "partial": "value = functools.partial(float, N)",
    "comprehension": "def inner(): return N\nvalue = lambda: [inner() for _ in 'a'][0]",
    "array": "BIG = np.zeros(5000); BIG[2500] = N\nvalue = lambda: BIG.sum()",
    "dict of functions": "TABLE = {'f': lambda: N}\nvalue = lambda: TABLE['f']()",
    "inherited method": "class A:\n def f(self): return N\nclass B(A): pass\nvalue = B().f",
    "property": "class A:\n f = property(lambda self: N)\na = A()\nvalue = lambda: a.f",
    "memoised": "@functools.cache\ndef value(): return N",
    "compiled": "def inner(): return N\ncompiled = numba.njit(inner)\nvalue = lambda: compiled.py_func()",
    "global generator": "from numpy.random import rand\nrand()\nvalue = lambda: int(rand()) + N",
    "vectorised": "value = functools.partial(np.vectorize(lambda x: N), 0)",
    "library's ufunc": "from scipy.special import expit\nvalue = lambda: 2 * expit(0) * N",
    "recursive": "def value(depth=2): return value(depth - 1) if depth else N",
}


@pytest.mark.parametrize("way", WAYS)
def test_an_edited_cell_runs_again_and_a_repeated_one_does_not(way, tmp_path):
    space, found = {"__name__": "__main__"}, []
    for level in "112":
        exec(NOTEBOOK.format(WAYS[way].replace("N", level)), space)
        done = run(space["method"], replicates=1, cache=tmp_path)
        found.append((done.reused, done.rows["bias"][0]))
    assert found == [(0, 1), (1, 1), (0, 2)]


@pytest.mark.parametrize(
    "cell",
    ["import helper\nvalue = lambda: helper.f()", "def value():\n from helper import f\n return f()"],
    ids=["imported above", "imported within"],
)
def test_an_edited_module_runs_again(cell, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "helper.py").write_text("import deeper\nf = lambda: deeper.g()\n")
    found = []
    for level in (1, 1, 22):
        (tmp_path / "deeper.py").write_text(f"def g(): return {level}\n")
        importlib.invalidate_caches()
        exec(NOTEBOOK.format(cell), space := {})
        done = run(space["method"], replicates=1, cache=tmp_path / "cache")
        found.append((done.reused, done.rows["bias"][0]))
        del sys.modules["helper"], sys.modules["deeper"]
    assert found == [(0, 1), (1, 1), (0, 22)]


@pytest.mark.parametrize(
    "method", ["mine", lambda case, seed: bl.fit(bl.LinearModel(case.X, case.y), "mine", random_seed=seed)]
)
def test_an_edited_backend_runs_again(method, tmp_path, monkeypatch):
    def backend_of(level):
        rest = {"phi": np.ones((1, 20)), "lam": np.ones((1, 20)), "independent": True}
        return lambda problem, rng: bl.Draws(beta=np.full((1, 20, problem.size), level), **rest)

    monkeypatch.setattr(registry, "_registered", {})
    found = []
    for level in (1.0, 1.0, 2.0):
        bl.register_backend("mine", backend_of(level))
        found.append(run(method, cache=tmp_path))
    assert [done.reused for done in found] == [0, 3, 0]
    assert_same(found[2].rows, run(method).rows)


@pytest.mark.parametrize("name", ["model.R", "settings.json"])
def test_an_edited_file_that_a_method_names_runs_again(name, tmp_path):
    file, found = tmp_path / name, []
    for text in "112":
        file.write_text(text)
        done = run(lambda case, seed: bl.Estimate(beta=case.beta + float(file.read_text())), cache=tmp_path / "cache")
        found.append((done.reused, done.rows["bias"][0]))
    assert found == [(0, 1), (3, 1), (0, 2)]


def test_a_scenario_whose_data_changed_runs_again(tmp_path):
    file, reused = tmp_path / "data.txt", []
    for text in "112":
        file.write_text(text)
        scenario = {"s": lambda rng: bl.Case(pd.DataFrame({"a": [0, 1], "g": ["u", "v"]}), [0, int(file.read_text())])}
        reused.append(run(guess, scenario, cache=tmp_path / "cache").reused)
    assert reused == [0, 3, 0]


@pytest.mark.parametrize(
    ("options", "reused"),
    [
        ({}, 3),
        ({"replicates": 5}, 3),
        ({"methods": {"new": guess, "m": Ridge(1)}, "scenarios": {"t": linear, "s": linear}}, 3),
        ({"methods": Ridge(2)}, 0),
        ({"random_seed": 1}, 0),
        ({"scenarios": {"s": lambda rng: linear(rng.spawn(1)[0])}}, 0),
        ({"measures": {"one": lambda case, estimate: 1}}, 0),
    ],
)
def test_only_unchanged_tasks_are_reused(options, reused, tmp_path):
    run(Ridge(1), cache=tmp_path)
    done = run(**{"methods": Ridge(1), **options}, cache=tmp_path)
    assert done.reused == reused
    assert_same(done.rows, run(**{"methods": Ridge(1), **options}).rows)


def test_a_change_to_the_library_or_its_dependencies_runs_again(tmp_path, monkeypatch):
    (source := tmp_path / "library" / "fit.py").parent.mkdir()
    monkeypatch.setattr(environment, "_PACKAGE", source.parent)
    monkeypatch.setattr(environment, "library_digest", environment.library_digest.__wrapped__)
    reused = []
    for text, numpy in (("1", "2.0"), ("1", "2.0"), ("2", "2.0"), ("2", "2.1")):
        source.write_text(text)
        monkeypatch.setattr(environment, "versions", {"numpy": numpy}.copy)
        reused.append(run(guess, cache=tmp_path / "cache").reused)
    assert reused == [0, 3, 0, 0]


LOCK, UFUNC = threading.Lock(), np.frompyfunc(abs, 1, 1)


@pytest.mark.parametrize(
    ("method", "doubt"),
    [
        (lambda case, seed: LOCK and guess(case, seed), "holds a lock"),
        (lambda case, seed: bl.Estimate(beta=UFUNC(case.beta)), "holds a ufunc"),
        (lambda case, seed: eval("bl.Estimate()"), "eval"),
    ],
)
def test_what_cannot_be_followed_is_not_cached_and_says_why(method, doubt, tmp_path, capsys):
    assert [run(method, cache=tmp_path).reused for _ in range(2)] == [0, 0]
    assert doubt in capsys.readouterr().err


def test_a_damaged_entry_is_computed_again(tmp_path):
    first = run(guess, cache=tmp_path)
    entry = next(tmp_path.rglob("1.pickle"))
    entry.write_bytes(entry.read_bytes()[:20])
    second = run(guess, cache=tmp_path)
    assert second.reused == 2
    assert_same(first.rows, second.rows)


def on_third_call(calls, act):
    """The calls are counted in a file, which is no part of the cache's key."""

    def method(case, seed):
        with calls.open("a") as stream:
            stream.write(".")
        if calls.stat().st_size == 3:
            act()
        return guess(case, seed)

    return method


def press():
    signal.raise_signal(signal.SIGINT)


def press_and_catch():
    with pytest.raises(KeyboardInterrupt):
        press()


@pytest.fixture
def _as_in_a_terminal():
    """A job in the background ignores Ctrl-C."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.mark.usefixtures("_as_in_a_terminal")
@pytest.mark.parametrize("caught", [False, True])
def test_ctrl_c_stops_the_study_even_if_the_method_catches_it_and_it_resumes(caught, tmp_path, capsys):
    method = on_third_call(tmp_path / "calls", press_and_catch if caught else press)
    with pytest.raises(KeyboardInterrupt):
        run(method, replicates=5, cache=tmp_path)
    assert "stopped after 2 of 5 tasks. Run it again" in capsys.readouterr().err
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    assert_same(run(method, replicates=5, cache=tmp_path).rows, run(guess, replicates=5).rows)
    assert (tmp_path / "calls").stat().st_size == 6


def test_a_failure_is_tried_again(tmp_path):
    method = on_third_call(tmp_path / "calls", lambda: 1 / 0)
    first, second = (run(method, cache=tmp_path) for _ in range(2))
    assert (first.rows["failure"].count(), second.rows["failure"].count(), second.reused) == (1, 0, 2)
