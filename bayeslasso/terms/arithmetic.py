"""Arithmetic on columns, such as I(a / b). Python's parser gives the tree, and only the operations listed here run."""

import ast
import re
from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from bayeslasso.arrays import Array
from bayeslasso.errors import InputError, listing, suggestion

FUNCTIONS: dict[str, Callable[[Array], Array]] = {
    "log": np.log,
    "log2": np.log2,
    "log10": np.log10,
    "log1p": np.log1p,
    "sqrt": np.sqrt,
    "exp": np.exp,
    "abs": lambda x: x * np.sign(x.real),  # unlike NumPy's, it carries a complex step
}
_OPERATORS: dict[type, Callable[..., Array]] = {
    **{ast.Add: np.add, ast.Sub: np.subtract, ast.Mult: np.multiply, ast.Div: np.divide, ast.Pow: np.power},
    **{ast.USub: np.negative, ast.UAdd: np.positive},
}
_COMPARISONS: dict[type, Callable[..., Array]] = {
    **{ast.Lt: np.less, ast.LtE: np.less_equal, ast.Gt: np.greater, ast.GtE: np.greater_equal},
    **{ast.Eq: np.equal, ast.NotEq: np.not_equal},
}
NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_TOKEN = rf"`(?P<quoted>[^`]+)`|(?P<number>{NUMBER}(?![\w.]))"
_TOKEN += r"|(?P<function>[\w.]+)(?=\s*\()|(?P<bare>[\w.]+)|(?P<sign>\*\*|[<>=!]=|[-+*/^()<>])|(?P<other>\S)"
_MOST_TOKENS = 200
_GRAMMAR = f"Arithmetic has columns, numbers, + - * / ^, one comparison, brackets, and {listing(FUNCTIONS)}."


class Expression(NamedTuple):
    """In the ``tree``, the name _k stands for the kth of the ``columns``."""

    tree: ast.expr
    columns: tuple[str, ...]

    def value(self, numbers: Mapping[str, Array]) -> Array:
        """Return it for these values of the columns, which may be complex."""

        def walk(node: Any) -> Any:
            if isinstance(node, ast.BinOp):
                return _OPERATORS[type(node.op)](walk(node.left), walk(node.right))
            if isinstance(node, ast.UnaryOp):
                return _OPERATORS[type(node.op)](walk(node.operand))
            if isinstance(node, ast.Compare):
                return 1.0 * _COMPARISONS[type(node.ops[0])](walk(node.left).real, walk(node.comparators[0]).real)
            if isinstance(node, ast.Call):
                return FUNCTIONS[ast.unparse(node.func)](walk(node.args[0]))
            return numbers[self.columns[int(node.id[1:])]] if isinstance(node, ast.Name) else np.float64(node.value)

        with np.errstate(all="ignore"):
            return np.asarray(walk(self.tree))


@lru_cache(maxsize=256)
def parse(text: str) -> Expression:
    """Read arithmetic, or say what is wrong with it."""
    columns: dict[str, int] = {}
    words = []
    for token in re.finditer(_TOKEN, text):
        if name := token["quoted"] or token["bare"]:
            words.append(f"_{columns.setdefault(name, len(columns))}")
        elif token["function"] and token[0] not in FUNCTIONS:
            raise InputError(f"{token[0]}() cannot be used here.{suggestion(token[0], FUNCTIONS)} {_GRAMMAR}")
        elif token["other"]:
            raise InputError(f"{token[0]!r} cannot be used here. {_GRAMMAR}")
        else:
            words.append(repr(min(float(token[0]), 1e308)) if token["number"] else token[0].replace("^", "**"))
    if len(words) > _MOST_TOKENS:
        raise InputError(f"Arithmetic may have at most {_MOST_TOKENS} parts. Add the result to the data as a column.")
    try:
        tree = ast.parse(" ".join(words), mode="eval").body
    except SyntaxError:
        tree = None
    if tree is None or not all(map(_is_allowed, ast.walk(tree))):
        raise InputError(f"This cannot be read. {_GRAMMAR}")
    if not columns:
        raise InputError("Arithmetic must use a column.")
    return Expression(tree, tuple(columns))


def _is_allowed(node: ast.AST) -> bool:
    if isinstance(node, ast.Call):
        named = isinstance(node.func, ast.Name) and node.func.id in FUNCTIONS
        return named and len(node.args) == 1 and not node.keywords
    if isinstance(node, ast.Compare):
        return len(node.ops) == 1
    return isinstance(node, (ast.BinOp, ast.UnaryOp, ast.Name, ast.Load, ast.Constant, *_OPERATORS, *_COMPARISONS))
