import numpy as np
import pandas as pd
import pytest

import bayeslasso as bl
from tests.answers.cases import DATA
from tests.support import seeded_fit, short_fit

GAPS = DATA.assign(x=DATA["x"].mask(DATA["z"] > 4), g=DATA["g"].mask(DATA["t"] < 1.1), unused=np.nan)
WHOLE = GAPS[["x", "g"]].notna().all(axis=1)


@pytest.mark.parametrize(
    ("written", "value"),
    [
        ("I(x / t)", lambda d: d.x / d.t),
        ("I(-x^2 + 2 * (z - 1))", lambda d: -(d.x**2) + 2 * (d.z - 1)),
        ("I(x**0.5 / log(t + 1))", lambda d: d.x**0.5 / np.log(d.t + 1)),
        ("log(x + 1)", lambda d: np.log(d.x + 1)),
        ("I(`x` * 1e-3)", lambda d: d.x / 1000),
    ],
)
def test_arithmetic_is_that_of_a_column_made_beforehand(written, value):
    for term in ("{}", "s({}, knots=0)", "{}:g"):
        own = seeded_fit(bl.AdditiveModel(f"y ~ {term.format(written)}", DATA, prior=None))
        made = seeded_fit(bl.AdditiveModel(f"y ~ {term.format('v')}", DATA.assign(v=value), prior=None))
        np.testing.assert_allclose(own.predict(DATA[:9]), made.predict(DATA.assign(v=value)[:9]), rtol=1e-6)


def test_offsets_are_summed_and_found_in_new_rows(tmp_path):
    options, offset = {"family": "poisson", "prior": None}, np.log(DATA["t"]) + DATA["z"] / 9
    own = seeded_fit(bl.AdditiveModel("count ~ offset(log(t)) + x + g + offset(z / 9)", DATA, **options))
    given = seeded_fit(bl.AdditiveModel("count ~ x + g", DATA, offset=offset, **options))
    own.save(tmp_path / "fit.nc")
    np.testing.assert_allclose(
        bl.load(tmp_path / "fit.nc").predict(DATA[:9]), given.predict(DATA[:9], offset=offset[:9])
    )
    with pytest.raises(bl.InputError, match="lack the column 't', which the formula's offset uses"):
        own.predict(DATA.drop(columns="t"))


def test_a_dot_leaves_out_the_offset():
    assert bl.AdditiveModel("y ~ . + offset(log(t))", DATA[["y", "x", "t"]]).names == ("x",)


def test_chunks_read_the_same_formula():
    formula, options = "y ~ I(x^2) + g + offset(t)", {"prior": None, "unpenalized": "g"}
    whole = bl.AdditiveModel(formula, DATA, **options)
    chunks = bl.AdditiveModel.from_chunks(formula, [DATA[:90], DATA[90:]], **options)
    pd.testing.assert_frame_equal(seeded_fit(chunks).coefficients(), seeded_fit(whole).coefficients(), rtol=1e-6)


def test_dropped_rows_are_counted_and_the_rest_keep_their_index(tmp_path):
    weights = pd.Series(1.0, DATA.index).mask(DATA.index == DATA.index[WHOLE][0])
    fit = seeded_fit(bl.AdditiveModel("y ~ s(x) + g", GAPS, missing="drop", weights=weights))
    kept = WHOLE & weights.notna()
    fit.save(tmp_path / "fit.nc")
    for own in (fit, bl.load(tmp_path / "fit.nc")):
        assert own.model.dropped == (~kept).sum() > 20
        assert f"after dropping {(~kept).sum()} " in repr(own)
        assert own.residuals().index.equals(DATA.index[kept])
    pd.testing.assert_frame_equal(fit.predict(), seeded_fit(bl.AdditiveModel("y ~ s(x) + g", GAPS[kept])).predict())


def test_rows_without_an_index_keep_their_positions():
    columns = {name: GAPS[name].to_numpy() for name in "xy"}
    fit = seeded_fit(bl.AdditiveModel("y ~ x", columns, missing="drop"))
    np.testing.assert_array_equal(fit.predict().index, np.flatnonzero(GAPS["x"].notna()))


@pytest.mark.parametrize("name", ["z", "g", "g:z", "z:g", "x", "s(x)", "t", "log(t)"])
def test_an_unpenalized_term_is_always_there(name):
    noise = DATA.assign(y=np.random.default_rng(1).normal(size=len(DATA)))
    model = bl.AdditiveModel("y ~ s(x) + g*z + log(t)", noise, unpenalized=[name])
    label = {"z:g": "g:z", "s(x)": "x", "t": "log(t)"}.get(name, name)
    absent = short_fit(model, draws=100).terms["absent"]
    assert absent[label] == 0
    assert (absent.drop(label) > 0).all()


def test_the_estimator_frees_terms():
    estimator = bl.BayesianAdditiveRegressor(formula="x + g", unpenalized=["x", "g"], backend="vb")
    found = estimator.fit(DATA[["x", "g"]], DATA["y"]).predict(DATA[["x", "g"]])
    design = pd.get_dummies(DATA[["x", "g"]]).to_numpy(float)
    np.testing.assert_allclose(found, design @ np.linalg.lstsq(design, DATA["y"])[0], atol=0.02)


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        ("y ~ x + g", {"data": GAPS}, f'missing="drop" leaves out the {(~WHOLE).sum()} '),
        ("y ~ x + unused", {"data": GAPS, "missing": "drop"}, "'unused' has the most gaps"),
        ("y ~ x", {"missing": "omit"}, "'drop'"),
        ("y ~ x + g", {"unpenalized": ["gg"]}, "'gg', which is no term"),
        ("y ~ x + offset(t)", {"offset": "z"}, "offset= is given too"),
        ("y ~ x:offset(t)", {}, "outside any brackets or product"),
        ("y ~ x + offset(g)", {}, "'g'"),
        ("y ~ I(x / (yes - 1))", {}, r"is not finite in \d+ of 240 rows, first in .*yes is 1"),
        ("y ~ I(x + w)", {}, "no column 'w'"),
        ("y ~ I(2 + 2)", {}, "column"),
        ("y ~ I(x.__class__)", {}, "no column"),
        ("y ~ I(open(x))", {}, "open"),
        ("y ~ I(y / x)", {}, "response"),
    ],
)
def test_a_mistake_is_named(formula, options, message):
    with pytest.raises(bl.InputError, match=message):
        bl.AdditiveModel(formula, **{"data": DATA} | options)
