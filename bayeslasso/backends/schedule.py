"""The length of a Markov chain run, checked the same way for every sampler."""

import sys

from bayeslasso.errors import InputError, require_count
from bayeslasso.model.problem import Problem
from bayeslasso.resources import require_memory


def require_schedule(problem: Problem, draws: int, tune: int, chains: int, thin: int, copies: float = 2) -> None:
    """Refuse counts that make no sense, and draws that would not fit in memory ``copies`` times over."""
    for option, value, least in (("draws", draws, 1), ("tune", tune, 0), ("chains", chains, 1), ("thin", thin, 1)):
        require_count(option, value, least)
    require_memory(
        copies * float(chains) * draws * (problem.size + 2),
        f"{chains} chains of {draws:,} draws of {problem.size:,} coefficients",
        'Ask for fewer draws with a larger thin, or use the "vb" or "ep" backend.',
    )


def wants_progress(progressbar: bool | None) -> bool:
    """Resolve ``progressbar=None``, which shows a bar only to a person at a terminal or in a notebook."""
    if progressbar not in (None, True, False):
        raise InputError(f"progressbar must be True, False or None, not {progressbar!r}.")
    if progressbar is None:
        return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    return progressbar
