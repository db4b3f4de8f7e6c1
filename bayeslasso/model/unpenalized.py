"""Which terms of a formula the user wants left unshrunk."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from bayeslasso.arrays import Array
from bayeslasso.errors import InputError, listing, suggestion
from bayeslasso.terms.centring import supported
from bayeslasso.terms.contrasts import from_first_levels
from bayeslasso.terms.design import Design


def freed(design: Design, names: Iterable[str] | str | None) -> tuple[Design, Array]:
    """Return the design in which these terms can have a flat prior, and their columns. Of a smooth, it is the line."""
    names = [] if names is None else [names] if isinstance(names, str) or not isinstance(names, Iterable) else names
    if not (labels := {label for name in names for label in _meant(design, str(name))}):
        return design, np.zeros(0, dtype=int)
    design = replace(design, terms=tuple(t.with_free_line() if t.label in labels else t for t in design.terms))
    mask = from_first_levels(design, labels)
    design = supported(design, mask).keeping(mask)
    straight = [columns for label, (term, columns) in design.parts.items() if label in labels and not term.expands]
    return design, np.concatenate([np.zeros(0, dtype=int), *straight])


def _meant(design: Design, name: str) -> list[str]:
    """A column's name stands for its own term, or else for those that are functions of it alone."""
    if name == ".":
        return list(design.parts)
    if (label := design.find(name)) is not None:
        if design.parts[label][0].curved.all():
            raise InputError(f"unpenalized frees a smooth's line, and {label!r} has none. It is a curve throughout.")
        return [label]
    if found := [own.name for own in design.derived if own.columns == (name,) and own.name in design.parts]:
        return found
    hint = suggestion(name, design.parts) or f" Its terms are {listing(design.parts)}."
    raise InputError(f"unpenalized names {name!r}, which is no term of the formula.{hint}")
