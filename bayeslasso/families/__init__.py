"""How y varies about the linear predictor. Each family is one module, registered here."""

from bayeslasso.families.base import Family
from bayeslasso.families.gaussian import GAUSSIAN

FAMILIES: dict[str, Family] = {family.name: family for family in (GAUSSIAN,)}
