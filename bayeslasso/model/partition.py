"""An additive model's penalised columns, sorted into the blocks and terms that its prior knows."""

import numpy as np
import pandas as pd

from bayeslasso.arrays import Array
from bayeslasso.data.reduction import Reduction
from bayeslasso.priors.partition import Partition
from bayeslasso.terms.design import Design

_PROBES = 24


def partition_of(design: Design, penalized: Array, scale: Array, rows: Reduction) -> Partition:
    """Return it for the columns in the mask ``penalized``, once they are centred and divided by ``scale``."""
    count = len(design.names)
    part, expected, probes = np.zeros(count, dtype=int), np.zeros((3, count)), np.zeros((_PROBES, count))
    smooths = sum(term.is_curve for term in design.terms)
    for number, (term, columns) in enumerate(design.parts.values()):
        part[columns], probes[np.arange(len(columns)) % _PROBES, columns] = number, 1
        expected[:, columns] = term.expected(smooths)
        if (own := term.probes(_PROBES)) is not None:
            probes[:, columns] = (own - rows.mean[columns]) / np.maximum(scale[columns], 1e-300)
    names = np.array([name for term in design.terms for name in term.blocks], dtype=object)
    block, labels = pd.factorize(names[penalized])
    grouped = design.curved & np.array([term.is_curve for term, _ in design.parts.values()], dtype=bool)[part]
    part, curved, grouped, probes = (values[..., penalized] for values in (part, design.curved, grouped, probes))
    chances, decays, sizes = expected[:, penalized]
    return Partition(tuple(labels), block, part, curved, grouped, chances, decays, sizes, probes, rows.n)
