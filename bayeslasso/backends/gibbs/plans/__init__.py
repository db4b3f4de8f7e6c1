"""The plans. One is chosen for a problem, and lists the steps of its sweeps."""

from bayeslasso.backends.gibbs.plans.base import Plan
from bayeslasso.backends.gibbs.plans.gaussian import GaussianPlan
from bayeslasso.backends.gibbs.plans.hamiltonian import HamiltonianPlan
from bayeslasso.backends.gibbs.plans.selection import SelectionPlan
from bayeslasso.backends.gibbs.plans.shape import choose_scan
from bayeslasso.backends.gibbs.targets import Aim, Linearised, aim_for
from bayeslasso.errors import require_choice
from bayeslasso.model.problem import Problem


def plan_for(problem: Problem, scan: str) -> Plan:
    """Return the plan that suits the problem, or that ``scan`` names."""
    plan = _plan_for(aim := aim_for(problem), scan)
    plan.spread = _plan_for(aim.spread, "auto") if aim.spread else None
    return plan


def _plan_for(aim: Aim, scan: str) -> Plan:
    problem = aim.problem
    if problem.prior.selects or not problem.prior.sole:
        require_choice(f"Under the {problem.prior.name} prior, scan", scan, ("auto", SelectionPlan.scan))
        return SelectionPlan(aim)
    if isinstance(aim, Linearised):
        require_choice(f"Under the {problem.family.name} family, scan", scan, ("auto", HamiltonianPlan.scan))
        return HamiltonianPlan(aim)
    return GaussianPlan(aim, choose_scan(problem, scan))
