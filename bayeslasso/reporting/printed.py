"""A fit on one screen: as text, and as HTML for a notebook."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayeslasso.posterior.coefficients import coefficients
from bayeslasso.posterior.effects import group_table, term_table
from bayeslasso.posterior.inference import Inference
from bayeslasso.reporting.page import template
from bayeslasso.reporting.text import check_lines, formatted

_MOST_COEFFICIENTS, _MOST_TERMS = 20, 10
_LEAST_INCLUSION = 0.1
_PROB = 0.95
_OF_NOISE = "Terms of the noise's log sd"


class _Table(NamedTuple):
    caption: str
    cells: pd.DataFrame


def text(inference: Inference, model: str, checks: list[str]) -> str:
    """Return the lines that ``print`` shows."""
    tables = (f"\n{caption}\n{cells.to_string()}" for caption, cells in _tables(inference))
    return f"{_heading(inference)}\n{model}{''.join(tables)}{check_lines(checks)}"


def html(inference: Inference, model: str, checks: list[str]) -> str:
    """Return the same as a fragment."""
    page = template("fit.html")
    return page.render(heading=_heading(inference), model=model, tables=_tables(inference), checks=checks)


def of_noise(spread: Inference) -> str:
    """Return the part on a formula for the noise."""
    caption, cells = _terms(spread, _OF_NOISE)
    return f"{caption}\n{cells.to_string()}"


def _heading(inference: Inference) -> str:
    faults, seconds = inference.posterior.faults, inference.seconds
    status = f"NOT CONVERGED: {' '.join(faults)}" if faults else "converged"
    return f"Fit by {inference.backend}{f' in {seconds:.3g} s' * math.isfinite(seconds)}, {status}"


def _tables(inference: Inference) -> list[_Table]:
    design, tables = inference.spec.design, [_coefficients(inference)]
    if design.groupings:
        tables.append(_Table(group_caption(inference, _PROB), formatted(group_table(inference, _PROB))))
    tables += [_terms(inference)] if inference.selects_terms and design.parts else []
    return tables + ([_terms(inference.spread, _OF_NOISE)] if inference.spread else [])


def group_caption(inference: Inference, prob: float) -> str:
    """Return that of the table of random effects."""
    levels = (f"{len(own.cells):,} levels of {own.name}" for own in inference.spec.design.groupings)
    return f"Random effects ({', '.join(levels)}), with {prob:.0%} intervals:"


def _coefficients(inference: Inference) -> _Table:
    """A spline has nothing outside its smooth, so its own are shown. Of many, those that stand out most are."""
    spec, summary = inference.spec, inference.summary(_PROB)
    count = len(spec.coefficients)
    table = whole = summary.iloc[:count] if spec.design.curve else coefficients(inference, _PROB)
    if inference.sparse and not spec.design.formula:
        dummies = [name for own in spec.design.factors if own.coded == own.levels for name in own.names]
        inclusion = pd.Series(inference.sparse.inclusion[: len(spec.names)], summary.index[: len(spec.names)])
        table = table.assign(inclusion=inclusion[~np.isin(spec.design.names, dummies)])  # those are not contrasts
        table = table[~(table["inclusion"] < _LEAST_INCLUSION)]
    clearness = (table["mean"].abs() / table["sd"]).fillna(0).mask(table.index == "intercept", np.inf)
    table = table[clearness.rank(method="first", ascending=False) <= _MOST_COEFFICIENTS]
    named = summary.iloc[count:][: len(spec.data.family.parameters) if spec.design.formula else None]
    cells = formatted(pd.concat([table, named]).round({"inclusion": 2}))
    return _Table(f"Coefficients{_share(table, whole, 'clearest')}, with {_PROB:.0%} intervals:", cells)


def _terms(inference: Inference, called: str = "Terms") -> _Table:
    whole = term_table(inference).rename_axis(None)
    table = whole[whole["absent"].rank(method="first") <= _MOST_TERMS]
    return _Table(f"{called}{_share(table, whole, 'likeliest')}, with their probabilities:", table.map("{:.2f}".format))


def _share(shown: pd.DataFrame, whole: pd.DataFrame, which: str) -> str:
    return f" (the {len(shown)} {which} of {len(whole):,})" * (len(shown) < len(whole))
