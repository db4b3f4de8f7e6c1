"""The steps that give active columns new places among the candidates, with β and φ integrated out.

Each keeps its w. The candidates of one group lie together, and are ``near`` one another.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from bayeslasso.arrays import Array
from bayeslasso.backends.bridge import like, log_local
from bayeslasso.backends.gibbs.position import Position
from bayeslasso.backends.gibbs.steps.candidates import Candidates, Here, prior_odds
from bayeslasso.backends.gibbs.steps.moves import put_in, stands, take_out, tell_joined, tell_leaving
from bayeslasso.backends.gibbs.tally import count
from bayeslasso.backends.gibbs.targets.gaussian import Target
from bayeslasso.compiled import inner
from bayeslasso.linalg.active import gain, rough_gains
from bayeslasso.linalg.foreign import pointee, pointer_at

_LEAST_SWAPS = 4
_HEAT = 0.15  # the power of its evidence by which the first of two places is drawn


class Swap(NamedTuple):
    """Drop an active column, and draw its place among all the candidates. This is the way between correlated ones.

    That is done for a few columns, or for this ``share`` of them if that is more. With the probability ``near``, only
    its own group is considered, which costs far less.
    """

    share: float
    near: float

    def move(self, rng: Generator, tally: np.record, at: Position, target: Target, room: Candidates) -> None:
        f, now, a, chance = room.factor, room.now, target.constants.power, room.reals[0]
        here, members, singles = pointer_at(tally.here, (rng, at, target, room)), room.members, now.active - now.whole
        for _ in range(max(min(singles, _LEAST_SWAPS), int(self.share * singles)) if now.factored else 0):
            old = f.order[now.whole + int(rng.random() * singles)]
            low, high = _group_of(here, old) if self.near > 0 and rng.random() < self.near else (0, now.singles)
            w = at.w[members[old]]
            tell_leaving(here, old)
            take_out(here, old)
            new = _draw(rng, chance, low, high, _weigh(here, w, a, low, high))
            if new != old:
                odds = math.log(chance[old] / chance[new]) + _worth(here, new, w, a) - _worth(here, old, w, a)
                new = new if chance[new] > 0 and odds > -rng.standard_exponential() else old
            put_in(here, new, w)
            tell_joined(here)
            if not stands(here, new != old) and new != old:
                take_out(here, new)
                put_in(here, old, w)
                new = old
            count(tally, new != old)


class SwapTwo(NamedTuple):
    """Drop two columns of one group, and draw places for both in one group. That is tried ``share`` times a column.

    Two splines often make a feature that neither makes alone, and twin predictors pass it between them. So the first
    place is drawn with only a part of its evidence.
    """

    share: float
    near: float

    def move(self, rng: Generator, tally: np.record, at: Position, target: Target, room: Candidates) -> None:
        f, now, a, chance = room.factor, room.now, target.constants.power, room.reals[0]
        here, members, singles = pointer_at(tally.here, (rng, at, target, room)), room.members, now.active - now.whole
        for _ in range(int(self.share * singles + rng.random()) if now.factored and singles else 0):
            second = f.order[now.whole + int(rng.random() * singles)]
            low, high = _group_of(here, second)
            mates = _list_active(here, low, high, second)
            if not mates:
                continue
            first = room.places[int(rng.random() * mates)]
            v, w = at.w[members[first]], at.w[members[second]]
            tell_leaving(here, second)
            take_out(here, second)
            total = _weigh(here, w, a, low, high)
            odds = math.log(mates * chance[second] / total) - _worth(here, second, w, a)
            tell_leaving(here, first)
            take_out(here, first)
            low, high = (low, high) if rng.random() < self.near else (0, now.singles)
            one = _draw(rng, chance, low, high, _weigh(here, v, _HEAT * a, low, high))
            one = one if chance[one] > 0 else first
            odds += math.log(chance[first] / chance[one]) + _worth(here, one, v, a) - _worth(here, first, v, a)
            put_in(here, one, v)
            tell_joined(here)
            low, high = _group_of(here, one)
            mates, total = _list_active(here, low, high, -1), _weigh(here, w, a, low, high)
            other = _draw(rng, chance, low, high, total)
            odds += _worth(here, other, w, a) - math.log(mates * chance[other] / total)
            passed = one != first and chance[other] > 0 and odds > -rng.standard_exponential()
            if passed:
                put_in(here, other, w)
                tell_joined(here)
            moved = stands(here, passed)
            if not moved:
                if passed:
                    take_out(here, other)
                take_out(here, one)
                put_in(here, first, v)
                put_in(here, second, w)
            count(tally, moved)


@inner
def _group_of(here: Here, t: int) -> tuple[int, int]:
    _, _, _, room = pointee(here)
    group, block, low, high = room.sets.group, room.block, t, t + 1
    while low > 0 and group[block[low - 1]] == group[block[t]]:
        low -= 1
    while high < room.now.singles and group[block[high]] == group[block[t]]:
        high += 1
    return low, high


@inner
def _list_active(here: Here, low: int, high: int, but: int) -> int:
    _, at, _, room = pointee(here)
    found = 0
    for t in range(low, high):
        if at.switches[room.members[t]] and t != but:
            room.places[found], found = t, found + 1
    return found


@inner
def _weigh(here: Here, w: float, a: float, low: int, high: int) -> float:
    """Set these candidates' rough chances of being added with this w, and their blocks' log priors. Returns the sum."""
    _, at, _, room = pointee(here)
    sets, block, chance, logs, top = room.sets, room.block, room.reals[0], room.reals[1], -math.inf
    for t in range(low, high):
        if t == low or block[t] != block[t - 1]:
            b = block[t]
            logs[b] = -math.inf
            if sets.first[b] + at.sizes[b] + 1 < sets.first[b + 1]:
                logs[b] = log_local(like(room.slab, room.constants[b]), w, at.s[b])
                logs[b] += prior_odds(sets, at.sizes, room.filled, b, False)
            top = max(top, logs[b])
    weight = 0.0
    for t in range(low, high):
        if t == low or block[t] != block[t - 1]:
            weight = math.exp(max(logs[block[t]] - top, -200.0)) if logs[block[t]] > -math.inf else 0.0
        chance[t] = room.rarity[t] * weight
    for i in range(room.now.whole, room.now.active):
        chance[room.factor.order[i]] = 0.0
    return rough_gains(room.factor, low, w, a, chance[low:high])


@inner
def _draw(rng: Generator, chance: Array, low: int, high: int, total: float) -> int:
    t, left = low, total * rng.random() - chance[low]
    while left >= 0 and t < high - 1:
        t += 1
        left -= chance[t]
    return t


@inner
def _worth(here: Here, t: int, w: float, a: float) -> float:
    """Return the exact log odds of adding a candidate that has just been weighed."""
    _, _, _, room = pointee(here)
    return gain(room.factor, t, w, a) + room.boost[t] + room.reals[1, room.block[t]]
