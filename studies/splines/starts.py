"""Whether the number of knots that VB keeps is only a matter of where it starts."""

from collections.abc import Iterator, Mapping, Sequence

import pandas as pd

import bayeslasso as bl
from bayeslasso.simulation.uncertainty import Mean
from studies.reporting.section import Section
from studies.reporting.tables import where
from studies.reporting.verdicts import Verdict, every, mode_among
from studies.rules import BF, keep
from studies.settings import Fitter
from studies.splines.methods import COMPARED_AT, GRID, Estimate
from studies.splines.scenarios import CurveCase
from studies.study import Method

OWN, BEST = "The library's", "Highest ELBO"
_STARTS = {OWN: None} | {f"1e{power}": 10.0**power for power in (-12, -6, -3, -2, -1)}  # every knot's first 1/τ
_SAME_PEAK = 0.01  # in the ELBO


def from_each_start(data: CurveCase, fitter: Fitter) -> Iterator[Estimate]:
    """At the two K for which the paper gives a count, climb from each start and apply BF. ``rule`` names the start."""
    for K in (GRID[0], COMPARED_AT):
        for name, precision in _STARTS.items():
            model = bl.SplineModel(data.x, data.y, degree=3, knots=K, prior=bl.Prior.paper())
            if precision is not None:
                vars(model.problem)["starting_precision"] = precision  # a cached property: VB has no such option
            fit, effort = fitter.measured(model, "vb")
            yield Estimate(None, model.knots, keep(fit, BF)[model.degree :], K, name, fit.elbo, effort)


METHOD = Method("VB by start", from_each_start)


def add_starts(
    section: Section, rows: pd.DataFrame, scenarios: Sequence[str], claimed: Mapping[str, list[int]]
) -> None:
    """Judge the claim on the most frequent count again from each start. The first scenario has the stated noise."""
    fits = rows[["scenario", "replicate", "K", "rule", "kept", "elbo", "converged"]].rename(columns={"rule": "start"})
    section.attach("starts", fits)
    same_data = fits.groupby(["scenario", "K", "replicate"], sort=False)["elbo"]
    fits = fits.assign(highest=fits["elbo"] > same_data.transform("max") - _SAME_PEAK)
    fits = pd.concat([fits, fits.loc[same_data.idxmax()].assign(start=BEST)])
    lines = []
    for scenario in scenarios:
        for start in (*_STARTS, BEST):
            by_K = {K: where(fits, scenario=scenario, start=start, K=int(K)) for K in claimed}
            kept, highest = (by_K[str(COMPARED_AT)][column] for column in ("kept", "highest"))
            lines.append(
                {"Scenario": scenario, "Start": start}
                | {"The claim": every(mode_among(own["kept"], claimed[K]) for K, own in by_K.items())}
                | {f"Mode at K = {K}": _mode(own["kept"]) for K, own in by_K.items()}
                | {"Keep none": f"{Mean.of(kept == 0):.0%}", "Mode of the rest": _mode(kept[kept > 0])}
                | {"At the highest peak": f"{Mean.of(highest):.0%}"}
            )
    table = pd.DataFrame(lines)
    section.say(
        "## VB's starting point",
        "The paper does not state its start, and the ELBO can have a second peak, at which every knot is "
        "shrunk away. So VB also climbs from other values of 1/τ, from next to no shrinkage to strong shrinkage, and "
        f"the claim on the most frequent number of knots is judged for each. The last three columns are at "
        f"K = {COMPARED_AT}, and the highest peak is that of these starts on the same data.",
        _finding(table[table["Scenario"] == scenarios[0]], where(fits, scenario=scenarios[0], K=COMPARED_AT)),
    )
    section.show("starts", table.assign(**{"The claim": table["The claim"].str.lower()}))


def _mode(counts: pd.Series) -> str:
    return " or ".join(map(str, counts.mode()))


def _finding(table: pd.DataFrame, fits: pd.DataFrame) -> str:
    verdicts, none = table["The claim"], (fits["kept"] == 0).groupby(fits["start"].to_numpy()).mean()
    if (verdicts == Verdict.FAILS).all():
        answer = "**The start does not explain the failure:** the claim fails from every one."
    elif (verdicts == Verdict.HOLDS).any():
        answer = f"**The claim holds from these starts:** {', '.join(table['Start'][verdicts == Verdict.HOLDS])}."
    else:
        answer = f"**The claim holds from no start,** and from {(verdicts == Verdict.UNCLEAR).sum()} we cannot tell."
    return (
        f"{answer} With the stated noise and K = {COMPARED_AT}, from {none.min():.0%} to {none.max():.0%} of the "
        f"replicates keep no knot, by start. From the library's start {none[OWN]:.0%} do, and at the highest peak "
        f"{none[BEST]:.0%}."
    )
