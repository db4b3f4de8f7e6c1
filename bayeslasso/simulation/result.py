"""A finished study, and what is written from it."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from bayeslasso.errors import InputError, require_choice
from bayeslasso.files import replacing
from bayeslasso.simulation import figure, latex, page
from bayeslasso.simulation.measures import MEANINGS
from bayeslasso.simulation.summary import as_text, measures_in, summarised, unconverged
from bayeslasso.tables import write_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Names = str | Sequence[str] | None


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    """What ``study`` returns.

    Attributes:
        rows: One for each scenario, method and replicate, with its ``seconds``, ``converged``, ``failure`` (missing if
            there was none), its measures, the replicate's ``seed``, and the kinds of its ``warnings``.
        random_seed: The seed that repeats the study.
        reused: How many rows came from the cache.
    """

    rows: pd.DataFrame
    random_seed: int
    reused: int
    _own_measures: frozenset[str]

    def table(self, baseline: str | None = None, *, measures: Names = None) -> pd.DataFrame:
        """Return a line for each scenario and method, with its counts of replicates, failures and unconverged fits.

        Each measure has its mean, such as ``mae``, and the Monte Carlo error of that, ``mae_se``. With a ``baseline``
        method, ``mae_diff`` and ``mae_diff_se`` are of the differences from it, on the replicates that both finished.
        Unconverged fits stay in the means.
        """
        if baseline is not None:
            require_choice("baseline", baseline, self.rows["method"].unique())
        return summarised(self.rows, self._measures(measures), baseline)

    def to_csv(self, path: str | os.PathLike[str]) -> None:
        """Write ``rows``. A name that a spreadsheet would run as a formula gets a leading apostrophe."""
        write_table(self.rows, path)

    def to_latex(self, baseline: str | None = None, *, measures: Names = None) -> str:
        """Return the table as a ``tabular`` for the booktabs package. Each cell is a mean ± its Monte Carlo error."""
        return latex.tabular(self._text(baseline, measures), labels=2)

    def plot(
        self, path: str | os.PathLike[str] | None = None, *, baseline: str | None = None, measures: Names = None
    ) -> "Figure":
        """Draw each measure's means, or their differences from a ``baseline``, with two Monte Carlo errors.

        With a ``path``, ending in .pdf, .png or .svg, the figure is written there and not shown.
        """
        table = self.table(baseline, measures=measures)
        if path is not None:
            require_choice("The figure's ending", ending := Path(path).suffix.lower(), figure.ENDINGS)
        drawn = figure.draw(table, self._measures(measures), baseline, shown=path is None)
        if path is not None:
            with replacing(path) as temporary:
                figure.save(drawn, temporary, ending[1:])
        return drawn

    def report(self, path: str | os.PathLike[str], *, baseline: str | None = None, measures: Names = None) -> None:
        """Write one HTML page, with the table, the figures and the failures inside it."""
        names, table = self._measures(measures), self.table(baseline, measures=measures)
        figures = [figure.draw(table, names, against, shown=False) for against in dict.fromkeys([None, baseline])]
        text = self._html(baseline, measures, figures)
        with replacing(path) as temporary:
            temporary.write_text(text, encoding="utf-8")

    @property
    def tally(self) -> str:
        """A sentence that counts the tasks, with the first failure if there is one."""
        failed = self.rows[self.rows["failure"].notna()]
        counts = f"{len(self.rows):,} tasks, {self.reused:,} from the cache, {len(failed):,} failed"
        first = [f" {own.method!r} on {own.scenario!r} gave {own.failure}" for own in failed.head(1).itertuples()]
        return f"{counts}, {unconverged(self.rows).sum():,} unconverged." + "".join(first)

    def __repr__(self) -> str:
        return f"Study of {self.tally}\n{self._text(None, None).set_index(['scenario', 'method']).to_string()}"

    def _repr_html_(self) -> str:
        return self._html(None, None, [])

    def _measures(self, chosen: Names) -> list[str]:
        known = measures_in(self.rows)
        names = known if chosen is None else [chosen] if isinstance(chosen, str) else list(dict.fromkeys(chosen))
        if not names:
            raise InputError("measures must name at least one.")
        for name in names:
            require_choice("A measure", name, known)
        return names

    def _text(self, baseline: str | None, measures: Names) -> pd.DataFrame:
        return as_text(self.table(baseline, measures=measures), self._measures(measures), baseline)

    def _html(self, baseline: str | None, measures: Names, figures: "list[Figure]") -> str:
        built_in = [name for name in self._measures(measures) if name not in self._own_measures and name in MEANINGS]
        meanings = {name: MEANINGS[name] for name in built_in}
        return page.render(self.rows, self._text(baseline, measures), meanings, figures, self.random_seed)
