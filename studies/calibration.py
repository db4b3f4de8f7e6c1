"""Simulation-based calibration of every backend and every Gibbs scan."""

import warnings
from pathlib import Path
from typing import Any

import joblib
import numpy as np
import pandas as pd
from scipy import stats

import bayeslasso as bl
from studies import markdown, provenance
from studies.reporting.style import BLUE, GREY, VERMILION, panels

SEED = 2021
REPLICATES = 1000
_BATCH = 25
_BINS = 10
_CHAIN = {"chains": 1, "draws": 1000, "cores": 1, "progressbar": False}
METHODS: dict[str, tuple[str, dict[str, Any]]] = {
    "VB": ("vb", {}),
    "EP": ("ep", {}),
    **{
        f"Gibbs {scan}": ("gibbs", {"scan": scan, "thin": 4, **_CHAIN})
        for scan in ("block", "marginal", "coordinate", "dual")
    },
    "Gibbs paper": ("gibbs", {"scan": "paper", "thin": 20, **_CHAIN}),
    "PyMC": ("pymc", {**_CHAIN, "tune": 250, "sampler": "nutpie", "target_accept": 0.8}),
}
_INTRODUCTION = f"""# Calibration

`python -m studies calibration` writes this folder. It draws φ, λ, β and y from the model, fits, and records the
posterior probability below each true value. That rank is uniform for an exact backend. A U shape means intervals that
are too narrow.

| Design | Shape | Prior |
|---|---|---|
| regression | 40 rows, 6 columns correlated at 0.7 | φ ~ Ga(3, 3), λ ~ Ga(3, 1) |
| wide | 12 rows, 24 such columns | The same |
| spline | 50 points, 8 quadratic knots | φ ~ Ga(3, 3), λ ~ Ga(3, 300), and N(1, 100) on the polynomial |

Each row has {REPLICATES:,} data sets. PyMC samples with nutpie. "Uniform"
is a chi-square test on {_BINS} bins for each parameter, failed if any p-value is below 0.001 over their number.
Coverages are of central intervals, with one standard error."""


def designs() -> dict[str, bl.LinearModel | bl.SplineModel]:
    """Return the models whose priors are simulated. Their y is a placeholder."""
    rng, prior = np.random.default_rng(SEED), bl.Prior(a0=3, b0=3, g0=3, h0=1)

    def linear(n: int, p: int) -> bl.LinearModel:
        X = np.sqrt(0.7) * rng.standard_normal((n, 1)) + np.sqrt(0.3) * rng.standard_normal((n, p))
        return bl.LinearModel(X, rng.standard_normal(n), prior=prior)

    smooth = bl.Prior(a0=3, b0=3, g0=3, h0=300, polynomial=(1, 100))
    spline = bl.SplineModel(np.linspace(0, 1, 50), rng.standard_normal(50), degree=2, knots=8, prior=smooth)
    return {"regression": linear(40, 6), "wide": linear(12, 24), "spline": spline}


def run(out: Path, *, quick: bool = False, workers: int | None = None) -> None:
    """Write the table of coverages, the counts behind the rank plots, and the plots."""
    tasks = [
        (design, model, method, batch)
        for design, model in designs().items()
        for method in METHODS
        if method != "PyMC" or not quick
        for batch in range(2 if quick else REPLICATES // _BATCH)
    ]
    batches = joblib.Parallel(n_jobs=workers or -1)(joblib.delayed(_ranks)(*task[1:]) for task in tasks)
    grouped: dict[tuple[str, str], list[pd.DataFrame]] = {}
    for (design, _, method, _), batch in zip(tasks, batches, strict=True):
        grouped.setdefault((design, method), []).append(batch)
    ranks = {key: pd.concat(parts, ignore_index=True) for key, parts in grouped.items()}
    table = pd.DataFrame([{"design": d, "method": m, **summarize(frame)} for (d, m), frame in ranks.items()])
    out.mkdir(parents=True, exist_ok=True)
    table.to_csv(out / "coverage.csv", index=False, float_format="%.5g")
    for design in table["design"].unique():
        _plot({m: frame for (d, m), frame in ranks.items() if d == design}).savefig(out / f"{design}.png", dpi=110)
    figures = [f"## Ranks: {design}\n\n![Rank histograms]({design}.png)" for design in table["design"].unique()]
    facts = "; ".join(f"{key} {value}" for key, value in {"Seed": SEED, **provenance.describe()}.items())
    warning = ["**A quick run**, with far fewer data sets and no PyMC."] if quick else []
    sections = [_INTRODUCTION, *warning, markdown.table(_shown(table)), *figures, f"{facts}."]
    (out / "README.md").write_text("\n\n".join(sections) + "\n", "utf-8")


def summarize(ranks: pd.DataFrame) -> dict[str, float]:
    """Return the coverages with their standard errors, and the smallest p-value times the number of parameters."""
    p_values = [stats.chisquare(np.histogram(ranks[name], _BINS, (0, 1))[0]).pvalue for name in ranks]
    row = {"replicates": len(ranks), "p_value": min(min(p_values) * len(p_values), 1)}
    for name, columns in _groups(ranks).items():
        for level in (50, 90):
            covered = ((columns - 0.5).abs() < level / 200).mean(axis=1)  # one value a data set: those are independent
            row |= {f"{name}_{level}": covered.mean(), f"{name}_{level}_se": covered.sem()}
    return row


def _groups(ranks: pd.DataFrame) -> dict[str, pd.DataFrame]:
    return {"beta": ranks.drop(columns=["phi", "lam"]), "phi": ranks[["phi"]], "lam": ranks[["lam"]]}


def _ranks(model: bl.LinearModel | bl.SplineModel, method: str, batch: int) -> pd.DataFrame:
    backend, options = METHODS[method]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return bl.calibrate(model, backend, replicates=_BATCH, random_seed=SEED * 1000 + batch, **options)


def _shown(table: pd.DataFrame) -> pd.DataFrame:
    shown = pd.DataFrame({"Design": table["design"], "Method": table["method"]})
    shown["Uniform"] = np.where(table["p_value"] < 0.001, "**no**", "yes")
    for column, title in (("beta_50", "β, 50%"), ("beta_90", "β, 90%"), ("phi_90", "φ, 90%"), ("lam_90", "λ, 90%")):
        shown[title] = [
            f"{100 * v:.1f} ± {100 * se:.1f}" for v, se in zip(table[column], table[f"{column}_se"], strict=True)
        ]
    return shown


def _plot(ranks: dict[str, pd.DataFrame]) -> Any:
    figure, axes = panels(3, len(ranks), height=1.3, sharex=True, sharey=True)
    for column, (method, frame) in enumerate(ranks.items()):
        low, high = stats.binom.interval(0.99, len(frame), 1 / _BINS)
        for ax, values, symbol in zip(axes[:, column], _groups(frame).values(), "βφλ", strict=True):
            ax.axhspan(low * _BINS / len(frame), high * _BINS / len(frame), color=GREY, alpha=0.5, lw=0)
            ax.hist(values.to_numpy().ravel(), _BINS, (0, 1), density=True, histtype="step", color=BLUE, lw=1.5)
            ax.axhline(1, color=VERMILION, lw=0.6)
            ax.set(xticks=[0, 1], ylabel=symbol if column == 0 else "")
        axes[0, column].set_title(method, fontsize=9)
    figure.supxlabel(
        "Rank of the true value. The band holds 99% of one parameter's bars, if ranks are uniform.", size=9
    )
    return figure
