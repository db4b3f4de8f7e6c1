"""How y varies about the linear predictor. Each family is one module, registered here."""

from bayeslasso.families.base import Family
from bayeslasso.families.binomial import Binomial
from bayeslasso.families.gamma import Gamma
from bayeslasso.families.gaussian import GAUSSIAN
from bayeslasso.families.negative_binomial import NegativeBinomial
from bayeslasso.families.poisson import Poisson
from bayeslasso.families.rowwise import RowWise
from bayeslasso.families.student import Student

ROW_WISE: tuple[RowWise, ...] = (Student(), Binomial(), Poisson(), NegativeBinomial(), Gamma())
FAMILIES: dict[str, Family] = {family.name: family for family in (GAUSSIAN, *ROW_WISE)}
