"""A table of text as LaTeX."""

import re
import unicodedata
from collections.abc import Callable, Iterable

import pandas as pd

_GREEK = {
    letter: "$\\" + case(unicodedata.name(letter).split()[-1].replace("LAMDA", "LAMBDA")) + "$"
    for letters, case in (("αβγδεζηθικλμνξπρστυφχψω", str.lower), ("ΓΔΘΛΞΠΣΦΨΩ", str.capitalize))
    for letter in letters
}
_NAMED = {"\\": "backslash", "~": "asciitilde", "^": "asciicircum", "<": "less", ">": "greater", "|": "bar"}
_ESCAPES = str.maketrans(
    {letter: "\\" + letter for letter in "&%$#_{}"}
    | {letter: f"\\text{name}{{}}" for letter, name in _NAMED.items()}
    | {letter: f"{{{letter}}}" for letter in "[]*`"}  # after a line's end they would be its options, or join up
    | {"±": r"$\pm$", "−": "$-$", "≤": r"$\leq$", "≥": r"$\geq$", "×": r"$\times$", "ℓ": r"$\ell$", **_GREEK}
    | {letter: f"$_{digit}$" for digit, letter in enumerate("₀₁₂₃₄₅₆₇₈₉")}
)


def escaped(value: object) -> str:
    """Return LaTeX that prints the value as it reads, with a true minus before a number."""
    text = "".join(letter if letter.isprintable() else " " for letter in str(value))
    return re.sub("-(?=-)", "-{}", re.sub(r"(?<![^\s(])-(?=\d)", "−", text).translate(_ESCAPES))


def tabular(frame: pd.DataFrame, labels: int, cell: Callable[[object], str] = escaped) -> str:
    """Return the columns of ``frame`` in booktabs's style. The first ``labels`` of them are set to the left."""

    def line(values: Iterable[object]) -> str:
        return " & ".join(map(cell, values)) + r" \\"

    head = [rf"\begin{{tabular}}{{{'l' * labels}{'r' * (frame.shape[1] - labels)}}}", r"\toprule", line(frame.columns)]
    body = map(line, frame.itertuples(index=False))
    return "\n".join([*head, r"\midrule", *body, r"\bottomrule", r"\end{tabular}", ""])
