"""What each command does."""

from types import SimpleNamespace
from typing import Any

import pandas as pd

import bayeslasso as bl
from bayeslasso.backends.registry import backends_for
from bayeslasso.cli.inputs import build_model, given, read_new_rows, read_points
from bayeslasso.cli.output import coefficient_table, deliver, status, write_files
from bayeslasso.data.observations import describe_rows
from bayeslasso.errors import listing, require_between, require_choice
from bayeslasso.model.models import Model
from bayeslasso.posterior.effects import group_table
from bayeslasso.posterior.prediction import ROLES_OF
from bayeslasso.posterior.rules import RULES
from bayeslasso.reporting.printed import group_caption
from bayeslasso.reporting.text import backend_rows, cell

_SAMPLING = ("draws", "tune", "chains", "thin", "cores", "scan")
_LISTS = ("warnings", "acceptance")
_SPARSE_HINT = "With this many columns for the rows, --prior sparse usually selects and predicts much better."


def fit(flags: SimpleNamespace) -> None:
    """Fit a linear model, and print its summary and selection."""
    require_choice("--rule", flags.rule, (*RULES, *["fdr"] * (flags.prior == "sparse")))
    require_between("--level", flags.level, 0, 1)
    require_between("--prob", flags.prob, 0, 1)
    require_between("--cost-ratio", flags.cost_ratio, 0)
    model = build_model(flags)
    result = bl.fit(model, flags.backend, random_seed=flags.seed, **given(flags, *_SAMPLING))
    rule = given(flags, "rule", "cost_ratio", "level")
    selected = result.select(**rule)
    table = result.summary(flags.prob).assign(selected=selected.astype("boolean")).rename_axis("name")
    sets = {}
    if model.prior.exact_zeros:
        sets["credible_sets"] = result.credible_sets(flags.prob)
        table.insert(4, "inclusion", result.inclusion)
    write_files(flags, result, **rule)
    caption, contrasts = coefficient_table(flags, result)
    differs = flags.exponentiate or any(own.coded == own.levels for own in model.spec.design.factors)
    record = {
        "backend": result.backend,
        **given(flags, "rule", "prob"),
        "target": model.spec.data.target,
        "seed": result.random_seed,
        "coefficients": table.iloc[: len(selected)],
        "parameters": table.iloc[len(selected) :, :4],
        **sets,
        "diagnostics": result.diagnostics,
        "checks": result.checks,
        "seconds": result.seconds,
        "table": contrasts,
    }
    meanings = ", and ".join(f"{name} is {meaning}" for name, meaning in model.spec.parameters.items())
    kept = selected.index[selected]
    deliver(
        flags,
        record,
        table,
        f"{model!r}\nIntervals hold {flags.prob * 100:g}%. {meanings}.",
        table if len(selected) <= 100 else table[table["selected"].fillna(True)],
        f"Selected by {flags.rule.upper()}, {len(kept):,} of {len(selected):,}: {listing(kept, 30) or 'none'}",
        *(
            f"One or more of these has an effect: {listing(group)}"
            for group in sets.get("credible_sets", ())
            if group[1:]
        ),
        *[caption, contrasts] * differs,
        *[_SPARSE_HINT] * (model.prior.name == "lasso" and model.problem.p > model.spec.data.reduction.n / 2),
        _how(result),
        caution=_caution(result),
    )


def spline(flags: SimpleNamespace) -> None:
    """Choose a spline's knots, and print them."""
    require_between("--prob", flags.prob, 0, 1)
    x, y, rows = read_points(flags, flags.x, flags.y)
    curve = bl.select_knots(
        x,
        y,
        random_seed=flags.seed,
        **given(flags, "method", "degree", "family", "backend", "noise", "correlation"),
        **rows,
    )
    write_files(flags, curve)
    table = None
    if flags.csv is not None:
        columns = [
            curve.predict(prob=flags.prob, kind="mean"),
            curve.predict(prob=flags.prob)[["lower", "upper"]].add_prefix("predictive_"),
            curve.derivative(prob=flags.prob).set_axis(["slope", "slope_lower", "slope_upper"], axis=1),
        ]
        fitted = pd.concat(columns, axis=1)
        taken = [*fitted.columns, fitted.index.name]
        table = pd.concat(
            [*(v.rename(f"{v.name} (column)" if v.name in taken else v.name) for v in (x, y)), fitted], axis=1
        )
    record = {
        "method": curve.method,
        "degree": curve.degree,
        "knots": curve.knots,
        "path": curve.path.to_dict("records"),
        "diagnostics": curve.diagnostics,
        "checks": curve.checks,
    }
    held, smooth = curve.searched.observations, curve.searched.smooth
    heading = f"{curve.searched.target} on {flags.x}, {describe_rows(len(held.used), held.counts.sum())}: "
    heading += f"degree {curve.degree}, {len(curve.knots)} knots of {len(curve.candidates)} candidates"
    labels = pd.Index(smooth.axis.labels(smooth.knots), name="knot")
    at_knots = curve.predict(curve.knots, prob=flags.prob, kind="mean", offset=flags.offset and 0).set_axis(labels)
    parts = [f"The curve at each knot, with its {flags.prob * 100:g}% band:", at_knots] if len(labels) else []
    if own := curve.posterior.model.spec.data.family.parameters:
        record["parameters"] = curve.posterior.summary(flags.prob).loc[list(own)].rename_axis("name")
        parts += [record["parameters"]] * bool(flags.correlation)
    if flags.noise:
        record["noise"] = curve.noise.terms
        parts += [repr(curve.noise)]
    deliver(flags, record, table, heading, *parts, _how(curve.posterior), caution=_caution(curve))


def additive(flags: SimpleNamespace) -> None:
    """Fit an additive model, and print what became of each term."""
    require_between("--prob", flags.prob, 0, 1)
    model = build_model(flags)
    result = bl.fit(model, flags.backend, random_seed=flags.seed, **given(flags, *_SAMPLING))
    write_files(flags, result)
    design, summary = model.spec.design, result.summary(flags.prob).rename_axis("name")
    smooths = {name for term in design.terms if term.expands for name in term.names}
    own = model.spec.data.family.parameters
    tables = {"coefficients": summary.loc[[*(name for name in model.spec.coefficients if name not in smooths), *own]]}
    caption, contrasts = coefficient_table(flags, result)
    parts = [
        caption,
        contrasts,
        *[" ".join(f"{name} is {own[name]}." for name in own), summary.loc[list(own)]] * bool(own),
    ]
    if model.prior.exact_zeros:
        tables["terms"] = result.terms
        parts = [
            *["The probability that each term is:", result.terms.map("{:.2f}".format)] * bool(design.parts),
            *parts,
        ]
    if design.groupings:
        tables["groups"] = group_table(result.inference, flags.prob).rename_axis("name")
        parts += [group_caption(result.inference, flags.prob), tables["groups"]]
    if design.noise:
        tables["noise"] = result.noise.terms
        parts += ["The probability that each term of the noise's log sd is:", result.noise.terms.map("{:.2f}".format)]
    effects = None
    if flags.csv is not None:
        names = [*design.parts, *(own.label for own in design.groupings)]
        each = {name: _along(result.effect(name, prob=flags.prob)) for name in names}
        for name in design.noise.parts if design.noise else ():
            each[f"noise: {name}"] = _along(result.noise.effect(name, prob=flags.prob))
        effects = pd.concat(each, names=["term"]).droplevel(1)
    record = {"backend": result.backend, "seed": result.random_seed, **given(flags, "formula", "prob"), **tables}
    record |= {"diagnostics": result.diagnostics, "checks": result.checks, "seconds": result.seconds}
    record["table"] = contrasts
    deliver(flags, record, effects, repr(model), *parts, _how(result), caution=_caution(result))


def _along(effect: pd.DataFrame) -> pd.DataFrame:
    """Return an effect with its points as the column x, and as x2 too if it is of two variables."""
    axes = ["x", "x2"][: effect.index.nlevels]
    return effect.rename_axis(axes).reset_index()[["x", *effect.columns, *axes[1:]]]


def compare(flags: SimpleNamespace) -> None:
    """Compare backends on a file."""
    names = None if flags.backends is None else [name.strip() for name in flags.backends.split(",")]
    _compare(flags, build_model(flags), names, **given(flags, "reference", "rule", *_SAMPLING))


def demo(flags: SimpleNamespace) -> None:
    """Compare every backend on the diabetes data."""
    from sklearn.datasets import load_diabetes

    X, y = load_diabetes(return_X_y=True, as_frame=True, scaled=False)
    model = bl.LinearModel(X, y.rename("progression"))
    _compare(flags, model, ["vb", "ep", "gibbs", "pymc"], options={"gibbs": {"draws": 10_000}})


def study(flags: SimpleNamespace) -> None:
    """Run a study, and print its table."""
    from bayeslasso.cli.studies import run_study

    run_study(flags)


def predict(flags: SimpleNamespace) -> None:
    """Print predictions for the rows of a file, by its line numbers."""
    require_choice("--kind", flags.kind, ROLES_OF)
    result = bl.load(flags.fit)
    data = (result if isinstance(result, bl.Fit) else result.fit).model.spec.data
    rows, roles = read_new_rows(flags, data)
    groups = given(flags, "groups") if data.design.groupings or data.design.correlation else {}
    table = result.predict(rows, prob=flags.prob, kind=flags.kind, **roles, **groups)
    record = {
        **given(flags, "kind", "prob"),
        "predictions": table.reset_index().to_dict("records") if flags.json else [],
    }
    shown = table if flags.csv is None else f"Wrote {len(table):,} predictions to {flags.csv}"
    deliver(flags, record, table, shown, caution=_caution(result))


def _how(result: bl.Fit) -> str:
    found = [f"{key} {cell(value, key)}" for key, value in result.diagnostics.items() if key not in _LISTS]
    return f"Fitted by {result.backend} in {result.seconds:.2g} s: {', '.join(found)}"


def _caution(result: bl.Fit | bl.Curve) -> str | None:
    """Return the warning that goes with intervals from VB."""
    if isinstance(result, bl.Curve) and result.searched.posterior is not None:
        return _caution(result.posterior)
    if isinstance(result, bl.Curve):
        remedy = "--method auto, or compare --spline with the gibbs backend" if result.method == "paper" else None
    elif result.backend == "vb":
        remedy = "--backend gibbs, which is exact"
        remedy += ", or ep, which is nearly as fast as VB" * ("ep" in backends_for(result.model.problem))
    else:
        remedy = None
    return remedy and f"VB's intervals are too narrow. To report them, use {remedy}."


def _compare(flags: SimpleNamespace, model: Model, backends: list[str] | None, **options: Any) -> None:
    status("Fitting with each backend." + " PyMC takes a while to compile." * (backends is None or "pymc" in backends))
    result = bl.compare(model, backends, random_seed=flags.seed, **options)
    if flags.report is not None:
        result.report(flags.report)
    each = {name: result.parameters.xs(name, level="backend") for name in result.fits}
    record = {
        "reference": result.reference,
        "verdict": result.verdict,
        "backends": result.table,
        "coefficients": each[result.reference].loc[list(model.names), ["mean", "sd", "lower", "upper", "selected"]],
        "parameters": each,
    }
    side_by_side = pd.DataFrame({name: rows.apply(_estimate, axis=1) for name, rows in each.items()})
    side_by_side = side_by_side.loc[result.judged]
    legend = f"{model!r}\nPosterior mean ± sd; * marks the selected."
    deliver(flags, record, result.table, legend, side_by_side, backend_rows(result.table), result.verdict)


def _estimate(row: pd.Series) -> str:
    mark = "*" if pd.notna(row["selected"]) and row["selected"] else " "
    return f"{mark} {row['mean']:.4g} ± {row['sd']:.3g}"
