"""Noise whose sd changes or that is correlated, and amounts, against the models that mgcv has for each."""

from functools import partial
from typing import Any

import numpy as np

from studies.benchmarks import shapes, structure
from studies.benchmarks.measure import Part
from studies.benchmarks.structure import Problem

_WAVE = shapes.SHAPES["wave"]


def _spreading(rng: np.random.Generator, growth: float = 2.5) -> dict[str, Any]:
    x, z = rng.random((2, 400))
    eta, sd = _WAVE(x) + z, 0.15 * np.exp(1.25 + growth * (x - 0.5))
    return {"x": x, "z": z, "eta": eta, "sd": sd, "y": rng.normal(eta, sd)}


def _panel(rng: np.random.Generator) -> dict[str, Any]:
    (g, t), noise = (
        np.indices((10, 40)).reshape(2, -1),
        np.ravel([shapes.drifting(own) for own in rng.standard_normal((10, 40))]),
    )
    columns, order = (
        {"t": t, "g": g, "eta": _WAVE(t / 40), "sd": np.ones(400), "y": _WAVE(t / 40) + noise},
        rng.permutation(400),
    )
    return {name: own[order] for name, own in columns.items()}


def _costs(rng: np.random.Generator) -> dict[str, Any]:
    x, z = rng.random((2, 500))
    eta = 5 + _WAVE(x) + z
    return {"x": x, "z": z, "eta": eta, "y": np.exp(eta) * rng.gamma(1.5, 1 / 1.5, 500)}


def _curve(shape: str, noise: str, sd: float, rng: np.random.Generator) -> dict[str, Any]:
    case = shapes.Sum(300, 1, (shape,), sd, noise=noise).draw(rng)
    x, eta = case.X[:, 0], case.y_test
    return {"x": x, "t": np.arange(300), "eta": eta, "sd": sd * (0.1 + 1.5 * x if noise == "fan" else 1), "y": case.y}


def _variants(terms: str, more: str = "") -> tuple[str, ...]:
    """With mgcv's default basis, with shrinkage, and with more room."""
    return tuple(terms.replace(")", f"{options})") + more for options in ("", ", bs='cs'", ", k=20"))


_TWO = "s(x) + s(z)"
_PROBLEMS = {
    "spreading": Problem(_spreading, _TWO, (*_variants(_TWO, f"; {_TWO}"), f"{_TWO}; x"), noise=_TWO),
    "panel": Problem(_panel, "s(t)", _variants("s(t)", "; t | g"), correlation="ar1(t | g)"),
    "costs": Problem(_costs, _TWO, _variants(_TWO), family="gamma"),
    "fan": Problem(partial(_curve, "humps", "fan", 2), "s(x)", _variants("s(x)", "; s(x)"), noise="s(x)"),
    "drift": Problem(
        partial(_curve, "wave", "drift", 0.4), "s(x)", _variants("s(x)", "; t | id"), correlation="ar1(x)"
    ),
}


def simulated(quick: bool) -> Part:
    """Measure as ``structure`` does, and how often a new y falls in its interval in the quiet and the loud third."""
    return structure.simulated(quick, _PROBLEMS)


def needless(quick: bool) -> Part:
    """Measure what each option costs where the noise is constant and independent."""
    return structure.beside_plain(
        quick,
        {
            '`noise="s(x) + s(z)"`': Problem(partial(_spreading, growth=0), _TWO, (), noise=_TWO),
            '`noise="s(x)"`': Problem(partial(_curve, "humps", "normal", 2), "s(x)", (), noise="s(x)"),
            '`correlation="ar1(x)"`': Problem(partial(_curve, "humps", "normal", 2), "s(x)", (), correlation="ar1(x)"),
        },
    )
