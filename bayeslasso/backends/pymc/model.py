"""A problem as a PyMC model."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from bayeslasso.arrays import Array
from bayeslasso.backends.pymc import coordinates, thresholds
from bayeslasso.backends.pymc.densities import DENSITIES
from bayeslasso.backends.pymc.symbols import Free, Given, Tensor, pm, pt, pytensor
from bayeslasso.model.problem import Problem


class Form(NamedTuple):
    """What decides a model's graph. The rest of a problem is numbers."""

    prior: str
    coordinates: Callable[[Given, Tensor], coordinates.Normal] | None
    """None under the sparse prior, which has its own."""

    @classmethod
    def of(cls, problem: Problem) -> "Form":
        """Return the problem's form."""
        name = problem.prior.name
        if problem.prior.exact_zeros:
            return cls(name, None)
        if not DENSITIES[name].local:
            return cls(name, coordinates.one_sd)
        return cls(name, coordinates.many_sds_few_rows if problem.wide else coordinates.many_sds)


def numbers_of(problem: Problem) -> dict[str, Array]:
    """Return every number that a model's graph may read."""
    problem = problem.explicit
    own = {name: getattr(problem, name) for name in ("X", "y", "n", "a0", "b0", "normal_variance")}
    values = {**own, **problem.prior.settings, **coordinates.survey(problem)}
    values |= thresholds.numbers(problem) if problem.prior.exact_zeros else {}
    if partition := values.pop("partition", None):
        values["member"] = np.eye(len(partition["labels"]))[partition["block"]]
    counts = {"p": problem.p, "size": problem.size, "blocks": len(problem.prior.parameters)}
    numbers = {name: np.array(value, dtype=float, order="C") for name, value in values.items()}
    return numbers | {name: np.array(count, dtype=np.int64) for name, count in counts.items()}


def declare_prior(problem: Problem) -> tuple[Tensor, Tensor, float]:
    """Add the problem's prior to the PyMC model in context, naming "phi" and the prior's own parameters.

    Returns β, φ and a typical φ.
    """
    numbers = numbers_of(problem)
    beta, scalars = _declare(Form.of(problem), {name: pt.constant(value) for name, value in numbers.items()}, Free())
    named = {name: pm.Deterministic(name, value) for name, value in scalars.items()}
    return beta, named["phi"], float(numbers["typical_phi"])


class Template:
    """The posterior of any problem of one form with at most ``width`` coefficients, as a model of its own.

    Attributes:
        inputs: The variables that hold a problem's numbers, by name.
        model: Its deterministic "parameters" holds β, φ and the prior's parameters, and then zeros.
    """

    def __init__(self, form: Form, width: int, example: Mapping[str, Array]) -> None:
        self.inputs = given = {name: pytensor.shared(value, name=name) for name, value in example.items()}
        with pm.Model(model=None) as self.model:
            beta, scalars = _declare(form, given, Free(width))
            phi, residual = scalars["phi"], given["y"] - given["X"] @ beta
            pm.Potential("likelihood", 0.5 * given["n"] * pt.log(phi) - 0.5 * phi * (residual**2).sum())
            found = pt.concatenate([beta, *map(pt.atleast_1d, scalars.values())])
            pm.Deterministic("parameters", pt.concatenate([found, pt.zeros(2 * width + 1 - found.shape[0])]))


def _declare(form: Form, given: Given, free: Free) -> tuple[Tensor, Mapping[str, Tensor]]:
    """Return β, and φ with the prior's parameters, after adding their density as a potential."""
    if form.coordinates is None:
        return thresholds.declare(given, free)
    p, density = given["p"], DENSITIES[form.prior].declare(given, free)
    normal, shape = form.coordinates(given, density.sd), given["a0"] + given["n"] / 2
    log_phi = pt.log(shape / normal.rate) + free.scalar("phi_white") / pt.sqrt(shape)
    phi, root_phi = pt.exp(log_phi), pt.exp(log_phi / 2)
    beta = normal.place(free.vector("beta_white", given["size"]) / root_phi)
    terms = (
        given["a0"] * log_phi - given["b0"] * phi,  # of ln φ
        density.log_density(root_phi * beta[:p]) + 0.5 * p * log_phi,
        -0.5 * (beta[p:] ** 2).sum() / given["normal_variance"],
        normal.log_det - 0.5 * given["size"] * log_phi,  # the Jacobian of β in z
    )
    pm.Potential("prior", sum(terms))
    return beta, {"phi": phi, **density.parameters}
