"""The surrogate that a model's chains share, and how it is brought to where their draws lie.

It changes the speed of mixing, and never the posterior. At first the chains also take any move that fits better, in
short rounds, which is Newton's method. From afar the exact test would refuse every move of a large count's.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from bayeslasso.arrays import Array
from bayeslasso.backends.gibbs import family_state as state
from bayeslasso.backends.gibbs.family_formulas import Observed
from bayeslasso.backends.gibbs.family_state import Point, Rows
from bayeslasso.backends.surrogate import Surrogate
from bayeslasso.families import ROW_WISE
from bayeslasso.linalg.columns import Columns, columns_of
from bayeslasso.linalg.squares import Squares
from bayeslasso.model.likelihood import Likelihood
from bayeslasso.model.problem import Problem
from bayeslasso.posterior.results import Draws, SparseDraws

_Drawn = TypeVar("_Drawn", Draws, SparseDraws)
_EARLY_ROUNDS, _EARLY_SWEEPS = 12, 6
_SETTLED = 0.15  # the root mean square change in ln ω at which the early rounds end
_MOST_CELLS = 2**21  # rows times the draws that place a surrogate


class Linearised:
    """``rows`` has each chain's. They are replaced whenever the ``surrogate`` is, and keep their points."""

    def __init__(self, problem: Problem, likelihood: Likelihood, chains: int) -> None:
        self.surrogate, self.phi, shape = Surrogate.first(likelihood)
        family, n = likelihood.family, float(likelihood.counts.sum())
        steps = [1.0, 2 / n**0.5 * family.has_phi, 0.3 * bool(family.shape), 0.3, 0.1 * (not family.has_phi)]
        self.rows = [
            Rows(
                *self._fixed(),
                float(problem.a0),
                float(problem.b0),
                family.least_shape,
                np.array([(self.phi, shape, family.has_phi, 0)], state.SCALARS)[0],
                np.array([(step, 1, 0) for step in steps], state.WALK),
                _new_point(problem.size, likelihood),
                _new_point(problem.size, likelihood),
                np.zeros((1, likelihood.F.shape[1] + 1)),
            )
            for _ in range(chains)
        ]

    def columns(self) -> Columns:
        """Return the surrogate's."""
        return columns_of(Squares(self.surrogate.rows, 0.0))

    def begin(self, draws: int, *, tuning: bool) -> None:
        """Make room for a round's draws."""
        self.rows = [rows._replace(kept=np.zeros((max(draws, 1), rows.kept.shape[1]))) for rows in self.rows]
        for rows in self.rows:
            rows.now.tune, rows.walks["sweeps"] = 2**40 * tuning, rows.walks["sweeps"] // 2

    def complete(self, drawn: _Drawn) -> _Drawn:
        """Add α and the shape to a round's draws."""
        family, kept = self.surrogate.likelihood.family, np.array([rows.kept for rows in self.rows])
        flat = self.surrogate.flat(drawn.stacked, kept[..., :-1].reshape(drawn.phi.size, -1))
        parameters = {**({family.shape: kept[..., -1]} if family.shape else {}), **drawn.parameters}
        flat = flat.reshape(*drawn.phi.shape, -1)
        return replace(drawn, parameters=parameters, flat=flat, has_phi=family.has_phi)

    def follow(self, drawn: Draws | SparseDraws) -> float:
        """Move the surrogate to the later half of a round's draws. Returns how much its weights changed."""
        old, likelihood = self.surrogate, self.surrogate.likelihood
        later = np.arange(drawn.phi.size).reshape(drawn.phi.shape)[:, drawn.phi.shape[1] // 2 :].ravel()
        count = min(len(later), max(_MOST_CELLS // len(likelihood.y), 8), 64)
        chosen = later[np.linspace(0, len(later) - 1, count).astype(int)]
        assert drawn.flat is not None
        eta = likelihood.eta(drawn.stacked[chosen], drawn.flat.reshape(drawn.phi.size, -1)[chosen])
        phi, shape = likelihood.family.scalars(
            {name: np.median(x.ravel()[chosen]) for name, x in drawn.scalars.items()}
        )
        self.surrogate = new = Surrogate.around(likelihood, eta, phi, shape)
        seen, basis, origin = self._fixed()
        self.rows = [rows._replace(seen=seen, basis=basis, origin=origin) for rows in self.rows]
        for rows in self.rows:
            here = rows.here
            here.gamma[:] = rows.trial.gamma[:] = new.gamma(here.beta, old.flat(here.beta, here.gamma))
        return float(
            np.average(np.log(new.weight / old.weight) ** 2, weights=np.minimum(new.weight, old.weight)) ** 0.5
        )

    def approach(self, one_round: Callable[[int], Draws | SparseDraws], rearrange: Callable[[], object]) -> None:
        """Run the early rounds. ``rearrange`` gives the chains each new surrogate."""
        for number in range(_EARLY_ROUNDS):
            change = self.follow(one_round(_EARLY_SWEEPS))
            rearrange()
            if number > 1 and change < _SETTLED:
                break
        for rows in self.rows:
            rows.now.exact = True

    def leave_out(self, walks: Sequence[int]) -> None:
        """Stop taking these walks."""
        for rows in self.rows:
            rows.walks["step"][list(walks)] = 0

    def steps(self) -> float:
        """Return about how many steps a leap takes."""
        return float(min(1 + 2 / min(rows.walks["step"][state.LEAP] for rows in self.rows), 24))

    def _fixed(self) -> tuple[Observed, Array, Array]:
        own, rows = self.surrogate, self.surrogate.likelihood
        columns = (np.array(column) for column in (rows.y, rows.size, rows.counts, own.target, own.weight**-0.5))
        tally = np.array(rows.family.tally(rows.y, rows.counts))
        seen = Observed._make([ROW_WISE.index(rows.family), *columns, tally, rows.restraint])
        return seen, own.rows.basis.T.copy("C"), -own.gamma(np.zeros(rows.X.shape[1]), np.zeros(rows.F.shape[1]))


def _new_point(size: int, likelihood: Likelihood) -> Point:
    n, flat = likelihood.F.shape
    vectors = (np.zeros(length) for length in (size, flat, n + flat, n, n + flat))
    return Point._make([*vectors, np.zeros(1, state.SUMS)[0]])
