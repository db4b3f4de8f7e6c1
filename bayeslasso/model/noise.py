"""From what the user says of the noise to its design and its times, or to the reason that they cannot be fitted."""

import re
import warnings
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from bayeslasso.arrays import Array
from bayeslasso.data.dates import as_times, from_days, is_iso_text
from bayeslasso.data.inputs import require_columns, row_name
from bayeslasso.data.observations import Observations
from bayeslasso.errors import InputError
from bayeslasso.families.base import Family
from bayeslasso.model.groupings import grouping_of, groups_of
from bayeslasso.terms.building import design_of
from bayeslasso.terms.columns import Dates, Factor
from bayeslasso.terms.correlation import APART, NEARLY, Correlation
from bayeslasso.terms.design import Design
from bayeslasso.terms.formula import Bar, Formula
from bayeslasso.terms.survey import Survey
from bayeslasso.terms.syntax import pieces, unquoted

FAMILIES_OF = {"noise": ("gaussian", "student"), "correlation": ("gaussian",)}
"""The families that take each option."""
_NAME = r"`[^`]+`|[\w.]+"
# Its smooths have the waves of a table with so many times fewer rows, and knots only on request. Finer ones can take
# the sd to nothing at one row, through which the mean then passes, and chains are slow to leave such a place.
_COARSER = 4
_SHORTEST_MONTH = 27.9  # days, with a change of the clocks


class NoiseOptions(NamedTuple):
    """A ``formula`` for the logarithm of its sd; and the text of its ``correlation``, in ``time`` within ``series``."""

    formula: Formula | None = None
    correlation: str | None = None
    time: str | None = None
    series: tuple[str, ...] = ()

    @classmethod
    def parse(cls, noise: object, correlation: object, family: Family, response: str) -> Self:
        """Read both options. ``response`` is as a formula writes it."""
        for option, text, example in (("noise", noise, "s(x) + g"), ("correlation", correlation, "ar1(t | g)")):
            if text is not None and not isinstance(text, str):
                raise InputError(f'{option} must be text such as "{example}", not {text!r:.80}.')
            if text is not None and family.name not in (able := FAMILIES_OF[option]):
                raise InputError(f"{option} does not apply to the {family.name} family, only to {' and '.join(able)}.")
        formula = _formula(noise, response) if isinstance(noise, str) else None
        return cls(formula, correlation, *_ar1(correlation)) if isinstance(correlation, str) else cls(formula)

    def columns(self, given: Iterable[str], reserved: Iterable[str]) -> list[str]:
        """Return those of the ``given`` that they read. A dot leaves out those that are ``reserved``."""
        require_columns(timed := [self.time, *self.series] if self.time else [], given := pd.Index(list(given)))
        return [*(self.formula.expand(given, reserved).columns if self.formula else ()), *timed]

    def added(
        self, design: Design, held: Observations, frame: pd.DataFrame, reserved: list[str]
    ) -> tuple[Design, Observations]:
        """Return the design with them, and the rows with what they read."""
        if self.formula:
            survey = Survey.of(self.formula, frame, reserved, held.weights, whole=True)
            items = tuple(own._replace(knots=own.knots or 0) if own.smooth else own for own in survey.terms.items)
            survey = replace(survey, terms=survey.terms._replace(items=items), n=survey.n / _COARSER)
            noise = design_of(survey, sparse=True)
            design = replace(design.reading(noise.needed), noise=noise)
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Extrapolating")  # at rows of weight zero
                held = replace(held, spreads=design.spreads(frame))
        if self.correlation and self.time:
            correlation, held = _timed(self.correlation, self.time, self.series, frame, held)
            design = replace(design.reading(correlation.needed), correlation=correlation)
            _require_nested(design, correlation, held)
        return design, held


def _formula(text: str, response: str) -> Formula:
    if "~" in unquoted(terms := text.strip().removeprefix("~").strip()) or not terms:
        raise InputError(f'noise takes the terms of a formula, with no response, such as "s(x) + g", not {text!r:.80}.')
    formula = Formula.parse(f"{response} ~ {terms}")
    found = formula.expand(formula.named)
    if found.bars or found.offsets:
        remedy = "Write the grouping as a factor" if found.bars else "Give what is known of the noise as precision="
        raise InputError(f"The formula for the noise takes no random effects or offsets. {remedy}.")
    if not (found.items or formula.dotted):
        raise InputError(f"noise={text!r} has no term. For a constant variance, leave it out.")
    return formula


def _ar1(text: str) -> tuple[str, tuple[str, ...]]:
    inside = re.fullmatch(r"(?s)\s*ar1\s*\((.*)\)\s*", text)
    time, *series = (own for _, own in pieces(inside[1] if inside else "", "|"))
    names = [time, *(own for each in series for _, own in pieces(each, ":/"))]
    if series[1:] or not all(re.fullmatch(_NAME, name) for name in names) or len(set(names)) < len(names):
        raise InputError(
            'correlation must be "ar1(t)", or "ar1(t | g)" for a series in each level of g, where t and g are '
            f"columns, not {text!r:.80}."
        )
    time, *series = (name.strip("`") for name in names)
    return time, tuple(series)


def _timed(
    text: str, time: str, series: tuple[str, ...], frame: pd.DataFrame, held: Observations
) -> tuple[Correlation, Observations]:
    """The step is the commonest gap. Of several that are as common, it is the middle one."""
    if not np.isin(held.counts, (0, 1)).all():
        raise InputError("A weight counts a row several times over, which a series cannot. Use precision= for weights.")
    column = as_times(frame[time], f"Column {time!r}") if is_iso_text(frame[time]) else frame[time]
    if isinstance(term := Design.learn(column.to_frame(), pd.Index([time])).terms[0], Factor):
        raise InputError(f"{text} needs numbers or dates for the time, but {time!r} holds labels.")
    own = Correlation(text, term, grouping_of([Bar(True, (), series)], frame, held.counts) if series else None)
    held = replace(held, times=(times := own.read(frame)))
    gaps = own.gaps(times[order := held.ordered])
    if isinstance(term, Dates) and gaps.min() > _SHORTEST_MONTH:
        dates = from_days(times[order, 1], term.zone)
        if dates.is_month_end.all() or len(dates.day.unique()) == 1:
            own = replace(own, months=True)
            held = replace(held, times=(times := own.read(frame)))
            gaps = own.gaps(times[order])
    if not (seen := gaps[gaps < APART]).size:
        raise InputError(f"No series of {text} has two rows, so there is no correlation to find.")
    if not seen.all():
        _refuse_tie(own, held, gaps)
    place, counts = np.unique(np.log(seen).round(5), return_inverse=True, return_counts=True)[1:]
    commonest = np.flatnonzero(counts == counts.max())
    step = float(seen[place == commonest[(len(commonest) - 1) // 2]].mean())
    whole = (np.abs(seen / step - np.maximum((seen / step).round(), 1)) <= NEARLY).all()
    return replace(own, step=step, whole=bool(whole)), held


def _refuse_tie(own: Correlation, held: Observations, gaps: Array) -> None:
    first, second = (row_name(held.index, k) for k in held.ordered[gaps.argmin() - 1 :][:2])
    where = f" and the same {own.series.name}" if own.series else ""
    raise InputError(
        f"{own.text} needs one row at each time, but {first} and {second} have the same {own.time.label}{where}. "
        f'Name all the columns that tell the series apart, as in "ar1({own.time.label} | g:h)", or average the rows.'
    )


def _require_nested(design: Design, own: Correlation, held: Observations) -> None:
    if held.members is None or held.times is None:
        return
    linked = own.gaps(held.times[held.ordered])[1:] < APART
    for grouping, (level, _) in zip(design.groupings, groups_of(design).read(held.members[held.ordered]), strict=True):
        if np.diff(level)[linked].any():
            raise InputError(
                f"Each series must lie within one level of {grouping.label}, and those of {own.text} do not. Put "
                f"{grouping.name} after the bar too, or fit it as a factor."
            )
