"""Speed and accuracy, measured against peers in the same run."""

from studies.benchmarks.suite import run

__all__ = ["run"]
