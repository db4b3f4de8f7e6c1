"""The families, each stated again as one of PyMC's own distributions."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

from bayeslasso.backends.pymc.symbols import Free, Tensor, pm, pt


class Noise(NamedTuple):
    """The name of PyMC's distribution of y, its arguments, and any parameter that the family declared."""

    distribution: str
    arguments: Mapping[str, Tensor]
    parameters: Mapping[str, Tensor] = {}

    def log_density(self, y: Tensor) -> Tensor:
        """Return it for each row."""
        return pm.logp(getattr(pm, self.distribution).dist(**self.arguments), y)


def restrain(family: str, eta: Tensor, counts: Tensor, bound: Tensor) -> None:
    """Add the prior's factor that holds back log odds and log means beyond ±``bound``."""
    if family in ("binomial", "poisson", "negative_binomial"):
        pm.Potential("restraint", -0.5 * (counts * pt.maximum(pt.abs(eta) - bound, 0)).sum() / counts.sum())


def gaussian(eta: Tensor, phi: Tensor, size: Tensor, free: Free) -> Noise:
    """y ~ N(η, 1/(φω))."""
    return Noise("Normal", {"mu": eta, "tau": phi * size})


def student(eta: Tensor, phi: Tensor, size: Tensor, free: Free) -> Noise:
    """The same with a t, where ν − 1 ~ Ga(2, rate 0.1)."""
    nu = 1 + _positive(free, "nu", 5.0, lambda excess: pm.logp(pm.Gamma.dist(2, 0.1), excess))
    return Noise("StudentT", {"nu": nu, "mu": eta, "lam": phi * size}, {"nu": nu})


def binomial(eta: Tensor, phi: Tensor, size: Tensor, free: Free) -> Noise:
    """η is the log odds."""
    return Noise("Binomial", {"n": size.astype("int64"), "logit_p": eta})


def poisson(eta: Tensor, phi: Tensor, size: Tensor, free: Free) -> Noise:
    """η is the log mean."""
    return Noise("Poisson", {"mu": pt.exp(eta)})


def negative_binomial(eta: Tensor, phi: Tensor, size: Tensor, free: Free) -> Noise:
    """The variance is μ + αμ²."""
    dispersion = _dispersion(free)
    return Noise("NegativeBinomial", {"mu": pt.exp(eta), "alpha": 1 / dispersion}, {"dispersion": dispersion})


def gamma(eta: Tensor, phi: Tensor, size: Tensor, free: Free) -> Noise:
    """The variance is αμ²."""
    dispersion = _dispersion(free)
    return Noise("Gamma", {"alpha": 1 / dispersion, "beta": pt.exp(-eta) / dispersion}, {"dispersion": dispersion})


def serial(noise: Noise, y: Tensor, previous: Tensor, steps: Tensor, least: float, free: Free) -> Noise:
    """Return a normal noise given each row's ``previous`` one, so many ``steps`` back, or 0 if it has none.

    ρ lies between ``least`` and 1, with a density in proportion to 1 − ρ².
    """
    u, mu, tau = free.scalar("rho_free"), noise.arguments["mu"], noise.arguments["tau"]
    rho = least + (1 - least) * pt.sigmoid(u)
    pm.Potential("rho_prior", pt.log1p(-(rho**2)) - pt.softplus(u) - pt.softplus(-u))
    r = (steps > 0) * rho ** pt.switch(steps > 0, steps, 1.0)
    foretold = r * ((y - mu) * pt.sqrt(tau))[previous] / pt.sqrt(tau)
    return Noise("Normal", {"mu": mu + foretold, "tau": tau / (1 - r**2)}, {"rho": rho})


def _dispersion(free: Free) -> Tensor:
    """The root of α, less its floor, is a standard exponential."""
    return 1e-8 + _positive(free, "dispersion", 0.3, lambda root: -root) ** 2


def _positive(free: Free, name: str, typical: float, log_prior: Callable[[Tensor], Tensor]) -> Tensor:
    """Return a softplus of a free variable, and add its density. In a logarithm, the prior's tail would be a wall."""
    u = free.scalar(f"{name}_free")
    value = typical * pt.softplus(u)
    pm.Potential(f"{name}_prior", log_prior(value) - pt.softplus(-u))
    return value


NOISES = {own.__name__: own for own in (gaussian, student, binomial, poisson, negative_binomial, gamma)}
