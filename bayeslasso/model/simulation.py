"""Drawing from a model's prior, and giving the model a response that is drawn from its likelihood."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from bayeslasso.arrays import Array, written_out
from bayeslasso.data.observations import Observations, has_fractions
from bayeslasso.data.reduction import Reduction
from bayeslasso.errors import InputError
from bayeslasso.families.base import Values
from bayeslasso.families.functions import exp
from bayeslasso.families.serial import chained, link
from bayeslasso.linalg.dense import compress
from bayeslasso.linalg.implicit import Implicit
from bayeslasso.model.problem import Problem
from bayeslasso.model.specification import Specification
from bayeslasso.resources import blocks, require_memory

_MOST_TRIES = 10_000


class Truth(NamedTuple):
    """One draw, on the problem's scale. ``grouped`` has the values of any groups, and ``spread`` a draw of any."""

    beta: Array
    tau: Array
    phi: float
    parameters: dict[str, float]
    grouped: Array
    spread: "Truth | None" = None


def draw_from_prior(problem: Problem, rng: np.random.Generator, flat: Array | None = None) -> Truth:
    """Return one, given any α."""
    rows, flat = problem.likelihood, np.zeros(0) if flat is None else flat
    for _ in range(_MOST_TRIES):
        try:
            with np.errstate(divide="raise", over="raise", invalid="raise"):
                drawn = _unrestrained(problem, rng)
        except ArithmeticError:
            raise InputError("This prior is so vague that its draws overflow. Raise a0 or g0.") from None
        if rows is None:
            return drawn
        if -rows.log_restraint(rows.eta(drawn.beta, np.append(flat, drawn.grouped))) <= rng.standard_exponential():
            return drawn
    raise InputError("Nearly every draw from this prior has vast log odds or log means. Make it narrower.")


def _unrestrained(problem: Problem, rng: np.random.Generator) -> Truth:
    phi = problem.noise.draw(rng)
    tau, parameters = problem.prior.draw(rng)
    if (rows := problem.likelihood) is not None and rows.family.shape:
        parameters = {rows.family.shape: rows.family.draw_shape(rng), **parameters}
    variances = np.append(tau / phi, np.full(problem.size - problem.p, problem.normal_variance))
    beta, grouped = rng.normal(0, np.sqrt(variances)), problem.groups.draw(phi, rng)
    return Truth(beta, tau, phi, parameters, grouped, _unrestrained(problem.spread, rng) if problem.spread else None)


class Simulator:
    """Makes a model again with another y, and with every automatic setting of its prior left as it is.

    Unless ``rows`` are wanted, only the reduction of a Gaussian y is drawn, at a cost that is free of n.
    """

    def __init__(self, spec: Specification, *, rows: bool) -> None:
        self.spec, held, reduction = spec, spec.data.observations, spec.data.reduction
        self._rows = _each_observation(held) if held and (rows or spec.problem.likelihood) else None
        if held and self._rows is None and isinstance(reduction.factor, Implicit):
            reduction = Reduction.of(written_out(held.values), held.weights, held.precision)
        self._reduction = reduction
        if self._rows is None and reduction.n - 1 < len(reduction.factor):
            raise InputError("Data cannot be simulated when the weights sum to less than the number of rows.")

    def __call__(
        self, coefficients: Array, values: Values, grouped: Array, rng: np.random.Generator, spread: Array | None = None
    ) -> Specification:
        """Return the model of a y drawn at these coefficients and a spread's, in the user's units. It may refuse it."""
        spec, held = self.spec, self._rows
        if held is None:
            reduction = self._reduced(coefficients, values["phi"], rng)
            made = spec.with_data(replace(spec.data, observations=None, reduction=reduction))
        else:
            X, parts = held.X, blocks(len(held.y), len(coefficients))
            eta = np.concatenate([spec.rows(X[part]) @ coefficients for part in parts]) + held.shift
            if held.members is not None:
                eta += spec.problem.groups.matrix(held.members) @ grouped[: spec.problem.groups.effects]
            made = spec.with_rows(replace(held.with_y(self._drawn(held, eta, values, spread, rng)), offset=held.offset))
        old, new = spec.problem, made.problem
        rows = old.likelihood and new.likelihood and replace(new.likelihood, bound=old.likelihood.bound)
        prior = replace(old.prior, partition=new.prior.partition)  # whose probes have the new signs
        return replace(made, problem=replace(new, prior=prior, likelihood=rows))

    def _drawn(
        self, held: Observations, eta: Array, values: Values, spread: Array | None, rng: np.random.Generator
    ) -> Array:
        spec, size = self.spec, held.size
        if spec.spread and spread is not None:
            size = size * exp(-2 * spec.spread.rows(held.spreads) @ spread) / values["phi"]
        if spec.design.correlation is None or held.times is None:
            return spec.data.family.simulate(eta, values, size, rng)
        z = chained(link(spec.design.correlation.gaps(held.times[held.ordered]), values["rho"]), rng)
        return np.asarray(eta + z[held.ordered.argsort()] / np.sqrt(values["phi"] * size))

    def _reduced(self, coefficients: Array, phi: float, rng: np.random.Generator) -> Reduction:
        """The rows that the factor lacks matter only through one chi-square."""
        old, sd, count = self._reduction, phi**-0.5, len(self.spec.names)
        X, beta, spare = old.factor[:, :-1], coefficients[:count], old.n - 1 - len(old.factor)
        factor = np.column_stack([X, X @ beta + sd * rng.standard_normal(len(X))])
        if spare > 0:
            factor = np.vstack([factor, np.append(np.zeros(count), sd * math.sqrt(rng.chisquare(spare)))])
        level = old.mean[:-1] @ beta + coefficients[count:].sum() + rng.normal(0, sd / math.sqrt(old.n))
        spread = np.linalg.norm(factor[:, -1]) / math.sqrt(old.n)  # stands for y's range, which only screens it
        ends = (np.append(own[:-1], level + k * spread) for k, own in enumerate((old.low, old.mean, old.high), -1))
        low, mean, high = ends
        return replace(old, factor=compress(np.asfortranarray(factor)), low=low, mean=mean, high=high)


def _each_observation(held: Observations) -> Observations:
    """Return each row as often as it was observed, since every copy gets a y of its own."""
    if held.weights is None:
        return held
    if has_fractions(held.weights):
        raise InputError("Data cannot be simulated when the weights are not whole numbers.")
    require_memory(held.weights.sum() * held.values.shape[1], "A row for each observation", "Use smaller weights.")
    each = np.repeat(np.arange(len(held.weights)), held.weights.round().astype(int))
    roles = {"precision": held.precision, "offset": held.offset, "trials": held.trials, "members": held.members}
    roles |= {"spreads": held.spreads, "times": held.times}
    own: dict[str, Any] = {role: given[each] for role, given in roles.items() if given is not None}
    return Observations(held.values[each], **own)
