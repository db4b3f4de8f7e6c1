"""How an additive model's penalised columns fall into blocks and terms."""

from dataclasses import dataclass

import numpy as np

from bayeslasso.arrays import Array, Record
from bayeslasso.linalg.implicit import Matrix


@dataclass(frozen=True, eq=False)
class Partition(Record):
    """Each coefficient's ``block`` among the ``labels``, its term's number, and whether it is ``curved``.

    The block "" holds the plain columns and the smooths' lines. A column of ``probes`` is what its coefficient adds to
    its term at a few points; those sums, and not a dictionary's coefficients, are what must converge.
    """

    labels: tuple[str, ...]
    block: Array
    part: Array
    curved: Array
    grouped: Array
    """Whether its block is one of a smooth's, which can all be out at once."""
    chances: Array
    """The prior probability that a curved coefficient's block is used."""
    decays: Array
    """How much less likely each further one of that block makes a set, if they are selected singly."""
    sizes: Array
    """If that block is Gaussian instead, its likely root mean square over the noise's sd. Otherwise 0."""
    probes: Array
    n: float
    """The number of observations."""

    def watched(self, beta: Matrix) -> tuple[Array, Matrix]:
        """From sparse draws, return the probes of the terms that are mostly there, and which are there and curved."""
        from scipy.sparse import csr_array

        count, own = self.part.max() + 1, np.arange(len(self.part))
        places = np.append(own, own[self.curved]), np.append(self.part, count + self.part[self.curved])
        present = abs(beta) @ csr_array((np.ones(len(places[0])), places), (len(own), 2 * count))
        usual = np.flatnonzero(np.bincount(present.indices, minlength=count)[:count] > 0.25 * beta.shape[0])[:200]
        by_column, effects = beta.tocsc(), [np.zeros((beta.shape[0], 0))]
        for columns in self.part == usual[:, None]:
            effects.append(by_column[:, columns] @ self.probes[self.probes[:, columns].any(axis=1)][:, columns].T)
        return np.hstack(effects), present
