"""Cross-validation by fitting again without each fold of the rows."""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from bayeslasso.arrays import Array, written_out
from bayeslasso.backends.running import infer
from bayeslasso.data.inputs import as_series, common_index, require_rows, row_name
from bayeslasso.data.observations import Observations
from bayeslasso.errors import BayesLassoWarning, ConvergenceWarning, InputError, require_count, suggestion, warn
from bayeslasso.lazy import import_heavy
from bayeslasso.model.jacobian import untransformed
from bayeslasso.model.specification import Specification
from bayeslasso.posterior.inference import Inference
from bayeslasso.posterior.pointwise import at_rows
from bayeslasso.terms.columns import Factor


def kfold(inference: Inference, folds: int, by: Any) -> Any:
    """Return ArviZ's record of each row's log predictive density, under the fit that did not see it."""
    spec, held = inference.spec, inference.spec.data.held("Cross-validation")
    inference.require_backend("Cross-validation")
    fold, used = _folds(spec, held, folds, by), held.used
    count, elpd, faults = int(fold.max()) + 1, np.empty(len(used)), list[str]()
    for k, seed in enumerate(inference.rng("folds").integers(2**62, size=count)):
        weights = held.counts.copy()
        weights[left_out := used[fold == k]] = 0
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", BayesLassoWarning)  # the faults are gathered below
                own = infer(spec.with_rows(replace(held, weights=weights)), inference.backend, seed, inference.options)
        except InputError as error:
            raise InputError(f"The model cannot be fitted without fold {k + 1} of {count}. {error}") from error
        elpd[fold == k] = _log_predictive(own, left_out)[0]
        faults += own.posterior.faults[:1]
    if faults:
        warn(f"The fits of {len(faults)} of {count} folds did not converge. {faults[0]}", ConvergenceWarning)
    within, draws = _log_predictive(inference, used)
    penalty = float(held.counts[used] @ (within - elpd))
    elpd = held.counts[used] * (elpd + untransformed(spec, held.y[used])[1])
    return _record(import_heavy("xarray").DataArray(elpd, {"obs": used}, "obs"), penalty, draws, count, bool(faults))


def _log_predictive(inference: Inference, rows: Array) -> tuple[Array, int]:
    """Return that of one observation of each row, and the number of draws behind it."""
    sample = inference.view.sample(None, inference.rng("draws"))
    sums = [special.logsumexp(own, axis=(0, 1)) for _, own in at_rows(inference.spec, sample, rows)]
    return np.concatenate(sums) - np.log(sample.width), sample.width


def _folds(spec: Specification, held: Observations, folds: int, by: Any) -> Array:
    """Return each observed row's fold. No fit's seed enters, so that all models of these rows share their folds."""
    require_count("folds", folds, least=2)
    groups = np.arange(len(held.used)) if by is None else pd.factorize(_labels(spec, held, by)[held.used])[0]
    if (count := groups.max() + 1) < 2:
        raise InputError("by puts every row in one group, which leaves nothing to fit.")
    if by is None and folds > count:
        raise InputError(f"folds must be at most the number of rows, {count:,}, not {folds:,}.")
    return np.asarray(np.random.default_rng(0).permutation(count)[groups] % min(folds, count))


def _labels(spec: Specification, held: Observations, by: Any) -> Array:
    """Return a code for each row's group."""
    if isinstance(by, str):
        known = held.unused
        if held.members is not None:
            for own, (level, _) in zip(spec.design.groupings, spec.problem.groups.read(held.members), strict=True):
                known |= {own.name: level} | {f.source: own.cells[level, k] for k, f in enumerate(own.factors)}
        for term, columns in spec.design.separated.split(np.arange(len(spec.design.predictors)), predictors=True):
            whole = not isinstance(term, Factor) or len(term.coded) >= len(term.levels) - 1
            if term.sources == (by,) and whole:
                return np.unique(written_out(held.X[:, columns]), axis=0, return_inverse=True)[1].ravel()
        if by not in known or (known[by] < 0).any():
            raise InputError(
                f"The model does not hold a complete column {by!r}. Give by its values, as in by=data[{by!r}]."
                + suggestion(by, {*known, *spec.design.needed} - {by})
            )
        return known[by]
    if (dropped := spec.data.dropped) and len(as_series(by, "by")) == len(held.y) + dropped:
        by = _kept(by, held.index, dropped)
    labels = as_series(by, "by")
    require_rows(len(held.y), by=len(labels))
    common_index(X=None if held.index is None else pd.DataFrame(index=held.index), by=by)
    if (missing := held.used[labels.isna().to_numpy()[held.used]]).size:
        raise InputError(f"by is missing in {row_name(labels.index, missing[0])}. Give every row a group.")
    return np.asarray(pd.factorize(labels)[0])


def _kept(by: Any, index: pd.Index | None, dropped: int) -> pd.Series:
    """Return the labels of the rows that the model kept. Only an index tells which those are."""
    if not (isinstance(by, pd.Series) and index is not None and by.index.is_unique and index.isin(by.index).all()):
        raise InputError(
            f"The model dropped {dropped:,} of the rows for their missing values. Give by as a column's name, as a "
            "Series with the data's index if that has no repeats, or only for the rows that were kept."
        )
    return by.loc[index]


def _record(elpd_i: Any, penalty: float, draws: int, folds: int, doubtful: bool) -> Any:
    """Return the installed ArviZ's ELPDData. That of 0.x compares only what is labelled "loo" or "waic"."""
    az, elpd, se = import_heavy("arviz"), float(elpd_i.sum()), float(np.sqrt(len(elpd_i) * elpd_i.var()))
    shared = {"n_samples": draws, "n_data_points": len(elpd_i), "warning": doubtful, "scale": "log", "n_folds": folds}
    if az.__version__.startswith("0."):
        own = {"elpd_loo": elpd, "se": se, "p_loo": penalty, **shared, "loo_i": elpd_i, "elpd": elpd, "p": penalty}
        return az.ELPDData(data=[*own.values(), elpd_i], index=[*own, "elpd_i"])
    utils, own = import_heavy("arviz_stats.utils"), {"elpd": elpd, "se": se, "p": penalty, "elpd_i": elpd_i, **shared}
    if hasattr(utils, "ELPDDataLOOKFold"):
        return utils.ELPDDataLOOKFold(**own, good_k=None)
    return utils.ELPDData(**own, good_k=None, kind="loo_kfold")
