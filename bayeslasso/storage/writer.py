"""From the package's values to the document of a saved file. Every key here is the format: none may change."""

from bayeslasso.model.specification import Data, Specification
from bayeslasso.posterior.inference import Inference
from bayeslasso.posterior.results import Draws, Posterior
from bayeslasso.posterior.sampled import Sampled
from bayeslasso.posterior.searched import Searched
from bayeslasso.storage.labels import write_labels
from bayeslasso.storage.netcdf import Node
from bayeslasso.terms.base import Term
from bayeslasso.terms.columns import Dates, Factor, Numbers
from bayeslasso.terms.smooth import Smooth


def fit(own: Inference) -> Node:
    """Return a fit's node."""
    return {
        "model": _model(own.spec),
        "backend": own.backend,
        "random_seed": own.random_seed,
        "seconds": own.seconds,
        "compile_seconds": own.compile_seconds,
        "options": own.options,
        "posterior": _posterior(own.posterior),
        "noise": own.view.noise if isinstance(own.view, Sampled) else None,
    }


def curve(own: Searched) -> Node:
    """Return what a curve adds to the fit on its kept knots."""
    node: Node = {"method": own.method, "random_seed": own.random_seed, "candidates": own.candidates, "path": own.path}
    return node | {
        "band": (band := own.band)
        and {
            "edges": band.edges,
            "mean": band.mean,
            "covariance": band.covariance,
            "noise_variance": band.noise_variance,
            "df": band.df,
        }
    }


def _model(spec: Specification) -> Node:
    prior, problem, layout = spec.prior, spec.problem, spec.layout
    return {
        "data": _data(spec.data),
        "intercept": spec.intercept,
        "standardize": spec.standardize,
        "prior": {
            "name": prior.name,
            "a0": prior.a0,
            "b0": prior.b0,
            "g0": prior.g0,
            "h0": prior.h0,
            "polynomial": prior.polynomial,
            "settings": dict(prior.settings),
        },
        "problem": {
            "rows": problem.rows,
            "n": problem.n,
            "p": problem.p,
            "a0": problem.a0,
            "b0": problem.b0,
            "settings": problem.prior.settings,
            "normal_variance": problem.normal_variance,
            "log_jacobian": problem.log_jacobian,
        },
        "layout": {
            "offset": layout.offset,
            "inner": layout.inner,
            "factor": layout.factor,
            "flat": layout.flat,
            "slope": layout.slope,
            "root": layout.root,
        },
    }


def _data(data: Data) -> Node:
    held, reduction = data.observations, data.reduction
    return {
        "terms": [_term(term) for term in data.design.terms],
        "sources": data.design.sources,
        "labels": write_labels(data.design.labels),
        "family": data.family.name,
        "target": data.target,
        "observations": held
        and {
            "values": held.values,
            "weights": held.weights,
            "precision": held.precision,
            "index": write_labels(held.index),
        },
        "reduction": {
            "n": reduction.n,
            "rows": reduction.rows,
            "mean": reduction.mean,
            "factor": reduction.factor,
            "low": reduction.low,
            "high": reduction.high,
            "unit": reduction.unit,
            "log_precision": reduction.log_precision,
        },
    }


def _term(term: Term) -> Node:
    match term:
        case Numbers():
            return {"kind": "numbers", "columns": term.columns}
        case Dates():
            return {"kind": "dates", "source": term.source, "zone": term.zone}
        case Factor():
            return {"kind": "factor", "source": term.source, "levels": term.levels, "coded": term.coded}
        case Smooth(axis=axis):
            where = {"name": axis.name, "low": axis.low, "high": axis.high, "dates": axis.dates, "zone": axis.zone}
            return {"kind": "smooth", "axis": where, "degree": term.degree, "knots": term.knots}
    raise NotImplementedError(f"The format has no place for {type(term).__name__}.")


def _posterior(own: Posterior) -> Node:
    report = {"info": own.info, "faults": own.faults, "compile_seconds": own.compile_seconds}
    if isinstance(own, Draws):
        draws = {"beta": own.beta, "phi": own.phi, "parameters": own.parameters}
        return {"kind": "draws", **draws, "independent": own.independent, "stats": own.stats, **report}
    return {
        "kind": "mixture",
        "weight": own.weight,
        "mean": own.mean,
        "precision": own.precision,
        "variance": own.variance,
        "shape": own.shape,
        "rate": own.rate,
        "lam_gamma": own.lam_gamma,
        "lam_nodes": own.lam_nodes,
        "normal_covariance": own.normal_covariance,
        "elbo_trace": own.elbo_trace,
        **report,
    }
