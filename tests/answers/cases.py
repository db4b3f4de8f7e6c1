"""A fit of each kind, on one table."""

import functools

import numpy as np
import pandas as pd
from scipy import special

import bayeslasso as bl
from tests.support import short_fit

_rng, N = np.random.default_rng(0), 240
DATA = pd.DataFrame(
    {
        "x": _rng.uniform(1, 5, N),
        "z": _rng.normal(3, 1, N),
        "g": pd.Categorical(_rng.choice(["low", "mid", "high"], N), ["low", "mid", "high"]),
        "t": _rng.uniform(1, 3, N),
    },
    pd.Index([f"row {k}" for k in range(N)], name="id"),
)
ETA = np.sin(2 * DATA["x"]) + 0.6 * DATA["g"].cat.codes * (DATA["z"] - 2) / 2
DATA["y"] = ETA + _rng.normal(0, 0.4, N)
DATA["yes"] = _rng.binomial(1, special.expit(2 * ETA))
DATA["count"] = _rng.poisson(DATA["t"] * np.exp(ETA))
X = DATA[["x", "z", "g"]]


def additive(y="y", rest="", **options):
    return bl.AdditiveModel(f"{y} ~ s(x) + g*z{rest}", DATA, **options)


MODELS = {
    "gibbs": (additive, "gibbs"),
    "vb": (additive, "vb"),
    "lasso": (lambda: additive(prior=None), "vb"),
    "student": (lambda: additive(family="student"), "gibbs"),
    "binomial": (lambda: additive("yes", family="binomial"), "gibbs"),
    "poisson": (lambda: additive("count", " + offset(log(t))", family="poisson"), "gibbs"),
    "linear-sparse": (lambda: bl.LinearModel(X, DATA["y"], prior="sparse"), "gibbs"),
    "linear-ep": (lambda: bl.LinearModel(X, DATA["y"]), "ep"),
    "linear-horseshoe": (lambda: bl.LinearModel(X, DATA["y"], prior="horseshoe"), "gibbs"),
    "linear-counts": (lambda: bl.LinearModel(X, DATA["count"], family="negative_binomial"), "vb"),
}


@functools.cache
def fitted(name):
    model, backend = MODELS[name]
    return short_fit(model(), backend, **{"draws": 300} if backend == "gibbs" else {})
