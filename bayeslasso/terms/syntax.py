"""A formula's text as a tree. formulaic parses the operators, and nothing is ever evaluated."""

import re
from functools import lru_cache
from itertools import pairwise
from typing import Any

from bayeslasso.errors import InputError

MOST_NESTED = 100
TOO_DEEP = f"A formula may nest its brackets and products at most {MOST_NESTED} deep."
_MOST_CHARACTERS = 1_000_000


@lru_cache(maxsize=2)  # each chunk of a table asks again
def sides(text: str) -> tuple[Any, Any]:
    """Return the trees of the response and of the terms, whose leaves are tokens of the text."""
    import formulaic  # noqa: F401  (a second thread waits here, or it would find the package's modules half loaded)
    from formulaic.errors import FormulaicError
    from formulaic.parser import DefaultOperatorResolver
    from formulaic.parser.algos import tokenize, tokens_to_ast

    if len(text) > _MOST_CHARACTERS:
        raise InputError(f"A formula may have at most {_MOST_CHARACTERS:,} characters. Write . or s(.) for the rest.")
    _screen(text)
    try:
        tree = tokens_to_ast(tokenize(_without_bars(text)), DefaultOperatorResolver())
    except FormulaicError as error:  # its message ends with the formula, in which the mistake is marked
        message, _, marked = re.sub(r"\x1b\[[\d;]*m", "", str(error)).partition("\n\n")
        start = max(marked.find("⧛"), 0)
        raise pointing(text, message, start, marked.find("⧚") - 1 if "⧚" in marked else len(text)) from None
    except AttributeError:  # how it fails on "(a]"
        raise pointing(text, "The formula's brackets do not match.", 0, len(text)) from None
    if getattr(getattr(tree, "operator", None), "symbol", None) != "~" or len(tree.args) != 2:
        raise pointing(text, "The formula needs a response before ~, and terms after it.", 0, len(text))
    return tree.args[0], tree.args[1]


def unquoted(text: str) -> str:
    """Return the text with each name in back quotes masked, letter for letter, so that any sign left is an operator."""
    return re.sub(r"`[^`]+`", lambda name: "_" * len(name[0]), text)


def pieces(text: str, signs: str) -> list[tuple[str, str]]:
    """Cut the text at each of these signs that is outside all brackets. Each piece comes after the sign before it."""
    cuts, depth = [-1], 0
    for found in re.finditer(rf"[(){re.escape(signs)}]", unquoted(text)):
        depth += (found[0] == "(") - (found[0] == ")")
        cuts += [found.start()] * (depth == 0 and found[0] in signs)
    return [(text[a] if a >= 0 else "", text[a + 1 : b].strip()) for a, b in pairwise([*cuts, len(text)])]


def pointing(text: str, message: str, start: int, stop: int) -> InputError:
    """Return an error that shows the formula, or a long one's nearby part, with a stretch of it marked."""
    first, stop = start - 60 if start > 200 else 0, min(stop, start + 200)
    line = re.sub(r"\s", " ", text[first : stop + 200])
    return InputError(f"{message}\n    {line}\n    {' ' * (start - first)}{'^' * max(stop - start, 1)}")


def _without_bars(text: str) -> str:
    """Mask each pair of brackets that holds a random effect's bar, so that it is read as one name."""
    signs, opened, barred, letters = unquoted(text), list[int](), set[int](), list(text)
    for found in re.finditer(r"[()|]", signs):
        if found[0] == "(":
            opened.append(found.start())
        elif opened and found[0] == "|":
            barred.add(opened[-1])
        elif opened and (start := opened.pop()) in barred and not re.fullmatch(r"[\w.)]", signs[start - 1 : start]):
            letters[start : found.end()] = "_" * (found.end() - start)
    return "".join(letters)


def _screen(text: str) -> None:
    """Refuse what the tree would no longer show."""
    signs, depth = unquoted(text), 0
    for pattern, message in (
        (r"~[^~]*(~)", "A formula has one ~, after the response. Join its terms with +."),
        (r"-[\s+]*(-)", "Two minus signs cannot follow one another."),
        (r"(`)", "A name in back quotes needs one on each side, and cannot be empty."),
    ):
        if found := re.search(pattern, signs):
            raise pointing(text, message, *found.span(1))
    for bracket in re.finditer(r"[][()]", signs):
        if (depth := depth + (1 if bracket[0] in "([" else -1)) > MOST_NESTED:
            raise pointing(text, TOO_DEEP, *bracket.span())
