"""Runs the parts, and writes their tables into the benchmarks page, and their headlines into the README."""

import re
import sys
from collections.abc import Mapping
from pathlib import Path

from threadpoolctl import threadpool_limits

import bayeslasso as bl
from studies import markdown, provenance
from studies.benchmarks import (
    additive,
    approximations,
    confounding,
    families,
    figure,
    groups,
    noise,
    pairs,
    processes,
    reading,
    samplers,
    selection,
    smoothers,
    structure,
)
from studies.benchmarks.measure import PYTHON_PEERS, R_PACKAGES, Part, peer_versions

ROOT = Path(__file__).parents[2]
PAGE, README = ROOT / "docs" / "benchmarks.md", ROOT / "README.md"
PARTS = {
    "selection": selection.simulated,
    "real": selection.real,
    "expression": selection.expression,
    "jumps": samplers.sparse,
    "columns": processes.many_columns,
    "gibbs": samplers.lasso,
    "cores": samplers.across_cores,
    "horseshoe": samplers.horseshoe,
    "vb": approximations.speed,
    "ep": approximations.accuracy,
    "splines": smoothers.against_peers,
    "seeds": additive.seeds,
    "additive": additive.simulated,
    "tables": additive.real,
    "growth": processes.tenfold,
    "structure": structure.simulated,
    "treated": structure.treated,
    "groups": groups.against_lme4,
    "pairs": pairs.real,
    "noise": noise.simulated,
    "needless": noise.needless,
    "confounding": confounding.coverage,
    "untidy": additive.untidy,
    "labelled": selection.labelled,
    "families": families.against_nutpie,
    "checks": families.checks,
    "scale": processes.scale,
    "startup": processes.startup,
    "reading": reading.against_pandas,
}


def run(out: Path, *, quick: bool = False, only: tuple[str, ...] = ()) -> None:
    """Write a CSV file for each part. The page is updated in place for the project's own results, or else copied."""
    if unknown := set(only) - set(PARTS):
        raise bl.InputError(f"There is no benchmark called {', '.join(sorted(unknown))}. They are: {', '.join(PARTS)}.")
    out.mkdir(parents=True, exist_ok=True)
    page = PAGE if out.resolve() == (ROOT / "results" / "benchmarks").resolve() else out / "README.md"
    if not page.exists():
        blank = re.sub(r"(<!-- (\w+) -->\n).*?(<!-- end -->)", r"\1Not run.\n\3", PAGE.read_text("utf-8"), flags=re.S)
        page.write_text(blank.replace("../results/benchmarks/", ""), "utf-8")
    facts = provenance.describe() | peer_versions() | ({"Run": "quick, so not for quoting"} if quick else {})
    stamp = f"*Measured on {facts.pop('Date')}, on {facts['CPU']}.*"
    for name in only or PARTS:
        print(f"Benchmark: {name}", file=sys.stderr)
        with threadpool_limits(1):
            part: Part = PARTS[name](quick)
        part.data.to_csv(out / f"{name}.csv", index=False, float_format="%.6g")
        _fill(page, name, "\n\n".join(filter(None, [markdown.table(part.shown), part.note, stamp])))
        if page == PAGE:
            _fill(README, name, part.headline or "not measured, for want of a peer")
    _fill(page, "machine", "; ".join([*map("{} {}".format, facts, facts.values()), *_earlier_peers(page, facts)]) + ".")
    figure.draw(out)
    print(f"Wrote {page}", file=sys.stderr)


def _earlier_peers(page: Path, facts: Mapping[str, object]) -> list[str]:
    """Return the versions of those that are no longer installed, whose figures may still be on the page."""
    listed = page.read_text("utf-8").split("<!-- machine -->")[1].split(".\n")[0].split("; ")
    return [own for own in listed if own.split()[0] in {*R_PACKAGES, *PYTHON_PEERS} - {*facts}]


def _fill(page: Path, name: str, text: str) -> None:
    """Replace what lies between a part's markers, if the page has them."""
    block = rf"(<!-- {name} -->\n?).*?(\n?<!-- end -->)"
    page.write_text(
        re.sub(block, lambda found: found[1] + text + found[2], page.read_text("utf-8"), flags=re.S), "utf-8"
    )
