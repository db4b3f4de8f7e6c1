"""The plan for a Gaussian likelihood and one block without selection."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from bayeslasso.backends.gibbs.chain import Chain, Sweep
from bayeslasso.backends.gibbs.plans.base import Plan
from bayeslasso.backends.gibbs.plans.shape import Scan
from bayeslasso.backends.gibbs.position import Position, position_at
from bayeslasso.backends.gibbs.steps import dual
from bayeslasso.backends.gibbs.steps.coordinate import Coordinates, Gradient
from bayeslasso.backends.gibbs.steps.dense import Coefficients, CollapsedScale, Factors, Jumps
from bayeslasso.backends.gibbs.steps.scales import (
    PHI_RELAXATION,
    SUMS,
    GlobalScale,
    LocalScales,
    Precision,
    Rescale,
    Scales,
)
from bayeslasso.backends.gibbs.tally import Listed, Step
from bayeslasso.backends.gibbs.targets.gaussian import Aim
from bayeslasso.errors import InputError
from bayeslasso.linalg.ridge import ridge
from bayeslasso.linalg.roots import roots_of
from bayeslasso.posterior.results import Draws, SparseDraws


class GaussianPlan(Plan):
    """Each scan is a method that lists its steps."""

    slab: Any

    def __init__(self, aim: Aim, chosen: Scan) -> None:
        self._chosen, self.scan, self.sweeps, self.tuning = chosen, chosen.name, chosen.sweeps, chosen.tuning
        super().__init__(aim)

    def arrange(self) -> None:
        problem = self.problem
        self._normal, self._rescales = problem.p < problem.size, 0 < problem.p == problem.size
        if self.scan not in ("coordinate", "dual"):
            self._new_root: Any = roots_of(problem, by_qr=problem.needs_qr)

    def start(self, rngs: Sequence[np.random.Generator]) -> list[Position]:
        """They have weak shrinkage."""
        problem, level, positions = self.problem, self.problem.starting_precision, []
        solved = ridge(problem, w := np.full(problem.size, level))
        for rng in rngs:
            spread = np.exp(0.5 * rng.standard_normal(2))
            phi = self.aim.constants.power / solved.rate * spread[0]
            beta = solved.mean + solved.draw(1, rng)[0] / math.sqrt(phi)
            positions.append(position_at(problem, beta, w * spread[1] ** 2, math.sqrt(level) * spread[1], phi))
        return positions

    def sweep(self, chain: Chain) -> Sweep:
        scans = {"coordinate": self._coordinate, "dual": self._dual, "paper": self._paper}
        return scans.get(self.scan, self._block)(chain, np.zeros(1, SUMS)[0])

    def seconds(self, chains: Sequence[Chain]) -> float:
        return self._chosen.seconds

    def is_sound(self, drawn: Draws | SparseDraws) -> bool:
        if not all(np.isfinite(values).all() for values in drawn.scalars.values()):
            raise self._lost_precision()
        return not self.problem.improper

    def _block(self, chain: Chain, sums: np.record) -> Sweep:
        """The marginal scan puts steps with β integrated out before the block scan's."""
        listed, jumps = chain.listed, self._chosen.jumps
        steps = (
            *([listed("jumps", Jumps(self.slab), jumps)] if jumps else []),
            *([self._walk(chain, CollapsedScale(self.slab), 1)] if self.scan == "marginal" else []),
            listed("coefficients", Coefficients(plain=False)),
            listed("rescale", Rescale(self.slab), self._rescales),
            listed("phi", Precision(PHI_RELAXATION), self._normal),
            listed("scales", Scales(self.slab)),
        )
        return Sweep(steps, self._factors(sums))

    def _paper(self, chain: Chain, sums: np.record) -> Sweep:
        steps = (
            chain.listed("coefficients", Coefficients(plain=True)),
            chain.listed("local scales", LocalScales(self.slab)),
            chain.listed("phi", Precision(0.0)),
            chain.listed("global scale", GlobalScale(self.slab)),
        )
        return Sweep(steps, self._factors(sums))

    def _coordinate(self, chain: Chain, sums: np.record) -> Sweep:
        problem, rng, at, (gram, refresh) = self.problem, chain.rng, chain.at, (self._chosen.gram, self._chosen.refresh)
        gram, size = problem.gram.T if gram is None else gram, problem.size
        room = Gradient(gram, problem.gram[-1].copy(), np.zeros(size), np.arange(size), np.zeros(size), sums)

        def ready(sweeps: int) -> int:
            """Find the residual from scratch, so that rounding cannot build up, after a block draw if one is needed."""
            if refresh:
                solved = ridge(problem, at.w)
                at.beta[:] = solved.mean + solved.draw(1, rng)[0] / math.sqrt(at.scalars.phi)
            error = problem.y - problem.X @ at.beta
            room.gradient[:], sums.squares, sums.ratio = error @ problem.X, error @ error + 2 * problem.b0, 0.0
            return 1 if refresh else sweeps

        steps = (
            chain.listed("coefficients", Coordinates()),
            chain.listed("phi", Precision(PHI_RELAXATION)),
            chain.listed("rescale", Rescale(self.slab), self._rescales),
            chain.listed("scales", Scales(self.slab)),
        )
        return Sweep(steps, room, ready)

    def _dual(self, chain: Chain, sums: np.record) -> Sweep:
        """The steps in s discard β, so every other sweep skips them and over-relaxes β, unless there are jumps."""
        problem, at, listed, jumps = self.problem, chain.at, chain.listed, self._chosen.jumps
        tries = min(max(problem.size // len(problem.rows), 1), 6)
        steps = (
            listed("products", dual.RowProducts()),
            *([listed("jumps", dual.RowJumps(self.slab), jumps)] if jumps else []),
            self._walk(chain, dual.RowScale(self.slab, tries), 1 if jumps else 2),
            listed("coefficients", dual.RowCoefficients()),
            listed("phi", Precision(0.0), self._normal),
            listed("scales", Scales(self.slab)),
        )
        graded_at = math.nan

        def mended() -> dual.Products:
            """Rotate the rows, unless φ has not moved since that was last done."""
            nonlocal graded_at
            if graded_at == at.scalars.phi or math.isnan(at.scalars.phi):
                raise self._lost_precision()
            graded_at = at.scalars.phi
            return dual.products_for(dual.graded(problem.rows, at.w), sums)

        return Sweep(steps, dual.products_for(problem.rows.T, sums), mended=mended)

    def _walk(self, chain: Chain, step: Step, every: int) -> Listed:
        """Beside jumps, the walk in s is guided."""
        return chain.listed("global scale", step, every, 0.5, guided=bool(self._chosen.jumps))

    def _factors(self, sums: np.record) -> Factors:
        root = self._new_root()
        return Factors(root, self._new_root() if self.scan == "marginal" else root, np.zeros(self.problem.size), sums)

    def _lost_precision(self) -> InputError:
        """Return the error for a chain that has left the range of floating point."""
        cause = "λ ran off under the improper prior. Use the default prior" if self.problem.improper else None
        return InputError(f"The {self.scan} scan lost precision: {cause or 'the fit is too close. Use scan=marginal'}.")
