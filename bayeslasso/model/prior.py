"""The priors on the noise precision φ and the penalty λ."""

import math
from dataclasses import dataclass
from numbers import Real

from bayeslasso.errors import InputError


@dataclass(frozen=True, kw_only=True)
class Prior:
    """φ ~ Gamma(a0, rate b0) and λ ~ Gamma(g0, rate h0), on the standardised columns. y is never rescaled.

    The defaults depend on neither the units nor the number of rows: p(φ) ∝ 1/φ, and with ``h0=None`` the prior
    mean of λ is 5 times the mean non-zero eigenvalue of X'X, where the data can no longer tell β from zero.

    ``polynomial`` is the (mean, variance) of a normal prior on each coefficient of a spline's polynomial, with x
    mapped to [0, 1]. ``None`` is flat. Linear models do not use it: their unpenalised columns are always flat.
    """

    a0: float = 0.0
    b0: float = 0.0
    g0: float = 0.5
    h0: float | None = None
    polynomial: tuple[float, float] | None = None

    def __post_init__(self) -> None:
        for name in ("a0", "b0", "g0", "h0"):
            value = getattr(self, name)
            if name == "h0" and value is None:
                continue
            if not isinstance(value, float | Real) or not 0 <= float(value) < math.inf:
                raise InputError(f"The prior's {name} must be a finite number of at least 0, not {value!r}.")
            object.__setattr__(self, name, float(value))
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


def resolve_prior(prior: Prior | None) -> Prior:
    """Return the prior that a model's ``prior`` argument stands for."""
    if prior is None:
        return _AUTOMATIC
    if not isinstance(prior, Prior):
        raise InputError(f"prior must be None or a Prior, such as Prior.paper(), not {prior!r}.")
    return prior


_AUTOMATIC = Prior()
