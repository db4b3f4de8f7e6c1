"""From the density of a formula's response, such as log(y + 1), back to that of its column.

A model holds only the response's values, so the arithmetic is undone from the outside in, a step at a time.
"""

import ast
from collections.abc import Callable
from typing import Any

import numpy as np

from bayeslasso.arrays import Array
from bayeslasso.errors import warn
from bayeslasso.families.counts import Counts
from bayeslasso.model.specification import Specification
from bayeslasso.terms.arithmetic import Expression, parse
from bayeslasso.terms.formula import Formula
from bayeslasso.terms.variables import LOG_SLOPES, Variable

_INVERSES: dict[str, Callable[[Array], Array]] = {
    "log": np.exp,
    "log2": np.exp2,
    "log10": lambda value: 10.0**value,
    "log1p": np.expm1,
    "sqrt": np.square,
    "exp": np.log,
}


def untransformed(spec: Specification, y: Array) -> tuple[str, Array | float]:
    """Return the column behind the response, and the log Jacobian that leads back to it. With none, it stays."""
    target, design = spec.data.target, spec.design
    if design.formula is None or design.labels is None or isinstance(spec.data.family, Counts):  # which has no density
        return target, 0.0
    formula = Formula.parse(design.formula)
    if not (response := formula.expand(formula.named).response).function:
        return target, 0.0
    with np.errstate(all="ignore"):
        if np.isfinite(jacobian := _log_slope(response, y)).all():
            return response.columns[0], jacobian
    warn(
        f"The log-likelihood is that of {target}, with no Jacobian. That needs a response that names one column once, "
        f"and has a smooth inverse at these values. Compare its LOO only with other models of {target}."
    )
    return target, 0.0


def _log_slope(response: Variable, value: Array) -> Array:
    """Return ln |d response / d column| at these values of the response, or NaN if they do not determine it."""
    node: Any = parse(response.source).tree if response.arithmetic else ast.Name("_0")
    if _mentions(node) > 1:
        return np.array(np.nan)
    total = np.zeros(len(value))
    if response.function != "I":
        node = ast.Call(ast.Name(response.function), [node], [])
    while not isinstance(node, ast.Name):
        if isinstance(node, ast.UnaryOp):
            node, value = node.operand, -value if isinstance(node.op, ast.USub) else value
        elif isinstance(node, ast.Call) and (name := ast.unparse(node.func)) in _INVERSES:
            node, value, total = node.args[0], _INVERSES[name](value), total + LOG_SLOPES[name](value)
        elif isinstance(node, ast.BinOp):
            first = _mentions(node.left) > 0
            constant = Expression(node.right if first else node.left, ()).value({})
            value, slope = _undone(node.op, first, constant, value)
            node, total = node.left if first else node.right, total + np.log(np.abs(slope))
        else:
            return np.array(np.nan)
    return total


def _undone(operator: ast.operator, first: bool, c: Array, value: Array) -> tuple[Array, Array | float]:
    """Return u and the slope in it, where ``value`` is u ∘ c, or c ∘ u if u is not ``first``."""
    match operator:
        case ast.Add():
            return value - c, 1.0
        case ast.Sub():
            return value + c if first else c - value, 1.0
        case ast.Mult():
            return value / c, c
        case ast.Div():
            return (value * c, 1 / c) if first else (c / value, value**2 / c)
    if not first:
        return np.log(value) / np.log(c), value * np.log(c)
    u = np.sign(value) * np.abs(value) ** (1 / c)
    return u, c * np.abs(u) ** (c - 1) if c % 2 else np.nan  # an even power loses the sign


def _mentions(node: ast.AST) -> int:
    """Count the columns' names in a tree."""
    return sum(isinstance(own, ast.Name) and own.id.startswith("_") for own in ast.walk(node))
