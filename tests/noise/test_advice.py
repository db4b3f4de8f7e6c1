"""Each piece of advice is read from its sentence and followed. The sentence must then be gone."""

import re

import numpy as np
import pandas as pd
import pytest

import bayeslasso as bl
from tests.families.cases import respond, wave
from tests.noise.cases import visits
from tests.support import short_fit


def plain(y, n=400, **columns):
    rng = np.random.default_rng(0)
    rows = pd.DataFrame({"x": rng.standard_normal(n), **columns})
    return rows.assign(y=y(rows, rng))


def of(family, level=0.5):
    return plain(lambda rows, rng: respond(family, level + 0.7 * rows["x"].to_numpy(), rng))


def checks(formula, rows, **options):
    return short_fit(bl.AdditiveModel(formula, rows, **options), draws=100, chains=2).checks


def followed(sentence, formula, rows, options):
    """Take the first remedy that the sentence gives."""
    remedies = r'(\w+)="([^"]+)"|add (\(1 \| \w+\))|curve (s\(\w+\))|formula (log1p)|logarithm as (offset)'
    option, value, bar, curve, function, offset = re.search(remedies, sentence).groups()
    options = {name: own for name, own in options.items() if not re.search(f"without.* {name}=", sentence)}
    if offset:
        return formula, rows, options | {"offset": np.log(rows[options["offset"]])}
    if function:
        return formula.replace("y", f"{function}(y)"), rows, options
    if option:
        return formula, rows, options | {option: value}
    return f"{formula} + {bar or curve}", rows.assign(row=np.arange(len(rows))), options


SITES, YEARS = np.arange(400) // 20, np.linspace(1.5, 30, 400)
CASES = {
    "outliers": ("heavy tails", "y ~ x", lambda: of("student"), {}),
    "spikes": (
        "spikes",
        "y ~ s(x)",
        lambda: pd.DataFrame({"x": (own := wave("gaussian", 100))[0], "y": own[1] + 20 * (np.arange(100) == 40)}),
        {},
    ),
    "skew": ("skewed", "y ~ x", lambda: of("gamma"), {}),
    "skew beside a noise": (
        "skewed",
        "y ~ x",
        lambda: plain(lambda rows, rng: rng.exponential(1, 400)),
        {"noise": "x"},
    ),
    "skew with zeros": (
        "skewed",
        "y ~ x",
        lambda: plain(lambda rows, rng: np.expm1(np.maximum(rng.normal(3 + rows["x"]), 0))),
        {},
    ),
    "yes or no": ("two values", "y ~ x", lambda: of("binomial"), {}),
    "counts": ("counts", "y ~ x", lambda: of("poisson"), {}),
    "overdispersed counts": ("overdispersed", "y ~ x", lambda: of("negative_binomial", 2), {"family": "poisson"}),
    "zeros": ("excess zeros", "y ~ x", lambda: of("negative_binomial", 1.5), {"family": "poisson"}),
    "overdispersed trials": (
        "overdispersed",
        "y ~ x",
        lambda: plain(lambda rows, rng: rng.binomial(20, rng.beta(3, 3, 400))),
        {"family": "binomial", "trials": 20},
    ),
    "exposure": (
        "offset",
        "y ~ x",
        lambda: plain(lambda rows, rng: rng.poisson(YEARS / 8), years=YEARS),
        {"family": "poisson", "offset": "years"},
    ),
    "variance along x": ("variance changes", "y ~ x", lambda: visits(20, rho=0, growth=2.5), {}),
    "variance by a factor": (
        "variance changes",
        "y ~ x + `the arm`",
        lambda: plain(
            lambda rows, rng: rng.normal(0, 1 + 2 * (SITES % 2)), **{"the arm": np.where(SITES % 2, "a", "b")}
        ),
        {},
    ),
    "variance beside a noise": ("variance changes", "y ~ x + z", lambda: visits(20, rho=0, growth=2.5), {"noise": "z"}),
    "one series": ("correlation of", "y ~ x", lambda: visits(1, 300, growth=0), {}),
    "several series": ("along", "y ~ x + s(t)", lambda: visits(10, 30, growth=0), {}),
    "series with intercepts": ("correlation of", "y ~ x + (1 | g)", lambda: visits(10, 30, growth=0), {}),
    "a missing curve": ("correlation of", "y ~ x", lambda: plain(lambda rows, rng: rng.normal(rows["x"] ** 2)), {}),
    "sites": (
        "correlation of",
        "y ~ x",
        lambda: plain(lambda rows, rng: rng.normal(rng.normal(0, 1, 20)[SITES]), site=SITES),
        {},
    ),
}


@pytest.mark.parametrize(("finding", "formula", "table", "options"), CASES.values(), ids=CASES)
@pytest.mark.slow
def test_the_advice_removes_the_sentence(finding, formula, table, options):
    (sentence,) = (own for own in checks(formula, table(), **options) if finding in own)
    formula, rows, options = followed(sentence, formula, table(), options)
    assert not [own for own in checks(formula, rows, **options) if finding in own]


def test_a_firmer_prior_holds_separated_classes():
    rows = plain(lambda rows, rng: rows["x"] > 0, 60)
    (sentence,) = checks("y ~ x", rows, family="binomial", prior=None)
    firmer = dict(re.findall(r"(\w0)=(\d+)", sentence))
    assert not checks(
        "y ~ x", rows, family="binomial", prior=bl.Prior(**{name: float(own) for name, own in firmer.items()})
    )


def test_a_tied_y_is_fitted_in_two_parts():
    rows = of("gaussian").assign(y=lambda own: own["y"] * (own.index % 3 == 0))
    assert 'family="binomial"' in checks("y ~ x", rows)[0]
    assert not checks("y ~ x", rows.assign(y=rows["y"] == 0), family="binomial") + checks("y ~ x", rows.query("y != 0"))


@pytest.mark.parametrize(
    ("options", "change", "words"),
    [
        ({"family": "student"}, lambda y: y, "no correlated noise in the student family"),
        ({"family": "gamma"}, np.exp, "no model of that in this family"),
        ({"weights": np.resize([1, 2], 300)}, lambda y: y, "no correlated noise for rows that share a time"),
        ({"correlation": "ar1(t)"}, lambda y: y + 30 * (np.arange(300) == 9), "no family for those"),
    ],
)
def test_what_would_be_refused_is_not_advised(options, change, words):
    rows = visits(1, 300, rho=0.8)
    assert any(words in own for own in checks("y ~ x", rows.assign(y=change(rows["y"])), **options))
