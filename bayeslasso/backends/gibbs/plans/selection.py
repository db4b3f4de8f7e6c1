"""The plan for blocks with a selection, or for several blocks, under either target."""

from collections.abc import Sequence
from copy import deepcopy
from functools import partial
from typing import Any

import numpy as np

from bayeslasso.backends.gibbs.chain import Chain, Sweep
from bayeslasso.backends.gibbs.plans.base import Plan, trajectory_steps
from bayeslasso.backends.gibbs.plans.costs import Work
from bayeslasso.backends.gibbs.plans.starts import scattered
from bayeslasso.backends.gibbs.plans.visits import ALL_VISITED, WIDE, wanted_turns, wanted_visits
from bayeslasso.backends.gibbs.position import Position
from bayeslasso.backends.gibbs.steps.active import ActiveCoefficients, ActiveHamiltonian, ActiveScales, OneAtATime
from bayeslasso.backends.gibbs.steps.batches import Batch
from bayeslasso.backends.gibbs.steps.blocks import MoveBlocks
from bayeslasso.backends.gibbs.steps.candidates import NOW, Candidates, Choose, Visits
from bayeslasso.backends.gibbs.steps.hamiltonian import White
from bayeslasso.backends.gibbs.steps.moves import Factorise
from bayeslasso.backends.gibbs.steps.swaps import Swap, SwapTwo
from bayeslasso.backends.gibbs.steps.switches import Flip, FlipTogether
from bayeslasso.backends.gibbs.tally import Listed
from bayeslasso.backends.gibbs.targets.gaussian import Aim
from bayeslasso.errors import warn
from bayeslasso.linalg.active import Factor, common_part, new_factor
from bayeslasso.linalg.columns import columns_of, new_residual
from bayeslasso.linalg.dense import squared_norms
from bayeslasso.linalg.implicit import Implicit
from bayeslasso.linalg.nested import Nest, new_nest
from bayeslasso.linalg.pairs import Neighbours, Pairs
from bayeslasso.linalg.roots import Triangular
from bayeslasso.linalg.triangles import padded
from bayeslasso.posterior.results import Draws, SparseDraws
from bayeslasso.resources import require_memory

MOST_GRAM = 6000  # columns; the largest X'X takes 290 MB. Redundant ones are visited more, and may be twice as many
_MOST_SMALL = 64  # active columns; beyond this a sweep with β integrated out costs more than it gains
_MOST_REDUNDANT = 200  # the same for columns that overlap too much to move one at a time
_MARGIN = 100  # columns short of that
_OVERLAP = 0.75  # a set of at least this share of the most that is small counts as large too
_PASSES = 8  # over a large set, in a sweep, when they need no correction
_LEAST_BATCHES = 0.5  # the share of them that must pass, or each move is corrected by itself
_SWAPS, _NEAR = 0.5, 0.7  # the share of redundant columns that a round of swaps moves, and of those within their group
_CHEAP = 1000  # rows, a pass over which costs as much as a round of swaps. Those that seldom pass need no such pass
_MOVES = 5  # of a whole block, in a sweep
_MEMORY = 0.5  # a chance of a visit falls by at most this factor in a stage
_EXACT = 100  # a residual within this factor of the least that can be resolved is rounding


class SelectionPlan(Plan):
    """Sets of at most ``most`` are small. Columns have ``chances`` of a visit, and whole blocks of ``turns``.

    ``pairs`` move together. If it is ``batched``, one correction serves many moves.
    """

    scan = "sparse"
    slab: Any

    def __init__(self, aim: Aim) -> None:
        prior, p, sets = aim.problem.prior, aim.problem.p, aim.problem.prior.sets
        redundant = np.array([bool(block.selection and block.selection.redundant) for block in prior])
        self._sets, self._whole, self._redundant = sets, sets.whole[sets.block], bool(redundant.any())
        self._widths = np.bincount(sets.block, minlength=len(prior.blocks)) * sets.whole
        self._wholes = np.flatnonzero(self._widths)
        self._wholes = self._wholes[np.argsort(-np.maximum(self._widths[self._wholes], WIDE), kind="stable")]
        super().__init__(aim)
        self._plain = ~self._whole & ~redundant[sets.block]
        self._neighbours = Neighbours(self.problem.X, self._plain)
        self._singles, self._by_block = np.flatnonzero(~self._whole), np.argsort(sets.block, kind="stable")
        self.most = min(_MOST_REDUNDANT if self._redundant else _MOST_SMALL, len(self._singles))
        self.chances, self.pairs = np.ones(p), np.zeros((0, 2), dtype=int)
        self.turns = wanted_turns(self.problem, None) if prior.selects else np.ones((len(prior.blocks), 2))
        self.batched = self._redundant and self.problem.likelihood is not None
        self._adapts = p > ALL_VISITED or self._widths.max() > WIDE
        self.stages = 1 if not prior.selects else 2 if not self._adapts else 4 if self._redundant else 8

    def arrange(self) -> None:
        working = self.aim.working
        self._data, self._rooms = columns_of(working), dict[Chain, tuple[Factor, Nest, Nest]]()
        self._gram, self._common = np.zeros((0, 0)), np.zeros(working.p)
        if working.p <= MOST_GRAM * (1 + self._redundant) or len(self._data.local.rows):
            require_memory(working.p**2, f"The products of {working.p:,} columns", "Use fewer of them.")
            self._gram = Implicit.of(working.X).gram()
            if self._widths.max() > WIDE:
                self._common = common_part(self._gram, working.prior.blocks[self._wholes[0]].columns)

    def start(self, rngs: Sequence[np.random.Generator]) -> list[Position]:
        return scattered(self.aim, self._data, rngs, _MOST_SMALL, self._redundant)

    def sweep(self, chain: Chain) -> Sweep:
        listed, chances, whole = chain.listed, self.chances.copy(), int(self._whole.sum())
        chances[self.pairs], gaussian = 1, self.problem.likelihood is None
        with np.errstate(divide="ignore"):
            visits = Visits(1 / chances, -np.log(chances), -1 / np.log1p(-chances))
        factor, *nests = self._rooms[chain] = self._rooms.get(chain) or self._workspace()
        singly = OneAtATime(_OVERLAP * self.most, _PASSES if gaussian else 1, new_residual(self._data))
        steps = [
            listed("candidates", Choose(visits, self._singles, chain.rng.geometric(chances) - 1)),
            *self._over_small_sets(chain, *nests),
            *([listed("coefficients", ActiveCoefficients())] if gaussian else []),
            listed("one at a time", singly, self._needs_singly(chain)),
        ]
        room, ready = self._room(chain.at, factor), partial(self._ready, chain)
        if gaussian:
            return Sweep((*steps, listed("scales", ActiveScales())), room, ready)
        root = Triangular(np.zeros((0, 0)), None, padded(self.most + whole + 1))
        moved = ActiveHamiltonian(root, White(*np.zeros((4, self.most + whole + len(chain.at.gamma)))))
        steps += [listed("hamiltonian", moved, 1, 1.0), listed("scales", ActiveScales())]
        return Sweep((*steps, *self._family_steps(chain)), room, ready)

    def seconds(self, chains: Sequence[Chain]) -> float:
        steps = 0 if self.problem.likelihood is None else trajectory_steps(chains)
        return max(self._work(own.at, steps).seconds(self._data, len(self._gram) > 0, self.most) for own in chains)

    def adapt(self, chains: Sequence[Chain], stage: int, recent: Draws | SparseDraws | None) -> bool:
        """Set how often each column is visited, and now and then look for pairs whose effects cancel."""
        problem, squares, pairs = self.aim.working, self._data.squares, len(self.pairs)
        if isinstance(recent, Draws) or not problem.prior.selects or not (self._adapts or stage == 1):
            return False
        beta, plain = np.array([chain.at.beta for chain in chains]), self._plain
        used, slopes = np.flatnonzero(beta.any(axis=0)), np.zeros(beta.shape)
        residuals = self._data.y - (problem.X[:, used] @ beta[:, used].T).T
        slopes[:, plain] = residuals @ (problem.X if plain.all() else problem.X[:, np.flatnonzero(plain)])
        variances = (self._data.floor + squared_norms(residuals.T)) / problem.n
        for k in range(min(len(chains), 2) if stage % 3 == 1 else 0):
            self._pair(chains, self._neighbours.cancelling(problem.X, slopes[k], squares, variances[k]))
        if recent and stage == 1:
            self.batched &= recent.info["acceptance"].get("batch", 1) >= _LEAST_BATCHES
        if not self._adapts:
            return len(self.pairs) > pairs or self._redundant
        z2 = (slopes + beta * squares) ** 2 / (squares + 1e-300) / variances[:, None]
        self.chances = np.maximum(wanted_visits(problem, squares, z2, recent), _MEMORY * self.chances * bool(recent))
        self.turns = wanted_turns(problem, recent)
        return True

    def is_sound(self, drawn: Draws | SparseDraws) -> bool:
        exact = np.median(self.aim.constants.power / drawn.phi) < _EXACT * self._data.floor and not self.problem.b0
        if exact and not self.problem.spread:  # whose fit is refused
            warn("The columns fit y exactly, so the noise cannot be estimated. Drop repeated rows, or set b0 above 0.")
        return not exact

    def _workspace(self) -> tuple[Factor, Nest, Nest]:
        """Return the large arrays of a chain, which outlast a change of its sweep."""
        p, whole, count = self.problem.p, int(self._whole.sum()), int(self._sets.whole.sum())
        widest = np.sort(self._widths)[::-1]
        halves = [int(widest[: -(-count // 2**level)].sum()) for level in range(max(count - 1, 0).bit_length() + 1)]
        nests = new_nest([whole + self.most, *halves], p), new_nest([p * bool(whole)], 0, rows=whole)
        return new_factor(p, self.most + whole, self._gram, self._common), *nests

    def _needs_singly(self, chain: Chain) -> bool:
        """Redundant columns seldom come near to a large set, so its step is not compiled until they do."""
        near = not self._redundant or chain.at.sizes[~self._sets.whole].sum() + _MARGIN > self.most
        return bool(near and len(self._singles) > self.most)

    def _ready(self, chain: Chain, sweeps: int) -> int:
        if self._redundant and not chain.tally("one at a time").every and self._needs_singly(chain):
            chain.begin_taking("one at a time")
        return sweeps

    def _over_small_sets(self, chain: Chain, nest: Nest, first: Nest) -> list[Listed]:
        """Redundant columns get two rounds of moves, unless each needs its own correction."""
        listed, rows, many = chain.listed, self.problem.likelihood, self._redundant
        moved = MoveBlocks(_MOVES, self.turns, rows is not None, nest, *np.zeros((2, len(self._wholes) + 1), dtype=int))
        blocks, factorise = listed("blocks", moved, len(self._wholes) > 0), listed("factorise", Factorise(first))
        together, flip = listed("flip together", FlipTogether(self.pairs)), listed("flip", Flip())
        chain.tally("flip together").every = len(self.pairs) > 0
        share = _SWAPS * min(self._sets.group.max() / 3, 1)  # within a lone smooth, flips do most of that work
        swap = listed("swap", Swap(share * many, _NEAR * many))
        two = listed("swap two", SwapTwo(2 * share + (len(rows.y) / _CHEAP if rows else 0), _NEAR), many)
        if not self.batched:
            return [blocks, factorise, together, flip, swap, two, *[swap, flip] * (many and rows is None)]
        batch = listed("batch", Batch(deepcopy(chain.at), np.arange(self.problem.p)))
        return [batch, blocks, batch, batch, factorise, flip, swap, two, swap, flip, batch, factorise, together]

    def _room(self, at: Position, f: Factor) -> Candidates:
        p, sets = self.problem.p, self._sets
        filled = np.bincount(sets.group, at.sizes, len(sets.entry)).astype(int)
        own = f, f.members, np.zeros(p, int), np.zeros(p), np.zeros(p), filled, np.zeros(1, NOW)[0]
        scratch = np.zeros((4, p + 1)), np.zeros(p + 1, int)
        return Candidates(
            self._data, sets, self.slab, self.constants, self._by_block, self._wholes, self.most, *own, *scratch
        )

    def _pair(self, chains: Sequence[Chain], found: Pairs) -> None:
        """Try new pairs together from now on. Half the chains take them at once, so that R-hat sees any doubt."""
        for columns, effects in zip(*found, strict=True):
            if not (self.pairs == columns).all(axis=1).any():
                self.pairs = np.vstack([self.pairs, columns])
                for at in (chain.at for chain in chains[1::2]):
                    at.sizes[self._sets.block[columns[0]]] += np.count_nonzero(~at.switches[columns])
                    at.switches[columns], at.w[columns] = True, 1 / (at.scalars.phi * effects**2)

    def _work(self, at: Position, steps: float) -> Work:
        size, whole = int(at.sizes[~self._sets.whole].sum()), int(at.sizes[self._sets.whole].sum())
        dense = whole - int(np.count_nonzero(self._common) * (whole > self._widths.max()))
        passes = _PASSES * (size >= _OVERLAP * self.most and len(self._singles) > self.most)
        corrections = steps and steps + (3 if self.batched else size / 2 + whole / 8)
        candidates = float(self.chances[self._singles].sum()) + size
        return Work(candidates, size, whole, dense, 1 + 3 * self._redundant, passes, corrections)
