"""A list of blocks with selections, stated with a discrete switch for each single column and each whole block.

NUTS moves the rest. Its coordinates follow the switches, so turning one moves β to suit, as if β were integrated out.
"""

from collections.abc import Callable

import numpy as np
from scipy import special, stats

from bayeslasso.arrays import LOG_2PI, Array
from bayeslasso.backends.pymc import thresholds
from bayeslasso.backends.pymc.densities import Density, free_lam
from bayeslasso.backends.pymc.symbols import Free, Given, Tensor, pt
from bayeslasso.priors.blocks import Block, Blocks
from bayeslasso.priors.selection import Few, Share

NAME = "switches"
_LEAST_TURNS = 40  # for each draw
_UNREAD = {"g0": 1.0, "h0": 1.0, "centre": 0.0, "spread": 0.0}  # stand for the constants that a slab does not have


def numbers(prior: Blocks) -> dict[str, Array]:
    """Return the slabs' constants, and the prior on the switches.

    A row of "switch" has a 1 for its column's, of "owner" for its switch's block, and of "group" for its block's.
    One set of k switches in a block has the log weight logs[first + k], and a group that is not empty adds its entry.
    """
    blocks, tables = prior.blocks, [_table(block) for block in prior]
    counts, switch = [len(table) - 1 for table in tables], np.zeros(sum(len(own.columns) for own in blocks), dtype=int)
    for block, count, end in zip(blocks, counts, np.cumsum(counts), strict=True):
        switch[block.columns] = end - count + np.arange(len(block.columns)) % count
    groups = sorted({block.group for block in blocks} - {-1})
    group = np.array([[own.group == number for number in groups] + [False] for own in blocks])
    empty = np.exp(np.array([table[0] for table in tables]) @ group[:, :-1])
    found = {name: np.array([vars(own.slab).get(name, unread) for own in blocks]) for name, unread in _UNREAD.items()}
    found |= {"switch": np.eye(sum(counts))[switch], "owner": np.repeat(np.eye(len(blocks)), counts, axis=0)}
    found |= {"logs": np.concatenate(tables), "first": np.cumsum([0, *map(len, tables)])[:-1], "group": group}
    return found | {"entry": np.append(np.log(empty / (1 - empty) / np.sqrt(len(groups))), 0)}


def _table(block: Block) -> Array:
    """Return the log probability of one particular set of its switches, for each number of them that are on."""
    chosen, count = block.selection, len(block.columns)
    k = np.arange(count + 1)
    if isinstance(chosen, Share) and isinstance(chosen.inclusion, float):
        sizes = stats.binom.logpmf(k, count, min(chosen.inclusion, 1 - 1e-15))
    elif isinstance(chosen, Share):
        weight, a, b, limit = thresholds.betas(chosen, count).T[..., None]
        each = stats.betabinom.logpmf(k, count, a, b) + stats.beta.logcdf(limit, a + k, b + count - k)
        sizes = special.logsumexp(np.log(weight) + each, 0)
    elif isinstance(chosen, Few):
        some = k[1:] * np.log(chosen.decay) - np.log(k[1:]) - (4 * k[1:] / chosen.n) ** 4
        sizes = np.append(np.log1p(-chosen.chance), np.log(chosen.chance) + some - special.logsumexp(some))
    else:
        return np.log([1 - vars(chosen)["chance"], vars(chosen)["chance"]])
    return np.asarray(sizes + special.gammaln(k + 1) + special.gammaln(count - k + 1) - special.gammaln(count + 1))


def density(given: Given, free: Free) -> Density:
    """A γⱼ that is on is Laplace(rate √(2λ)) or N(0, 1/λ), by its block. One that is off is N(0, 1), and unused."""
    switches, u = free.switches(NAME, given["units"]), free.vector("lam_free", given["blocks"])
    on, sizes, lognormal = given["switch"] @ switches, switches @ given["owner"], given["spread"] > 0
    log_lam, of_lam = free_lam(given, u)
    log_lam = pt.switch(lognormal, given["centre"] + given["spread"] * u, log_lam)
    own, rest = given["member"] @ log_lam, pt.switch(lognormal, -0.5 * u**2, of_lam).sum()
    rest += given["logs"][(given["first"] + sizes).astype("int64")].sum()
    rest += (given["entry"] * (sizes @ given["group"] > 0)).sum()

    def log_density(gamma: Tensor) -> Tensor:
        laplace = 0.5 * (own - np.log(2)) - pt.sqrt(2 * pt.exp(own)) * pt.abs(gamma)
        normal = 0.5 * (on * own - LOG_2PI - pt.exp(on * own) * gamma**2)
        return pt.switch(on > given["member"] @ lognormal, laplace, normal).sum() + rest

    return Density({"lam": pt.exp(log_lam)}, on * pt.exp(-0.5 * own), log_density)


def turn(
    point: dict[str, Array], name: str, count: int, log_density: Callable[..., Array], rng: np.random.Generator
) -> None:
    """Make Metropolis moves of the first ``count`` switches of this name. Each turns one, or trades two."""
    now = log_density(point)
    for _ in range(max(count, _LEAST_TURNS)):
        tried = point[name].copy()
        sides = [np.flatnonzero(tried[:count] == side) for side in (0, 1)] if rng.random() < 0.5 else [np.arange(count)]
        if all(map(len, sides)):
            tried[[side[rng.integers(len(side))] for side in sides]] ^= 1
            if (new := log_density(point | {name: tried})) - now > -rng.standard_exponential():
                point[name], now = tried, new
