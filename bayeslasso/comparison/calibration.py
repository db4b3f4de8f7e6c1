"""Simulation-based calibration (Talts and others 2018): on data drawn from the prior, the truth ranks uniformly.

Ranks of parameters alone pass a posterior that ignores the data, and under a sparse prior are nearly all ties at zero.
So quantities that depend on the data are ranked too (Modrák and others 2023).
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bayeslasso.arrays import Array
from bayeslasso.backends.registry import backends_for, find_backend
from bayeslasso.backends.running import resolve_seed
from bayeslasso.backends.surrogate import Surrogate
from bayeslasso.errors import InputError, require_count
from bayeslasso.model.models import Model, model_of, spec_of
from bayeslasso.model.simulation import Simulator, Truth, draw_from_prior
from bayeslasso.model.specification import Specification
from bayeslasso.posterior import export, grouped, imported
from bayeslasso.posterior.densities import States, log_likelihood
from bayeslasso.posterior.inference import Inference
from bayeslasso.priors.choice import Prior

_RANKED_DRAWS = 199
_FITTED_ROWS = 3
_MOST_REFUSALS = 100  # of simulated responses in a row
_WIDTH = 3  # of the prior that stands in for a flat one, in standard errors


def calibrate(
    model: Model,
    backend: str | Callable[..., Any] | None = None,
    *,
    replicates: int = 200,
    random_seed: Any = None,
    **options: Any,
) -> pd.DataFrame:
    """Return the posterior probability below each true value, in a row for each simulated data set.

    Every column is uniform on (0, 1) if the backend is exact, and piles up at the ends if it is too narrow. There is
    one for each parameter that has no flat prior, and for the sds and correlations of any random effects. Then come
    "log_likelihood", the sparse prior's "model_size", and the link at three rows, as "fitted[0]" and so on. Those catch
    what the parameters miss. A formula for the noise adds the same of its own, as "noise: x" and so on.

    Args:
        model: Gives the design and the prior, which must be proper. Its y only sets the level of the simulated ones.
        backend: A name, or ``function(model, seed)``. That gets the model with a simulated y, and an integer. It
            returns a ``Fit``, or draws that ``from_arviz`` can read.
        replicates: The number of data sets.
        random_seed: An integer or a NumPy generator.
        **options: For the backend or the function.
    """
    spec = spec_of(model)
    require_count("replicates", replicates, most=10**6)
    solve = _by_function(backend, options) if callable(backend) else _by_name(spec, backend, options)
    _require_proper(spec)
    simulate, level, rows = Simulator(spec, rows=callable(backend)), _Level(spec), []
    for rng in np.random.default_rng(resolve_seed(random_seed)).spawn(replicates):
        truth, simulated = _data_set(simulate, level, rng)
        both = truth.then(States.of(solve(simulated, int(rng.integers(2**31))), _RANKED_DRAWS))
        further = _further(spec, simulated, both)
        ranked = np.column_stack([both.coefficients[:, spec.layout.inner], *both.values.values(), *further.values()])
        rows.append(_ranks(ranked, level.log_density(both), rng))
    names = [spec.coefficients[j] for j in spec.layout.inner]
    names = [f"{name} (column)" if name in further else name for name in names]
    return pd.DataFrame(rows, columns=spec.design.labelled([*names, *spec.parameters]).append(pd.Index(further)))


def _by_name(spec: Specification, name: str | None, options: dict[str, Any]) -> Callable[..., Inference]:
    """Short runs are usual here, so the backend's result is not judged."""
    backend = backends_for(spec.problem)[0] if name is None else name
    run = find_backend(backend, spec.problem, options)
    return lambda own, seed: Inference(
        own, backend, seed, 0, 0, options, run(own.problem, np.random.default_rng(seed), **options)
    )


def _by_function(function: Callable[..., Any], options: dict[str, Any]) -> Callable[..., Inference]:
    """A fit of another model, such as one with another prior, counts as its draws."""

    def solve(own: Specification, seed: int) -> Inference:
        result = function(model_of(own), seed, **options)
        if isinstance(inference := getattr(result, "inference", None), Inference):
            if inference.spec is own:
                return inference
            result = export.groups(inference, None, [grouped.EFFECT])["posterior"]
        try:
            return imported.read(own, result, seed)
        except InputError as error:
            raise InputError(
                f"The function must return a Fit or ArviZ data of the model that it is given. {error}"
            ) from None

    return solve


def _require_proper(spec: Specification) -> None:
    problem = spec.problem
    changes: dict[str, Any] = {} if problem.noise.proper else {"a0": spec.prior.a0 or 3, "b0": spec.prior.b0 or 3}
    if not all(block.slab.proper for block in problem.prior):
        changes |= {"g0": spec.prior.g0 or Prior.g0, "h0": spec.prior.h0 or None}
    if changes:
        raise InputError(
            f"Calibration draws from the prior, so it must be proper. Try prior=bl.{replace(spec.prior, **changes)!r}"
        )


class _Level:
    """The flat-prior coefficients, α, which have no prior to be drawn from.

    Where y has a φ, they only shift it, so any one value gives exact ranks. Elsewhere they are drawn from a normal
    about a plausible value, and the draws are weighted by its density, which makes their posterior that prior's.
    """

    def __init__(self, spec: Specification) -> None:
        rows, self.layout, self.sd = spec.problem.likelihood, spec.layout, 0.0
        self.centre = np.zeros(len(spec.layout.flat)) if rows is None else Surrogate.first(rows)[0].flat_map[0]
        if rows is not None and not rows.family.has_phi:
            self.sd = _WIDTH * rows.family.information(rows.y, rows.size, rows.counts) ** -0.5

    def draw(self, rng: np.random.Generator) -> Array:
        return np.asarray(rng.normal(self.centre, self.sd))

    def log_density(self, states: States) -> Array:
        gaps = self.layout.from_user(states.coefficients)[1] - self.centre
        return -0.5 * np.square(gaps / self.sd).sum(axis=1) if self.sd else np.zeros(len(gaps))


def _data_set(simulate: Simulator, level: _Level, rng: np.random.Generator) -> tuple[States, Specification]:
    """A y that the model refuses, such as one class only, is drawn again with its parameters. No posterior changes."""
    spec = simulate.spec
    for _ in range(_MOST_REFUSALS):
        drawn = draw_from_prior(spec.problem, rng, flat := level.draw(rng))
        truth, values = _states(spec, drawn, flat), {"phi": drawn.phi, **drawn.parameters}
        spread = truth.spread.coefficients[0] if truth.spread else None
        try:
            return truth, simulate(truth.coefficients[0], values, drawn.grouped, rng, spread)
        except InputError as error:
            refusal = error
    raise InputError(f"The model refuses nearly every y that this prior gives. Make it narrower. {refusal}")


def _states(spec: Specification, drawn: Truth, flat: Array) -> States:
    values, own = {"phi": drawn.phi, **drawn.parameters}, spec.spread
    spread = _states(own, drawn.spread, -0.5 * np.log(drawn.phi) / own.layout.root[0]) if own and drawn.spread else None
    named = {name: np.array([values[name]]) for name in spec.parameters}
    return States(spec.layout.to_user(drawn.beta, flat)[None], named, drawn.grouped[None], spread)


def _further(spec: Specification, simulated: Specification, states: States) -> dict[str, Array]:
    """Return what is ranked beside the parameters."""
    phi = states.values.get("phi", np.ones(len(states.grouped)))
    found = {**grouped.named_spreads(spec, states.grouped, phi), "log_likelihood": log_likelihood(simulated, states)}
    found |= _overall(spec, states)
    if (own := spec.spread) and (drawn := states.spread):
        plain = {own.names[j]: drawn.coefficients[:, j] for j in own.layout.inner if not own.design.curved[j]}
        found |= {f"noise: {name}": values for name, values in (plain | _overall(own, drawn)).items()}
    return found


def _overall(spec: Specification, states: States) -> dict[str, Array]:
    groups, found = spec.problem.groups, dict[str, Array]()
    if spec.problem.prior.selects:
        found["model_size"] = np.count_nonzero(states.coefficients[:, spec.penalized], axis=1)
    if (held := spec.data.observations) is not None:
        rows = held.used[np.unique(np.linspace(0, len(held.used) - 1, _FITTED_ROWS).astype(int))]
        fitted = spec.rows(held.X[rows]) @ states.coefficients.T
        if held.members is not None:
            fitted += groups.matrix(held.members[rows]) @ states.grouped[:, : groups.effects].T
        found |= {f"fitted[{row}]": own for row, own in zip(rows, fitted, strict=True)}
    return found


def _ranks(values: Array, log_weights: Array, rng: np.random.Generator) -> Array:
    """Return the weighted rank of the first row among all, with its own share and its ties' spread evenly.

    That is exactly uniform, however few the draws (Tibshirani and others 2019). But the truth never outweighs every
    draw, or those of a posterior that is far off would count for nothing, and pass.
    """
    weights = np.exp(np.minimum(log_weights - log_weights[1:].max(), 0))
    tied = np.isclose(values, values[0], rtol=1e-13, atol=0)
    below = (values < values[0]) & ~tied
    return np.asarray((weights @ below + weights @ tied * rng.random(values.shape[1])) / weights.sum())
