"""The slabs, each stated as a density in γ = √φ β.

A slab's function takes the problem's numbers, among them the slab's own constants, and declares its free variables.
"""

from collections.abc import Callable, Mapping
from typing import NamedTuple

from bayeslasso.backends.pymc.symbols import Free, Given, Tensor, pt


class Density(NamedTuple):
    """One slab, given its free variables."""

    parameters: Mapping[str, Tensor]
    """What a fit reports of it, by name: scalars, or one vector that holds them all."""
    sd: Tensor
    """The sd of γⱼ, as one number or one for each j. It guides the coordinates, and 0 leaves βⱼ out."""
    log_density: Callable[[Tensor], Tensor]
    """From γ to the log density of γ and the free variables together, up to a constant."""


def laplace(given: Given, free: Free) -> Density:
    """γⱼ ~ Laplace(rate √(2λ)). τ is integrated out, since it would add a funnel for each γⱼ.

    With a λ for each block, a row of "member" has a 1 for its coefficient's block.
    """
    several = "member" in given
    log_lam, of_lam = free_lam(given, free.vector("lam_free", given["blocks"]) if several else free.scalar("lam_free"))
    own = given["member"] @ log_lam if several else log_lam

    def log_density(gamma: Tensor) -> Tensor:
        return (0.5 * own - pt.sqrt(2 * pt.exp(own)) * pt.abs(gamma)).sum() + of_lam.sum()

    return Density({"lam": pt.exp(log_lam)}, pt.exp(-0.5 * own), log_density)


def free_lam(given: Given, free: Tensor) -> tuple[Tensor, Tensor]:
    """Return ln λ, and the log density of its free variable under λ ~ Ga(g₀, h₀).

    λ is a softplus, not an exponential. In ln λ the gamma's upper tail is a wall, on which NUTS diverges if the data
    say little of λ.
    """
    log_unit = pt.log((1 + given["g0"]) / pt.maximum(given["h0"], 1e-100))
    u = free - 2 * pt.log(given["typical_sd"]) - log_unit
    log_lam = log_unit + pt.log(pt.softplus(u))
    return log_lam, (given["g0"] - 1) * log_lam - given["h0"] * pt.exp(log_lam) - pt.softplus(-u)


def horseshoe(given: Given, free: Free) -> Density:
    """γⱼ ~ N(0, (g·lⱼ)²), with local scales lⱼ ~ half-Cauchy(1) and the global scale g ~ half-Cauchy(scale)."""
    log_global = free.scalar("global_log_ratio") + pt.log(given["typical_sd"])
    log_local = free.vector("local_log", given["p"])
    log_sd = log_global + log_local

    def log_density(gamma: Tensor) -> Tensor:
        normal = -log_sd - 0.5 * (gamma * pt.exp(-log_sd)) ** 2
        return (normal + _log_half_cauchy(log_local)).sum() + _log_half_cauchy(log_global - pt.log(given["scale"]))

    return Density({"global_scale": pt.exp(log_global)}, pt.exp(log_sd), log_density)


def _log_half_cauchy(u: Tensor) -> Tensor:
    """Return the log density of u, when exp(u) is a standard half-Cauchy."""
    return u - pt.softplus(2 * u)


class Entry(NamedTuple):
    """A slab's function, and whether it gives each coefficient an sd of its own."""

    declare: Callable[[Given, Free], Density]
    local: bool


DENSITIES = {"lasso": Entry(laplace, local=False), "horseshoe": Entry(horseshoe, local=True)}
