"""What a formula means: its response and its terms, for the columns of a table."""

import ast
import math
import re
from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from itertools import accumulate, product
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np

from bayeslasso.errors import InputError, listing, suggestion
from bayeslasso.terms.arithmetic import FUNCTIONS, NUMBER, parse
from bayeslasso.terms.cycle import PERIODS
from bayeslasso.terms.smooth import DEGREES
from bayeslasso.terms.syntax import MOST_NESTED, TOO_DEEP, pieces, pointing, sides, unquoted
from bayeslasso.terms.variables import WRAPPERS, Variable, columns_of

_NAME = r"\s*(?:`(?P<quoted>[^`]+)`|(?P<bare>[\w.]+))\s*"
_PLAIN = rf"\s*(?:(?P<function>\w+)\()?{_NAME}(?(function)\))\s*"
_ARITHMETIC = rf"(?s)\s*(?P<function>{'|'.join(WRAPPERS)})\((?P<inside>.*)\)\s*"
_OPTION = r"(?s)\s*(?P<name>\w+)\s*=(?!=)(?P<value>.*)"
_GRAMMAR = (
    "A term is a column, s(x), C(g), a:b, a*b, (a + b)^2, ., s(.), (1 | g), I(a / b), offset(x), or one of "
    f"{listing(FUNCTIONS)} of a column."
)
_SPELLINGS = {  # of what other packages write
    "poly|bs|ns|cr|cs|rcs|pspline|lo": "For a curve, write s(x), which chooses its own knots.",
    "te|ti|t2": "For a curve in each of two columns and their interaction, write s(a, b).",
    "cbind": 'Make the successes the response, with family="binomial" and their total as trials= (--trials).',
    "as.factor|ordered|C|factor": "For a predictor's labels, write C(g), with nothing else in the brackets.",
    "scale|center|standardize": "Write the column as it is: the prior does not depend on its units.",
}
_BARS = "Write random effects as (1 | g), (1 + x | g), (1 + x || g), (0 + x | g), (1 | g/h) or (1 | g:h)."
_FEWER = "Write the products that matter, or (a + b + c)^2 for all pairs of a few columns."
_MOST_KNOTS, _MOST_PARTS, _MOST_PRODUCTS = 500, 10, 20_000
_OPTIONS = (
    f"s() takes one column or two, and then by=, period=, degree=1, 2 or 3, or knots=0 to {_MOST_KNOTS}. Write knots= "
    "for k= or df=, or leave the number to the fit."
)


class Item(NamedTuple):
    """One term: a variable, a product of several, or a ``smooth`` of one or two. One from a dot is ``implied``."""

    variables: tuple[Variable, ...]
    smooth: bool = False
    degree: int | None = None
    knots: int | None = None
    implied: bool = False
    by: Variable | None = None
    period: float | str | None = None

    @property
    def read(self) -> tuple[Variable, ...]:
        """Its variables, and any that it is ``by``."""
        return self.variables if self.by is None else (*self.variables, self.by)

    @property
    def is_joint(self) -> bool:
        """Whether it is a smooth in two variables."""
        return self.smooth and len(self.read) > 1

    @property
    def key(self) -> frozenset[Hashable]:
        """What tells it from other terms. s(x) takes the place of x, and a cycle stands beside either."""
        extras = ((name, own) for name, own in (("by", self.by), ("period", self.period)) if own is not None)
        return frozenset([*self.variables, *extras])

    @property
    def precedence(self) -> tuple[bool, ...]:
        """Of two with one key, the higher stands."""
        return not self.implied, self.smooth, (self.degree, self.knots) != (None, None)


_Terms: TypeAlias = dict[frozenset[Hashable], Item]


class Bar(NamedTuple):
    """Correlated random effects, for each combination of the labels in the columns that it is ``by``."""

    intercept: bool
    variables: tuple[Variable, ...]
    by: tuple[str, ...]


class Expanded(NamedTuple):
    """A formula's meaning for one table."""

    response: Variable
    items: tuple[Item, ...]
    offsets: tuple[Variable, ...] = ()
    bars: tuple[Bar, ...] = ()

    @property
    def variables(self) -> list[Variable]:
        """The predictors, each once."""
        return list(dict.fromkeys(variable for item in self.items for variable in item.read))

    @property
    def columns(self) -> list[str]:
        """Every input column that it reads."""
        grouped = (own for bar in self.bars for own in (*bar.variables, *map(Variable, bar.by)))
        return columns_of([self.response, *self.variables, *self.offsets, *grouped])


@dataclass(frozen=True)
class Formula:
    """A ``dotted`` formula uses other columns than those that are ``named``. ``interactions`` adds each pair."""

    text: str
    named: tuple[str, ...]
    dotted: bool
    interactions: bool = False

    @classmethod
    def parse(cls, text: object, interactions: bool = False) -> Self:
        """Read a formula, or point at its first mistake."""
        if not isinstance(text, str) or "~" not in text:
            raise InputError(f'The formula must be text such as "y ~ s(a) + b", not {text!r:.80}.')
        if not isinstance(interactions, bool | np.bool_):
            raise InputError(f"interactions must be True or False, not {interactions!r}. Name a pair as s(a, b).")
        reading = _Reading(text, None, ())
        return cls(text, tuple(reading.named), reading.dotted, bool(interactions))

    @property
    def left(self) -> str:
        """The response, as it is written."""
        return self.text[: unquoted(self.text).find("~")].strip()

    def expand(self, columns: Iterable[str], reserved: Iterable[str] = ()) -> Expanded:
        """Return the terms for a table with these columns. A dot leaves out those that are ``reserved``."""
        return _Reading(self.text, dict.fromkeys(columns), reserved).expanded


class _Reading:
    """One walk over the tree."""

    def __init__(self, text: str, columns: dict[str, None] | None, reserved: Iterable[str]) -> None:
        self.text, self.columns, self.dotted = text, columns, False
        self.named: dict[str, None] = {}
        self.offsets: dict[Variable, None] = {}
        self.bars: dict[Bar, None] = {}
        self.spellings: dict[str, Variable] = {}
        left, right = sides(text)
        if hasattr(left, "args"):
            raise self._mistake(left, "The response must be one column. Put arithmetic in I(), as in I(a / b).")
        self.response = self._variable(left, self._written(left), may_label=False)
        self.others: list[str] = []
        alone = [own.variables[0] for own in self._sum(right, 0, added=True).values() if not own.variables[1:]]
        stand_ins = (own for own in alone if own.function != "I" and not own.columns[1:])  # log(x) does for x
        taken = {*reserved, *columns_of([self.response, *self.offsets, *stand_ins])}
        taken |= {name for bar in self.bars for name in bar.by}
        self.others = [name for name in columns or () if name not in taken]
        items = tuple(self._sum(right, 0, added=False).values())
        self.expanded = Expanded(self.response, items, tuple(self.offsets), tuple(self.bars))

    def _sum(self, node: Any, depth: int, added: bool, *, subtracted: bool = False) -> _Terms:
        """Return the terms under a node; or all that are ``added`` there, whether or not they are taken out again."""
        steps, found = [], _Terms()
        while hasattr(node, "args") and node.operator.symbol in "+-" and len(node.args) == 2:
            steps.append((node.operator.symbol, node.args[1]))
            node = node.args[0]
        unary = hasattr(node, "args") and len(node.args) == 1
        for sign, part in [(node.operator.symbol, node.args[0]) if unary else ("+", node), *steps[::-1]]:
            if not hasattr(part, "args") and self._written(part) in ("0", "1"):
                if subtracted or (sign, part.token) != ("+", "1"):
                    raise self._mistake(part, "An additive model always has an intercept.")
                continue
            if (depth, sign) == (0, "+") and not hasattr(part, "args") and self._written(part).startswith("offset("):
                self.offsets[self._variable(part, self._written(part), may_label=False, may_offset=True)] = None
                continue
            if (depth, sign) == (0, "+") and not hasattr(part, "args") and self._written(part).startswith("("):
                self.bars |= dict.fromkeys(self._bars(part))
                continue
            for key, item in self._operand(part, depth + 1, added, subtracted or sign == "-").items():
                if sign == "+":
                    found[key] = max(found.get(key, item), item, key=lambda own: own.precedence)
                elif not added:
                    _take_out(found, item)
            if hasattr(part, "args"):
                self._count(part, found)
        return found

    def _operand(self, node: Any, depth: int, added: bool, subtracted: bool) -> _Terms:
        if not hasattr(node, "args"):
            return {item.key: item for item in self._leaf(node)}
        if depth > MOST_NESTED:
            raise self._mistake(node, TOO_DEEP)
        if (symbol := node.operator.symbol) in "+-":
            return self._sum(node, depth, added, subtracted=subtracted)
        if symbol not in (":", "*", "^", "**"):
            hint = "For b within a, write a + a:b." if symbol in ("/", "in") else _BARS if symbol == "|" else _GRAMMAR
            raise self._mistake(node, f"The operator {symbol} is not available. {hint}")
        found = left = self._operand(node.args[0], depth + 1, added, subtracted)
        if symbol in (":", "*"):
            right = self._operand(node.args[1], depth + 1, added, subtracted)
            self._refuse_square(node, left, right)
            return (left | right if symbol == "*" else {}) | self._products(node, left, right)
        power = "" if hasattr(node.args[1], "args") else self._written(node.args[1])
        if not re.fullmatch("[1-9][0-9]?", power):
            raise self._mistake(node, "The power in (a + b + c)^2 is a whole number: the most columns in a product.")
        for _ in range(min(int(power), _MOST_PARTS + 1) - 1):
            self._refuse_square(node, left, left)
            found = found | self._products(node, found, left)
        return found

    def _refuse_square(self, node: Any, left: _Terms, right: _Terms) -> None:
        """R reads a:a and a^2 as a, which is never what was meant. Among sums, as in (a + b):(a + c), it is."""
        if len(left) == len(right) == 1:
            (a,), (b,) = left.values(), right.values()
            if not (a.implied or b.implied) and (both := set(a.variables) & set(b.variables)):
                name = min(both).name
                raise self._mistake(node, f"No operator multiplies {name} by itself. For a curve, write s({name}).")

    def _products(self, node: Any, left: _Terms, right: _Terms) -> _Terms:
        if any(item.smooth for item in (*left.values(), *right.values())):
            raise self._mistake(node, "A smooth cannot be part of an interaction. Write s(a, b) or s(x, by=g).")
        found = _Terms()
        for a in left.values():
            for b in right.values():
                if len(both := tuple(dict.fromkeys(a.variables + b.variables))) > _MOST_PARTS:
                    raise self._mistake(node, f"A product may have at most {_MOST_PARTS} columns. {_FEWER}")
                found.setdefault(frozenset(both), Item(both, implied=a.implied or b.implied))
            self._count(node, found)
        return found

    def _count(self, node: Any, terms: _Terms) -> None:
        if len(terms) > _MOST_PRODUCTS and sum(len(key) > 1 for key in terms) > _MOST_PRODUCTS:
            raise self._mistake(node, f"A formula may have at most {_MOST_PRODUCTS:,} products. {_FEWER}")

    def _leaf(self, token: Any) -> list[Item]:
        if (text := self._written(token)).startswith("("):
            raise self._mistake(token, "A random effect is added to the other terms, outside any brackets or product.")
        written, item = self._smooth(token, text[2:-1]) if re.fullmatch(r"(?s)s\(.*\)", text) else ([text], Item(()))
        beside = [Item((item.by,))] if item.by else []
        if [own.strip() for own in written] == ["."]:
            self.dotted = True
            return [*(item._replace(variables=(Variable(name),), implied=True) for name in self.others), *beside]
        item = item._replace(variables=tuple(self._predictor(token, own, not item.smooth) for own in written))
        if len({own._replace(labels=False) for own in item.read}) < len(item.read):
            raise self._mistake(token, "A smooth in two columns needs two different ones.")
        each = [item._replace(variables=(own,)) for own in item.variables]
        return [*each, *[item] * (len(each) > 1), *beside]

    def _bars(self, token: Any) -> list[Bar]:
        """Read them as lme4 does: || parts the effects, and g/h is g and then g:h."""
        text = self._written(token)
        left, *middle, right = (own for _, own in pieces(text[1:-1], "|") + [("", "")] * (not text.endswith(")")))
        if middle not in ([], [""]) or not (left and right):
            raise self._mistake(token, _BARS)
        intercept, variables = True, dict[Variable, None]()
        for sign, own in pieces(left, "+-")[left[0] in "+-" :]:
            if (sign, own) in (("-", "1"), ("", "0"), ("+", "0"), ("", "1"), ("+", "1")):
                intercept = own == "1" and sign != "-"
            elif sign == "-" or re.match(r"$|\.$|s?\(", own) or pieces(own, ":*^/")[1:]:
                raise self._mistake(token, f"Before a bar go 1, 0 and columns, with a product as I(a * b). {_BARS}")
            else:
                variables[self._predictor(token, own, True)] = None
        parts = [(intercept, tuple(variables))]
        parts = [*[(True, ())] * intercept, *((False, (own,)) for own in variables)] if middle else parts
        nested = [[self._predictor(token, own, True) for _, own in pieces(each, ":")] for _, each in pieces(right, "/")]
        if not (intercept or variables) or any(own.function for each in nested for own in each):
            raise self._mistake(token, f"A bar has an effect before it, and plain columns after it. {_BARS}")
        levels = accumulate([own.source for own in each] for each in nested)
        return [Bar(*part, tuple(dict.fromkeys(by))) for by in levels for part in parts]

    def _predictor(self, token: Any, text: str, may_label: bool) -> Variable:
        variable = self._variable(token, text, may_label=may_label)
        if {*self.response.columns} <= {*variable.columns}:
            raise self._mistake(token, "The response cannot also be a predictor.")
        return variable

    def _variable(self, token: Any, text: str, *, may_label: bool, may_offset: bool = False) -> Variable:
        hint = next((f" {hint}" for calls, hint in _SPELLINGS.items() if re.match(rf"({calls})\(", token.token)), "")
        if match := re.fullmatch(_PLAIN, text):
            source, function = match["quoted"] or match["bare"], match["function"] or ""
            labels = may_label and function in ("C", "factor")
            if function and function not in WRAPPERS and not labels:
                hint = hint or f"{suggestion(function, FUNCTIONS)} {_GRAMMAR}"
                raise self._mistake(token, f"{function}() cannot be used here.{hint}")
            variable = Variable(source, "" if labels else function, labels)
        elif match := re.fullmatch(_ARITHMETIC, text):
            try:
                tree, columns = parse(inside := match["inside"].strip())
            except InputError as error:
                raise self._mistake(token, str(error)) from None
            variable = Variable(inside, match["function"], arithmetic=True)
            variable = self.spellings.setdefault(f"{match['function']}{columns}{ast.dump(tree)}", variable)
        else:
            raise self._mistake(token, f"This cannot be read.{hint or ' ' + _GRAMMAR}")
        if variable.function == "offset" and not may_offset:
            raise self._mistake(token, "offset() is added to the other terms, outside any brackets or product.")
        for name in variable.columns:
            if self.columns is not None and name not in self.columns:
                hint = suggestion(name, self.columns) or " A name with spaces or signs goes in `back quotes`."
                raise self._mistake(token, f"There is no column {name!r}.{hint}")
            self.named[name] = None
        return variable

    def _smooth(self, token: Any, inside: str) -> tuple[list[str], Item]:
        """Return the columns in s() as they are written, and its options."""
        written, options = [], dict[str, Any]()
        for _, argument in pieces(inside, ","):
            if match := re.fullmatch(_OPTION, argument):
                if match["name"] in options.keys() & {"by", "period"}:
                    raise self._mistake(token, f"s() takes one {match['name']}=. Write a smooth for each.")
                options[match["name"]] = self._option(token, match["name"], match["value"].strip())
            else:
                written.append(argument)
        if len(written) not in (1, 2) or any(re.fullmatch(r"[\s\d.]*", own) for own in written[1:]):
            raise self._mistake(token, _OPTIONS)
        if written[1:] and (options.keys() & {"by", "period"} or written[0].strip() == "."):
            raise self._mistake(token, "A surface names its two columns, and takes neither by= nor period=.")
        if "period" in options and options.keys() & {"degree", "knots"}:
            raise self._mistake(token, "A cycle is made of sines and cosines, and takes neither degree= nor knots=.")
        return written, Item((), smooth=True, **options)

    def _option(self, token: Any, name: str, value: str) -> Variable | float | str:
        if name == "by":
            return self._predictor(token, value, True)
        if name == "period":
            if (word := value.strip("\"'")) in PERIODS:
                return word
            if re.fullmatch(NUMBER, value) and 0 < float(value) < math.inf:
                return float(value)
            raise self._mistake(token, f"period must be a number above 0, or for dates one of {listing(PERIODS)}.")
        allowed = {"degree": DEGREES, "knots": range(_MOST_KNOTS + 1)}.get(name, ())
        if not re.fullmatch("[0-9]{1,3}", value) or int(value) not in allowed:
            raise self._mistake(token, _OPTIONS)
        return int(value)

    def _written(self, token: Any) -> str:
        """Return a token's text, with the back quotes or braces that the tokeniser took from it."""
        if (opening := self.text[start := token.source_start]) == "(":  # a random effect, which was masked
            return self.text[start : start + len(token.token)]
        return {"`": f"`{token.token}`", "{": f"{{{token.token}}}"}.get(opening, str(token.token))

    def _mistake(self, node: Any, message: str) -> InputError:
        first = last = node
        while hasattr(first, "args"):
            first = first.args[0]
        while hasattr(last, "args"):
            last = last.args[-1]
        return pointing(self.text, message, first.source_start, last.source_start + len(self._written(last)))


def _take_out(terms: _Terms, item: Item) -> None:
    """Take out the term as it is written, or else with or without C(); and whatever a dot made of its column."""
    if len(item.key) == 1 and not item.implied:
        for dotted in [key for key, own in terms.items() if own.implied and own.variables == item.variables]:
            del terms[dotted]
    readings = ((own, own._replace(labels=not own.labels)) for own in item.variables)
    keys = (item._replace(variables=variables).key for variables in product(*readings))
    if (key := next((key for key in keys if key in terms), None)) is not None:
        del terms[key]
