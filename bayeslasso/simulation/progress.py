"""Telling how far a study has come: by a bar in a terminal, and by a line now and then in a notebook or a log."""

import sys
import time
from collections.abc import Iterable, Iterator
from typing import TypeVar

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

Item = TypeVar("Item")
_FIRST, _LONGEST = 2, 60  # seconds before the first line; the wait then doubles up to the second


def say(message: str) -> None:
    """Write a line beside the progress."""
    print(f"study: {message}", file=sys.stderr, flush=True)


def tracked(items: Iterable[Item], done: int, total: int) -> Iterator[Item]:
    """Yield the items, which take a count from ``done`` to ``total``."""
    console, began, due = Console(stderr=True), time.monotonic(), float(_FIRST)
    live = console.is_terminal and not console.is_jupyter
    with Progress(*Progress.get_default_columns(), MofNCompleteColumn(), console=console, disable=not live) as progress:
        bar = progress.add_task("study", total=total, completed=done)
        for count, item in enumerate(items, start=done + 1):
            yield item
            progress.advance(bar)
            if not live and count < total and (seconds := time.monotonic() - began) > due:
                say(f"{count:,} of {total:,} tasks after {seconds:.0f} s")
                due = seconds + min(seconds, _LONGEST)
