"""Simulated responses of each family."""

import numpy as np
from scipy import special

FAMILIES = ("student", "binomial", "poisson", "negative_binomial", "gamma")


def respond(family, eta, rng, trials=1):
    if family == "binomial":
        return rng.binomial(trials, special.expit(eta))
    if family in ("gaussian", "student"):
        return eta + 0.5 * (rng.standard_t(3, len(eta)) if family == "student" else rng.standard_normal(len(eta)))
    if family == "gamma":
        return np.exp(eta) * rng.gamma(3, 1 / 3, len(eta))
    return rng.poisson(np.exp(eta) * (1 if family == "poisson" else rng.gamma(3, 1 / 3, len(eta))))


def table(family, n=120, p=3, seed=0, level=0.5):
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((n, p)) + 0.5 * rng.standard_normal((n, 1))
    return X, respond(family, level + X @ np.append([0.8, -0.5], np.zeros(p))[:p], rng)


def wave(family, n=200, seed=0):
    x = np.linspace(0, 1, n)
    eta = 0.5 + 1.5 * np.sin(2 * np.pi * x)
    return x, respond(family, eta, np.random.default_rng(seed)), eta
