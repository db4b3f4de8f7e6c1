import re
from typing import NamedTuple

import numba
import numpy as np
import pytest
from scipy import stats

from bayeslasso.backends.gibbs import coordinate, dual, local
from bayeslasso.backends.gibbs.steps import SCALARS, Constants, State
from bayeslasso.compiled import inner
from bayeslasso.linalg import triangles as linalg
from bayeslasso.linalg.dense import compress
from bayeslasso.linalg.ridge import ridge
from bayeslasso.model.problem import Problem
from bayeslasso.priors.conditionals import update_gamma
from bayeslasso.priors.lasso import draw_precisions
from tests.support import Z, python


@numba.njit
def cholesky(A, w, U):
    linalg.cholesky(A, w, U)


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


@numba.njit
def jump_by_block(rng, state, c, gram, U):
    linalg.cholesky(gram, state.w, U)
    local.jump_all(rng, state, c, U)


@numba.njit
def jump_by_dual(rng, state, c, columns, y, work):
    dual._cross_products(columns[: c.p], state.w[: c.p], work.panel, work.penalized)
    dual._cross_products(columns[c.p :], state.w[c.p :], work.panel, work.normal)
    dual._jump(rng, state, c, columns, y, work)


@pytest.mark.parametrize("form", ["block", "dual"])
def test_each_jump_sees_the_likelihood_with_every_other_coefficient_integrated_out(form):
    rng, (rows, size, p), (phi, s) = np.random.default_rng(0), (9, 40, 38), (1.7, 0.8)
    Z, w, prior = rng.standard_normal((rows, size + 1)), rng.exponential(size=size), Telltale(9.0)
    state = State(np.zeros(size), w.copy(), np.array([(phi, s, 0, 0, 0)], SCALARS)[0], np.zeros(size))
    c = Constants(rows, p, 0.0, 0.0, prior, 1.0, 0, 1)
    if form == "dual":
        jump_by_dual(rng, state, c, Z.T[:-1].copy(), Z[:, -1].copy(), dual.workspace(rows, size))
    else:
        jump_by_block(rng, state, c, linalg.padded(size + 1, Z.T @ Z), linalg.padded(size + 1))
    for j in range(p):
        others = np.delete(Z[:, :-1] / np.sqrt(w), j, axis=1)
        precision, pull = Z[:, j] @ np.linalg.solve(np.eye(rows) + others @ others.T, Z[:, [j, -1]])
        w[j] = prior.update_local(rng, w[j], s, precision, 0.5 * phi * pull**2 / precision)
    np.testing.assert_allclose(state.w, w, rtol=1e-7)


VECTOR = numba.float64[::1]
RNG = numba.typeof(np.random.default_rng())
HOT_LOOPS = {
    "tau": (inner(draw_precisions), (RNG, VECTOR, VECTOR, numba.float64, numba.float64, VECTOR)),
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
    caller = numba.njit(lambda arguments: function(*arguments), no_cpython_wrapper=True, no_cfunc_wrapper=True)
    caller.compile(signature := (numba.types.Tuple(signature),))
    code = caller.inspect_llvm(signature)
    assert re.search(r"fmul [a-z ]*<\d+ x (double|float)>", code)
    assert "NRT_MemInfo_alloc" not in code


def test_other_compiled_code_does_not_get_a_kernels_own_copy_of_a_function():
    program = (
        """
import numba, numpy as np
from bayeslasso.compiled import inner, kernel

@inner
def long(unused, x, y):
    for _ in range(3):
"""
        + "        for i in range(len(x)): x[i] = np.sin(x[i]) * y[i]\n" * 12
        + """    return x[0]

def twice(unused, x, y):
    return long(unused, x, y) + long(unused, y, x)

found = [f(np.ones(9), np.ones(9), np.full(9, 2.0)) for f in (kernel(twice), numba.njit(twice))]
assert np.isclose(*found), found
"""
    )
    done = python("-c", program)
    assert done.returncode == 0, done.stderr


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
