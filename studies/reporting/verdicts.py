"""The rules that turn numbers into verdicts. Where Monte Carlo error could change one, the verdict says so."""

from collections.abc import Iterable, Mapping, Sequence
from enum import StrEnum
from itertools import combinations
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayeslasso.simulation.uncertainty import Mean, paired

ERRORS = 2  # an estimate stands for the interval of this many standard errors on either side
ERROR_MARGIN = 0.02  # two prediction errors are alike within this fraction
SHARE_MARGIN = 0.02  # and two shares of decisions within this much
VALLEY_ERRORS, VALLEY_MARGIN = 3, 0.1  # more errors than elsewhere, since the deepest of many valleys is judged


class Verdict(StrEnum):
    """What the numbers say of a claim."""

    HOLDS = "Holds"
    FAILS = "Fails"
    UNCLEAR = "Cannot tell"


class Finding(NamedTuple):
    """A verdict, and the numbers that decide it."""

    verdict: Verdict
    reason: str


def exactly(holds: bool) -> Verdict:
    """Judge something that has no Monte Carlo error."""
    return Verdict.HOLDS if holds else Verdict.FAILS


def below(estimate: Mean, limit: float = 0.0) -> Verdict:
    """It holds if the whole interval is below ``limit``, and fails if none of it is."""
    if estimate.value + ERRORS * estimate.error < limit:
        return Verdict.HOLDS
    return Verdict.FAILS if estimate.value - ERRORS * estimate.error >= limit else Verdict.UNCLEAR


def within(gap: Mean, margin: float) -> Verdict:
    """It holds if the whole interval is within ``margin`` of zero, and fails if none of it is."""
    return below(Mean(abs(gap.value), gap.error), margin)


def every(verdicts: Iterable[Verdict]) -> Verdict:
    """A claim about several cases fails if one does, and holds if all do."""
    found = set(verdicts)
    return Verdict.FAILS if Verdict.FAILS in found else Verdict.HOLDS if found == {Verdict.HOLDS} else Verdict.UNCLEAR


def over(gaps: Mapping[str, Mean], what: str, spec: str, margin: float | None = None) -> Finding:
    """Judge whether each gap is below zero, or with a ``margin`` within it. A long list shows its worst case alone."""
    verdicts = [below(gap) if margin is None else within(gap, margin) for gap in gaps.values()]
    what += "" if margin is None else f", against a margin of {margin:{spec.lstrip('+')}}"
    if len(gaps) <= 3:
        return Finding(every(verdicts), f"{what}: " + ", ".join(f"{gap:{spec}} ({name})" for name, gap in gaps.items()))
    worst = max(gaps, key=lambda name: gaps[name].value if margin is None else abs(gaps[name].value))
    counts = f"of {len(gaps)} cases, {verdicts.count(Verdict.HOLDS)} hold and {verdicts.count(Verdict.FAILS)} fail"
    return Finding(every(verdicts), f"{what}: {counts}. The worst is {gaps[worst]:{spec}} ({worst})")


def mode_among(counts: pd.Series, claimed: Sequence[int]) -> Verdict:
    """It holds if a claimed count is the most frequent, and fails if each is clearly less frequent than the mode."""
    if set(modes := counts.mode()) & set(claimed):
        return Verdict.HOLDS
    rarer = every(below(paired((counts == count) * 1, (counts == modes.iloc[0]) * 1)) for count in claimed)
    return Verdict.FAILS if rarer is Verdict.HOLDS else Verdict.UNCLEAR


def two_modes(counts: pd.Series) -> Finding:
    """Look for a valley: a pair of neighbouring counts that is rarer than a pair on each side of it.

    The claim holds if a valley is clear, and fails if every one is clearly shallower than ``VALLEY_MARGIN``.
    """
    hits = {k: counts.isin([k, k + 1]) * 1 for k in range(counts.min() - 1, counts.max() + 1)}
    valleys = {
        (a, b, c): (paired(hits[a], hits[b]), paired(hits[c], hits[b]))
        for a, b, c in combinations(hits, 3)
        if min(b - a, c - b) >= 2
    }
    clearness = {key: min(side.value - VALLEY_ERRORS * side.error for side in pair) for key, pair in valleys.items()}
    shallow = all(Verdict.HOLDS in (below(side, VALLEY_MARGIN) for side in pair) for pair in valleys.values())
    if not (clear := [key for key in valleys if clearness[key] > 0]):
        reason = f"The counts run from {counts.min()} to {counts.max()} with no clear valley"
        return Finding(Verdict.FAILS if shallow else Verdict.UNCLEAR, reason)
    places = max(clear, key=lambda key: (clearness[key], sum(hits[k].mean() for k in key)))
    shares = ", ".join(f"{np.mean(hits[k]):.0%} keep {f'{k} or ' * (k >= 0)}{k + 1}" for k in places)
    return Finding(Verdict.HOLDS, f"Of the replicates, {shares}")
