"""From a study to its folder of results."""

import sys
from pathlib import Path

import bayeslasso as bl
from bayeslasso.simulation.cache import restore, store
from studies.pages import front, page
from studies.reporting.plain import plain_report
from studies.reporting.section import Section
from studies.running.adapter import Run, run
from studies.settings import Settings
from studies.study import Study

CHECKOUT = Path(__file__).resolve().parent.parent
RESULTS, QUICK_RESULTS = CHECKOUT / "results", CHECKOUT / "results-quick"
PICKED_RESULTS = CHECKOUT / "results-picked"
_LISTED = 10  # failures shown in full; tasks.csv has them all


def regenerate(study: Study, settings: Settings, out: str | Path) -> Run:
    """Run or resume a study, write its folder in ``out``, and rebuild the front page there."""
    out = Path(out).resolve()
    prepare(out, quick=settings.quick)
    print(f"Running {study.name}", file=sys.stderr)
    done = run(study, settings, _cache(out))
    store(_last_run(study, out), done)
    _publish(study, done, out)
    return done


def report_again(study: Study, out: str | Path) -> Run:
    """Write the pages, verdicts and figures of the study's last run in ``out``, whatever code has changed since."""
    out = Path(out).resolve()
    if (done := restore(_last_run(study, out), Run)) is None:
        raise bl.InputError(f"The cache holds no finished run of {study.name} for {out}. Leave out --report-only.")
    _publish(study, done, out)
    return done


def _cache(out: Path) -> Path:
    return (CHECKOUT if out in (RESULTS, QUICK_RESULTS, PICKED_RESULTS) else out) / ".study-cache"


def _last_run(study: Study, out: Path) -> Path:
    return _cache(out) / f"{out.name}-{study.name}.run"


def _publish(study: Study, done: Run, out: Path) -> None:
    failures = done.failures[["scenario", "replicate", "method", "error"]]
    for scenario, replicate, method, error in failures.head(_LISTED).itertuples(index=False):
        print(f"{study.name}: {method} failed on {scenario}, replicate {replicate}: {error}", file=sys.stderr)
    whole = set(study.needs) <= set(done.log["method"])
    try:
        section = study.report(study, done.rows, done.settings) if whole else plain_report(study.name, done.rows)
    except (LookupError, ValueError):
        if failures.empty:
            raise
        section = Section(study.name, paragraphs=["Too many tasks failed for the tables to be made."])
    if not failures.empty:
        section.say("## Failures", f"{len(failures)} of {len(done.log)} tasks failed, starting with these.")
        section.show("failures", failures.head(_LISTED).rename(columns=str.capitalize))
    page.write_section(out, section, done)
    front.write_front(out)


def prepare(out: Path, *, quick: bool) -> None:
    """Create the output folder, unless writing there would replace something that it must not."""
    if quick and (
        out.resolve().is_relative_to(RESULTS.resolve())
        or any(not record["settings"]["quick"] for record in page.read_records(out).values())
    ):
        raise bl.InputError(f"{out} is for a full run's results, which a quick run never replaces. Use another --out.")
    if front.has_foreign_readme(out):
        raise bl.InputError(f"{out} has a README.md that the studies did not write. Use another --out.")
    try:
        out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise bl.InputError(f"Cannot create the folder {out}: {error.strerror}.") from error
