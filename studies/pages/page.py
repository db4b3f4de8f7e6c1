"""A study's folder: its files, its page, and the record from which the front page takes its part."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

import pandas as pd

from studies import markdown
from studies.reporting.section import Claim, Section
from studies.reporting.verdicts import Verdict
from studies.running.adapter import Run

TITLES = {f"exercise{number}": f"Exercise {number}" for number in range(1, 6)} | {"applications": "Applications"}
QUICK = "> **A quick run.** It shows that the studies work. It has too few replicates to judge by."
_RECORD = "study.json"


def write_section(out: Path, section: Section, run: Run) -> None:
    """Write a study's files and page, and then its record. Files of its last run that this one lacks are removed."""
    folder = out / section.name
    folder.mkdir(parents=True, exist_ok=True)
    section.attach("tasks", run.log)
    for name in set(read_records(out).get(section.name, {}).get("files", ())) - set(section.files):
        (folder / Path(name).name).unlink(missing_ok=True)
    for name, write in section.files.items():
        write(folder / name)
    (folder / "README.md").write_text("\n\n".join(filter(None, _page(section, run))) + "\n", encoding="utf-8")
    record = {
        "subject": section.subject,
        "settings": asdict(run.settings),
        "machine": run.machine,
        "failed": len(run.failures),
        "verdicts": {claim.statement: claim.finding.verdict for claim in section.claims},
        "lines": [{key: None if pd.isna(value) else value for key, value in line.items()} for line in section.lines],
        "files": sorted(section.files),
    }
    partial = folder / f"{_RECORD}.partial"
    partial.write_text(json.dumps(record, indent=1, ensure_ascii=False) + "\n", encoding="utf-8")
    partial.replace(folder / _RECORD)


def read_records(out: Path) -> dict[str, dict[str, Any]]:
    """Return the record of each study in ``out``, the paper's first and in its order."""
    found = {path.parent.name: json.loads(path.read_text(encoding="utf-8")) for path in out.glob(f"*/{_RECORD}")}
    return {name: found[name] for name in (*TITLES, *sorted(found)) if name in found}


def _page(section: Section, run: Run) -> list[str]:
    parts = [
        f"# {TITLES.get(section.name, section.name)}" + f": {section.subject}" * bool(section.subject),
        QUICK * run.settings.quick,
        "The [front page](../README.md#how-to-read-these-pages) explains the rules and the verdicts.",
    ]
    if section.claims:
        parts += ["## The paper's claims", section.reading, markdown.table(_claims(section))]
    links = ", ".join(f"[{name}]({name})" for name in sorted(section.files) if not name.endswith(".png"))
    return [
        *parts,
        *section.paragraphs,
        "## How this was run",
        f"Seed {run.settings.seed}. Of {len(run.log):,} tasks, each one method on one data set, {len(run.failures)} "
        f"failed and {(run.log['warnings'] != '').sum()} gave a warning. Those that warned stay in the tables.",
        "; ".join(f"{key} {value}" for key, value in run.machine.items()) + ".",
        f"Files: {links}.",
    ]


def _claims(section: Section) -> pd.DataFrame:
    return pd.DataFrame(_claim_line(claim, section.aside) for claim in section.claims).fillna("")


def _claim_line(claim: Claim, aside: str) -> dict[str, str]:
    verdict, reason = claim.finding
    line = {"Claim": claim.statement, "Verdict": f"**{verdict}**" if verdict is Verdict.FAILS else verdict}
    line["Why"] = f"{reason}."
    if claim.aside:  # it need not say again what was measured
        line[aside] = f"{claim.aside.verdict}: " + claim.aside.reason.removeprefix(reason.partition(": ")[0] + ": ")
    return line
