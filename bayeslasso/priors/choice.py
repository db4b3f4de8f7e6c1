"""The user's choice of prior, and the priors that there are."""

import math
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from bayeslasso.arrays import Array
from bayeslasso.errors import InputError, listing, require_between, require_choice
from bayeslasso.priors.blocks import Blocks
from bayeslasso.priors.horseshoe import Horseshoe
from bayeslasso.priors.laplace import Laplace
from bayeslasso.priors.normal import Normal
from bayeslasso.priors.partition import Partition
from bayeslasso.priors.selection import Share
from bayeslasso.priors.slab import Slab

PRIORS: dict[str, type[Slab]] = {Laplace.name: Laplace, Horseshoe.name: Horseshoe, "sparse": Laplace}
"""Each prior's slab."""
NAMED = tuple(name for name in PRIORS if name != Laplace.name)  # each is a method of Prior, for which its name stands


@dataclass(frozen=True, kw_only=True, repr=False)
class Prior:
    """φ ~ Gamma(a0, rate b0) and λ ~ Gamma(g0, rate h0), on the standardised columns. y is never rescaled.

    The defaults depend on neither the units nor the number of rows: p(φ) ∝ 1/φ, and with ``h0=None`` the prior
    mean of λ is 5 times the mean non-zero eigenvalue of X'X, where the data can no longer tell β from zero.

    ``polynomial`` is the (mean, variance) of a normal prior on each coefficient of a spline's polynomial, with x
    mapped to [0, 1]. ``None`` is flat. Linear models do not use it: their unpenalised columns are always flat.

    ``Prior.sparse()`` adds a point mass at zero. ``Prior.horseshoe()`` replaces the lasso, with its ``g0`` and ``h0``.
    """

    a0: float = 0.0
    b0: float = 0.0
    g0: float = 0.5
    h0: float | None = None
    polynomial: tuple[float, float] | None = None
    name: str = Laplace.name
    settings: tuple[tuple[str, Any], ...] = ()
    """The arguments of a prior other than the lasso. Its own method checks and sets them."""

    def __post_init__(self) -> None:
        for name in ("a0", "b0", "g0", "h0"):
            value = getattr(self, name)
            if name == "h0" and value is None:
                continue
            if not isinstance(value, float | Real) or not 0 <= float(value) < math.inf:
                raise InputError(f"The prior's {name} must be a finite number of at least 0, not {value!r}.")
            object.__setattr__(self, name, float(value))
        require_choice("The prior's name", self.name, PRIORS)
        if not self._has_lam and (self.g0, self.h0) != (Prior.g0, Prior.h0):
            raise InputError(f"g0 and h0 belong to the lasso's λ, which the {self.name} prior does not have.")
        if self.g0 == 0 and self.h0 is None:
            raise InputError("With g0=0 the prior has no mean from which to set h0. Give h0 as well.")
        if self.polynomial is not None:
            try:
                mean, variance = map(float, self.polynomial)
            except (TypeError, ValueError):
                mean = variance = math.nan
            if not (math.isfinite(mean) and 0 < variance < math.inf):
                raise InputError(f"polynomial must be (mean, variance) with variance > 0, not {self.polynomial!r}.")
            object.__setattr__(self, "polynomial", (mean, variance))

    @classmethod
    def paper(cls) -> "Prior":
        """The prior of the paper's studies. It suits a y of order 1, and depends on units."""
        return cls(a0=0.1, b0=0.1, g0=0.1, h0=0.1, polynomial=(1.0, 100.0))

    @classmethod
    def jeffreys(cls) -> "Prior":
        """p(φ, λ) ∝ 1/(φλ). The posterior is improper, so a fit means something only when the signal is strong."""
        return cls(a0=0.0, b0=0.0, g0=0.0, h0=0.0)

    @classmethod
    def horseshoe(cls, scale: float | None = None, *, a0: float = 0.0, b0: float = 0.0) -> "Prior":
        """The horseshoe, which shrinks small effects harder than the lasso does, and large ones less.

        Each √τⱼ is half-Cauchy with a scale, "global_scale", that is half-Cauchy(``scale``). By default ``scale`` is
        one over the root of the mean non-zero eigenvalue of X'X, so that it is free of units.
        """
        if scale is not None:
            require_between("The horseshoe's scale", scale, 1e-100, 1e100)
        return cls(a0=a0, b0=b0, name=Horseshoe.name, settings=(("scale", scale and float(scale)),))

    @classmethod
    def sparse(
        cls,
        inclusion: float | tuple[float, float] | None = None,
        *,
        a0: float = 0.0,
        b0: float = 0.0,
        g0: float = 0.5,
        h0: float | None = None,
    ) -> "Prior":
        """The lasso with a point mass at zero, for finding which columns matter.

        ``inclusion`` is the share of coefficients that are not zero: a number fixes it, (a, b) gives it a Beta prior,
        and None expects few but lets the data ask for any number. With ``h0=None``, λ's prior mean is a twentieth of a
        column's squared norm.
        """
        if isinstance(inclusion, tuple | list) and len(inclusion) == 2:
            a, b = inclusion
            for value in (a, b):
                require_between("Each of inclusion's (a, b)", value, 0)
            inclusion = (float(a), float(b))
        elif isinstance(inclusion, float | Real) and not isinstance(inclusion, bool) and 0 < float(inclusion) <= 1:
            inclusion = float(inclusion)
        elif inclusion is not None:
            raise InputError(f"inclusion must be None, a share above 0 and at most 1, or (a, b), not {inclusion!r}.")
        if 0 in (g0, h0):
            raise InputError("Columns can be compared with zero only under a proper prior. Make g0 and h0 positive.")
        return cls(a0=a0, b0=b0, g0=g0, h0=h0, name="sparse", settings=(("inclusion", inclusion),))

    def on(self, X: Array, partition: Partition | None = None, n: float | None = None) -> Blocks:
        """Return the blocks of these penalised columns, of n observations, with every automatic setting made."""
        settings, count = dict(self.settings), X.shape[1]
        if not self._has_lam:
            return Blocks.of([PRIORS[self.name].on(X, **settings)], count, None)
        labels, partition = (len(partition.labels), partition) if partition and partition.labels else (1, None)
        members = [np.flatnonzero(partition.block == b) for b in range(labels)] if partition else []
        if self.exact_zeros:
            sizes = partition.sizes if partition else np.zeros(count)
            slabs: list[Slab] = [
                Laplace.beside_zeros(X[:, sizes == 0] if sizes.any() else X, self.g0, self.h0)
            ] * labels
            for b, own in enumerate(members):
                if partition and sizes[own[0]]:
                    slabs[b] = Normal.on(X[:, own], partition.n, sizes[own[0]])
            return Blocks.of(slabs, count, Share(**settings, n=n), partition)
        parts = [X[:, own] for own in members] or [X]
        return Blocks.of([Laplace.on(own, self.g0, self.h0) for own in parts], count, None, partition)

    @property
    def exact_zeros(self) -> bool:
        """Whether a coefficient can be exactly zero. Every level of a factor is then coded."""
        return self.name == "sparse"

    def __repr__(self) -> str:
        names = ("a0", "b0", *["g0", "h0"] * self._has_lam, *["polynomial"] * (self.name == Laplace.name))
        shown = ", ".join(f"{key}={value}" for key, value in (*self.settings, *((k, getattr(self, k)) for k in names)))
        return f"Prior({shown})" if self.name == Laplace.name else f"Prior.{self.name}({shown})"

    @property
    def _has_lam(self) -> bool:
        return PRIORS[self.name] is Laplace


def resolve_prior(prior: Prior | str | None) -> Prior:
    """Return the prior that a model's ``prior`` argument stands for."""
    if prior is None:
        return _AUTOMATIC
    chosen = getattr(Prior, prior)() if isinstance(prior, str) and prior in NAMED else prior
    if not isinstance(chosen, Prior):
        raise InputError(f"prior must be None, {listing(NAMED)} or a Prior, such as Prior.paper(), not {prior!r}.")
    return chosen


_AUTOMATIC = Prior()
