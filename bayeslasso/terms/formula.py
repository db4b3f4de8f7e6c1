"""A formula, read as text. formulaic parses the operators, and nothing is ever evaluated."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

from bayeslasso.errors import InputError, listing, suggestion
from bayeslasso.terms.smooth import DEGREES
from bayeslasso.terms.variables import FUNCTIONS, Variable

_NAME = r"\s*(?:`(?P<quoted>[^`]+)`|(?P<bare>[\w.]+))\s*"
_VARIABLE = rf"\s*(?:(?P<function>\w+)\()?{_NAME}(?(function)\))\s*"
_SMOOTH = rf"s\({_VARIABLE}(?P<options>(?:,[^,()]*)*)\)"
_GRAMMAR = f"A term is a column, s(x), C(g), a:b, a*b, ., s(.), or one of {listing(FUNCTIONS)} of a column."
_MOST_KNOTS = 500


class Item(NamedTuple):
    """One term: a variable, a product of several, or a ``smooth`` of one. One that a dot stood for is ``implied``."""

    variables: tuple[Variable, ...]
    smooth: bool = False
    degree: int | None = None
    knots: int | None = None
    implied: bool = False


class Expanded(NamedTuple):
    """A formula's meaning for one table. The columns in ``labels`` are factors, whatever they hold."""

    response: Variable
    items: tuple[Item, ...]
    labels: frozenset[str]

    @property
    def variables(self) -> list[Variable]:
        """The predictors, each once."""
        return list(dict.fromkeys(variable for item in self.items for variable in item.variables))


@dataclass(frozen=True)
class Formula:
    """``tree`` is formulaic's, whose leaves are tokens of ``text``. A ``dotted`` one uses unnamed columns too."""

    text: str
    tree: Any
    named: tuple[str, ...] = ()
    dotted: bool = False

    @classmethod
    def parse(cls, text: object) -> Self:
        """Read a formula, or point at its first mistake."""
        from formulaic.errors import FormulaicError
        from formulaic.parser import DefaultOperatorResolver
        from formulaic.parser.algos import tokenize, tokens_to_ast

        if not isinstance(text, str) or "~" not in text:
            raise InputError(f'The formula must be text such as "y ~ s(a) + b", not {text!r:.80}.')
        try:
            tree = tokens_to_ast(tokenize(text), DefaultOperatorResolver())
        except FormulaicError as error:  # its message ends with the formula, in which the mistake is marked
            message, _, marked = re.sub(r"\x1b\[[\d;]*m", "", str(error)).partition("\n\n")
            start = max(marked.find("⧛"), 0)
            raise _pointing(text, message, start, marked.find("⧚") - 1 if "⧚" in marked else len(text)) from None
        except RecursionError:
            raise InputError(
                "The formula is too long. Write . or s(.) for the columns that it does not name."
            ) from None
        if getattr(getattr(tree, "operator", None), "symbol", None) != "~" or len(tree.args) != 2:
            raise _pointing(text, "The formula needs a response before ~, and terms after it.", 0, len(text))
        reading = _Reading(cls(text, tree), None, ())
        return cls(text, tree, tuple(reading.named), reading.dotted)

    def expand(self, columns: Iterable[str] | None, reserved: Iterable[str] = ()) -> Expanded:
        """Return the terms for a table with these columns. A dot leaves out those that are ``reserved``."""
        reading = _Reading(self, None if columns is None else list(columns), reserved)
        return Expanded(reading.response, tuple(reading.items.values()), frozenset(reading.labels))


class _Reading:
    """One walk over the tree. Terms are keyed by their variables, so that s(x) takes the place of x."""

    def __init__(self, formula: Formula, columns: list[str] | None, reserved: Iterable[str]) -> None:
        self.text, self.columns, self.dotted = formula.text, columns, False
        self.named: dict[str, None] = {}
        self.labels: set[str] = set()
        left, right = formula.tree.args
        if hasattr(left, "args"):
            raise _pointing(self.text, "The response must be one column.", 0, self.text.index("~"))
        self.response = self._variable(left, re.fullmatch(_VARIABLE, self._written(left)), may_label=False)
        self.others: list[str] = []
        mains = [item.variables[0].source for item in self._terms(right, added=True).values() if not item.variables[1:]]
        taken = {self.response.source, *reserved, *mains}
        self.others = [name for name in columns or () if name not in taken]
        self.items = self._terms(right)

    def _terms(self, node: Any, *, added: bool = False) -> dict[frozenset[Variable], Item]:
        """Return the terms under a node; or all that are ``added`` there, whether or not they are taken out again."""
        steps, found = [], dict[frozenset[Variable], Item]()
        while hasattr(node, "args") and node.operator.symbol in "+-" and len(node.args) == 2:
            steps.append((node.operator.symbol, node.args[1]))
            node = node.args[0]
        unary = hasattr(node, "args") and len(node.args) == 1
        for sign, part in [(node.operator.symbol, node.args[0]) if unary else ("+", node), *steps[::-1]]:
            if not hasattr(part, "args") and self._written(part) in ("0", "1"):
                if (sign, part.token) != ("+", "1"):
                    raise self._mistake(part, "An additive model always has an intercept.")
                continue
            for key, item in self._operand(part, added).items():
                if sign == "+":
                    found[key] = max(found.get(key, item), item, key=lambda own: (not own.implied, own.smooth))
                elif not added:
                    found.pop(key, None)
        return found

    def _operand(self, node: Any, added: bool) -> dict[frozenset[Variable], Item]:
        if not hasattr(node, "args"):
            return {frozenset(item.variables): item for item in self._leaf(node)}
        if (symbol := node.operator.symbol) in "+-":
            return self._terms(node, added=added)
        if symbol not in ":*":
            raise self._mistake(node, f"The operator {symbol} is not available. {_GRAMMAR}")
        left, right = (self._operand(part, added) for part in node.args)
        if any(item.smooth for item in (*left.values(), *right.values())):
            raise self._mistake(node, "A smooth cannot be part of an interaction.")
        pairs = (tuple(dict.fromkeys(a.variables + b.variables)) for a in left.values() for b in right.values())
        return (left | right if symbol == "*" else {}) | {frozenset(both): Item(both) for both in pairs}

    def _leaf(self, token: Any) -> list[Item]:
        text = self._written(token)
        smooth = re.fullmatch(_SMOOTH, text)
        match = smooth or re.fullmatch(_VARIABLE, text)
        item = Item((), smooth=True, **self._options(token, smooth["options"])) if smooth else Item(())
        if match and match["bare"] == "." and not match["function"]:
            self.dotted = True
            return [item._replace(variables=(Variable(name),), implied=True) for name in self.others]
        variable = self._variable(token, match, may_label=not smooth)
        if variable.source == self.response.source:
            raise self._mistake(token, "The response cannot also be a predictor.")
        return [item._replace(variables=(variable,))]

    def _variable(self, token: Any, match: re.Match[str] | None, *, may_label: bool) -> Variable:
        if match is None:
            raise self._mistake(token, f"This cannot be read. {_GRAMMAR}")
        source, function = match["quoted"] or match["bare"], match["function"] or ""
        if function == "C" and may_label:
            self.labels.add(source)
            function = ""
        elif function and function not in FUNCTIONS:
            raise self._mistake(token, f"{function}() cannot be used here.{suggestion(function, FUNCTIONS)} {_GRAMMAR}")
        if self.columns is not None and source not in self.columns:
            hint = suggestion(source, self.columns) or " A name with spaces or signs goes in `back quotes`."
            raise self._mistake(token, f"There is no column {source!r}.{hint}")
        self.named[source] = None
        return Variable(source, function)

    def _options(self, token: Any, text: str) -> dict[str, Any]:
        options = {}
        for option in text.split(",")[1:]:
            match = re.fullmatch(r"\s*(degree|knots)\s*=\s*([0-9]{1,3})\s*", option)
            if not match or int(match[2]) not in (DEGREES if match[1] == "degree" else range(1, _MOST_KNOTS + 1)):
                hint = f"s() takes one column, and then degree=1, 2 or 3, or knots=1 to {_MOST_KNOTS}."
                raise self._mistake(token, hint)
            options[match[1]] = int(match[2])
        return options

    def _written(self, token: Any) -> str:
        """Return a token's text, with the back quotes or braces that the tokeniser took from it."""
        opening = self.text[token.source_start]
        return {"`": f"`{token.token}`", "{": f"{{{token.token}}}"}.get(opening, str(token.token))

    def _mistake(self, node: Any, message: str) -> InputError:
        first = last = node
        while hasattr(first, "args"):
            first = first.args[0]
        while hasattr(last, "args"):
            last = last.args[-1]
        return _pointing(self.text, message, first.source_start, last.source_start + len(self._written(last)))


def _pointing(text: str, message: str, start: int, stop: int) -> InputError:
    line = re.sub(r"\s", " ", text)
    return InputError(f"{message}\n    {line}\n    {' ' * start}{'^' * max(stop - start, 1)}")
