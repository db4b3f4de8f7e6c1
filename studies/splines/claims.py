"""The claims of exercises 4 and 5. Each check takes one scenario's VB rows, and returns a verdict and its numbers."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from studies.reporting.section import Claim
from studies.reporting.tables import stacked, where
from studies.reporting.uncertainty import Mean, alike, paired
from studies.rules import BF, CI, SN
from studies.splines.methods import GRID
from studies.splines.scenarios import Data

Finding = tuple[bool, str]
_FEWEST, _MOST = GRID[0], GRID[-1]


def claims(rows: pd.DataFrame, examples: Mapping[str, Data], paper: Mapping[str, Any]) -> list[Claim]:
    """Judge each claim on the first scenario, which has the stated noise, and say what the second would give."""
    stated, other = list(examples)[:2]
    modes = ", ".join(f"{' or '.join(map(str, kept))} at K = {K}" for K, kept in paper["modal_knots"].items())
    checks: dict[str, Callable[[pd.DataFrame], Finding]] = {
        f"The mean ELBO is highest at K = {paper['best_K']}": partial(_best_elbo, claimed=paper["best_K"]),
        f"The most frequent number of knots under BF is {modes}": partial(_modal_knots, claimed=paper["modal_knots"]),
        "The kept knots gather at the turns of the curve": partial(_kept_at_turns, data=examples[stated]),
        "BF and CI give similar results": _bf_like_ci,
        "A larger share of knots is excluded as K grows": _more_excluded,
        f"SN fits worse than BF at K = {_MOST}": _sn_is_worse,
        "The fits vary more as K grows": _more_variable,
    }
    found = []
    for statement, check in checks.items():
        (holds, reason), (also, aside) = (check(where(rows, scenario=name, method="VB")) for name in (stated, other))
        noise = other.rpartition(", ")[2]
        found.append(Claim(statement, holds, f"{reason}. At {noise} it {'holds' if also else 'fails'}: {aside}."))
    return found


def _best_elbo(rows: pd.DataFrame, claimed: int) -> Finding:
    elbo = {K: where(rows, K=K, rule=BF)["elbo"] for K in GRID}
    best, second = sorted(GRID, key=lambda K: -elbo[K].mean())[:2]
    rival = second if best == claimed else claimed
    clear = paired(elbo[rival], elbo[best]).negative
    reason = f"K = {best} leads K = {rival} by {paired(elbo[best], elbo[rival]):.1f}"
    return best == claimed and clear, reason + ("" if clear else ", which is too close to call")


def _modal_knots(rows: pd.DataFrame, claimed: Mapping[str, list[int]]) -> Finding:
    """A mode is noisy, so a printed one passes unless our mode is more frequent by over two standard errors."""
    modes, plausible = [], []
    for K, counts in claimed.items():
        kept = where(rows, K=int(K), rule=BF)["kept"]
        modes.append(int(kept.mode().iloc[0]))
        plausible.append(any(not paired((kept == count) * 1, (kept == modes[-1]) * 1).negative for count in counts))
    ours = ", ".join(map(str, modes))
    return all(plausible), f"{sum(plausible)} of {len(modes)} are within sampling error of our modes ({ours})"


def _kept_at_turns(rows: pd.DataFrame, data: Data) -> Finding:
    part = where(rows, K=GRID[len(GRID) // 2], rule=BF)
    curvature = np.abs(np.interp(part["knots"].iloc[0], data.x, np.gradient(np.gradient(data.truth))))
    keep, turning = stacked(part["keep"]), curvature > curvature.mean()
    straight, bent = keep[:, ~turning].mean(axis=1), keep[:, turning].mean(axis=1)
    reason = f"{bent.mean():.0%} are kept where the curvature is above its mean, and {straight.mean():.0%} elsewhere"
    return Mean.of(straight - bent).negative, reason


def _bf_like_ci(rows: pd.DataFrame) -> Finding:
    count = sum(
        all(alike(where(rows, K=K, rule=BF)[metric], where(rows, K=K, rule=CI)[metric]) for metric in ("kept", "mse"))
        for K in GRID
    )
    return count == len(GRID), f"{count} of {len(GRID)} values of K give alike counts of knots and MSEs"


def _more_excluded(rows: pd.DataFrame) -> Finding:
    def share(K: int, rule: str) -> pd.Series:
        return 1 - where(rows, K=K, rule=rule)["kept"] / K

    holds = all(paired(share(_FEWEST, rule), share(_MOST, rule)).negative for rule in (CI, SN, BF))
    return (
        holds,
        f"BF excludes {share(_FEWEST, BF).mean():.0%} of {_FEWEST} and {share(_MOST, BF).mean():.0%} of {_MOST}",
    )


def _sn_is_worse(rows: pd.DataFrame) -> Finding:
    bf, sn = (where(rows, K=_MOST, rule=rule)["mse"] for rule in (BF, SN))
    return paired(bf, sn).negative, f"SN's MSE less BF's is {paired(sn, bf):+.3f}"


def _more_variable(rows: pd.DataFrame) -> Finding:
    def scatter(K: int) -> pd.Series:
        fitted = where(rows, K=K, rule=BF)["fitted"]
        curves = stacked(fitted)
        return pd.Series(((curves - curves.mean(axis=0)) ** 2).mean(axis=1), fitted.index)

    few, many = scatter(_FEWEST), scatter(_MOST)
    reason = f"K = {_FEWEST} gives a variance of {Mean.of(few):.3f}, and K = {_MOST} of {Mean.of(many):.3f}"
    return paired(few, many).negative, reason
