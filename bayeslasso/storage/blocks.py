"""A list of blocks as a file holds it: a name, and the settings from which ``Blocks.of`` makes it again."""

import numpy as np

from bayeslasso.priors.blocks import Blocks
from bayeslasso.priors.choice import PRIORS
from bayeslasso.priors.normal import Normal
from bayeslasso.priors.partition import Partition
from bayeslasso.priors.selection import Share
from bayeslasso.storage.codecs import known
from bayeslasso.storage.netcdf import Node

_SLABS = PRIORS | {Normal.name: Normal}
_DECAY = 0.85  # of every block of splines in format 2


def write_blocks(prior: Blocks) -> Node:
    """Under a partition, "slabs" has an entry for each block."""
    settings = dict(vars(prior.blocks[0].slab))
    if prior.partition:
        slabs = [{"name": block.slab.name, **vars(block.slab)} for block in prior]
        settings = {"slabs": slabs, "partition": vars(prior.partition)}
    if prior.selects:
        settings |= vars(next((block.selection for block in prior if isinstance(block.selection, Share)), Share(None)))
    return {"name": prior.name, "settings": settings}


def read_blocks(node: Node, count: int) -> Blocks:
    """Return them for ``count`` penalised columns. In format 2 all the slabs are alike but for "h0"."""
    name, settings, partition = node["name"].removeprefix("additive "), dict(node["settings"]), None
    share = Share(settings.pop("inclusion"), settings.pop("n", None)) if "inclusion" in settings else None
    each = [settings]
    if "partition" in settings:
        older = {"decays": np.full(count, _DECAY), "sizes": np.zeros(count)}
        older["grouped"] = settings["partition"]["curved"]
        partition = Partition(**older | settings.pop("partition"))
        each = list(map(dict, settings.get("slabs", ()))) or [settings | {"h0": float(h0)} for h0 in settings["h0"]]
    return Blocks.of([known(_SLABS, own.pop("name", name))(**own) for own in each], count, share, partition)
