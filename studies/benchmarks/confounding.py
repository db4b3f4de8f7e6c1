"""How often the interval of a treatment's effect covers, when its confounders are under selection."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

import bayeslasso as bl
from studies.benchmarks.measure import Part, timed

ROWS, COLUMNS, EFFECT, REPLICATES = 300, 20, 0.5, 200
PENALISED, FREE, TWICE = "Penalised", "`unpenalized`", "With its predictors too"


class Design(NamedTuple):
    """So many ``confounders`` explain a ``share`` of the treatment's variance, and each has this ``slope`` in η."""

    confounders: int
    share: float
    slope: float
    family: str = "gaussian"

    def draw(self, rng: np.random.Generator) -> pd.DataFrame:
        """Return a table. The candidates and the treatment have unit variance, as does a Gaussian y's noise."""
        X = rng.standard_normal((ROWS, COLUMNS))
        total = X[:, : self.confounders].sum(axis=1)
        treated = (self.share / self.confounders) ** 0.5 * total + (1 - self.share) ** 0.5 * rng.standard_normal(ROWS)
        eta = EFFECT * treated + self.slope * total
        y = rng.binomial(1, special.expit(eta)) if self.family == "binomial" else eta + rng.standard_normal(ROWS)
        return pd.DataFrame(X).add_prefix("x").assign(treated=treated, y=y)


DESIGNS = {
    "clear": Design(4, 0.3, 0.5),
    "binary": Design(4, 0.3, 0.7, "binomial"),
    "faint": Design(4, 0.3, 0.12),
    "entangled": Design(4, 0.8, 0.12),
    "many": Design(15, 0.5, 0.08),
}


def coverage(quick: bool) -> Part:
    """Fit each table with nothing freed, with the treatment freed, and with what predicts the treatment as well."""
    names, count = list(DESIGNS)[: 1 if quick else None], 3 if quick else REPLICATES
    data = pd.DataFrame(row for name in names for k in range(count) for row in _rows(name, k))
    means = data.groupby(["problem", "way"], sort=False).mean()
    cells = means["covered"].map("**{:.0%}**".format) + means["bias"].map(" ({:+.2f})".format)
    shown = cells.unstack(sort=False).rename(index="`{}`".format).rename_axis(index="Problem", columns=None)
    note = (
        f"A coverage has a Monte Carlo error of {(0.95 * 0.05 / count) ** 0.5:.1%} near 95%. "
        f"{data['unconverged'].sum()} of the {len(data):,} fits were flagged as not converged."
    )
    return Part(data, shown.reset_index(), note)


def _rows(name: str, k: int) -> list[dict[str, object]]:
    design, rows = DESIGNS[name], []
    table = design.draw(np.random.default_rng([0, k, *name.encode()]))

    def fit(formula: str, family: str, free: list[str]) -> bl.Fit:
        model = bl.AdditiveModel(formula, table, family=family, unpenalized=free)
        return timed(lambda: bl.fit(model, random_seed=k, cores=1, progressbar=False))[0]

    predictors = fit("treated ~ . - y", "gaussian", []).terms.query("absent < 0.5").index
    for way, free in {PENALISED: [], FREE: ["treated"], TWICE: ["treated", *predictors]}.items():
        found = fit("y ~ .", design.family, free)
        mean, _, lower, upper = found.coefficients().loc["treated"]
        scores = {"covered": lower <= EFFECT <= upper, "bias": mean - EFFECT, "unconverged": not found.converged}
        rows.append({"problem": name, "way": way, "replicate": k, **scores})
    return rows
