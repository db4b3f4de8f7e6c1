"""The command line. It exits with 0 on success, 1 if a task failed, 2 on bad input and 130 when interrupted."""

import argparse
import importlib.util
import sys
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import bayeslasso as bl

if TYPE_CHECKING:
    from studies.study import Study

EXERCISES = ("exercise1", "exercise2", "exercise3", "exercise4", "exercise5")
_PAPER = (*EXERCISES, "applications", "all")
# The commands to which each option means something.
_SCOPE = {
    "only": ("benchmarks",),
    "workers": (*_PAPER, "calibration"),
    "data_dir": _PAPER,
    "scheduler": _PAPER,
    "seed": _PAPER,
    "scenario": _PAPER,
    "method": _PAPER,
    "replicates": _PAPER,
    "all_backends": _PAPER,
    "report_only": _PAPER,
}


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command in ``argv`` and return the exit status."""
    options = _parse(argv)
    try:
        return _run(options)
    except bl.InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        return 2
    except ModuleNotFoundError as error:
        if error.name not in ("pooch", "nutpie"):
            raise
        print(f'Error: the studies need {error.name}. Install it with: pip install ".[studies]"', file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        advice = " The same command resumes from the finished replicates." if options.study in _PAPER else ""
        print(f"Interrupted.{advice}", file=sys.stderr)
        return 130


def _parse(argv: Sequence[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m studies", description="Regenerate the paper's tables and figures.")
    add = parser.add_argument
    add("study", choices=(*_PAPER, "benchmarks", "calibration"), help="'all' is the exercises and the applications")
    add("--quick", action="store_true", help="a few replicates, written to results-quick/")
    add("--out", type=Path, metavar="DIR", help="where to write (default: results/)")
    add("--data-dir", type=Path, metavar="DIR", help="read the applications' data from here instead of downloading")
    where = parser.add_mutually_exclusive_group().add_argument
    where("--workers", type=_at_least(1), metavar="N", help="local processes (default: one for each core)")
    where("--scheduler", metavar="ADDRESS", help="run the replicates on this Dask cluster")
    add("--seed", type=_at_least(0), metavar="N", help="the seed from which every replicate's follows")
    add("--replicates", type=_at_least(2), metavar="N", help="data sets for each scenario (default: 100)")
    add("--scenario", action="append", metavar="NAME", help="run only this, into results-picked/; may be repeated")
    add("--method", action="append", metavar="NAME", help="the same for a method")
    add("--all-backends", action="store_true", default=None, help=argparse.SUPPRESS)  # now always so
    add("--report-only", action="store_true", default=None, help="rebuild the pages of the last run, and fit nothing")
    add("--only", action="append", metavar="PART", help="run only this part of the benchmarks; may be repeated")
    options = parser.parse_args(argv)
    for name, commands in _SCOPE.items():
        if getattr(options, name) is not None and options.study not in commands:
            parser.error(f"--{name.replace('_', '-')} does not apply to {options.study}")
    if options.data_dir is not None and not options.data_dir.is_dir():
        parser.error(f"--data-dir {options.data_dir} is not a folder")
    return options


def _at_least(least: int) -> Callable[[str], int]:
    def integer(text: str) -> int:
        if int(text) < least:
            raise argparse.ArgumentTypeError(f"must be at least {least}")
        return int(text)

    return integer


def _run(options: argparse.Namespace) -> int:
    from studies.pages.front import write_front
    from studies.regenerate import PICKED_RESULTS, QUICK_RESULTS, RESULTS, prepare

    picked = options.scenario or options.method
    out = options.out or (QUICK_RESULTS if options.quick else PICKED_RESULTS if picked else RESULTS)
    if picked and out.resolve().is_relative_to(RESULTS.resolve()):
        raise bl.InputError(f"{out} is for whole studies, which a part of one never replaces. Use another --out.")
    prepare(out, quick=options.quick)
    if options.study in _PAPER:
        return _run_paper(options, out)
    extra = {"only": tuple(options.only or ())} if options.study == "benchmarks" else {"workers": options.workers}
    importlib.import_module(f"studies.{options.study}").run(out / options.study, quick=options.quick, **extra)
    write_front(out)
    return 0


def _run_paper(options: argparse.Namespace, out: Path) -> int:
    from studies import catalogue
    from studies.applications.data import DataUnavailable
    from studies.regenerate import regenerate, report_again
    from studies.running.workers import workers
    from studies.settings import Settings

    settings = Settings.for_quick_run() if options.quick else Settings()
    given = {name: value for name in ("seed", "replicates") if (value := getattr(options, name)) is not None}
    settings = replace(settings, **given)
    chosen = [study for study in catalogue.EXERCISES if options.study in (study.name, "all")]
    skipped = ""
    if options.study in ("applications", "all"):
        try:
            chosen.append(catalogue.applications(options.data_dir))
        except DataUnavailable as error:
            if not chosen:
                raise
            skipped = f"The applications were skipped. {error}\n"
    chosen = _picked(chosen, options.scenario or (), options.method or ())
    if options.report_only:
        runs = [report_again(study, out) for study in chosen]
    else:
        methods = {method.name for study in chosen for method in study.methods}
        if "PyMC" in methods and not importlib.util.find_spec("nutpie"):
            raise ModuleNotFoundError(name="nutpie")
        with workers(options.workers, options.scheduler):
            runs = [regenerate(study, settings, out) for study in chosen]
    print(f"{skipped}Wrote {out / 'README.md'}", file=sys.stderr)
    return 0 if all(done.failures.empty for done in runs) else 1


def _picked(chosen: "list[Study]", scenarios: Sequence[str], methods: Sequence[str]) -> "list[Study]":
    """Return what is left of each study that has any of these scenarios and methods, named in any case."""
    wanted = []
    for kind, names in (("scenario", scenarios), ("method", methods)):
        known = {part.name.casefold(): part.name for study in chosen for part in getattr(study, f"{kind}s")}
        if unknown := [name for name in names if name.casefold() not in known]:
            raise bl.InputError(f"There is no {kind} {unknown[0]!r}. Choose from: {'; '.join(known.values())}.")
        wanted.append({known[name.casefold()] for name in names})
    if not (left := [own for study in chosen if (own := study.picking(*wanted)).scenarios and own.methods]):
        raise bl.InputError("No study has both one of these scenarios and one of these methods.")
    return left
