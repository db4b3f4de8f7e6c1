"""Tables with their cells formatted, for the terminal, the notebook and the report alike."""

import numpy as np
import pandas as pd

_FORMATS = {
    **dict.fromkeys(("elbo", "log_evidence", "elpd_loo", "loo_se", "pareto_k"), ".2f"),
    **dict.fromkeys(("r_hat", "mean_error", "distance"), ".3f"),
    **dict.fromkeys(("ess", "ess_per_second", "divergences", "loo_doubtful"), ",.0f"),
    **dict.fromkeys(("seconds", "compile_seconds"), ".3g"),
    "selection_agreement": ".0%",
    "mcse_mean": ".2g",
}


def cell(value: object, column: str = "") -> str:
    """Return a value as text, blank if it is missing."""
    if pd.isna(value):
        return ""
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, float):
        usual = ".2f" if "sd_ratio" in column else ",.0f" if 1e4 <= abs(value) < 1e12 else ".4g"
        return format(value, _FORMATS.get(column, usual))
    return f"{value:,}" if isinstance(value, int) else str(value)


def formatted(frame: pd.DataFrame) -> pd.DataFrame:
    """Return a frame of text. An estimate gets as many digits as tell its interval's ends apart."""
    text = pd.DataFrame({name: [cell(value, name) for value in frame[name]] for name in frame}, index=frame.index)
    if {"mean", "lower", "upper"} <= set(frame.columns):
        ends = frame[["mean", "lower", "upper"]].to_numpy(dtype=float)
        width = ends[:, 2] - ends[:, 1]
        for row in np.flatnonzero((width > 0) & (np.abs(ends[:, 0]) > 30 * width)):
            digits = min(int(np.log10(abs(ends[row, 0]) / width[row])) + 4, 17)
            text.iloc[row, text.columns.get_indexer(["mean", "lower", "upper"])] = [
                f"{v:.{digits}g}" for v in ends[row]
            ]
    return text


def backend_rows(table: pd.DataFrame) -> pd.DataFrame:
    """Return a comparison's table with a column for each backend, and no empty rows. The verdict gives the errors."""
    return formatted(table.drop(columns="error").dropna(axis=1, how="all")).T.rename_axis(columns=None)


def check_lines(checks: list[str]) -> str:
    """Return a line for each check, to follow a fit's printed form."""
    return "".join(f"\nCheck: {sentence}" for sentence in checks)
