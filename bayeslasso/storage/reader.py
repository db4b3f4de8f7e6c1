"""From the document of a saved file to the package's values. Nothing in a file names code to run."""

from collections.abc import Mapping
from operator import itemgetter
from typing import TypeVar

from bayeslasso.data.axis import Axis
from bayeslasso.data.observations import Observations
from bayeslasso.data.reduction import Reduction
from bayeslasso.errors import InputError
from bayeslasso.families import FAMILIES
from bayeslasso.model.layout import Layout
from bayeslasso.model.problem import Problem
from bayeslasso.model.specification import Data, Specification
from bayeslasso.posterior.band import Band
from bayeslasso.posterior.inference import Inference
from bayeslasso.posterior.results import Draws, Mixture, Posterior
from bayeslasso.posterior.searched import Searched
from bayeslasso.priors.choice import PRIORS, Prior
from bayeslasso.storage.labels import read_labels
from bayeslasso.storage.netcdf import Node
from bayeslasso.terms.base import Term
from bayeslasso.terms.columns import Dates, Factor, Numbers
from bayeslasso.terms.design import Design
from bayeslasso.terms.smooth import Smooth

_T = TypeVar("_T")


def fit(node: Node) -> Inference:
    """Return the fit at a node."""
    run = node["backend"], node["random_seed"], node["seconds"], node["compile_seconds"], node["options"]
    return Inference(_model(node["model"]), *run, _posterior(node["posterior"]), node["noise"])


def curve(node: Node, refit: Inference) -> Searched:
    """Return the curve whose fit on the kept knots is ``refit``."""
    data = refit.spec.data
    if data.design.curve is None:
        raise ValueError("its curve has no smooth")
    band = node["band"] and Band(*itemgetter("edges", "mean", "covariance", "noise_variance", "df")(node["band"]))
    found = data.design.curve, data.held("A curve"), data.target, node["candidates"], node["path"]
    return Searched(node["method"], node["random_seed"], *found, band, refit)


def _model(node: Node) -> Specification:
    name, a0, b0, g0, h0, polynomial = itemgetter("name", "a0", "b0", "g0", "h0", "polynomial")(node["prior"])
    kind, settings = _known(PRIORS, name), tuple(node["prior"]["settings"].items())
    prior = Prior(a0=a0, b0=b0, g0=g0, h0=h0, polynomial=polynomial, name=name, settings=settings)
    own = node["problem"]
    problem = Problem(
        *(own["rows"], own["n"], own["p"], own["a0"], own["b0"]),
        normal_variance=own["normal_variance"],
        log_jacobian=own["log_jacobian"],
        prior=kind.on(own["rows"][:, : own["p"]], own["settings"]),
    )
    layout = Layout(*itemgetter("offset", "inner", "factor", "flat", "slope", "root")(node["layout"]))
    return Specification(_data(node["data"]), prior, node["intercept"], node["standardize"], problem, layout)


def _data(node: Node) -> Data:
    design = Design(tuple(map(_term, node["terms"])), node["sources"], read_labels(node["labels"]))
    family, held = _known(FAMILIES, node["family"]), node["observations"]
    held = held and Observations(held["values"], held["weights"], held["precision"], read_labels(held["index"]))
    if node["reduction"] is None:
        return Data.of(design, family, node["target"], held)
    fields = itemgetter("n", "rows", "mean", "factor", "low", "high", "unit", "log_precision")(node["reduction"])
    return Data(design, family, node["target"], held, Reduction(*fields))


def _term(node: Node) -> Term:
    match node["kind"]:
        case "numbers":
            return Numbers(node["columns"])
        case "dates":
            return Dates(node["source"], node["zone"])
        case "factor":
            return Factor(node["source"], node["levels"], node["coded"])
        case "smooth":
            axis = Axis(*itemgetter("name", "low", "high", "dates", "zone")(node["axis"]))
            return Smooth(axis, node["degree"], node["knots"])
    raise _newer(node["kind"])


def _posterior(node: Node) -> Posterior:
    report = {"info": node["info"], "faults": node["faults"], "compile_seconds": node["compile_seconds"]}
    match node["kind"]:
        case "draws":
            draws = {"beta": node["beta"], "phi": node["phi"], "parameters": node["parameters"]}
            return Draws(**draws, independent=node["independent"], stats=node["stats"], **report)
        case "mixture":
            components = itemgetter("weight", "mean", "precision", "variance", "shape", "rate")(node)
            others = itemgetter("lam_gamma", "lam_nodes", "normal_covariance", "elbo_trace")(node)
            return Mixture(*components, *others, **report)
    raise _newer(node["kind"])


def _known(choices: Mapping[str, _T], name: str) -> _T:
    if name not in choices:
        raise _newer(name)
    return choices[name]


def _newer(name: str) -> InputError:
    return InputError(f"This saved fit uses {name!r}, from a newer bayeslasso. Upgrade bayeslasso to open it.")
