"""Simulation-based calibration of every backend, Gibbs scan, prior and family, and of additive models."""

import warnings
from contextlib import suppress
from itertools import groupby, islice
from pathlib import Path
from typing import Any, NamedTuple

import joblib
import numpy as np
import pandas as pd
from scipy import stats

import bayeslasso as bl
from studies import markdown, provenance
from studies.reporting.style import BLUE, GREY, VERMILION, panels

SEED = 2021
_BATCH = 25
_BINS = 10
_LEVEL = 0.001
_FAMILIES = ("gaussian", "student", "binomial", "poisson", "negative_binomial", "gamma")
_CHAIN = {"chains": 1, "tune": 200, "draws": 1000, "cores": 1, "progressbar": False}
METHODS: dict[str, tuple[str, dict[str, Any]]] = {
    "VB": ("vb", {}),
    "EP": ("ep", {}),
    **{
        f"Gibbs {scan}": ("gibbs", {**_CHAIN, "scan": scan, "thin": 8 if scan == "paper" else 1})
        for scan in ("block", "marginal", "coordinate", "dual", "paper")
    },
    "Gibbs": ("gibbs", _CHAIN),
    "PyMC": ("pymc", {**_CHAIN, "tune": 250, "sampler": "nutpie", "target_accept": 0.8}),
}
_GROUPS = {  # each with its title, and a pattern for its columns of ranks; the rest are coefficients
    "phi": ("φ, ν, α, ρ", "phi$|nu$|dispersion$|rho$"),
    "lam": ("λ or scale", "lam|global_scale"),
    "log_likelihood": ("Log-likelihood", "log_likelihood"),
    "fitted": ("Fitted", "(noise: )?fitted"),
    "model_size": ("Size", "(noise: )?model_size"),
}
_TITLES = {"beta": "β", **{name: title for name, (title, _) in _GROUPS.items()}}
_INTRODUCTION = f"""# Calibration

`python -m studies calibration` writes this folder. It draws the parameters and y from the model, fits, and records the
posterior probability below each true value. That rank is uniform for an exact backend. A U shape means intervals that
are too narrow. The log-likelihood, the fitted values at three rows and the number of non-zero coefficients are ranked
too, since they catch a posterior that ignores the data.

| Design | Shape | Prior, with φ ~ Ga(3, 3) where there is one |
|---|---|---|
| regression | 40 rows, 6 columns correlated at 0.7 | The lasso, λ ~ Ga(3, 1) |
| wide | 12 rows, 24 such columns | The same |
| spline | 50 points, 8 quadratic knots | The lasso, λ ~ Ga(3, 300), and N(1, 100) on the polynomial |
| families | The regression's | The lasso, λ ~ Ga(3, 0.3) |
| sparse | The regression's, or the wide one's | λ ~ Ga(3, 1), and a share of Be(2, 4) |
| horseshoe | The same | A scale of 0.1 |
| additive | 40 rows: two smooths of 6 knots, a line and a factor | Sparse unless named; g0 = 3, or a scale of 0.1 |
| noise | The same, with a smooth, a line and a factor for the sd, or three AR(1) series | Sparse, with g0 = 3 |

A sampler runs one chain of 1,000 draws, and PyMC runs nutpie. That is shorter than a default fit, so more are "flagged"
as not converged than a user would see. They are ranked all the same. A fit that raised an error is counted as "failed".
"Uniform" is a chi-square test on {_BINS} bins of each rank, and a t-test of all the coefficients' 50% coverage. The
row's level, {_LEVEL}, is shared equally by that test and each kind of quantity. Where it fails, the worst is named.
Coverages are of central intervals, with one standard error, and ties at zero are broken at random. A sparse smooth's
coefficients are nearly all such ties, so judge those rows by the log-likelihood and the fitted values."""


class Cell(NamedTuple):
    """One row of the table."""

    design: str
    variant: str
    method: str
    replicates: int
    model: Any


def cells() -> list[Cell]:
    """Return the models whose priors are simulated, each with a method. Their y only sets a level."""
    rng, noise = np.random.default_rng(SEED), {"a0": 3, "b0": 3}
    tall, wide = (
        np.sqrt(0.7) * rng.standard_normal((n, 1)) + np.sqrt(0.3) * rng.standard_normal((n, p))
        for n, p in ((40, 6), (12, 24))
    )
    frame = pd.DataFrame(rng.random((40, 3)), columns=["a", "b", "c"]).assign(g=np.resize(list("uvw"), 40))

    def response(family: str, n: int) -> Any:
        counts = np.arange(n) % (2 if family == "binomial" else 5) + (family == "gamma")
        return rng.standard_normal(n) if family in _FAMILIES[:2] else counts

    def linear(X: Any, prior: bl.Prior, family: str = "gaussian") -> bl.LinearModel:
        return bl.LinearModel(X, response(family, len(X)), prior=prior, family=family)

    def additive(prior: bl.Prior, family: str = "gaussian", **options: Any) -> bl.AdditiveModel:
        data = frame.assign(y=response(family, len(frame)), t=np.arange(len(frame)))
        return bl.AdditiveModel(
            "y ~ s(a, knots=6) + s(b, knots=6) + c + g", data, prior=prior, family=family, **options
        )

    lasso, smooth = bl.Prior(a0=3, b0=3, g0=3, h0=1), bl.Prior(a0=3, b0=3, g0=3, h0=300, polynomial=(1, 100))
    spline = bl.SplineModel(np.linspace(0, 1, 50), response("gaussian", 50), degree=2, knots=8, prior=smooth)
    found = []
    for design, model in {"regression": linear(tall, lasso), "wide": linear(wide, lasso), "spline": spline}.items():
        found += [Cell(design, "gaussian", method, 400, model) for method in METHODS if method not in ("Gibbs", "PyMC")]
        found += [Cell(design, "gaussian", "PyMC", 200, model)] * (design == "regression")
    for family in _FAMILIES[1:]:
        model = linear(tall, bl.Prior(a0=3, b0=3, g0=3, h0=0.3), family)
        found += [Cell("families", family, method, 300, model) for method in ("VB", "Gibbs")]
    for prior in (bl.Prior.sparse((2, 4), g0=3, h0=1, **noise), bl.Prior.horseshoe(0.1, **noise)):
        models = {"gaussian, wide": linear(wide, prior)} | {family: linear(tall, prior, family) for family in _FAMILIES}
        found += _by_each(prior.name, models, 300)
    dense = (bl.Prior(a0=3, b0=3, g0=3), bl.Prior.horseshoe(0.1, **noise))
    smooths = {f"gaussian, {prior.name}": additive(prior) for prior in dense}
    smooths |= {family: additive(bl.Prior.sparse(g0=3, **noise), family) for family in _FAMILIES}
    found += _by_each("additive", smooths, 200)
    spread, serial, prior = {"noise": "s(a) + c + g"}, {"correlation": "ar1(t | g)"}, bl.Prior.sparse(g0=3, **noise)
    options = {"sd": spread, "student, sd": spread | {"family": "student"}, "ar1": serial, "sd, ar1": spread | serial}
    return found + [Cell("noise", name, "Gibbs", 200, additive(prior, **own)) for name, own in options.items()]


def _by_each(design: str, models: dict[str, Any], replicates: int) -> list[Cell]:
    """Return Gibbs on each model, and VB where it fits."""
    return [
        Cell(design, variant, method, replicates, model)
        for variant, model in models.items()
        for method in ["VB"] * (model.family == "gaussian" and model.prior.name != "horseshoe") + ["Gibbs"]
    ]


def run(out: Path, *, quick: bool = False, workers: int | None = None) -> None:
    """Write the table of coverages, and the rank plots."""
    chosen = [cell._replace(replicates=_BATCH) for cell in cells() if cell.method != "PyMC"] if quick else cells()
    tasks = (
        joblib.delayed(_batch)(cell.model, cell.method, (number, k))
        for number, cell in enumerate(chosen)
        for k in range(cell.replicates // _BATCH)
    )
    batches = iter(joblib.Parallel(n_jobs=workers or -1)(tasks))
    ranks = [pd.concat(islice(batches, cell.replicates // _BATCH), ignore_index=True) for cell in chosen]
    write(out, list(zip(chosen, ranks, strict=True)), quick=quick)


def write(out: Path, results: list[tuple[Cell, pd.DataFrame]], *, quick: bool) -> None:
    """Write the folder from each cell's ranks, which have one more column, "flagged"."""
    out.mkdir(parents=True, exist_ok=True)
    sections = [_INTRODUCTION, *["**A quick run**, with far fewer data sets and no PyMC."] * quick]
    tables = []
    for design, group in groupby(results, lambda result: result[0].design):
        rows, ranks = [], {}
        for cell, frame in group:
            ranks[f"{cell.method}\n{cell.variant}"] = own = frame.drop(columns="flagged")
            counts = {"failed": cell.replicates - len(frame), "flagged": frame["flagged"].mean()}
            rows.append({"design": design, "variant": cell.variant, "method": cell.method, **counts, **summarize(own)})
        tables.append(pd.DataFrame(rows))
        _plot(ranks).savefig(out / f"{design}.png", dpi=80)
        shown = markdown.table(_shown(tables[-1]))
        sections.append(f"## {design.capitalize()}\n\n{shown}\n\n![Rank histograms]({design}.png)")
    pd.concat(tables).to_csv(out / "coverage.csv", index=False, float_format="%.5g")
    facts = "; ".join(f"{key} {value}" for key, value in {"Seed": SEED, **provenance.describe()}.items())
    (out / "README.md").write_text("\n\n".join([*sections, f"{facts}."]) + "\n", "utf-8")


def summarize(ranks: pd.DataFrame) -> dict[str, Any]:
    """Return the coverages with their standard errors, and the worst rank with its p-value after correction."""
    groups = _groups(ranks)
    p_values = {
        name: stats.chisquare(np.histogram(ranks[name], _BINS, (0, 1))[0]).pvalue * columns.shape[1]
        for columns in groups.values()
        for name in columns
    }
    p_values["β, 50%"] = stats.ttest_1samp(_covered(groups["beta"], 50), 0.5).pvalue  # a small error in each adds up
    worst = min(p_values, key=p_values.__getitem__)
    row = {"replicates": len(ranks), "p_value": min(p_values[worst] * (len(groups) + 1), 1), "worst": worst}
    for name, columns in groups.items():
        for level in (50, 90):
            covered = _covered(columns, level)
            row |= {f"{name}_{level}": covered.mean(), f"{name}_{level}_se": covered.sem()}
    return row


def _covered(ranks: pd.DataFrame, percent: int) -> pd.Series:
    """Return the share inside central intervals for each data set, since only those are independent."""
    return ((ranks - 0.5).abs() < percent / 200).mean(axis=1)


def _groups(ranks: pd.DataFrame) -> dict[str, pd.DataFrame]:
    named = {name: ranks.loc[:, ranks.columns.str.match(pattern)] for name, (_, pattern) in _GROUPS.items()}
    groups = {"beta": ranks.drop(columns=[name for own in named.values() for name in own]), **named}
    return {name: own for name, own in groups.items() if own.shape[1]}


def _batch(model: Any, method: str, key: tuple[int, int]) -> pd.DataFrame:
    """Return a row for each fit that did not fail."""
    (backend, options), fits, rows = METHODS[method], [], []

    def fit(simulated: Any, seed: int) -> bl.Fit:
        fits.append(bl.fit(simulated, backend, random_seed=seed, **options))
        return fits[-1]

    for rng in np.random.default_rng([SEED, *key]).spawn(_BATCH):
        with warnings.catch_warnings(), suppress(bl.InputError, ArithmeticError, np.linalg.LinAlgError):
            warnings.simplefilter("ignore")
            rows.append(bl.calibrate(model, fit, replicates=1, random_seed=rng).assign(flagged=not fits[-1].converged))
    return pd.concat(rows)


def _shown(table: pd.DataFrame) -> pd.DataFrame:
    shown = pd.DataFrame({"Model": table["variant"], "Method": table["method"], "Fits": table["replicates"]})
    shown["Failed"], shown["Flagged"] = table["failed"], table["flagged"].map("{:.0%}".format)
    shown["Uniform"] = np.where(table["p_value"] < _LEVEL, "**no**: `" + table["worst"] + "`", "yes")
    for name, level in (("beta", 50), *((name, 90) for name in _TITLES if name != "model_size")):
        pairs = table.reindex(columns=[f"{name}_{level}", f"{name}_{level}_se"]).to_numpy()
        shown[f"{_TITLES[name]}, {level}%"] = [f"{100 * v:.1f} ± {100 * se:.1f}" * (not np.isnan(v)) for v, se in pairs]
    return shown


def _plot(ranks: dict[str, pd.DataFrame]) -> Any:
    groups = {label: _groups(frame) for label, frame in ranks.items()}
    names = [name for name in _TITLES if any(name in own for own in groups.values())]
    figure, axes = panels(len(ranks), len(names), height=1.1, sharex=True, sharey="row")
    for row, (label, own) in zip(axes, groups.items(), strict=True):
        low, high = np.divide(stats.binom.interval(0.99, len(ranks[label]), 1 / _BINS), len(ranks[label]) / _BINS)
        for ax, name in zip(row, names, strict=True):
            if name in own:
                ax.axhspan(low, high, color=GREY, alpha=0.5, lw=0)
                pooled = own[name].to_numpy().ravel()
                ax.hist(pooled, _BINS, range=(0, 1), density=True, histtype="step", color=BLUE, lw=1.5)
                ax.axhline(1, color=VERMILION, lw=0.6)
            else:
                ax.set_axis_off()
            ax.set(xticks=[0, 1], title=_TITLES[name] if ax in axes[0] else "")
        row[0].set_ylabel(label, rotation=0, ha="right", va="center", size=9)
    figure.supxlabel("Rank of the true value. The band holds 99% of one quantity's bars, if ranks are uniform.", size=9)
    return figure
