import re
from typing import NamedTuple

import numba
import numpy as np
import pytest
from scipy import stats

from bayeslasso.backends.gibbs.chain import Chain, Sweep
from bayeslasso.backends.gibbs.position import position_at
from bayeslasso.backends.gibbs.steps import coordinate, dense, dual
from bayeslasso.backends.gibbs.steps.scales import SUMS
from bayeslasso.backends.gibbs.sweep import sweep
from bayeslasso.backends.gibbs.targets.gaussian import Aim
from bayeslasso.linalg import triangles as linalg
from bayeslasso.linalg.dense import compress
from bayeslasso.linalg.ridge import ridge
from bayeslasso.linalg.roots import roots_of
from bayeslasso.model.problem import Problem
from bayeslasso.priors.conditionals import update_gamma
from bayeslasso.priors.laplace import draw_precisions
from tests.support import ROOT, Z, python


@numba.njit
def cholesky(A, w, U):
    linalg.cholesky(A, w, U)


@numba.njit
def row_dot(U, i, first, x):
    return linalg.row_dot(U, i, first, x)


@pytest.mark.parametrize("size", [1, 2, 4, 5, 8, 9, 13, 16, 41, 130])
def test_tiled_cholesky_matches_lapack(size):
    rng = np.random.default_rng(size)
    Z, w, U = rng.standard_normal((2 * size, size)), rng.random(size - 1), linalg.padded(size)
    cholesky(linalg.padded(size, Z.T @ Z), w, U)
    expected = np.linalg.cholesky(Z.T @ Z + np.diag(np.append(w, 0))).T
    np.testing.assert_allclose(np.triu(U[:size, :size]), expected, atol=1e-10)


@pytest.mark.parametrize(("rows", "size", "twins"), [(30, 6, False), (30, 6, True), (5, 12, False), (6, 6, False)])
def test_every_form_of_the_ridge_matches_dense_algebra(rows, size, twins):
    rng = np.random.default_rng(0)
    Z, w, new = rng.standard_normal((rows, size + 1)), rng.random(size), rng.standard_normal((3, size))
    Z[:, 1], w[2] = Z[:, 0 if twins else 1], 1e-8
    X, y = Z[:, :-1], Z[:, -1]
    solved = ridge(Problem(np.asfortranarray(compress(Z)), rows, size, 0.0, 0.7, 1.0, 1.0), w)
    C = np.linalg.inv(X.T @ X + np.diag(w))
    found = solved.mean, solved.variance, solved.rate, solved.log_det, solved.quadratic(new), solved.solve(new[0])
    m = C @ X.T @ y
    expected = m, np.diag(C), 0.7 + y @ (y - X @ m) / 2, np.linalg.slogdet(C)[1], np.diag(new @ C @ new.T), C @ new[0]
    for ours, theirs in zip(found, expected, strict=True):
        np.testing.assert_allclose(ours, theirs, rtol=1e-5, atol=1e-6)


class Telltale(NamedTuple):
    """A prior whose jumps are not random, and show what they were told."""

    factor: float

    def update_local(self, rng, w, s, precision, evidence):
        return self.factor * w * s * (0.1 + evidence) / (1.0 + precision)


@pytest.mark.parametrize("form", ["block", "dual"])
def test_each_jump_sees_the_likelihood_with_every_other_coefficient_integrated_out(form, monkeypatch):
    monkeypatch.setattr("bayeslasso.compiled._cached", lambda function, decorator: decorator()(function))
    monkeypatch.setattr("bayeslasso.backends.gibbs.chain.sweep", numba.njit(sweep.__wrapped__))  # or caches name it
    rng, (rows, size, p), (phi, s) = np.random.default_rng(0), (9, 40, 38), (1.7, 0.8)
    Z, w, prior = rng.standard_normal((rows, size + 1)), rng.exponential(size=size), Telltale(9.0)
    problem, sums = Problem(np.asfortranarray(Z), rows, p, 0.0, 0.0, 1.0, 1.0), np.zeros(1, SUMS)[0]
    chain, root = Chain(rng, position_at(problem, np.zeros(size), w, s, phi)), roots_of(problem, by_qr=False)()
    w, steps, room = chain.at.w.copy(), [dense.Jumps(prior)], dense.Factors(root, root, np.zeros(size), sums)
    if form == "dual":
        steps, room = [dual.RowProducts(), dual.RowJumps(prior)], dual.products_for(Z.T.copy(), sums)
    chain.take(Sweep(tuple(map(chain.listed, "ab", steps)), room), Aim(problem).target(chain.at))
    chain.begin(1, np.zeros((1, 4)), np.zeros(size), tuning=False)
    chain.advance(1)
    for j in range(p):
        others = np.delete(Z[:, :-1] / np.sqrt(w), j, axis=1)
        precision, pull = Z[:, j] @ np.linalg.solve(np.eye(rows) + others @ others.T, Z[:, [j, -1]])
        w[j] = prior.update_local(rng, w[j], s, precision, 0.5 * phi * pull**2 / precision)
    np.testing.assert_allclose(chain.at.w, w, rtol=1e-7)


VECTOR = numba.float64[::1]
RNG = numba.typeof(np.random.default_rng())
HOT_LOOPS = {
    "tau": (draw_precisions, (RNG, VECTOR, VECTOR, numba.float64, numba.float64, VECTOR)),
    "gradient": (
        coordinate._pass,
        (RNG, numba.float32[:, ::1], VECTOR, VECTOR, numba.float64, VECTOR, numba.int64[::1]),
    ),
    "substitution": (linalg.back_substitute, (numba.float64[:, ::1], VECTOR)),
    "cholesky": (linalg.cholesky, (numba.float64[:, ::1], VECTOR, numba.float64[:, ::1])),
}


@pytest.mark.parametrize("name", HOT_LOOPS)
def test_hot_loops_vectorise_and_do_not_allocate(name):
    function, signature = HOT_LOOPS[name]
    caller = numba.njit(lambda arguments: function(*arguments))
    caller.compile(signature := (numba.types.Tuple(signature),))
    code = caller.inspect_llvm(signature)
    assert re.search(r"(fmul|call) [a-z ]*<\d+ x (double|float)>", code)
    assert "NRT_MemInfo_alloc" not in code


@pytest.mark.parametrize("size", [0, 1, 7, 8, 9, 16, 29])
@pytest.mark.parametrize("kind", [np.float64, np.float32])
def test_a_vectorised_sum_reads_only_its_own_part(size, kind):
    rng = np.random.default_rng(size)
    U, x = np.full((2, 40), np.nan, kind), rng.standard_normal(size + 3)
    U[1, 3 : 3 + size] = rng.standard_normal(size)
    assert row_dot(U, 1, 3, x) == pytest.approx(U[1, 3 : 3 + size] @ x[3:])


REPEATED = """
import hashlib, numpy as np, bayeslasso as bl
rng = np.random.default_rng(0)
X = rng.normal(size=(80, 20))
for family, prior in (("gaussian", None), ("gaussian", "sparse"), ("binomial", None)):
    model = bl.LinearModel(X, 1.0 * (X[:, 0] > np.sin(np.arange(80))), family=family, prior=prior)
    print(hashlib.sha1(bl.fit(model, "gibbs", random_seed=0).summary().to_numpy().tobytes()).hexdigest())
"""


@pytest.mark.slow
def test_a_seed_gives_the_same_draws_when_compiled_and_from_the_cache(tmp_path):
    first, again = (python("-c", REPEATED, NUMBA_CACHE_DIR=str(tmp_path)) for _ in range(2))
    assert ("compiling" in first.stderr, "compiling" in again.stderr) == (True, False), again.stderr
    assert len(first.stdout.split()) == 3
    assert first.stdout == again.stdout


@pytest.mark.parametrize("backend", ["vb", "gibbs"])
def test_it_says_why_it_cannot_run_without_the_compiler(backend):
    program = (
        f"import bayeslasso as bl; bl.fit(bl.LinearModel([1, 2, 4, 5], [0, 1, 0, 1], family='poisson'), {backend!r})"
    )
    assert "Unset NUMBA_DISABLE_JIT" in python("-c", program, NUMBA_DISABLE_JIT="1").stderr.splitlines()[-1]


def test_only_numbas_documented_modules_are_imported():
    source = "".join(path.read_text("utf-8") for path in (ROOT / "bayeslasso").rglob("*.py"))
    assert set(re.findall(r"(?:from|import) (numba\.[\w.]+)", source)) == {"numba.core", "numba.extending"}
    assert set(re.findall(r"from numba\.core import (.*)", source)) == {"cgutils", "event"}


@pytest.mark.parametrize(("k", "B", "h"), [(1.6, 2.0, 0.0), (4.0, 0.1, 3.0), (200.0, 5.0, 0.5)])
@pytest.mark.parametrize("relaxation", [0.0, 0.65, 1.0])
def test_a_relaxed_gamma_step_keeps_its_distribution_and_turns_against_its_last_value(k, B, h, relaxation):
    rng, count, grid = np.random.default_rng(0), 40_000, np.linspace(1e-9, 30, 300_000)
    log_density = (k - 1) * np.log(grid) - B * grid - h * grid**2 / 2
    below = np.cumsum(np.exp(log_density - log_density.max()))
    below /= below[-1]
    before = rng.random(count)
    after = np.interp([update_gamma(rng, x, k, B, h, relaxation) for x in np.interp(before, below, grid)], grid, below)
    assert stats.kstest(after, "uniform").pvalue > 1e-5
    correlation, error = np.corrcoef(before, after)[0, 1], count**-0.5
    assert correlation < -Z * error if relaxation else abs(correlation) < Z * error
