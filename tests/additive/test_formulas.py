"""What a formula means, and what it says of a mistake."""

import contextlib
import os
import pickle

import numpy as np
import pandas as pd
import pytest

import bayeslasso as bl
from bayeslasso.terms.formula import Formula
from tests.support import CONSTANT, EXACT, TWINS, allowing, python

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
        ("y ~ a:b + b:a", ["a:b"]),
        ("y ~ a:(a + b)", ["a", "a:b"]),
        ("y ~ (a + b + g)^2", ["a", "b", "g", "a:b", "a:g", "b:g"]),
        ("y ~ (a + b + g)**9 - a:g", ["a", "b", "g", "a:b", "b:g", "a:b:g"]),
        ("y ~ (. - `my col` - g - code - flag)^2", ["a", "b", "a:b"]),
        ("y ~ code + a:C(code)", ["code", "a:C(code)"]),
        ("y ~ s(code) + factor(code) + code:C(code)", ["s(code)", "C(code)", "code:C(code)"]),
        ("y ~ g + C(g) + a:g + C(g):a + g:C(g)", ["g", "a:g"]),
        ("y ~ a + code + C(code) - C(code)", ["a", "code"]),
        ("y ~ a + C(code) + b - code - C(b)", ["a"]),
        ("y ~ " + "(" * 100 + "a" + ")" * 100, ["a"]),
        ("y ~ " + "a + " * 3000 + "b", ["a", "b"]),
        ("y ~ a*g", ["a", "g", "a:g"]),
        ("y ~ (a + b):g - a:g", ["b:g"]),
        ("y ~ s( `my col` , degree = 1) + sqrt(`my col`)", ["s(my col)", "sqrt(my col)"]),
    ],
)
def test_terms(formula, expected):
    assert meaning(formula) == expected


def test_values_missing_from_a_removed_column_do_not_matter():
    assert meaning("y ~ . - b", DATA[["y", "a", "b"]].assign(b=np.nan)) == ["a"]
    X = DATA[["a", "b"]].assign(b=np.nan).to_numpy()
    estimator = bl.BayesianAdditiveRegressor(". - x1", prior=None).fit(X, DATA["y"])
    np.testing.assert_allclose(estimator.predict(X), estimator.fit_.predict()["mean"])
    with pytest.raises(bl.InputError, match="'x0' is missing"):
        estimator.predict(X[:, ::-1])


def test_columns_have_their_values():
    model = bl.AdditiveModel("log(y) ~ log(b):g + C(code) + a:b", DATA, prior=bl.Prior())
    assert model.names == ("log(b):g[u]", "log(b):g[v]", "log(b):g[w]", "code[1]", "code[2]", "code[10]", "a:b")
    data, dummies = bl.fit(model).to_arviz(), (pd.get_dummies(DATA[name]) for name in ("g", "code"))
    expected = np.column_stack([next(dummies).mul(np.log(DATA["b"]), axis=0), next(dummies), DATA["a"] * DATA["b"]])
    np.testing.assert_allclose(data.constant_data["X"], expected.astype(float))
    np.testing.assert_allclose(data.observed_data["y"], np.log(DATA["y"]))


def test_each_term_reads_a_column_as_it_is_written():
    formula = "y ~ code + a:C(code)"
    fit = bl.fit(bl.AdditiveModel(formula, DATA, prior=bl.Prior()))
    assert fit.model.names == ("code", "a:code[1]", "a:code[2]", "a:code[10]")
    assert bl.AdditiveModel.from_chunks(formula, [DATA[:2], DATA[2:]]).names == fit.model.names
    expected = np.column_stack([DATA["code"], pd.get_dummies(DATA["code"]).mul(DATA["a"], axis=0)])
    np.testing.assert_allclose(fit.to_arviz().constant_data["X"], expected)
    both = bl.fit(bl.AdditiveModel("y ~ code + C(code)", DATA, prior=bl.Prior()))
    assert (len(both.effect("code")), len(both.effect("C(code)")), len(both.effect("C(code)", [2]))) == (200, 3, 1)


@pytest.mark.parametrize(
    ("terms", "limit"),
    [
        ("*".join(f"v{j}" for j in range(26)), "10 columns"),
        (":".join(["(" + "+".join(f"{v}{j}" for j in range(40)) + ")" for v in "uvw"]), "20,000 products"),
        ("(" * 600 + "a" + ")" * 600, "100 deep"),
        (":".join(["(a + b)"] * 2000), "100 deep"),
        ("a + " * 300_000 + "b", "1,000,000 characters"),
    ],
    ids=["columns", "products", "brackets", "chain", "length"],
)
def test_a_limit_is_stated(terms, limit):
    with pytest.raises(bl.InputError, match=f"at most {limit}") as caught:
        bl.AdditiveModel(f"y ~ {terms}", DATA)
    assert len(str(caught.value)) < 1200


def test_a_long_formula_can_go_to_a_worker():
    formula = Formula.parse("y ~ " + " + ".join(f"v{j}" for j in range(2000)))
    assert pickle.loads(pickle.dumps(formula)) == formula


@allowing(CONSTANT, TWINS, EXACT)
def test_any_text_gives_a_model_or_an_input_error():
    """FORMULA_FUZZ sets the number of formulas, for a longer run."""
    rng, data = np.random.default_rng(0), DATA.assign(day=pd.date_range("2020", periods=60), one=1.0)
    words = [*"abg", "flag", "code", "day", "one", ".", "1", "C(code)", "C(g)", "C(day)", "log(b)", "log(g)", "sqrt(a)"]
    words += ["s(a, knots=3)", "s(., knots=2)", "I(a / b)", "I(-a^2 + log(b))", "offset(a)", "offset(log(b) * 2)"]
    words += ["s(a, b)", "s(a, by=g)", "s(b, by=one)", "s(., by=flag)", "s(day, period='week')", "s(a, period=2, by=b)"]
    noise = [*"()[]{}`'\"\\~+-*:^/|%,.=# \n\0é²02y", "%in%", "**", "s(", "C(", "I(", "1e9", "``", "()", "`my col`"]

    def terms(depth):
        if depth == 0 or rng.random() < 0.2:
            return rng.choice(words)
        form = rng.choice(["{} + {}", "{} + {}", "{} - {}", "{}:{}", "{}*{}", "({} + {})", "({} + {})^2"])
        return form.format(terms(depth - 1), terms(depth - 1))

    built = 0
    for _ in range(int(os.environ.get("FORMULA_FUZZ", 300))):
        text = f"y ~ {terms(rng.integers(4))}"
        for _ in range(rng.choice([0, 0, 1, 1, 3])):
            at = rng.integers(len(text) + 1)
            text = text[:at] + noise[rng.integers(len(noise))] + text[at + rng.integers(3) :]
        with contextlib.suppress(bl.InputError):
            built += bool(bl.AdditiveModel(text, data, prior=rng.choice(["sparse", None])).names)
    assert built > 30


@pytest.mark.parametrize(("formula", "message"), [("y ~ a ~ b", "one ~"), ("y + b ~ a", "as it is given")])
def test_the_estimator_refuses_what_the_model_does(formula, message):
    with pytest.raises(bl.InputError, match=message):
        bl.BayesianAdditiveRegressor(formula).fit(DATA[["a", "b"]], DATA["y"])


@pytest.mark.parametrize("formula", ["`a~b`", "`y (kg)` ~ `a~b`", "~ `a~b`"])
def test_the_estimator_reads_signs_in_back_quotes_as_names(formula):
    estimator = bl.BayesianAdditiveRegressor(formula, prior=None).fit(pd.DataFrame({"a~b": DATA["a"]}), DATA["y"])
    assert estimator.fit_.model.names == ("a~b",)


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
        ("y ~ s(a, k=5)", "Write knots= for k=", "s(a, k=5)"),
        ("y ~ s(a, 5)", "takes one column or two", "s(a, 5)"),
        ("y ~ s(a, b, flag)", "takes one column or two", "s(a, b, flag)"),
        ("y ~ s(a, a)", "two different", "s(a, a)"),
        ("y ~ s(a, by=C(a))", "two different", "s(a, by=C(a))"),
        ("y ~ s(a, by=y)", "response cannot", "s(a, by=y)"),
        ("y ~ s(a, b, by=g)", "takes neither by=", "s(a, b, by=g)"),
        ("y ~ s(a, by=g, by=b)", "takes one by=", "s(a, by=g, by=b)"),
        ("y ~ s(a, period=0)", "period must be a number above 0", "s(a, period=0)"),
        ("y ~ s(a, period=-7)", "period must be a number above 0", "s(a, period=-7)"),
        ('y ~ s(a, period="moon")', "'day', 'week'", 's(a, period="moon")'),
        ("y ~ s(a, period=2, knots=3)", "sines and cosines", "s(a, period=2, knots=3)"),
        ("y ~ b + s(a):g", "interaction", "s(a):g"),
        ("y ~ a^2", r"by itself.*s\(a\)", "a^2"),
        ("y ~ b + a:a", "by itself", "a:a"),
        ("y ~ a:b:a", "by itself", "a:b:a"),
        ("y ~ a^b", "whole number", "a^b"),
        ("y ~ g/a", r"a \+ a:b", "g/a"),
        ("y ~ a ~ b", "one ~", "~"),
        ("y ~ (a]", "brackets do not match", "y ~ (a]"),
        ("y ~ a - -b", "minus signs", "-"),
        ("y ~ a + b - (1 + a)", "intercept", "1"),
        ("y ~ a - (b + (1 + g))", "intercept", "1"),
        ("y ~ poly(a, 2)", r"write s\(x\)", "poly(a, 2)"),
        ("y ~ bs(a)", r"write s\(x\)", "bs(a)"),
        ("y ~ ns(a, df=3)", r"write s\(x\)", "ns(a, df=3)"),
        ("y ~ te(a, b)", r"write s\(a, b\)", "te(a, b)"),
        ("y ~ as.factor(g)", r"write C\(g\)", "as.factor(g)"),
        ("cbind(flag, code) ~ a", "trials=", "cbind(flag, code)"),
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
        ("y ~ a*b", DATA[["y", "a", "b"]] * [1, 1e200, 1e200], "a:b overflows"),
        ("g ~ a", DATA, "must hold numbers"),
        ("y ~ a", DATA.to_numpy(), "named columns"),
        ("y ~ a", DATA[:0], "at least 2 rows"),
    ],
)
def test_bad_input_is_named(formula, data, message):
    with pytest.raises(bl.InputError, match=message):
        bl.AdditiveModel(formula, data)


@pytest.mark.parametrize(
    "term", ["open({path}, 'w')", "s(open({path}, 'w'))", "{{open({path}, 'w')}}", "I(exec({path}))"]
)
def test_no_code_is_run(term, tmp_path):
    with pytest.raises(bl.InputError):
        bl.AdditiveModel("y ~ a + " + term.format(path=repr(str(tmp_path / "made"))), DATA)
    assert not list(tmp_path.iterdir())


TWO_THREADS = """
import sys
from concurrent.futures import ThreadPoolExecutor, wait
from bayeslasso.terms.syntax import sides

pool, second = ThreadPoolExecutor(), []

def overtake(event, arguments):
    if event == "import" and arguments[0] == "formulaic.parser" and not second:
        second.append(pool.submit(sides, "y ~ b"))
        wait(second, timeout=2)

sys.addaudithook(overtake)
print(sides("y ~ a")[1], second[0].result()[1])
"""


def test_a_thread_can_read_a_formula_while_another_loads_the_parser():
    done = python("-c", TWO_THREADS)
    assert done.stdout == "a b\n", done.stderr
