"""What a formula means, and what it says of a mistake."""

import numpy as np
import pandas as pd
import pytest

import bayeslasso as bl

RNG = np.random.default_rng(0)
DATA = pd.DataFrame(
    {
        "y": 5 + RNG.random(60),
        "a": RNG.random(60),
        "b": 1 + RNG.random(60),
        "my col": RNG.random(60),
        "g": np.resize(list("uvw"), 60),
        "flag": np.arange(60) % 2,
        "code": np.resize([10, 2, 1, 2], 60),
    }
)


def meaning(formula, data=DATA, **options):
    parts = bl.AdditiveModel(formula, data, **options).spec.design.parts
    return [f"s({name})" if term.expands else name for name, (term, _) in parts.items()]


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("y ~ s(a) + b", ["s(a)", "b"]),
        ("y ~ .", ["a", "b", "my col", "g", "flag", "code"]),
        ("y ~ s(.)", ["s(a)", "s(b)", "s(my col)", "g", "flag", "s(code)"]),
        ("y~s(.)-b-`my col`-code", ["s(a)", "g", "flag"]),
        ("y ~ s(.) - s(b) + C(code) + a", ["s(my col)", "g", "flag", "code", "a"]),
        ("log(y) ~ s(log(b)) + . - g", ["s(log(b))", "a", "my col", "flag", "code"]),
        ("y ~ a + s(a) + 1", ["s(a)"]),
        ("y ~ a:b + b:a + a:a", ["a:b", "a"]),
        ("y ~ a*g", ["a", "g", "a:g"]),
        ("y ~ (a + b):g - a:g", ["b:g"]),
        ("y ~ s( `my col` , degree = 1) + sqrt(`my col`)", ["s(my col)", "sqrt(my col)"]),
    ],
)
def test_terms(formula, expected):
    assert meaning(formula) == expected


def test_columns_have_their_values():
    model = bl.AdditiveModel("log(y) ~ log(b):g + C(code) + a:b", DATA, prior=bl.Prior())
    assert model.names == ("log(b):g[u]", "log(b):g[v]", "log(b):g[w]", "code[1]", "code[2]", "code[10]", "a:b")
    data, dummies = bl.fit(model).to_arviz(), (pd.get_dummies(DATA[name]) for name in ("g", "code"))
    expected = np.column_stack([next(dummies).mul(np.log(DATA["b"]), axis=0), next(dummies), DATA["a"] * DATA["b"]])
    np.testing.assert_allclose(data.constant_data["X"], expected.astype(float))
    np.testing.assert_allclose(data.observed_data["y"], np.log(DATA["y"]))


def test_a_dot_leaves_out_the_weights_and_options_set_the_knots():
    assert meaning("y ~ .", DATA[["y", "a", "code", "b"]], weights="code", precision="b") == ["a"]
    assert len(bl.AdditiveModel("y ~ s(a, knots=5, degree=2)", DATA, prior=bl.Prior()).names) == 7


@pytest.mark.parametrize(
    ("formula", "message", "pointed"),
    [
        ("y ~ s(aa) + b", "no column 'aa'. Did you mean 'a'", "s(aa)"),
        ("y ~ a +", "Operator", "+"),
        ("y ~ s(a", "Expected", "s(a"),
        ("y ~ my col", "Missing operator", "my col"),
        ("y ~ a + lgo(b)", "lgo.. cannot be used here. Did you mean 'log'", "lgo(b)"),
        ("y ~ s(a, k=5)", "knots=1 to", "s(a, k=5)"),
        ("y ~ s(a, b)", "takes one column", "s(a, b)"),
        ("y ~ b + s(a):g", "interaction", "s(a):g"),
        ("y ~ a^2", "operator", "a^2"),
        ("y ~ a - 1", "intercept", "1"),
        ("y ~ a + `y`", "response cannot", "`y`"),
        ("y + a ~ b", "one column", "y + a"),
        ("y ~ . - zzz", "no column 'zzz'", "zzz"),
        ("y ~ a + {b}", "cannot be read", "{b}"),
    ],
)
def test_a_mistake_is_pointed_at(formula, message, pointed):
    with pytest.raises(bl.InputError, match=message) as caught:
        bl.AdditiveModel(formula, DATA)
    line, marks = str(caught.value).splitlines()[-2:]
    assert "".join(letter for letter, mark in zip(line, marks, strict=False) if mark == "^").strip() == pointed


@pytest.mark.parametrize(
    ("formula", "data", "message"),
    [
        ("a + b", DATA, "must be text such as"),
        (None, DATA, "must be text such as"),
        ("~ a", DATA, "needs a response"),
        ("y ~ a - a", DATA, "no term"),
        ("y ~ s(g)", DATA, "holds labels"),
        ("y ~ log(flag)", DATA, r"log\(flag\) is not finite in 30 of 60 rows, first in row 0"),
        ("y ~ s(a)", DATA.assign(a=DATA["a"].mask(DATA.index == 4)), "'a' is missing.*row 4"),
        ("y ~ s(a)", DATA.assign(a=2.0), "'a' is constant"),
        ("y ~ s(a)", DATA.assign(y=2.0), "y is constant"),
        ("g ~ a", DATA, "must hold numbers"),
        ("y ~ a", DATA.to_numpy(), "named columns"),
        ("y ~ a", DATA[:0], "at least 2 rows"),
    ],
)
def test_bad_input_is_named(formula, data, message):
    with pytest.raises(bl.InputError, match=message):
        bl.AdditiveModel(formula, data)


@pytest.mark.parametrize("term", ["open({path}, 'w')", "s(open({path}, 'w'))", "{{open({path}, 'w')}}", "I(a + 1)"])
def test_no_code_is_run(term, tmp_path):
    with pytest.raises(bl.InputError):
        bl.AdditiveModel("y ~ a + " + term.format(path=repr(str(tmp_path / "made"))), DATA)
    assert not list(tmp_path.iterdir())
