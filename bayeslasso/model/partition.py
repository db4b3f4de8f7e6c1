"""An additive model's penalised columns, sorted into the blocks and terms that its prior knows."""

import numpy as np
import pandas as pd

from bayeslasso.arrays import Array
from bayeslasso.data.reduction import Reduction
from bayeslasso.priors.blocks import Partition
from bayeslasso.terms.design import Design
from bayeslasso.terms.dictionary import Dictionary
from bayeslasso.terms.pieces import along

_PROBES = 24


def partition_of(design: Design, penalized: Array, scale: Array, rows: Reduction) -> Partition:
    """Return it for the columns in the mask ``penalized``, once they are centred and divided by ``scale``."""
    count = len(design.names)
    part, chances, probes = np.zeros(count, dtype=int), np.zeros(count), np.zeros((_PROBES, count))
    for number, (term, columns) in enumerate(design.parts.values()):
        part[columns], probes[np.arange(len(columns)) % _PROBES, columns] = number, 1
        if isinstance(term, Dictionary):
            x, chances[columns] = along(term.edges, _PROBES), term.chances
            probes[:, columns] = (term.rows(x[:, None]) - rows.mean[columns]) / np.maximum(scale[columns], 1e-300)
    names = np.array([name for term in design.terms for name in term.blocks], dtype=object)
    block, labels = pd.factorize(names[penalized])
    part, curved, chances, probes = (values[..., penalized] for values in (part, design.curved, chances, probes))
    return Partition(tuple(labels), block, part, curved, chances, probes, rows.n)
