import dataclasses

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import sparse

import bayeslasso as bl
from tests.support import EP_DOUBTS, FAST, FEW_ROWS, allowing, regression, seeded_fit, stacked

X, y = regression()
FRAME = pd.DataFrame(X, columns=list("abcde"))
backends = pytest.mark.parametrize("backend", FAST)


def summary(*data, backend="vb", **options):
    return seeded_fit(bl.LinearModel(*data, **options), backend).summary()


def with_cell(value, dtype=float):
    frame = FRAME.astype({"c": dtype})
    frame.loc[[7, 9], "c"] = value
    return frame


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        ((with_cell(np.nan), y), {}, "'c'.* 2 of 80 rows, first in row 7"),
        ((with_cell(np.inf).to_numpy(), y), {}, "'x2'.* 2 of 80 rows"),
        ((with_cell(pd.NA, "Float64"), y), {}, "'c'.* 2 of 80"),
        ((with_cell("oops", object), y), {}, "'c'.*row 7 holds 'oops'"),
        ((np.ma.masked_greater(X, 2), y), {}, "missing"),
        ((X, pd.Series(np.where(y > 5, np.nan, y), name="price")), {}, "'price'.*missing"),
        ((X, ["high"] * 80), {}, "y must hold numbers"),
        ((X, y[1:]), {}, "80 rows, but y has 79"),
        ((X, X), {}, r"shape \(80, 5\)"),
        ((FRAME.assign(tags=[[1, 2]] * 80), y), {}, "'tags' holds lists"),
        ((X + 1j, y), {}, "complex"),
        ((X * 1e200, y), {}, "too extreme"),
        (([[1, 2], [3]], [1, 2]), {}, "differ in length"),
        ((X[:1], y[:1]), {}, "at least 2 rows"),
        ((X, np.full(80, 14.62)), {}, "y is constant"),
        ((FRAME, pd.Series(y)[::-1]), {}, "different pandas indexes"),
        ((FRAME.set_axis(list("abcda"), axis=1), y), {}, "Duplicate column names: 'a'"),
        ((FRAME.assign(id=[f"p{k}" for k in range(80)]), y), {}, "'id'.*identifier"),
        ((FRAME.assign(f=FRAME["a"] + 1), y), {"unpenalized": ["a", "f"]}, "'f' is a linear combination"),
        ((FRAME, y), {"unpenalized": ["A"]}, "Did you mean 'a'"),
        ((X, y), {"unpenalized": [5]}, "position 5"),
        ((X[:4], y[:4]), {"unpenalized": [0, 1, 2]}, "too few"),
        ((X, y), {"weights": -np.ones(80)}, "negative"),
        ((X, y), {"weights": np.full(80, 1 / 80)}, "mean of 1"),
        ((X, y), {"prior": "paper"}, "Prior.paper"),
    ],
)
def test_bad_input_is_named(data, options, message):
    with pytest.raises(bl.InputError, match=message):
        bl.LinearModel(*data, **options)


@pytest.mark.parametrize("values", [{"a0": -1}, {"h0": np.nan}, {"g0": "1"}, {"g0": 0}, {"polynomial": (0, 0)}])
def test_bad_priors_are_refused(values):
    with pytest.raises(bl.InputError, match=next(iter(values))):
        bl.Prior(**values)


WHOLE = np.round(X * 4)
CONTAINERS = {
    "integers": lambda: WHOLE.astype(np.int8),
    "float32": lambda: WHOLE.astype(np.float32),
    "nullable": lambda: pd.DataFrame(WHOLE).astype("Int64"),
    "arrow": lambda: pd.DataFrame(WHOLE).astype("double[pyarrow]"),
    "objects": lambda: WHOLE.astype(object),
    "read-only": lambda: np.broadcast_to(WHOLE, WHOLE.shape),
    "strided": lambda: np.repeat(WHOLE, 2, axis=1)[:, ::2],
    "fortran": lambda: np.asfortranarray(WHOLE),
    "lists": WHOLE.tolist,
    "polars": lambda: pl.DataFrame(WHOLE),
    "sparse": lambda: sparse.csr_array(WHOLE),
}


@pytest.mark.parametrize("container", CONTAINERS)
def test_containers_give_the_float64_result(container):
    np.testing.assert_array_equal(summary(CONTAINERS[container](), y), summary(WHOLE, y))


def test_booleans_and_a_column_of_y():
    np.testing.assert_array_equal(summary(X > 0, pd.DataFrame({"y": y})), summary((X > 0) * 1.0, y))
    np.testing.assert_array_equal(summary(X, pl.Series(y)), summary(X, y[:, None]))


def test_the_model_is_immutable_and_shares_nothing_with_the_caller():
    data = np.asfortranarray(X), y.copy(), np.ones(80)
    model = bl.LinearModel(*data[:2], weights=data[2])
    before = bl.fit(model).predict()
    np.testing.assert_array_equal(data[0], X)
    for array in data:
        array[:] = 0
    pd.testing.assert_frame_equal(bl.fit(model).predict(), before)
    with pytest.raises(dataclasses.FrozenInstanceError):
        model.prior = None
    with pytest.raises(ValueError, match="read-only"):
        model.problem.rows[0, 0] = 1


@backends
def test_a_constant_column_is_told_from_a_tiny_one(backend):
    Z, response = regression(1000, 2)
    with pytest.warns(bl.BayesLassoWarning, match=r"never selected: 'flat'\.$"):
        model = bl.LinearModel({"flat": np.full(1000, 14.62), "tiny": Z[:, 0] * 1e-12, "b": Z[:, 1]}, response)
    fit = seeded_fit(model, backend)
    assert all(fit.select(rule, cost_ratio=1e-3).tolist() == [False, True, True] for rule in ("bf", "ci", "sn"))
    assert fit.summary().loc["flat"].tolist() == [0, 0, 0, 0]
    assert fit.summary().loc["tiny", "mean"] == pytest.approx(3e12, rel=0.06)


@backends
def test_an_exact_fit_is_finite(backend):
    with pytest.warns(bl.BayesLassoWarning, match="exactly"):
        table = summary(X, 2 * X[:, 0], backend=backend)
    assert np.isfinite(table).all(axis=None)
    np.testing.assert_allclose(table["mean"][:6], [2, 0, 0, 0, 0, 0], atol=1e-6)


@backends
@pytest.mark.parametrize("noise", [1e-4, 1e-9])
def test_tiny_noise_is_recovered(backend, noise):
    assert summary(*regression(200, noise=noise), backend=backend).loc["phi", "mean"] ** -0.5 == pytest.approx(
        noise, rel=0.2
    )


@backends
def test_pure_noise_is_shrunk(backend):
    rng = np.random.default_rng(0)
    Z, noise = rng.standard_normal((5000, 50)), rng.standard_normal(5000)
    fit = seeded_fit(bl.LinearModel(Z, noise), backend)
    assert fit.converged
    assert np.linalg.norm(fit.summary()["mean"][:50]) < 0.5 * np.linalg.norm(np.linalg.lstsq(Z, noise)[0])
    assert np.isfinite(stacked(fit, "beta", "tau", "phi", "lam")).all()


@backends
@allowing(EP_DOUBTS)
def test_a_duplicated_predictor_shares_its_effect(backend):
    with pytest.warns(bl.BayesLassoWarning, match=r"'a', 'twin'.*drop both"):
        model = bl.LinearModel(FRAME.assign(twin=FRAME["a"]), y)
    fit = seeded_fit(model, backend, **({"draws": 20_000} if backend == "gibbs" else {}))
    (first, second), alone = fit.summary().loc[["a", "twin"]].to_numpy(), summary(FRAME, y).loc["a"]
    np.testing.assert_allclose(first[:2], second[:2], atol=0.05 * first[1])
    assert first[0] + second[0] == pytest.approx(alone["mean"], abs=0.3 * alone["sd"])
    with pytest.warns(bl.BayesLassoWarning, match="drop both"):
        fit.select()


@backends
@pytest.mark.parametrize("shape", [(10, 20), (30, 1), (3, 1), (3, 5), (6, 5), (7, 5)])
@allowing(EP_DOUBTS, FEW_ROWS)
def test_small_shapes_work(backend, shape):
    Z, response = regression(*shape)
    fit = bl.fit(bl.LinearModel(Z, response), backend, random_seed=0)
    band = fit.predict(Z)
    assert ((band["lower"] < response) & (response < band["upper"])).mean() > 0.8
    assert fit.converged or backend != "vb"


@backends
def test_unpenalised_columns_are_least_squares(backend):
    fit = seeded_fit(bl.LinearModel(X + 3, y, unpenalized=range(5)), backend)
    design = np.column_stack([X + 3, np.ones(80)])
    estimate, squares = np.linalg.lstsq(design, y)[:2]
    sd = np.sqrt(np.diag(np.linalg.inv(design.T @ design)) * squares / (80 - 6 - 2))
    tolerance = 5 / 4000**0.5 if backend == "gibbs" else 1e-6  # its draws are independent here
    assert np.abs((fit.summary()["mean"][:6] - estimate) / sd).max() < tolerance
    np.testing.assert_allclose(fit.summary()["sd"][:6], sd, rtol=tolerance)
    assert fit.select().all()


def test_reserved_names_stay_apart():
    table = summary(FRAME.set_axis(["phi", "lam", "intercept", "phi (column)", "e"], axis=1), y)
    assert list(table.index[:4]) == ["phi (column) (column)", "lam (column)", "intercept (column)", "phi (column)"]
    np.testing.assert_array_equal(table, summary(X, y))


def test_labels_become_dummies_and_dates_days():
    colour, day = np.resize(["red", "blue", "green"], 80), np.arange(80.0)
    frame = FRAME[["a"]].assign(colour=colour, when=pd.Timestamp("1970-01-01") + pd.to_timedelta(day, "D"))
    fit = bl.fit(bl.LinearModel(frame, y))
    assert fit.model.names == ("a", "colour[green]", "colour[red]", "when")
    np.testing.assert_allclose(
        fit.summary(), summary(np.column_stack([X[:, 0], colour == "green", colour == "red", day]), y)
    )
    pd.testing.assert_frame_equal(fit.predict(frame[2:3]), fit.predict(frame)[2:3])
    with pytest.raises(bl.InputError, match=r"'colour' has the level 'Red' in row 0.*Did you mean 'red'"):
        fit.predict(frame.replace("red", "Red"))
    ordered = frame.assign(colour=pd.Categorical(colour, ["red", "unused", "green", "blue"]))
    assert bl.LinearModel(ordered, y).names[1:3] == ("colour[green]", "colour[blue]")
    assert len(bl.LinearModel(frame, y, intercept=False).names) == 5
