"""What a file leaves out of a model with smooths: its two large matrices, which follow from the rest."""

from dataclasses import replace
from typing import Any

import numpy as np

from bayeslasso.data.reduction import Reduction
from bayeslasso.linalg.dense import compress
from bayeslasso.model.layout import Layout
from bayeslasso.model.problem import Problem
from bayeslasso.model.specification import Data, Specification
from bayeslasso.storage.blocks import read_blocks
from bayeslasso.storage.netcdf import Node


def trimmed(node: Node, spec: Specification) -> Node:
    """Return a model's node without them. The reduction stays if the rows are larger, or are not held."""
    held = spec.data.observations
    if spec.design.has_local:
        node["problem"]["rows"] = None
        if held is not None and held.values.size < spec.data.reduction.factor.size:
            node["data"]["reduction"] = None
    return node


def restored_data(reduction: Reduction | None, columns: Node | None = None, dropped: int = 0, **rest: Any) -> Data:
    """Reduce the rows again, if need be."""
    data = Data(reduction=reduction, **rest) if reduction else Data.of(**rest)
    return replace(data, columns=columns or {}, dropped=dropped)


def restored_model(data: Data, problem: Node, layout: Layout, **rest: Any) -> Specification:
    """The problem's rows are the reduction's, taken back through the layout. Centring has emptied the intercept's."""
    if problem["rows"] is None:
        factor = data.reduction.factor
        fitted, X, _ = layout.pull_back(np.column_stack([factor[:, :-1], np.zeros(len(factor))]))
        problem["rows"] = np.asfortranarray(compress(np.column_stack([X, factor[:, -1] - fitted])))
    problem["prior"] = read_blocks(problem["prior"], problem["p"])
    return Specification.of(data, problem=Problem(**problem), layout=layout, **rest)
