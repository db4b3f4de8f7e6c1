"""The front page and the side-by-side table, rebuilt from the records of every study in the folder."""

import math
import re
from pathlib import Path
from typing import Any

import pandas as pd

from studies import markdown
from studies.pages import index, overview
from studies.pages.page import QUICK, TITLES, read_records
from studies.reporting.backends import BACKENDS, milliseconds
from studies.reporting.section import stem_of, write_latex
from studies.reporting.verdicts import ERROR_MARGIN, ERRORS, SHARE_MARGIN, Verdict
from studies.rules import BF, BF_DEFAULT, BF_SIGNED
from studies.settings import EXTENSIONS, GROWTH
from studies.splines.methods import COMPARED_AT

Records = dict[str, dict[str, Any]]
COLUMNS = ["exercise", "scenario", "backend", "replicates", "seconds", "error", "excluded", "unconverged"]

_PREAMBLE = """# The paper, regenerated

The studies of Alves, Dias and Migon (2021), *Variational Full Bayes Lasso: Knots Selection in Regression Splines*,
run again by VB, EP, Gibbs and PyMC. `python -m studies all` writes this page, and computes each finding and verdict."""

_TABLE = f"""Each backend fits the same data sets, selects by `{BF}` and fits again on what it keeps. The error is the
validation MAE in exercises 1 to 3, and the MSE against the true curve in 4 and 5, at K = {COMPARED_AT} knots.
A time is the median of the first fit on one core, without compilation. PyMC samples with nutpie.
[side-by-side.csv](side-by-side.csv) adds the other methods, and [side-by-side.tex](side-by-side.tex) is this table."""

_KEY = f"""## How to read these pages

**Rules.** With z a coefficient's posterior mean over its sd, `{BF_DEFAULT}` (the library's default) keeps it when
|z| > 1.628, `{BF}` when |z| > 0.672, and `{BF_SIGNED}` when z > 0.672. `CI` keeps it when its 50% interval excludes
zero, and `SN` when at most half of its posterior is within one sd of zero.

**Verdicts.** "Printed" is the paper's figure, and ± is one Monte Carlo standard error. Methods are compared by their
differences on the same replicates. A claim *holds* if it is true throughout {ERRORS} standard errors on
either side, *fails* if it is false throughout, and otherwise we *cannot tell*. "Alike" means within
{ERROR_MARGIN:.0%} in an error, or {SHARE_MARGIN} in a share of decisions.
A claim about several scenarios must hold in each.

**Convergence.** A sampler has not converged if any R-hat is above 1.01, or if NUTS diverges. It then runs again with
{GROWTH} times the draws, up to {EXTENSIONS} times, and all its runs count in its time.
VB and EP are flagged by their own checks. Unconverged fits stay in the tables."""


def has_foreign_readme(out: Path) -> bool:
    """Whether ``write_front`` would replace someone else's page."""
    readme = out / "README.md"
    return readme.is_file() and not readme.read_bytes().startswith(_PREAMBLE.splitlines()[0].encode())


def write_front(out: Path) -> None:
    """Rebuild the front page from every study in ``out``, whenever each was run."""
    # A record without verdicts is from a version whose studies had no page of their own.
    if not (records := {name: record for name, record in read_records(out).items() if "verdicts" in record}):
        return
    parts, lines = [_PREAMBLE, *_cautions(records)], _lines(records)
    if not lines.empty:
        lines[COLUMNS].to_csv(out / "side-by-side.csv", index=False, float_format="%.6g", lineterminator="\n")
        if not (lines := _with_all_backends(lines)).empty:
            overview.figure(lines).savefig(out / "side-by-side.png", dpi=100)
            parts += ["## The backends side by side", "\n".join(f"- {found}" for found in overview.findings(lines))]
            parts += ["![Error, share excluded and time, by scenario and backend](side-by-side.png)"]
            write_latex(table := _table(lines), out / "side-by-side.tex")
            parts += [_TABLE, markdown.table(table)]
    parts += ["## The paper's tables and figures", index.NOTE, markdown.table(index.index(records))]
    parts += ["## The paper's claims", *_claims(records), _KEY, _conditions(records)]
    if others := [name for name in ("benchmarks", "calibration") if (out / name).is_dir()]:
        parts.append("Also in this folder: " + " and ".join(f"[{name}]({name}/)" for name in others) + ".")
    (out / "README.md").write_text("\n\n".join(parts) + "\n", encoding="utf-8")


def _lines(records: Records) -> pd.DataFrame:
    return pd.DataFrame(
        {"exercise": int(number[1]), "backend": stem_of(line["method"])}
        | {key: math.nan if value is None else value for key, value in line.items()}
        for name, record in records.items()
        if (number := re.fullmatch(r"exercise(\d)", name))
        for line in record["lines"]
    )


def _with_all_backends(lines: pd.DataFrame) -> pd.DataFrame:
    """Keep the scenarios that VB and both samplers ran. EP stays if it ran all of those."""
    needed = set(BACKENDS) - {"EP"}
    lines = lines.groupby(["exercise", "scenario"]).filter(lambda own: needed <= set(own["method"]))
    counts = lines["method"].value_counts()
    return lines[lines["method"].isin([name for name in BACKENDS if counts.get(name) == counts.max()])]


def _table(lines: pd.DataFrame) -> pd.DataFrame:
    backends = overview.backends_in(lines)

    def joined(cells: pd.Series) -> str:
        return " / ".join(cells[backends])

    table = []
    for (number, scenario), group in lines.groupby(["exercise", "scenario"], sort=False):
        group = group.set_index("method")
        table.append(
            {
                "Exercise": f"[{number}](exercise{number}/README.md)",
                "Scenario": scenario,
                "Replicates": group["replicates"].min(),
                f"Error: {' / '.join(backends)}": joined(group["error"].map("{:#.3g}".format)),
                "Excluded": joined(group["excluded"].map("{:.0%}".format)),
                "Milliseconds": joined(group["seconds"].map(milliseconds)),
                "Unconverged": joined(group["unconverged"].map(str)),
            }
        )
    return pd.DataFrame(table)


def _cautions(records: Records) -> list[str]:
    cautions = [QUICK] if any(record["settings"]["quick"] for record in records.values()) else []
    if failed := sum(record["failed"] for record in records.values()):
        cautions.append(f"> **Failed tasks: {failed}.** The tables leave them out, and each study lists its own.")
    if missing := [name for name in TITLES if name not in records]:
        hint = " The applications need a network or `--data-dir`." if "applications" in missing else ""
        cautions.append(f"> **Not run:** {', '.join(missing)}.{hint}")
    return cautions


def _claims(records: Records) -> list[str]:
    table = pd.DataFrame(
        {"Study": f"[{TITLES.get(name, name)}]({name}/README.md)", "Subject": record["subject"]}
        | {str(verdict): list(record["verdicts"].values()).count(verdict) for verdict in Verdict}
        for name, record in records.items()
    )
    holds, fails, unclear = (table[str(verdict)].sum() for verdict in Verdict)
    return [
        f"Of {holds + fails + unclear} claims, {holds} hold and {fails} fail; of {unclear} we cannot tell. "
        "Each study's page gives its verdicts, tables and figures.",
        markdown.table(table),
    ]


def _conditions(records: Records) -> str:
    machines = {"{Date}, {CPU}, {Cores} cores".format(**record["machine"]) for record in records.values()}
    return f"Run on: {'; '.join(sorted(machines))}. Each page ends with its seed and versions."
