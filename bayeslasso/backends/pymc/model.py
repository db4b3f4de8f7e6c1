"""A problem as a PyMC model."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bayeslasso.arrays import Array, written_out
from bayeslasso.backends.pymc import coordinates, groups, switches, thresholds
from bayeslasso.backends.pymc.densities import DENSITIES
from bayeslasso.backends.pymc.families import NOISES, restrain, serial
from bayeslasso.backends.pymc.symbols import Free, Given, Tensor, pm, pt, pytensor
from bayeslasso.backends.surrogate import PINNED, Surrogate
from bayeslasso.families import FAMILIES
from bayeslasso.families.serial import Serial
from bayeslasso.linalg.composed import Composed
from bayeslasso.model.likelihood import Likelihood
from bayeslasso.model.problem import Problem
from bayeslasso.priors.choice import Prior
from bayeslasso.terms.correlation import APART

SPREAD = "noise_"
"""What stands before the names of a spread's numbers and variables."""


class Form(NamedTuple):
    """What decides a model's graph. The rest of a problem is numbers."""

    slab: str
    labelled: bool
    """Whether each of a list of blocks has its own parameter."""
    coordinates: Callable[[Given, Tensor], coordinates.Normal] | None
    """None for one block with a selection, which has its own."""
    family: str
    parts: groups.Parts
    least_rho: float | None = None
    spread: "Form | None" = None

    @classmethod
    def of(cls, problem: Problem) -> "Form":
        """Return the problem's form."""
        slab, labelled = problem.prior.blocks[0].slab.name, not problem.prior.sole
        many_sds = coordinates.many_sds_few_rows if problem.wide else coordinates.many_sds
        chosen = many_sds if labelled or DENSITIES[slab].local else coordinates.one_sd
        least = problem.family.least_shape if isinstance(problem.family, Serial) else None
        rest = (
            problem.family.name,
            tuple(own.part for own in problem.groups),
            least,
            cls.of(problem.spread) if problem.spread else None,
        )
        if problem.prior.selects and labelled:
            return cls(switches.NAME, labelled, coordinates.some_sds, *rest)
        return cls(slab, labelled, None if problem.prior.selects else chosen, *rest)

    @property
    def switched(self) -> bool:
        """Whether it has discrete variables."""
        return self.slab == switches.NAME or self.spread is not None


def numbers_of(problem: Problem) -> dict[str, Array]:
    """Return every number that a model's graph may read."""
    problem = problem.explicit
    if problem.likelihood is None:
        return _numbers(problem, problem, {})
    (surrogate, phi), *spread = _surrogates(problem, problem.likelihood)
    numbers = _numbers(problem, *_guide(problem, surrogate, phi))
    if problem.spread:
        own = _numbers(problem.spread, *_guide(problem.spread, *spread[0]))
        numbers |= {SPREAD + name: value for name, value in own.items()}
    return numbers


def _numbers(problem: Problem, guide: Problem, rows: Mapping[str, Array]) -> dict[str, Array]:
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


def _surrogates(problem: Problem, rows: Likelihood) -> list[tuple[Surrogate, float]]:
    """Return VB's under a lasso, with its φ. For a model of the noise, which VB lacks, they are from Gibbs's tuning."""
    from bayeslasso.backends import vb
    from bayeslasso.backends.gibbs.driver import tuned_surrogates
    from bayeslasso.backends.vb.grouped import settle_groups
    from bayeslasso.backends.vb.rowwise import settle

    if problem.models_noise:
        return tuned_surrogates(problem)
    rows = replace(rows, X=written_out(rows.X)) if isinstance(rows.X, Composed) else rows
    lasso = Prior().on(problem.X[:, : problem.p] * rows.family.information(rows.y, rows.size, rows.counts) ** 0.5)
    if rows.groups:
        return [(settle_groups(replace(problem, prior=lasso), rows, vb.run, 0, 30).surrogate, 1.0)]
    state = settle(replace(problem, prior=lasso), rows, 0.01, 50)[0]
    return [(state.surrogate, state.phi)]


def _guide(problem: Problem, surrogate: Surrogate, phi: float) -> tuple[Problem, dict[str, Array]]:
    """Return the Gaussian problem that sets the coordinates, and the true rows."""
    rows, (centre, slope, root) = surrogate.likelihood, surrogate.flat_map
    a0, b0 = (problem.a0, problem.b0) if rows.family.has_phi else (PINNED, PINNED)
    flat = {"flat_centre": centre, "flat_slope": slope, "flat_root": root / phi**0.5}
    numbers = groups.numbers(surrogate) if rows.groups else flat
    numbers |= {f"rows_{name}": getattr(rows, name) for name in ("F", "y", "offset", "size", "counts", "bound")}
    numbers |= {} if rows.gaps is None else {"rows_steps": rows.gaps * (rows.gaps < APART)}
    return replace(problem, rows=surrogate.squares.rows, a0=a0, b0=b0), numbers | {"rows_X": written_out(rows.X)}


class Declared(NamedTuple):
    """β and φ; a ``Likelihood``'s α and random effects; a typical φ; and any spread's β and λ."""

    beta: Tensor
    phi: Tensor
    flat: groups.Flat | None
    typical_phi: float
    spread: list[Tensor]


def declare_prior(problem: Problem) -> Declared:
    """Add the problem's prior to the PyMC model in context, naming "phi" and the prior's own parameters."""
    numbers, free = numbers_of(problem), Free()
    given = {name: pt.constant(value) for name, value in numbers.items()}
    beta, phi, scalars = _declare(form := Form.of(problem), given, free)
    named = {"phi": phi} if problem.family.has_phi else {}
    named = {name: pm.Deterministic(name, value) for name, value in {**named, **scalars}.items()}
    flat = _flat(form, given, beta, phi, free) if numbers["flat"] else None
    return Declared(beta, named.get("phi", phi), flat, float(numbers["typical_phi"]), _spread(form, given, free))


class Template:
    """The posterior of any problem of one form with at most ``width`` coefficients, as a model of its own.

    Attributes:
        inputs: The variables that hold a problem's numbers, by name.
        model: Its deterministic "parameters" holds β, φ, the other parameters, any ``flat`` and spread, and zeros.
    """

    def __init__(self, form: Form, width: int, example: Mapping[str, Array]) -> None:
        self.inputs = given = {name: pytensor.shared(value, name=name) for name, value in example.items()}
        with pm.Model(model=None) as self.model:
            beta, phi, scalars = _declare(form, given, free := Free(width))
            spread = _spread(form, given, free)
            if "rows_y" not in given:
                residual, own, flat = given["y"] - given["X"] @ beta, list[Tensor](), list[Tensor]()
                pm.Potential("likelihood", 0.5 * given["n"] * pt.log(phi) - 0.5 * phi * (residual**2).sum())
            else:
                values, theta, _ = _flat(form, given, beta, phi, free)
                flat, F = [values, *map(pt.atleast_1d, theta)], given["rows_F"]
                eta = given["rows_offset"] + given["rows_X"] @ beta + F @ values[: F.shape[1]]
                if form.parts:
                    eta += (given["rows_Z"] * values[given["rows_places"].astype("int64")]).sum(axis=1)
                size = given["rows_size"] * (pt.exp(-2 * given[f"{SPREAD}rows_X"] @ spread[0]) if spread else 1)
                noise = NOISES[form.family](eta, phi, size, free)
                if form.least_rho is not None:
                    previous = pt.arange(eta.shape[0]) - 1
                    noise = serial(noise, given["rows_y"], previous, given["rows_steps"], form.least_rho, free)
                pm.Potential("likelihood", (given["rows_counts"] * noise.log_density(given["rows_y"])).sum())
                restrain(form.family, eta, given["rows_counts"], given["rows_bound"])
                own = list(noise.parameters.values())
            found = pt.concatenate([beta, *map(pt.atleast_1d, [phi, *own, *scalars.values()]), *flat, *spread])
            room = (2 + bool(flat) + len(spread)) * width + 1 + len(own) + len(flat[1:])
            pm.Deterministic("parameters", pt.concatenate([found, pt.zeros(room - found.shape[0])]))


def _spread(form: Form, given: Given, free: Free) -> list[Tensor]:
    """Return the β and λ of any, whose prior is that of one more model."""
    if form.spread is None:
        return []
    own = {name.removeprefix(SPREAD): value for name, value in given.items() if name.startswith(SPREAD)}
    beta, _, scalars = _declare(form.spread, own, replace(free, prefix=SPREAD))
    return [beta, *scalars.values()]


def _flat(form: Form, given: Given, beta: Tensor, phi: Tensor, free: Free) -> groups.Flat:
    """Return α, and any random effects. A flat prior stays flat under a fixed linear change of variables."""
    if form.parts:
        return groups.declare(form.parts, given, beta, phi, free)
    white = free.vector("unpenalized_white", given["flat"])
    return groups.Flat(given["flat_centre"] + given["flat_slope"] @ beta + given["flat_root"] @ white)


def _declare(form: Form, given: Given, free: Free) -> tuple[Tensor, Tensor, Mapping[str, Tensor]]:
    """Return β, φ and the prior's parameters, after adding their density as a potential."""
    has_phi, switched = form.family in FAMILIES and FAMILIES[form.family].has_phi, form.slab == switches.NAME
    if form.coordinates is None:
        return thresholds.declare(given, free, has_phi)
    p, density = given["p"], (switches.density if switched else DENSITIES[form.slab].declare)(given, free)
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
    pm.Potential(f"{free.prefix}prior", sum(terms))
    return beta * (density.sd > 0) if switched else beta, phi, density.parameters
