"""One fit against the reference: the differences, whether Monte Carlo error explains them, and a plain verdict."""

import numpy as np
import pandas as pd
from scipy import special

from bayeslasso.comparison.measures import Measured
from bayeslasso.errors import listing
from bayeslasso.posterior.rules import margin

_FALSE_ALARMS = 0.002  # the chance that two exact backends are said to differ anywhere
_NOTABLE_MEAN, _NOTABLE_SD = 0.1, 0.05
_DISPLAY_NAMES = {"vb": "VB", "ep": "EP", "gibbs": "Gibbs", "pymc": "PyMC"}


def display_name(backend: str) -> str:
    """Return a backend's name as it is written in a sentence."""
    return _DISPLAY_NAMES.get(backend, backend)


def differences(own: Measured, reference: Measured, rule: str) -> pd.DataFrame:
    """Return, for each parameter, how ``own`` differs from the reference, and whether that is beyond chance."""
    a, b = own.table, reference.table
    sd = b["sd"].where((b["sd"] > 0) & np.isfinite(b["sd"]))
    tails = 4 * max(len(reference.judged), 1)  # two, of two tests for each parameter
    limit = -special.ndtri(_FALSE_ALARMS / tails)
    noise_mean, noise_sd = (limit * np.hypot(a[column], b[column]) for column in ("mcse_mean", "mcse_sd"))
    # Kolmogorov's distance: the largest gap between the distribution functions, here over 19 of the quantiles.
    gaps = [own.marginals.cdf(reference.marginals.quantile(level)) - level for level in np.linspace(0.05, 0.95, 19)]
    # Selection turns on z = mean/sd, or on probabilities that change less than z does.
    doubt = (noise_mean + noise_sd * (b["mean"] / sd).abs()) / sd * (1 if rule == "bf" else 0.4)
    apart = np.abs(margin(own.marginals, rule) - margin(reference.marginals, rule))
    return pd.DataFrame(
        {
            "mean_error": (a["mean"] - b["mean"]) / sd,
            "sd_ratio": a["sd"] / sd,
            "distance": pd.Series(np.abs(gaps).max(axis=0), a.index).where(sd.notna()),
            "mean_differs": (a["mean"] - b["mean"]).abs() > noise_mean + 1e-9 * sd,
            "sd_differs": (a["sd"] - b["sd"]).abs() > noise_sd + 1e-9 * sd,
            "borderline": apart <= doubt,
        }
    )


def scores(own: Measured, reference: Measured, gaps: pd.DataFrame) -> dict[str, float | bool]:
    """Return a backend's row of differences. The ranges leave out φ and the prior's parameters."""
    spec, judged = own.inference.spec, gaps.loc[reference.judged]
    main = judged.drop(index=list(spec.parameters), errors="ignore")
    scales = () if own.inference.selects_terms else spec.problem.prior.parameters
    return {
        "mean_error": main["mean_error"].abs().max(),
        "sd_ratio_min": main["sd_ratio"].min(),
        "sd_ratio_max": main["sd_ratio"].max(),
        **{f"{name}_sd_ratio": gaps.loc[name, "sd_ratio"] for name in scales},
        "distance": main["distance"].max(),
        "selection_agreement": (own.kept == reference.kept).mean() if len(own.kept) else 1.0,
        "within_mc_error": not (judged["mean_differs"] | judged["sd_differs"]).any(),
    }


def verdict(own: Measured, reference: Measured, gaps: pd.DataFrame, name: str, other: str) -> str:
    """Say what a user of ``own`` would get wrong. Only differences both real and large enough to matter are named."""
    selection, gaps = _selection(own, reference, gaps["borderline"]), gaps.loc[reference.judged]
    shift, stretch = gaps["mean_error"].where(gaps["mean_differs"]), (gaps["sd_ratio"] - 1).where(gaps["sd_differs"])
    findings, scalars = [], [name for name in own.inference.spec.parameters if name in gaps.index]
    for rows in (gaps.index.drop(scalars), *([scalar] for scalar in scalars)):
        if stretch[rows].abs().max() > _NOTABLE_SD:
            worst = stretch[rows].abs().idxmax()
            verb = "understates" if stretch[worst] < 0 else "overstates"
            findings.append(f"{verb} the sd of {worst} by {abs(stretch[worst]):.0%}")
    if shift.abs().max() > _NOTABLE_MEAN:
        worst = shift.abs().idxmax()
        findings.append(
            f"puts the mean of {worst} {abs(shift[worst]):.2f} sd too {'low' if shift[worst] < 0 else 'high'}"
        )
    if findings:
        accuracy = f"{name} {', '.join(findings[:-1])}{' and ' * (len(findings) > 1)}{findings[-1]}"
    elif shift.notna().any() or stretch.notna().any():
        accuracy = f"{name} is within {_NOTABLE_MEAN} sd of {other} in every mean and {_NOTABLE_SD:.0%} in every sd"
        accuracy += ", allowing for Monte Carlo error"
    else:
        accuracy = f"{name} agrees with {other} within Monte Carlo error"
    return f"{accuracy}; {selection}."


def _selection(own: Measured, reference: Measured, borderline: pd.Series) -> str:
    changed = own.kept[own.kept != reference.kept]
    if changed.empty:
        return "selection is unchanged"
    if not own.inference.selects_terms and borderline[changed.index].all():
        return f"selection differs only for {listing(changed.index, 4)}, at the rule's threshold"
    sides = ("adds", changed.index[changed]), ("drops", changed.index[~changed])
    return "its selection " + " and ".join(f"{verb} {listing(names, 4)}" for verb, names in sides if len(names))
