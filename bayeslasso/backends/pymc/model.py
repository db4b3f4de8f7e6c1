"""A problem as a PyMC model."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bayeslasso.arrays import Array, written_out
from bayeslasso.backends.pymc import coordinates, groups, switches, thresholds
from bayeslasso.backends.pymc.densities import DENSITIES
from bayeslasso.backends.pymc.families import NOISES, restrain
from bayeslasso.backends.pymc.symbols import Free, Given, Tensor, pm, pt, pytensor
from bayeslasso.backends.surrogate import PINNED
from bayeslasso.families import FAMILIES
from bayeslasso.families.gaussian import GAUSSIAN
from bayeslasso.linalg.composed import Composed
from bayeslasso.model.likelihood import Likelihood
from bayeslasso.model.problem import Problem
from bayeslasso.priors.choice import Prior


class Form(NamedTuple):
    """What decides a model's graph. The rest of a problem is numbers."""

    slab: str
    labelled: bool
    """Whether each of a list of blocks has its own parameter."""
    coordinates: Callable[[Given, Tensor], coordinates.Normal] | None
    """None for one block with a selection, which has its own."""
    family: str
    parts: groups.Parts

    @classmethod
    def of(cls, problem: Problem) -> "Form":
        """Return the problem's form."""
        slab, labelled = problem.prior.blocks[0].slab.name, not problem.prior.sole
        many_sds = coordinates.many_sds_few_rows if problem.wide else coordinates.many_sds
        chosen = many_sds if labelled or DENSITIES[slab].local else coordinates.one_sd
        rest = problem.family.name, tuple(own.part for own in problem.groups)
        if problem.prior.selects and labelled:
            return cls(switches.NAME, labelled, coordinates.some_sds, *rest)
        return cls(slab, labelled, None if problem.prior.selects else chosen, *rest)

    @property
    def switched(self) -> bool:
        """Whether it has discrete variables."""
        return self.slab == switches.NAME


def numbers_of(problem: Problem) -> dict[str, Array]:
    """Return every number that a model's graph may read."""
    problem = problem.explicit
    guide, rows = (problem, {}) if problem.likelihood is None else _guide(problem, problem.likelihood)
    own = {name: getattr(guide, name) for name in ("X", "y", "n", "normal_variance")}
    values = {**own, **rows, "a0": problem.a0, "b0": problem.b0, **coordinates.survey(guide)}
    prior, constants = problem.prior, [vars(block.slab) for block in problem.prior]
    if prior.sole:
        values |= constants[0] | (thresholds.numbers(guide) if prior.selects else {})
    else:
        values |= switches.numbers(prior) if prior.selects else {k: [own[k] for own in constants] for k in constants[0]}
        values["member"] = np.eye(len(constants))[prior.sets.block]
    counts = {"p": problem.p, "size": problem.size, "blocks": len(constants), "units": len(values.get("owner", ()))}
    counts["flat"] = len(rows.get("flat_centre", rows.get("group_target", ())))
    numbers = {name: np.array(value, dtype=float, order="C") for name, value in values.items()}
    return numbers | {name: np.array(count, dtype=np.int64) for name, count in counts.items()}


def _guide(problem: Problem, rows: Likelihood) -> tuple[Problem, dict[str, Array]]:
    """Return the Gaussian problem that sets the coordinates, VB's surrogate under a lasso, and the true rows."""
    from bayeslasso.backends import vb
    from bayeslasso.backends.vb.grouped import settle_groups
    from bayeslasso.backends.vb.rowwise import settle

    rows = replace(rows, X=written_out(rows.X)) if isinstance(rows.X, Composed) else rows
    lasso = Prior().on(problem.X[:, : problem.p] * rows.family.information(rows.y, rows.size, rows.counts) ** 0.5)
    a0, b0 = (problem.a0, problem.b0) if rows.family.has_phi else (PINNED, PINNED)
    if rows.groups:
        surrogate = settle_groups(replace(problem, prior=lasso), rows, vb.run, 0, 30).surrogate
        numbers = groups.numbers(surrogate)
    else:
        surrogate = (state := settle(replace(problem, prior=lasso), rows, 0.01, 50)[0]).surrogate
        centre, slope, root = surrogate.flat_map
        numbers = {"flat_centre": centre, "flat_slope": slope, "flat_root": root / state.phi**0.5}
    numbers |= {f"rows_{name}": getattr(rows, name) for name in ("F", "y", "offset", "size", "counts", "bound")}
    return replace(problem, rows=surrogate.squares.rows, a0=a0, b0=b0), numbers | {"rows_X": written_out(rows.X)}


def declare_prior(problem: Problem) -> tuple[Tensor, Tensor, groups.Flat | None, float]:
    """Add the problem's prior to the PyMC model in context, naming "phi" and the prior's own parameters.

    Returns β, φ, a ``Likelihood``'s α and random effects, and a typical φ.
    """
    numbers, free = numbers_of(problem), Free()
    given = {name: pt.constant(value) for name, value in numbers.items()}
    beta, phi, scalars = _declare(form := Form.of(problem), given, free)
    named = {"phi": phi} if problem.family.has_phi else {}
    named = {name: pm.Deterministic(name, value) for name, value in {**named, **scalars}.items()}
    flat = _flat(form, given, beta, phi, free) if numbers["flat"] else None
    return beta, named.get("phi", phi), flat, float(numbers["typical_phi"])


class Template:
    """The posterior of any problem of one form with at most ``width`` coefficients, as a model of its own.

    Attributes:
        inputs: The variables that hold a problem's numbers, by name.
        model: Its deterministic "parameters" holds β, φ, the other parameters and any ``flat``, and then zeros.
    """

    def __init__(self, form: Form, width: int, example: Mapping[str, Array]) -> None:
        self.inputs = given = {name: pytensor.shared(value, name=name) for name, value in example.items()}
        with pm.Model(model=None) as self.model:
            beta, phi, scalars = _declare(form, given, free := Free(width))
            if form.family == GAUSSIAN.name and not form.parts:
                residual, own, flat = given["y"] - given["X"] @ beta, list[Tensor](), list[Tensor]()
                pm.Potential("likelihood", 0.5 * given["n"] * pt.log(phi) - 0.5 * phi * (residual**2).sum())
            else:
                values, theta, _ = _flat(form, given, beta, phi, free)
                flat, F = [values, *map(pt.atleast_1d, theta)], given["rows_F"]
                eta = given["rows_offset"] + given["rows_X"] @ beta + F @ values[: F.shape[1]]
                if form.parts:
                    eta += (given["rows_Z"] * values[given["rows_places"].astype("int64")]).sum(axis=1)
                noise = NOISES[form.family](eta, phi, given["rows_size"], free)
                pm.Potential("likelihood", (given["rows_counts"] * noise.log_density(given["rows_y"])).sum())
                restrain(form.family, eta, given["rows_counts"], given["rows_bound"])
                own = list(noise.parameters.values())
            found = pt.concatenate([beta, *map(pt.atleast_1d, [phi, *own, *scalars.values()]), *flat])
            room = (2 + bool(flat)) * width + 1 + len(own) + len(flat[1:])
            pm.Deterministic("parameters", pt.concatenate([found, pt.zeros(room - found.shape[0])]))


def _flat(form: Form, given: Given, beta: Tensor, phi: Tensor, free: Free) -> groups.Flat:
    """Return α, and any random effects. A flat prior stays flat under a fixed linear change of variables."""
    if form.parts:
        return groups.declare(form.parts, given, beta, phi, free)
    white = free.vector("unpenalized_white", given["flat"])
    return groups.Flat(given["flat_centre"] + given["flat_slope"] @ beta + given["flat_root"] @ white)


def _declare(form: Form, given: Given, free: Free) -> tuple[Tensor, Tensor, Mapping[str, Tensor]]:
    """Return β, φ and the prior's parameters, after adding their density as a potential."""
    has_phi = FAMILIES[form.family].has_phi
    if form.coordinates is None:
        return thresholds.declare(given, free, has_phi)
    p, density = given["p"], (switches.density if form.switched else DENSITIES[form.slab].declare)(given, free)
    normal, shape = form.coordinates(given, density.sd), given["a0"] + given["n"] / 2
    log_phi = pt.log(shape / normal.rate) + free.scalar("phi_white") / pt.sqrt(shape) if has_phi else pt.zeros(())
    phi, root_phi = pt.exp(log_phi), pt.exp(log_phi / 2)
    beta = normal.place(free.vector("beta_white", given["size"]) / root_phi)
    terms = (
        given["a0"] * log_phi - given["b0"] * phi,  # of ln φ
        density.log_density(root_phi * beta[:p]) + 0.5 * p * log_phi,
        -0.5 * (beta[p:] ** 2).sum() / given["normal_variance"],
        normal.log_det - 0.5 * given["size"] * log_phi,  # the Jacobian of β in z
    )
    pm.Potential("prior", sum(terms))
    return beta * (density.sd > 0) if form.switched else beta, phi, density.parameters
