"""Speed and accuracy, measured against peers in the same run."""

from pathlib import Path


def run(out: Path, *, quick: bool = False, only: tuple[str, ...] = ()) -> None:
    """Run the suite. It is imported only now, so that a process that measures its own memory does not hold it."""
    from studies.benchmarks import suite

    suite.run(out, quick=quick, only=only)
