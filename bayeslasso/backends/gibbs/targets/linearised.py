"""The surrogate that a model's chains share, and how it is brought to where their draws lie.

It changes the speed of mixing, and never the posterior. At first it is ``warming``: the chains also take any move that
fits better, in short rounds, which is Newton's method. From afar, large counts would refuse every move.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bayeslasso.arrays import Array
from bayeslasso.backends.gibbs.position import Position
from bayeslasso.backends.gibbs.targets.corrected import PINNED, SUMS, Corrected, Effects, Point, Rows
from bayeslasso.backends.gibbs.targets.formulas import formulas
from bayeslasso.backends.gibbs.targets.gaussian import Aim, Drawn
from bayeslasso.backends.gibbs.targets.serial import further_rows, serial_formulas
from bayeslasso.backends.surrogate import Surrogate
from bayeslasso.families.base import Values
from bayeslasso.families.functions import exp
from bayeslasso.linalg.composed import Composed
from bayeslasso.model.likelihood import Likelihood
from bayeslasso.model.problem import Problem
from bayeslasso.posterior.results import Draws, SparseDraws

_MOST_CELLS = 2**19  # rows times the draws that place a surrogate
_NEGLIGIBLE = 0.07  # a change in it that is not worth making
_NO_EFFECTS = Effects(np.zeros(0), np.zeros((0, 4), dtype=int), np.zeros((0, 0, 0)))


class Linearised(Aim):
    """The working problem is the ``surrogate``'s."""

    stages = 4
    spread: "Linearised | None"

    def __init__(self, problem: Problem, likelihood: Likelihood) -> None:
        super().__init__(problem)
        self.constants, self.warming = self.constants._replace(power=PINNED), True
        self._place(*Surrogate.first(likelihood))
        own = problem.spread
        self.spread = None if own is None or own.likelihood is None else Linearised(own, own.likelihood)

    def start(self, phi: float) -> tuple[float, float]:
        return self._scalars

    def target(self, at: Position, spread: Position | None = None) -> Corrected:
        (n, flat), source = self.surrogate.rows.basis.shape, self.surrogate.rows.source
        size = n + flat + (source.local.shape[1] if isinstance(source, Composed) else 0)
        here, trial = (
            Point(beta, gamma, np.zeros(size), np.zeros(n), np.zeros(size), np.zeros(1, SUMS)[0])
            for beta, gamma in ((at.beta, at.gamma), (at.beta.copy(), at.gamma.copy()))
        )
        rows = self._rows._replace(table=self._rows.table.copy(), effects=self._effects(at))  # it has scratch space
        if spread is not None:
            rows.table[1] = self.surrogate.likelihood.sizes(self.problem.log_sds(spread.beta))
        return Corrected(self.constants, rows, at.scalars, here, trial, self.warming and not self.problem.noise.free)

    def follow(self, drawn: Draws | SparseDraws, positions: Sequence[Position]) -> float:
        """It goes by the later half of the draws. The change is the rms of that in ln ω, θ/2 and artanh ρ."""
        old, likelihood = self.surrogate, self.surrogate.likelihood
        later = np.arange(drawn.phi.size).reshape(drawn.phi.shape)[:, drawn.phi.shape[1] // 2 :].ravel()
        count = min(len(later), max(_MOST_CELLS // len(likelihood.y), 8), 64)
        chosen = later[np.linspace(0, len(later) - 1, count).astype(int)]
        assert drawn.flat is not None
        eta = likelihood.eta(drawn.stacked[chosen], flat := drawn.flat.reshape(drawn.phi.size, -1)[chosen])
        typical = {name: np.median(drawn.scalars[name].ravel()[chosen]) for name in likelihood.family.parameters}
        scalars = likelihood.family.scalars(typical)
        log_sds = self.problem.log_sds(drawn.spread and drawn.spread.stacked, chosen)
        new = Surrogate.around(
            replace(likelihood, size=likelihood.sizes(np.atleast_2d(log_sds).mean(axis=0))), eta, *scalars
        )
        new = replace(new, likelihood=likelihood, theta=np.median(likelihood.split(flat)[2], axis=0))
        change = _change(old, new)
        if self.spread:
            values = {name: drawn.scalars[name].ravel()[chosen, None] for name in typical}
            change = max(change, self.spread.follow_residuals(likelihood, eta, values, np.asarray(log_sds), scalars[1]))
        if self.warming or change > _NEGLIGIBLE**2:
            self._place(new, *scalars)
            for at in positions:
                moved = new.gamma(at.beta, old.flat(at.beta, np.append(at.gamma, at.groups)))
                at.gamma[:], at.groups[:] = np.split(moved, [len(at.gamma)])
        return float(change**0.5)

    def complete(self, drawn: Drawn, gamma: Array) -> Drawn:
        flat = self.surrogate.flat(drawn.stacked, gamma.reshape(drawn.phi.size, -1))
        return replace(drawn, flat=flat.reshape(gamma.shape))

    def follow_residuals(self, of_mean: Likelihood, eta: Array, values: Values, log_sds: Array, shape: float) -> float:
        """As a spread's, follow what is new in each row's noise at these draws."""
        old, (eta, size) = self.surrogate, of_mean.in_turn(eta, values, log_sds)
        rows = replace(old.likelihood, y=of_mean.y - eta, size=values["phi"] * size * exp(2 * log_sds))
        new = replace(Surrogate.around(rows, log_sds, 1.0, shape), likelihood=old.likelihood)
        if (change := _change(old, new)) > _NEGLIGIBLE**2 or self.warming:
            self._place(new, 1.0, shape)
        return change

    def _place(self, surrogate: Surrogate, phi: float, shape: float) -> None:
        self.surrogate, self._scalars, rows = surrogate, (phi, shape), surrogate.likelihood
        self.working = replace(self.problem, rows=surrogate.rows, b0=0.0)
        table = np.array([rows.y, rows.size, rows.counts, surrogate.target, surrogate.weight**-0.5, rows.y])
        if rows.gaps is None:
            tally, (kernels, rest) = np.array(rows.family.tally(rows.y, rows.counts)), formulas(rows.family)
        else:
            table = np.vstack([table, *further_rows(rows.gaps, surrogate.links)])
            tally, (kernels, rest) = np.array(np.unique(rows.gaps, return_counts=True)), serial_formulas(rows.family)
        basis, addresses = surrogate.rows.basis.T.copy("C"), (kernels.address, rest.address)
        origin = -surrogate.gamma(np.zeros(rows.X.shape[1]), np.zeros(len(basis) + rows.groups.size))[: len(basis)]
        self._rows = Rows(*addresses, table, tally, rows.restraint, rows.bound, basis, origin, _NO_EFFECTS)

    def _effects(self, at: Position) -> Effects:
        if (collapsed := self.surrogate.collapsed) is None:
            return _NO_EFFECTS
        groups, widest = collapsed.groups, max(own.width for own in collapsed.groups)
        delta, theta = np.split(at.groups, [groups.effects])
        sizes = np.array([(own.levels * own.width, own.levels, own.width, len(own.powers)) for own in groups])
        starts, metric = np.cumsum(sizes, axis=0) - sizes, np.zeros((len(sizes), widest, widest))
        for square, root, guess in zip(metric, groups.roots(theta), collapsed.roots, strict=True):
            square[: len(root), : len(root)] = (whiten := np.linalg.solve(root, guess)).T @ whiten
        shapes = np.column_stack([starts[:, 0], sizes[:, 1:3], groups.effects + starts[:, 3]])
        return Effects(np.append(collapsed.W @ delta, delta), shapes, metric)


def _change(old: Surrogate, new: Surrogate) -> float:
    change = np.average(np.log(new.weight / old.weight) ** 2, weights=np.minimum(new.weight, old.weight))
    return float(
        change + np.square(new.theta - old.theta).max(initial=0) / 4 + (np.arctanh(new.rho) - np.arctanh(old.rho)) ** 2
    )
