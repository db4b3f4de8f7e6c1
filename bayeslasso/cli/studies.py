"""The study command: finding its parts in the user's files, and writing its results."""

import importlib
import sys
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import bayeslasso as bl
from bayeslasso.cli.inputs import given
from bayeslasso.cli.output import deliver
from bayeslasso.errors import InputError, require_choice, suggestion
from bayeslasso.files import replacing
from bayeslasso.simulation.measures import MEANINGS
from bayeslasso.simulation.summary import as_text, measures_in


def run_study(flags: SimpleNamespace) -> None:
    """Exit with 1, after writing everything, if any task failed."""
    scenarios, methods = _parts(flags.sources, _exercise), _parts(flags.method, lambda name: {name: name})
    measures = _parts(flags.measure or (), _built_in)
    for name in flags.scenario or ():
        require_choice("--scenario", name, scenarios)
    if flags.baseline is not None:
        require_choice("--baseline", flags.baseline, methods)
    done = bl.study(
        {name: scenarios[name] for name in flags.scenario or scenarios},
        methods,
        measures={name: measure for name, measure in measures.items() if measure is not None},
        random_seed=flags.seed,
        **given(flags, "replicates", "cores", "scheduler", "cache"),
    )
    known = measures_in(done.rows)
    names = [name for name in measures if name in known] or known
    shown = {"baseline": flags.baseline, "measures": names}
    if flags.latex is not None:
        with replacing(flags.latex) as temporary:
            temporary.write_text(done.to_latex(**shown), encoding="utf-8")
    if flags.plot is not None:
        done.plot(flags.plot, **shown)
    if flags.report is not None:
        done.report(flags.report, **shown)
    table, absent = done.table(**shown), [name for name in measures if name not in known]
    caution = f"No case and estimate allow {', '.join(absent)}." if absent else None
    text = as_text(table, names, flags.baseline).set_index("scenario")
    deliver(flags, {"table": table.reset_index().to_dict("records")}, done.rows, text, caution=caution)
    if table["failures"].any():
        sys.exit(1)


def _exercise(text: str) -> dict[str, Any]:
    require_choice("A source that is not FILE.py:NAME", text, "12345")
    return bl.exercise(int(text))


def _built_in(name: str) -> dict[str, None]:
    require_choice("--measure", name, MEANINGS)
    return {name: None}


def _parts(texts: Iterable[str], ours: Callable[[str], Mapping[str, Any]]) -> dict[str, Any]:
    parts: dict[str, Any] = {}
    for text in texts:
        file, _, name = text.rpartition(":")
        found = _defined(Path(file), name) if file.endswith(".py") else ours(text)
        for key, part in found.items() if isinstance(found, Mapping) else [(name, found)]:
            if parts.setdefault(str(key), part) != part:
                raise InputError(f"Two parts are called {key!r}. Give each its own name.")
    return parts


def _defined(file: Path, name: str) -> Any:
    """Import the file as a module, so that it finds those beside it, and return what it calls ``name``."""
    if not file.is_file():
        raise InputError(f"There is no file {file}.")
    if (folder := str(file.resolve().parent)) not in sys.path:
        sys.path.insert(0, folder)
    module = None if "." in file.stem else importlib.import_module(file.stem)
    if module is None or Path(getattr(module, "__file__", None) or "").resolve() != file.resolve():
        raise InputError(f"{file} cannot be imported under the name {file.stem!r}. Rename the file.")
    if name not in vars(module):
        raise InputError(f"{file} defines no {name!r}.{suggestion(name, vars(module))}")
    return vars(module)[name]
