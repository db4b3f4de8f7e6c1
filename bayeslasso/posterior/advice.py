"""The remedy for what a check finds: the argument to give this model, or that there is none."""

import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from bayeslasso.arrays import Array
from bayeslasso.model.noise import FAMILIES_OF
from bayeslasso.model.specification import Specification
from bayeslasso.posterior.residuals import Residuals

_LEAST_SMOOTH = 6  # distinct values
_MOST_WRITTEN = 6  # terms


class Advice(NamedTuple):
    """For a model with these residuals. Each method returns whole sentences."""

    spec: Specification
    rows: Residuals

    def family(self, *names: str) -> str:
        """Another family, which may not take all of this one's options."""
        design, held = self.spec.design, self.spec.data.observations
        given = {"noise": design.noise, "correlation": design.correlation}
        lost = [f"{option}=" for option, own in given.items() if own and names[0] not in FAMILIES_OF[option]]
        lost += ["precision="] * (held is not None and held.precision is not None and names[0] != "student")
        choice = " or ".join(f'family="{name}"' for name in names)
        return f"Use {choice} (--family)" + f", without {' and '.join(lost)}" * bool(lost) + "."

    def tails(self) -> str:
        """For heavy tails."""
        if self.spec.design.correlation:
            return "We have no family for those beside correlation=. Look at the largest of residuals()."
        return self.family("student")

    def variance(self, axis: str | None) -> str:
        """For a variance that changes along this axis, or with the fitted mean."""
        design = self.spec.design
        if self.spec.data.family.name not in FAMILIES_OF["noise"]:
            return "We have no model of that in this family. The gaussian has one, for the logarithm of y."
        had = str(design.noise.formula).partition(" ~ ")[2] if design.noise else ""
        present = {name: term.expands for name, (term, _) in design.noise.parts.items()} if design.noise else {}
        wanted = dict(map(self._term, [axis] if axis else self.rows.axes))
        terms = [own for name, own in wanted.items() if name not in present or own.startswith("s(") > present[name]]
        if had and not terms:
            return "The noise's formula allows for that already, and we have no other remedy."
        terms = terms if 0 < len(terms) <= _MOST_WRITTEN else ["."]
        return self._give("noise", " + ".join([had] * bool(had) + terms))

    def correlation(self, time: str, series: str | None) -> str:
        """For a correlation along a column, perhaps within the levels of another. A line there may be a curve."""
        name, straight = self._spelt(time), series is None and time in self.rows.axes and time not in self.rows.smooths
        curve = f"Add the curve s({name}) to a formula. " * straight
        if lack := self._no_correlation(time, series):
            return f"{curve}We have no {lack}."
        within = "" if series is None else " | " + ":".join(map(self._spelt, self._columns(series)))
        indexed = bool({time, series} & {*self.rows.spare} - {*self.spec.data.held("A check").spare_names})
        give = self._give("correlation", f"ar1({name}{within})", elsewhere=indexed)
        give += " Make the index a column of its data first." * indexed
        return f"{curve}If it is noise, {give[0].lower()}{give[1:]}" if curve else give

    def grouping(self, name: str) -> str:
        """For rows that are alike within the values of a column."""
        series = self.rows.series
        if series is not None and _count(series, (self.rows.spare | self.rows.axes)[name]) > _count(series):
            return "We have no random effect whose levels cut across the series of a correlation."
        return f"Give each group a random intercept: add (1 | {self._spelt(name)}) to a formula."

    def _no_correlation(self, time: str, series: str | None) -> str | None:
        """Say what is lacking, if that correlation would be refused."""
        spec, rows = self.spec, self.rows
        codes = 0 * rows.y if series is None else (rows.spare | rows.levels)[series]
        if spec.design.correlation:
            return "correlation other than ar1"
        if spec.data.family.name not in FAMILIES_OF["correlation"]:
            return f"correlated noise in the {spec.data.family.name} family"
        repeated = not np.isin(spec.data.held("A check").counts, (0, 1)).all()
        if repeated or _count(codes, (rows.spare | rows.axes)[time]) < len(codes):
            return "correlated noise for rows that share a time"
        if any(_count(codes, rows.levels[own.name]) > _count(codes) for own in spec.design.groupings):
            return "correlated noise for series that cross the levels of a random effect"
        return None

    def _give(self, option: str, text: str, *, elsewhere: bool = False) -> str:
        """Name the entry that has the option, unless this model's does. A curve cannot read what is ``elsewhere``."""
        design = self.spec.design
        if design.formula and (design.labels is not None or not elsewhere):
            return f'Give {option}="{text}" (--{option}).'
        entry = "select_knots" if design.curve and not elsewhere else "an AdditiveModel"
        return f'Give {entry} {option}="{text}" (--{option}).'

    def _term(self, axis: str) -> tuple[str, str]:
        """Return the label of the term that reads an axis, and how to write it for the noise."""
        if factor := next((own for own in self.spec.design.factors if axis in own.names), None):
            return factor.label, f"C({self._spelt(factor.source)})" if factor.wrapped else self._spelt(factor.source)
        product = next(
            (term for term, _ in self.spec.design.parts.values() if axis in term.names and term.components[1:]), None
        )
        if product:
            return product.label, ":".join(self._spelt(own.label) for own in product.components)
        return axis, f"s({self._spelt(axis)})" if _count(self.rows.axes[axis]) >= _LEAST_SMOOTH else self._spelt(axis)

    def _spelt(self, name: str) -> str:
        design = self.spec.design
        if design.axis and design.labels is None and name == design.axis.name:
            return "x"
        return (
            name
            if re.fullmatch(r"[^\W\d][\w.]*", name) or name in (own.name for own in design.derived)
            else f"`{name}`"
        )

    def _columns(self, series: str) -> Iterable[str]:
        grouping = next((own for own in self.spec.design.groupings if own.name == series), None)
        return [own.source for own in grouping.factors] if grouping else [series]


def _count(*columns: Array) -> int:
    """Return how many distinct rows they have."""
    return len(np.unique(np.column_stack(columns), axis=0))
