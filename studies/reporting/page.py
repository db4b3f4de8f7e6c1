"""The results folder: each study's files and record, and the one README that is rebuilt from the records."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

import pandas as pd

from studies import markdown, provenance
from studies.reporting.section import Section
from studies.running.cache import code_digest
from studies.running.runner import Run
from studies.settings import Settings

TITLES = {
    "exercise1": "Exercise 1",
    "exercise2": "Exercise 2",
    "exercise3": "Exercise 3",
    "exercise4": "Exercise 4",
    "exercise5": "Exercise 5",
    "applications": "Applications",
}
_RECORD = "study.json"

_PREAMBLE = """# The paper, regenerated

The studies of Alves, Dias and Migon (2021), *Variational Full Bayes Lasso: Knots Selection in Regression Splines*,
run again with `bayeslasso`. `python -m studies all` writes this page and computes each verdict on it."""

_KEY = """**Reading the numbers.** "Printed" is the paper's figure, and ± is one Monte Carlo standard error. One method
*beats* another when their difference on the same replicates is more than two standard errors. Two methods are *alike*
when their means are within two standard errors of each other, taken as independent runs. A claim about several
scenarios must hold in each, so a true one can miss by chance.

**The rules.** With z a coefficient's posterior mean over its sd, `BF 1.628` (the library's default) keeps it when
|z| > 1.628, `BF 0.672` when |z| > 0.672, and `BF signed` when z > 0.672. `CI` keeps it when its 50% interval excludes
zero, and `SN` when at most half of its posterior is within one sd of zero. For a normal posterior `CI` is |z| > 0.674,
so it all but coincides with `BF 0.672`. Verdicts use `BF 0.672` unless they say otherwise.
`docs/departures.md` in the repository gives the reasons."""


def write_section(out: Path, section: Section, run: Run, settings: Settings) -> None:
    """Write a study's files, and then the record from which the README takes its part."""
    folder = out / section.name
    folder.mkdir(parents=True, exist_ok=True)
    section.attach("tasks", run.log)
    for name, write in section.files.items():
        write(folder / name)
    record = {
        "settings": asdict(settings),
        "machine": provenance.describe() | {"Source hash": code_digest()[:12]},
        "tasks": {"run": len(run.log), "failed": len(run.failures), "warned": int((run.log["warnings"] != "").sum())},
        "claims": [asdict(claim) | {"reproduced": bool(claim.reproduced)} for claim in section.claims],
        "files": sorted(name for name in section.files if not name.endswith(".png")),
        "text": section.paragraphs,
    }
    partial = folder / f"{_RECORD}.partial"
    partial.write_text(json.dumps(record, indent=1, ensure_ascii=False) + "\n", encoding="utf-8")
    partial.replace(folder / _RECORD)


def read_records(out: Path) -> dict[str, dict[str, Any]]:
    """Return the record of each study in ``out``, the paper's first and in its order."""
    found = {path.parent.name: json.loads(path.read_text(encoding="utf-8")) for path in out.glob(f"*/{_RECORD}")}
    return {name: found[name] for name in (*TITLES, *sorted(found)) if name in found}


def has_foreign_readme(out: Path) -> bool:
    """Whether ``write_readme`` would replace someone else's page."""
    readme = out / "README.md"
    return readme.is_file() and not readme.read_bytes().startswith(_PREAMBLE.splitlines()[0].encode())


def write_readme(out: Path) -> None:
    """Rebuild the README from every study in ``out``, whenever each was run."""
    records = read_records(out)
    if not records:
        return
    parts = [_PREAMBLE, *_cautions(records), "## The paper's claims", *_claims(records), _KEY]
    for name, record in records.items():
        links = ", ".join(f"[{file}]({name}/{file})" for file in record["files"])
        parts += [f"## {TITLES.get(name, name)}", *record["text"], f"Files: {links}."]
    parts += ["## How this was run", *_conditions(records)]
    if others := [name for name in ("benchmarks", "calibration") if (out / name).is_dir()]:
        parts.append("Also in this folder: " + " and ".join(f"[{name}]({name}/)" for name in others) + ".")
    (out / "README.md").write_text("\n\n".join(parts) + "\n", encoding="utf-8")


def _cautions(records: dict[str, dict[str, Any]]) -> list[str]:
    cautions = []
    if any(record["settings"]["quick"] for record in records.values()):
        cautions.append("> **A quick run.** It shows that the studies work. It has too few replicates to judge by.")
    if failed := sum(record["tasks"]["failed"] for record in records.values()):
        cautions.append(f"> **Failed tasks: {failed}.** The tables leave them out, and each study lists its own.")
    if missing := [name for name in TITLES if name not in records]:
        hint = " The applications need a network or `--data-dir`." if "applications" in missing else ""
        cautions.append(f"> **Not run:** {', '.join(missing)}.{hint}")
    return cautions


def _claims(records: dict[str, dict[str, Any]]) -> list[str]:
    lines = []
    for name, record in records.items():
        title = TITLES.get(name, name)
        link = f"[{title}](#{title.lower().replace(' ', '-')})"
        for claim in record["claims"]:
            verdict = "Reproduced" if claim["reproduced"] else "**Not reproduced**"
            lines.append((link, claim["statement"], verdict, claim["reason"]))
    table = pd.DataFrame(lines, columns=["Study", "Claim", "Verdict", "Reason"])
    return [f"Reproduced: {(table['Verdict'] == 'Reproduced').sum()} of {len(table)}.", markdown.table(table)]


def _conditions(records: dict[str, dict[str, Any]]) -> list[str]:
    counts = pd.DataFrame(
        [(name, record["settings"]["seed"], *record["tasks"].values()) for name, record in records.items()],
        columns=["Study", "Seed", "Tasks", "Failed", "With a warning"],
    )
    machines: dict[str, list[str]] = {}
    for name, record in records.items():
        machines.setdefault("; ".join(f"{key} {value}" for key, value in record["machine"].items()), []).append(name)
    return [
        "A task is one method on one data set. Each study's `tasks.csv` gives every task's seed, warnings and error. "
        "Tasks that warned stay in the tables. A sampler warns when the split R-hat of its one chain exceeds 1.01 for "
        "any parameter, in the fit or in a refit, or when NUTS diverges.",
        markdown.table(counts),
        "\n".join(f"- {', '.join(names)}: {machine}." for machine, names in machines.items()),
    ]
