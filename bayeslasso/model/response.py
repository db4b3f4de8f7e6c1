"""What the user said of y: its family, and the columns that go with it."""

from collections.abc import Mapping
from typing import Any, NamedTuple, Self

import pandas as pd

from bayeslasso.arrays import Array
from bayeslasso.data.inputs import common_index
from bayeslasso.errors import InputError, listing, require_choice
from bayeslasso.families import FAMILIES
from bayeslasso.families.base import Family


class Response(NamedTuple):
    """``roles`` holds whichever of the weights, precision, offset and trials were given, as they were."""

    family: Family
    roles: Mapping[str, Any]

    @classmethod
    def of(cls, family: str, **roles: Any) -> Self:
        """Find the family, and refuse a role that it does not have."""
        require_choice("family", family, FAMILIES)
        given = {role: values for role, values in roles.items() if values is not None}
        require_roles(FAMILIES[family], given)
        return cls(FAMILIES[family], given)

    def read(self, y: Any, **predictors: Any) -> tuple[Array, str, pd.Index | None]:
        """Return y as numbers, its name, and the rows' labels."""
        index = common_index(**predictors, y=y, **self.roles)
        return *self.family.read(y, self.roles.get("trials")), index


def require_roles(family: Family, roles: Mapping[str, Any]) -> None:
    """Refuse a precision or trials, unless the family's rows are sized by that."""
    for role in ("precision", "trials"):
        if roles.get(role) is not None and role != family.sized_by:
            able = listing(name for name, other in FAMILIES.items() if other.sized_by == role)
            raise InputError(
                f"{role} does not apply to the {family.name} family, only to {able}."
                + " An exposure goes in offset, as its logarithm." * (family.sized_by is None)
            )
