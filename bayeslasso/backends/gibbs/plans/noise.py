"""The step that a formula for the noise adds to either plan for a surrogate."""

import numpy as np

from bayeslasso.backends.gibbs.chain import Chain
from bayeslasso.backends.gibbs.steps.spread import MoveSpread
from bayeslasso.backends.gibbs.tally import Listed
from bayeslasso.backends.gibbs.targets.linearised import Linearised


def noise_steps(aim: Linearised, chain: Chain) -> list[Listed]:
    """Return it. The spread's chain has been given its sweep."""
    if chain.spread is None:
        return []
    size, links = aim.surrogate.likelihood.size.copy(), aim.surrogate.links.copy()
    return [chain.listed("noise", MoveSpread(size, links, np.sqrt(1 - links**2), *chain.spread.arguments))]
