"""A model's log-likelihood and log prior, at draws that may have come from anywhere."""

from typing import NamedTuple, Self

import numpy as np

from bayeslasso.arrays import LOG_2PI, Array
from bayeslasso.families.base import Values
from bayeslasso.linalg.implicit import Implicit, Matrix
from bayeslasso.model.problem import Problem
from bayeslasso.model.specification import Specification
from bayeslasso.posterior.inference import Inference


class States(NamedTuple):
    """Some draws in the user's units: a row of the design's ``coefficients`` for each, and the parameters by name.

    ``grouped`` has a row of any groups' values for each, and ``spread`` the same draws of a formula for the noise.
    """

    coefficients: Array
    values: dict[str, Array]
    grouped: Array
    spread: "States | None" = None

    @classmethod
    def of(cls, inference: Inference, most: int) -> Self:
        """Return at most so many of a fit's draws, evenly spaced, so that they are nearly independent."""
        sample = inference.view.sample(most, inference.rng("draws"))
        chosen = np.linspace(0, sample.width - 1, min(sample.width, most)).astype(int)
        values = {name: own.ravel()[chosen] for name, own in sample.draws.scalars.items()}
        return cls(
            sample.at(chosen),
            values,
            sample.grouped[chosen],
            cls.of(inference.spread, most) if inference.spread else None,
        )

    def then(self, other: "States") -> "States":
        """Return these draws, and after them the other's."""
        values = {name: np.append(own, other.values[name]) for name, own in self.values.items()}
        coefficients, grouped = (
            np.vstack([self.coefficients, other.coefficients]),
            np.vstack([self.grouped, other.grouped]),
        )
        return States(coefficients, values, grouped, self.spread and other.spread and self.spread.then(other.spread))


def log_likelihood(spec: Specification, states: States) -> Array:
    """Return ln p(y) of all the rows at each draw. The Gaussian's needs only their reduction."""
    from scipy.sparse import csr_array

    problem, (beta, flat) = spec.problem, spec.layout.from_user(states.coefficients)
    if problem.likelihood is None:
        phi, reduction = states.values["phi"], spec.data.reduction
        beta = csr_array(beta) if isinstance(problem.rows, Implicit) else beta  # which only sparse draws can multiply
        squares = problem.residual_squares(beta) + np.square(flat).sum(axis=1)
        return np.asarray(reduction.log_jacobian + 0.5 * (reduction.n * (np.log(phi) - LOG_2PI) - phi * squares))
    spread = spec.spread.layout.from_user(states.spread.coefficients)[0] if spec.spread and states.spread else None
    return problem.log_rows(beta, np.hstack([flat, states.grouped]), states.values, spread)[0]


def log_priors(problem: Problem, beta: Matrix, flat: Array, values: Values) -> dict[str, Array]:
    """Return each variable's log prior at each draw, on the problem's scale. That of "beta" is given the others."""
    count, rows = len(flat), problem.likelihood
    values = {name: np.ravel(own) + 1e-300 for name, own in values.items()}
    phi, parts = values.get("phi", np.ones(count)), dict[str, Array]()
    rest = problem.log_prior(beta, phi, values) - (own := problem.noise.log_density(phi))
    if problem.family.has_phi:
        parts["phi"] = own + problem.noise.log_constant
    for block in problem.prior:
        rest -= (own := block.slab.log_density(np.zeros((count, 0)), 0, phi, values[block.parameter]))
        parts[block.parameter] = own + block.slab.log_constant
    if rows is not None:
        rest += problem.log_rows(beta, flat, values, None)[1] if rows.family.restraint else 0
        parts |= {rows.family.shape: rows.log_shape_prior(values)} if rows.family.shape else {}
        parts |= rows.log_group_priors(flat, phi)
    return {"beta": rest, **parts}
