"""PyMC and PyTensor, and the variables in which NUTS moves."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

from bayeslasso.lazy import import_heavy


class _Library:
    """A module that is imported when it is first used, so that a bad option is refused without the wait."""

    def __init__(self, name: str) -> None:
        self._name = name

    def __getattr__(self, member: str) -> Any:
        return getattr(import_heavy(self._name), member)


pm, pytensor, pt = _Library("pymc"), _Library("pytensor"), _Library("pytensor.tensor")

Tensor: TypeAlias = Any  # PyTensor's types differ between the generations that we support
Given: TypeAlias = Mapping[str, Tensor]
"""A problem's numbers by name: constants in a user's model, and replaceable in a compiled one."""


@dataclass(frozen=True)
class Free:
    """Adds unconstrained variables to the model in context. Vectors have room for ``width`` values, if that is set.

    Each name has the ``prefix`` before it.
    """

    width: int | None = None
    prefix: str = ""

    def scalar(self, name: str) -> Tensor:
        """Return a number with a flat density."""
        return pm.Flat(self.prefix + name)

    def vector(self, name: str, length: Tensor) -> Tensor:
        """Return ``length`` numbers with a flat density. Spare room holds standard normals, which nothing reads."""
        name = self.prefix + name
        if self.width is None:
            return pm.Flat(name, shape=int(length.data))
        values = pm.Flat(name, shape=self.width)
        pm.Potential(f"{name}_spare", -0.5 * (values[length:] ** 2).sum())
        return values[:length]

    def switches(self, name: str, length: Tensor) -> Tensor:
        """Return ``length`` numbers that are 0 or 1, with a flat density."""
        return pm.Bernoulli(self.prefix + name, 0.5, shape=self.width or int(length.data))[:length].astype("float64")
