"""Running all of a study's tasks that the cache does not hold, and gathering their rows in a fixed order."""

import hashlib
import signal
import threading
import warnings
from collections.abc import Generator, Mapping
from contextlib import closing
from pathlib import Path
from typing import Any

from bayeslasso.errors import InputError
from bayeslasso.simulation.cache import Shelf
from bayeslasso.simulation.environment import Installation
from bayeslasso.simulation.fingerprint import Fingerprint
from bayeslasso.simulation.parcel import pack
from bayeslasso.simulation.progress import say, tracked
from bayeslasso.simulation.task import Recipe, Row, Source, perform
from bayeslasso.simulation.workers import on_cluster, on_processes

Cell = tuple[str, str]  # the names of a scenario and a method
Key = tuple[Cell, int]  # and a replicate's index


def run(
    recipes: Mapping[Cell, Recipe], replicates: int, cores: int, scheduler: Any, cache: Path | None
) -> tuple[dict[Key, Row], int]:
    """Return each task's row, and how many came from the cache. Each is stored as soon as it ends."""
    sources = {scenario: recipe.source for (scenario, _), recipe in recipes.items()}
    data = {scenario: _first_data(source) for scenario, source in sources.items()}
    alone = cores == 1 and scheduler is None
    prints = {} if alone and cache is None else {cell: Fingerprint(recipe) for cell, recipe in recipes.items()}
    shelves = dict.fromkeys(recipes, Shelf()) | ({} if cache is None else _shelves(cache, prints, data))
    keys = [(cell, index) for cell in recipes for index in range(replicates)]
    rows = {key: found for key in keys if (found := shelves[key[0]].get(key[1])) is not None}
    pending, reused = [key for key in keys if key not in rows], len(rows)
    try:
        with closing(_finished(pending, recipes, {} if alone else prints, cores, scheduler)) as finished:
            for (cell, index), row in tracked(finished, reused, len(keys)):
                shelves[cell].put(index, row)
                rows[cell, index] = row
    except KeyboardInterrupt:
        advice = "Give it a cache to be able to resume." if cache is None else "Run it again to resume."
        say(f"stopped after {len(rows):,} of {len(keys):,} tasks. {advice}")
        raise
    return {key: rows[key] for key in keys}, reused


def _first_data(source: Source) -> str | None:
    """Return a hash of the first case, which tells when a file behind it changes. Refuse a faulty scenario."""
    drawn = []
    for _ in range(2):
        try:
            with warnings.catch_warnings(action="ignore"), source.replicate(0) as (case, _seed):
                drawn.append(Fingerprint(getattr(case, "__dict__", None)).digest)
        except Exception:  # its tasks will report it
            return None
        if not hasattr(case, "y"):
            raise InputError(f"The scenario {source.name!r} must return a Case, not {type(case).__name__}.")
    if drawn[0] != drawn[1]:
        raise InputError(
            f"The scenario {source.name!r} gave two data sets for one seed, so methods would not see the same data. "
            "Take all its randomness from the generator that it is given."
        )
    return drawn[0]


def _shelves(cache: Path, prints: Mapping[Cell, Fingerprint], data: Mapping[str, str | None]) -> dict[Cell, Shelf]:
    try:
        cache.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot use {cache} as the cache's folder: {error.strerror}.") from error
    shelves, installed = {}, Installation()
    for cell, found in prints.items():
        if found.digest is None:
            say(f"{cell[1]!r} on {cell[0]!r} is not cached, since a change could go unseen: {found.doubt}.")
            continue
        key = f"{found.digest} {data[cell[0]]} {installed.digest(found.packages)}"
        shelves[cell] = Shelf(cache / hashlib.sha256(key.encode()).hexdigest()[:24])
    return shelves


def _finished(
    pending: list[Key], recipes: Mapping[Cell, Recipe], sendable: Mapping[Cell, Fingerprint], cores: int, scheduler: Any
) -> Generator[tuple[Key, Row], None, None]:
    """Yield rows as they end. Tasks that are not ``sendable``, or that no worker can take, run in this process."""
    needed = {cell for cell, _ in pending}
    parcels = {cell: pack(recipes[cell], found) for cell, found in sendable.items() if cell in needed}
    sent = {key: (parcel, key[1]) for key in pending if (parcel := parcels.get(key[0]))}
    left = dict.fromkeys(pending)
    if sent:
        keys, tasks = list(sent), list(sent.values())
        with closing(on_processes(tasks, cores) if scheduler is None else on_cluster(tasks, scheduler)) as finished:
            for place, row in finished:
                if row is not None:
                    del left[keys[place]]
                    yield keys[place], row
    for scenario, method in dict.fromkeys(cell for cell, _ in left if cell in sendable):
        say(f"{method!r} on {scenario!r} cannot be sent to a worker as it stands, so it runs in this process.")
    yield from ((key, _performed_here(recipes[key[0]], key[1])) for key in left)


def _performed_here(recipe: Recipe, index: int) -> Row:
    """A method may catch Ctrl-C and return what it has so far, as PyMC does. The study stops, and keeps no such row."""
    before = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or not callable(before):
        return perform(recipe, index)
    pressed = threading.Event()

    def noted(*arguments: Any) -> None:
        pressed.set()
        before(*arguments)

    signal.signal(signal.SIGINT, noted)
    try:
        row = perform(recipe, index)
    finally:
        signal.signal(signal.SIGINT, before)
    if pressed.is_set():
        raise KeyboardInterrupt
    return row
