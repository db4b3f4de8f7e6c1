"""Small models of every kind, for the tests of what must work for all of them."""

import numpy as np
import pandas as pd

import bayeslasso as bl
from tests.families.cases import FAMILIES, respond, table, wave


def frame(family="gaussian", n=60):
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"a": rng.random(n), "b": 5 + rng.standard_normal(n), "c": rng.standard_normal(n)})
    data = data.assign(g=np.resize(list("uvw"), n), years=rng.uniform(0.5, 4, n))
    eta = np.sin(5 * data["a"]) + 0.5 * (data["b"] - 5) + 0.7 * (data["g"] == "v") + np.log(data["years"])
    return data.assign(y=respond(family, eta.to_numpy(), rng))


def linear(family="gaussian", **options):
    X, y = table(family, 50)
    return bl.LinearModel(pd.DataFrame(X * [30, 1, 0.1] + 4, columns=["a", "b", "c"]), y, family=family, **options)


def additive(family="gaussian", formula="y ~ s(a, knots=4) + b*c + g + offset(log(years))", **options):
    return bl.AdditiveModel(formula, frame(family), family=family, **options)


MODELS = {
    "lasso": lambda: linear(unpenalized="b", weights=np.resize([1, 2, 0], 50)),
    "no intercept": lambda: linear(intercept=False, standardize=False, precision=np.resize([1, 9], 50)),
    "sparse": lambda: linear(prior="sparse"),
    "horseshoe": lambda: linear(prior="horseshoe"),
    "spline": lambda: bl.SplineModel(*wave("gaussian", 50)[:2], knots=4),
    "paper's spline": lambda: bl.SplineModel(*wave("gaussian", 50)[:2], knots=4, prior=bl.Prior.paper()),
    "additive": lambda: additive(unpenalized="g"),
    "additive lasso": lambda: additive(prior=bl.Prior()),
    "additive poisson": lambda: additive("poisson"),
    **{family: lambda family=family: linear(family) for family in FAMILIES},
}
SHORT = {"chains": 2, "draws": 100, "tune": 50, "cores": 1}
