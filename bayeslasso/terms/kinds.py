"""Which of a table's columns are numbers, dates or labels, in a form that can be merged over its chunks."""

from collections.abc import Iterable
from dataclasses import dataclass

import pandas as pd

from bayeslasso.data.inputs import require_same_columns
from bayeslasso.errors import InputError, listing
from bayeslasso.terms.base import Term
from bayeslasso.terms.columns import Dates, Factor, Numbers, label
from bayeslasso.terms.design import Design


@dataclass(frozen=True)
class Kinds:
    """The terms of some rows, with a dummy for each level in them, and the categories that their frames declare."""

    design: Design
    categories: dict[str, pd.Index]

    @classmethod
    def of(cls, X: pd.DataFrame, labels: pd.Index, *, whole: bool = False) -> "Kinds":
        """Learn them from a chunk, or from the ``whole`` table."""
        design = Design.learn(X, labels, whole=whole)
        return cls(
            design, {f.source: X[f.source].cat.categories for f in design.factors if X[f.source].dtype == "category"}
        )

    def merge(self, other: "Kinds") -> "Kinds":
        """Return the terms that cover both."""
        require_same_columns(self.design.sources, other.design.sources)
        a, b = ({t.sources[0]: t for t in own.design.terms if not isinstance(t, Numbers)} for own in (self, other))
        if differ := sorted(name for name in {**a, **b} if type(a.get(name)) is not type(b.get(name))):
            raise InputError(f"Column {listing(differ)} holds numbers in some chunks, and text or dates in others.")
        both = {
            name: (own, other.categories[name]) for name, own in self.categories.items() if name in other.categories
        }
        categories = {name: own if own.equals(theirs) else own.union(theirs) for name, (own, theirs) in both.items()}
        return Kinds(
            self.design.with_terms(_joined(a[name], b[name], categories.get(name, ())) for name in a), categories
        )


def _joined(a: Term, b: Term, categories: Iterable[object]) -> Term:
    """Return the term that covers both chunks. Levels are in the order of their categories, or else sorted."""
    if isinstance(a, Factor) and isinstance(b, Factor):
        rank = {label(level): k for k, level in enumerate(categories)}
        return Factor.full(a.source, tuple(sorted({*a.levels, *b.levels}, key=lambda x: (rank.get(x, 0), x))))
    assert isinstance(a, Dates)
    assert isinstance(b, Dates)
    if (a.zone is None) != (b.zone is None):
        raise InputError(f"Column {a.source!r} has a time zone in some chunks, and none in others.")
    return a if a.zone == b.zone else Dates(a.source, "UTC")
