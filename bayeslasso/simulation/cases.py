"""What a scenario gives a method, and what the method gives back."""

from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from bayeslasso.arrays import Array
from bayeslasso.errors import InputError


@dataclass(frozen=True, eq=False)
class Case:
    """One data set, with what is known of its truth. Each known part allows more measures.

    Args:
        X: The predictors, as an array or a frame. One predictor with no ``beta`` is a curve.
        y: The response.
        beta: The true coefficients in the order of the columns, without the intercept.
        X_new: Rows at which to predict.
        y_new: Their responses.
        mean_new: Their true means.
    """

    X: Any
    y: Any
    _: KW_ONLY
    beta: Any = None
    X_new: Any = None
    y_new: Any = None
    mean_new: Any = None

    def __post_init__(self) -> None:
        held = vars(self)
        held |= {name: np.asarray(held[name]) for name in ("X", "y", "X_new") if isinstance(held[name], list | tuple)}
        held |= {name: _vector(name, held[name]) for name in ("beta", "y_new", "mean_new")}
        for name, rows in (("y", "X"), ("y_new", "X_new"), ("mean_new", "X_new")):
            if held[name] is None and name != "y":
                continue
            if not np.shape(held[rows]) or np.shape(held[name])[:1] != np.shape(held[rows])[:1]:
                shapes = " and ".join(str(np.shape(held[key]) or held[key]) for key in (name, rows))
                raise InputError(f"{name} needs a value for each row of {rows}, but they are {shapes}.")


@dataclass(frozen=True, eq=False, kw_only=True)
class Estimate:
    """What a method found. Give the parts that it has. Coefficients are in the order of the columns.

    Args:
        prediction: The mean at each row of the case's ``X_new``.
        beta: The coefficients, without the intercept.
        lower: The lower ends of their intervals.
        upper: The upper ends.
        selected: True for each coefficient that the method keeps.
    """

    prediction: Any = None
    beta: Any = None
    lower: Any = None
    upper: Any = None
    selected: Any = None

    def __post_init__(self) -> None:
        held = vars(self)
        held |= {name: _vector(name, held[name]) for name in ("prediction", "beta", "selected")}
        held |= {name: _vector(name, held[name], unbounded=True) for name in ("lower", "upper")}
        sizes = {name: len(held[name]) for name in ("beta", "lower", "upper", "selected") if held[name] is not None}
        if self.selected is not None:
            if not np.isin(self.selected, (0, 1)).all():
                raise InputError("selected must be True or False for each coefficient, and not a list of positions.")
            held["selected"] = self.selected.astype(bool)
        if len(set(sizes.values())) > 1:
            raise InputError(f"These need one value for each coefficient, but their lengths differ: {sizes}.")
        if ("lower" in sizes) != ("upper" in sizes):
            raise InputError("Give both lower and upper, or neither.")
        if "lower" in sizes and (self.lower > self.upper).any():
            raise InputError("An interval's lower end is above its upper end.")


def _vector(name: str, values: Any, *, unbounded: bool = False) -> Array | None:
    if values is None:
        return None
    try:
        vector = np.array(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must hold numbers: {error}") from error
    if sum(size != 1 for size in vector.shape) > 1:
        raise InputError(f"{name} must be a vector, but its shape is {vector.shape}.")
    if (np.isnan(vector) if unbounded else ~np.isfinite(vector)).any():
        raise InputError(f"{name} is not finite.")
    return vector.ravel()
