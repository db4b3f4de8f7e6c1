"""What the steps aim at: a Gaussian likelihood, or a Gaussian surrogate with its correction."""

from bayeslasso.backends.gibbs.targets.gaussian import Aim
from bayeslasso.backends.gibbs.targets.linearised import Linearised
from bayeslasso.model.problem import Problem


def aim_for(problem: Problem) -> Aim:
    """Return the problem's."""
    return Aim(problem) if problem.likelihood is None else Linearised(problem, problem.likelihood)
