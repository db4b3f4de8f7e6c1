"""The migration from format 1, whose document mirrored the classes of release 0.1. It knows only the two documents."""

from itertools import groupby
from typing import Any

from bayeslasso.storage.netcdf import Node


def migrate(document: Node) -> Node:
    """Return the format 2 document with the same content. Format 3 only adds keys to that."""
    old = _untagged(document)
    if old["record"] == "fit":
        return _fit(old) | {"kind": "fit"}
    return old | {"kind": "curve", "smooth": _smooth(old), "observations": _rows(old), "fit": _fit(old["fit"])}


def _untagged(value: Any) -> Any:
    """Turn {"record": tag, "fields": …} and {"mapping": …} into plain objects, and drop the fields' underscores."""
    if isinstance(value, tuple):
        return tuple(map(_untagged, value))
    if not isinstance(value, dict):
        return value
    if "mapping" in value:
        return {key: _untagged(item) for key, item in value["mapping"].items()}
    return {"record": value["record"], **{key.lstrip("_"): _untagged(item) for key, item in value["fields"].items()}}


def _fit(old: Node) -> Node:
    posterior = old["posterior"] | {"kind": old["posterior"]["record"]}
    if posterior["kind"] == "draws":
        posterior["parameters"] = {"lam": posterior["lam"]}
    return old | {"model": _model(old["model"]), "posterior": posterior}


def _model(old: Node) -> Node:
    design: Node
    if old["record"] == "spline_model":
        design, reduction = {"terms": (_smooth(old),), "sources": (old["axis"]["name"],), "labels": None}, None
    else:
        sources = old["encoding"]["sources"]
        labels = {"list": sources, "names": (None,)} if old["encoding"]["named"] else None
        design = {"terms": _terms(old["encoding"]), "sources": sources, "labels": labels}
        reduction = old["reduction"] | {"unit": 1.0, "log_precision": 0.0}
    data = {"design": design, "family": "gaussian", "observations": _rows(old), "reduction": reduction}
    lasso = {"name": "lasso", "settings": {key: old["problem"][key] for key in ("g0", "h0")}}
    return old | {
        "data": data | {"target": old["target"]},
        "standardize": old.get("standardize", False),
        "prior": old["prior"] | {"name": "lasso", "settings": {}},
        "problem": old["problem"] | {"prior": lasso},
    }


def _rows(old: Node) -> Node | None:
    return old["observations"] and old["observations"] | {"precision": None, "index": None}


def _smooth(old: Node) -> Node:
    return {"kind": "smooth", "axis": old["axis"], "degree": old["degree"], "knots": old["knots"]}


def _terms(encoding: Node) -> list[Node]:
    """A linear model's zone was not saved. It read naive times as UTC, and so goes on doing."""
    used, levels, terms = set(encoding["features"]), encoding["levels"], list[Node]()
    for special, sources in groupby(encoding["sources"], lambda name: name in levels or name in encoding["dates"]):
        if not special:
            terms.append({"kind": "numbers", "columns": tuple(name for name in sources if name in used)})
            continue
        for name in sources:
            if name in levels:
                coded = tuple(level for level in levels[name] if f"{name}[{level}]" in used)
                terms.append({"kind": "factor", "source": name, "levels": levels[name], "coded": coded})
            elif name in used:
                terms.append({"kind": "dates", "source": name, "zone": "UTC"})
    return [term for term in terms if term.get("columns", term.get("coded", True))]
